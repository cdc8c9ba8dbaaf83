"""Writing a file whole or not at all."""

import contextlib
import errno
import io
import os
import secrets
import shutil
import stat
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from ibdca.errors import InputError
from ibdca.files.folders import is_zarr


def describe(error: OSError) -> str:
    """Return an error's cause in plain words, without the temporary file's name."""
    causes: dict[int | None, str] = {
        errno.ENOSPC: "the disk is full",
        errno.EDQUOT: "the disk quota is used up",
        errno.EROFS: "the disk is read-only",
        errno.ENOENT: "no such file or folder",
        errno.EISDIR: "it is a folder",
    }
    return causes.get(error.errno) or (error.strerror or str(error)).lower()


def _partial_prefix(path: Path) -> str:
    return f".ibdca-{zlib.crc32(os.fsencode(path.name)):08x}-"


def remove_partial_files(path: Path) -> None:
    """Remove the temporary files that a killed writer of `path` left."""
    with contextlib.suppress(OSError):
        for partial in path.parent.glob(f"{_partial_prefix(path)}*"):
            _remove(partial)


def _remove(partial: Path) -> None:
    with contextlib.suppress(OSError):
        shutil.rmtree(partial) if partial.is_dir() else partial.unlink()


def require_replaceable(path: Path, overwrite: bool) -> None:
    try:
        kind = path.stat().st_mode
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot write: {describe(error)}") from error
    is_image_folder = path.suffix.lower() == ".zarr" and is_zarr(path)
    if stat.S_ISDIR(kind) and not is_image_folder:
        raise InputError(f"{path}: cannot write: it is a folder")
    if not overwrite:
        raise InputError(f"{path}: already exists, and replacing it was not asked for")
    if not (stat.S_ISREG(kind) or is_image_folder):
        raise InputError(f"{path}: cannot write: it is not an ordinary file")


class _WithoutDescriptor(io.BufferedRandom):
    """A file that hides its descriptor.

    Given one, Pillow and NumPy write to it themselves, and miss a short write.
    """

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


def _copy_permissions(old: Path, new: Path) -> None:
    """Give `new` the owner, extended attributes and permissions of `old`.

    This goes as far as the system and the user's rights allow.
    """
    facts = old.stat()
    for owner in (facts.st_uid, -1):
        with contextlib.suppress(OSError, AttributeError):
            os.chown(new, owner, facts.st_gid)
    with contextlib.suppress(OSError, AttributeError):
        for name in os.listxattr(old):
            os.setxattr(new, name, os.getxattr(old, name))
    with contextlib.suppress(OSError):
        shutil.copymode(old, new)


@contextlib.contextmanager
def atomic_write(path: Path, overwrite: bool = True) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the name `path` only once the block has succeeded."""
    require_replaceable(path, overwrite)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{_partial_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        with _WithoutDescriptor(io.FileIO(os.fspath(partial), "x+")) as file:
            yield file
            file.flush()
            os.fsync(file.raw.fileno())
        require_replaceable(path, overwrite)  # It may have appeared meanwhile.
        if (folder := partial.with_suffix(".folder")).exists():
            _replace_with_folder(target, folder)
            return
        if target.exists():
            _copy_permissions(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {describe(error)}") from error
    finally:
        _remove(partial)
        _remove(partial.with_suffix(".folder"))


def folder_instead(file: BinaryIO) -> Path:
    """Make a temporary folder, which `atomic_write` will rename instead of its `file`."""
    (folder := Path(file.name).with_suffix(".folder")).mkdir()
    return folder


def _replace_with_folder(target: Path, folder: Path) -> None:
    """A folder cannot be renamed over another, so the old one steps aside first."""
    old = folder.with_suffix(".old")
    if target.exists():
        target.rename(old)
    try:
        folder.rename(target)
    except BaseException:
        if old.exists():
            old.rename(target)
        raise
    _remove(old)


@contextlib.contextmanager
def scratch_beside(file: BinaryIO) -> Iterator[BinaryIO]:
    """Open a temporary file beside `file`, as the system's temporary folder may be small."""
    with tempfile.TemporaryFile(dir=Path(file.name).parent) as scratch:
        yield cast(BinaryIO, getattr(scratch, "file", scratch))  # Windows wraps it.


def write_text(path: Path, text: str, overwrite: bool = True) -> None:
    with atomic_write(path, overwrite) as file:
        file.write(text.encode(errors="backslashreplace"))
