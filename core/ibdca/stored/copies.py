"""Private copies of the user's files, so that the work outlives changes to the originals."""

import contextlib
import zipfile
from collections.abc import Generator, Iterator
from itertools import accumulate
from pathlib import Path

from ibdca.errors import InputError
from ibdca.files.atomic import describe
from ibdca.stored.project_file import LARGEST_CONTENTS

# Each step of a copy yields how many bytes it has moved.
Steps = Generator[int, None, None]

_AT_ONCE, _STEP = 32 << 20, 4 << 20
# Finding a file takes about as long as copying this many bytes.
_FINDING = 32 << 10


class _TooLargeError(OSError):
    """No project could hold the image, so a copy would serve no purpose."""


def _copy_file(source: Path, target: Path) -> Steps:
    if source.stat().st_size > LARGEST_CONTENTS:
        raise _TooLargeError
    with source.open("rb") as old, target.open("wb") as new:
        while data := old.read(_STEP):
            yield new.write(data)


def _pack_folder(source: Path, target: Path) -> Steps:
    sizes, total = {}, 0
    for file in filter(Path.is_file, source.rglob("*")):
        sizes[file] = file.stat().st_size
        if (total := total + sizes[file]) > LARGEST_CONTENTS:
            raise _TooLargeError
        yield _FINDING
    with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
        for file, size in sizes.items():
            archive.write(file, file.relative_to(source))
            yield size


def _copy(source: Path, target: Path) -> Steps:
    """Copy a file, or a folder into one ZIP file. `target` is replaced only by a whole copy."""
    partial = target.with_suffix(".part")
    try:
        yield from (_pack_folder if source.is_dir() else _copy_file)(source, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


class Copies:
    """The copies in a `folder`, by their members' names.

    A large image opens at once: it is read in place, and a link stands for it, until `carry_on`
    has copied it. Only `path_of` may be called from a second thread.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_place: dict[str, Path] = {}
        self._unfinished: dict[str, Steps] = {}

    @property
    def are_unfinished(self) -> bool:
        return bool(self._unfinished)

    def path_of(self, member: str) -> Path:
        return self._in_place.get(member, self.folder / member)

    def add(self, member: str, source: Path) -> None:
        steps = _copy(source, target := self.folder / member)
        try:
            if all(moved <= _AT_ONCE for moved in accumulate(steps)):
                return
            self._unfinished[member] = steps
        except _TooLargeError:
            pass
        except OSError as error:
            raise InputError(
                f"{source}: cannot keep a copy in {self.folder}: {describe(error)}"
            ) from error
        for link in (target.hardlink_to, target.symlink_to):
            with contextlib.suppress(OSError):
                link(source.resolve())
        # A folder's reader could not go on in the ZIP file that replaces its link.
        if not target.is_file():
            self._in_place[member] = source.resolve()

    def carry_on(self) -> Iterator[None]:
        """Finish the copies, with a pause after each step. One that fails stays a link."""
        while self._unfinished:
            member, steps = next(reversed(self._unfinished.items()))
            try:
                next(steps)
            except StopIteration:
                del self._unfinished[member]
                self._in_place.pop(member, None)
            except OSError:
                del self._unfinished[member]
            yield

    def finish(self) -> None:
        for _ in self.carry_on():
            pass

    def remove(self, member: str) -> None:
        if steps := self._unfinished.pop(member, None):
            steps.close()
        (self.folder / member).unlink(missing_ok=True)
