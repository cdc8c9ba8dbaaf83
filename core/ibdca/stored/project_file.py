"""The .ibdca file: a ZIP archive of project.json and the files that it names."""

import contextlib
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.atomic import atomic_write, describe, write_text
from ibdca.stored.project import Pin, Project
from ibdca.stored.records import dump_record, load_record

SUFFIX = ".ibdca"
_KIND, _VERSION = "ibdca-project", 2
_INDEX = "project.json"
_LARGEST_INDEX = 16 << 20
LARGEST_CONTENTS = 4 << 30
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


def _from_version_1(document: dict[str, Any]) -> None:
    if isinstance(plane := document.get("plane"), dict) and "nm_power" in plane:
        power = plane.pop("nm_power")
        plane["own"] = {} if power == 2 else {"nm_power": power}


def _load(index: bytes) -> Project:
    return load_record(_KIND, _VERSION, Project, index, (_from_version_1,))


def new_member() -> str:
    return secrets.token_hex(8)


def save_project(path: Path, project: Project, store: Path) -> None:
    """Write the project as a ZIP archive.

    `store` is the folder that holds the project's members.
    """
    index = dump_record(_KIND, _VERSION, project)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # An image that is a folder was left unpacked because it is too large.
        files = [store / member for member in project.members]
        sizes = (LARGEST_CONTENTS + 1 if each.is_dir() else each.stat().st_size for each in files)
        _require_sizes(path, len(index), sum(sizes))
        archive.writestr(_INDEX, index, zipfile.ZIP_DEFLATED)
        for member in project.members:
            # A ZipInfo of its own, as ZIP cannot hold every date that a file may have.
            with (
                (store / member).open("rb") as source,
                archive.open(zipfile.ZipInfo(member), "w", force_zip64=True) as target,
            ):
                shutil.copyfileobj(source, target)


def _require_sizes(path: Path | None, index: int, contents: int) -> None:
    where = f"{path}: " if path else ""
    if index > _LARGEST_INDEX:
        raise InputError(f"{where}its {_INDEX} is above the limit of {_LARGEST_INDEX >> 20} MB")
    if contents > LARGEST_CONTENTS:
        raise InputError(f"{where}its images are above the limit of {LARGEST_CONTENTS >> 30} GB")


@contextlib.contextmanager
def _naming_file_in_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read: {describe(error)}") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: not an IBDCA project, or a damaged one ({error})") from error


def open_project(path: Path, store: Path) -> Project:
    """Read a project, and unpack its members into `store` under new names that replace nothing."""
    with _naming_file_in_errors(path), zipfile.ZipFile(path) as archive:

        def entry(name: str) -> zipfile.ZipInfo:
            if name not in archive.NameToInfo:
                raise InputError(f"not a whole IBDCA project: it lacks {name}")
            info = archive.getinfo(name)
            # Only these two are unpacked in bounded steps, and no further than the stated size.
            if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name} is compressed in a way that projects are not")
            return info

        _require_sizes(None, entry(_INDEX).file_size, 0)
        with archive.open(_INDEX) as index:
            project = _load(index.read(_LARGEST_INDEX))
        size = sum(entry(member).file_size for member in project.members)
        _require_sizes(None, 0, size)
        if size > shutil.disk_usage(store).free:
            raise InputError(f"there is no room to unpack its {size >> 20} MB in {store}")
        names = {member: new_member() for member in project.members}
        for member, name in names.items():
            with archive.open(member) as source, (store / name).open("xb") as target:
                shutil.copyfileobj(source, target)
        return project.with_members(names)


def save_unpacked(project: Project, store: Path) -> None:
    """Write the index into `store`, which makes it a whole project for recovery after a crash."""
    write_text(store / _INDEX, dump_record(_KIND, _VERSION, project))


def forget_unpacked(store: Path) -> None:
    (store / _INDEX).unlink(missing_ok=True)


def open_unpacked(store: Path) -> Project | None:
    if not (store / _INDEX).exists():
        return None
    with _naming_file_in_errors(store):
        return _load((store / _INDEX).read_bytes())


def store_picture(store: Path, planes: Array) -> str:
    member = new_member()
    with atomic_write(store / member) as file:
        np.save(file, planes)
    return member


def load_picture(store: Path, pin: Pin, shape: tuple[int, ...]) -> Array:
    try:
        planes = np.lib.format.open_memmap(store / pin.picture, mode="r")
    except Exception as error:  # NumPy's header parser fails in many ways.
        raise InputError(f"the picture of the pinned run {pin.name!r} is damaged") from error
    if planes.shape != shape or planes.dtype != np.float32 or not np.isfinite(planes).all():
        raise InputError(f"the picture of the pinned run {pin.name!r} does not fit the image")
    return np.array(planes, order="C")
