"""A folder for each running window, holding its images and unsaved work. One that is left behind
unlocked belonged to a window that crashed."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from PySide6.QtCore import QLockFile

from ibdca.errors import InputError
from ibdca.stored.presets import config_folder
from ibdca.stored.project import Project
from ibdca.stored.project_file import open_unpacked


def _lock(folder: Path) -> QLockFile | None:
    lock = QLockFile(str(folder / "lock"))
    lock.setStaleLockTime(0)  # Stale only once its process is gone.
    return lock if lock.tryLock(0) else None


class WorkFolder:
    def __init__(self, path: Path, lock: QLockFile | None) -> None:
        self.path, self._lock = path, lock

    @classmethod
    def create(cls) -> "WorkFolder":
        try:
            (config_folder() / "work").mkdir(parents=True, exist_ok=True)
            path = Path(tempfile.mkdtemp(dir=config_folder() / "work"))
        except OSError:
            path = Path(tempfile.mkdtemp(prefix="ibdca-"))
        return cls(path, _lock(path))

    def leave(self) -> None:
        if self._lock:
            self._lock.unlock()

    def discard(self) -> None:
        self.leave()
        shutil.rmtree(self.path, ignore_errors=True)


def find_crashed() -> tuple[WorkFolder, Project] | None:
    """Return one abandoned folder with unsaved work, and its project.

    Folders with none are deleted.
    """
    for path in sorted((config_folder() / "work").glob("*/")):
        # An empty folder may be that of a window which is just starting.
        if any(path.glob("*")) and (lock := _lock(path)):
            folder = WorkFolder(path, lock)
            with contextlib.suppress(InputError):
                if project := open_unpacked(folder.path):
                    return folder, project
            folder.discard()
    return None
