"""Writing a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ibdca.errors import InputError


def describe(error: OSError) -> str:
    """The cause alone, without the temporary file's name."""
    causes: dict[int | None, str] = {
        errno.ENOSPC: "the disk is full",
        errno.EROFS: "the disk is read-only",
        errno.ENOENT: "no such file or folder",
        errno.EISDIR: "it is a folder",
    }
    return causes.get(error.errno) or (error.strerror or str(error)).lower()


def _partial_prefix(path: Path) -> str:
    return f".ibdca-{zlib.crc32(os.fsencode(path.name)):08x}-"


def remove_partial_files(path: Path) -> None:
    """Clear what a killed writer of `path` left."""
    for partial in path.parent.glob(f"{_partial_prefix(path)}*.part"):
        with contextlib.suppress(OSError):
            partial.unlink()


def require_replaceable(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists, and replacing it was not asked for")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: cannot write: it is not an ordinary file")


@contextlib.contextmanager
def atomic_write(path: Path, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A temporary file that takes the name `path` only once the block has succeeded."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f"{_partial_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        require_replaceable(path, overwrite)
        with partial.open("x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        require_replaceable(path, overwrite)  # It may have appeared meanwhile.
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {describe(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, overwrite: bool = True) -> None:
    with atomic_write(path, overwrite) as file:
        file.write(text.encode(errors="backslashreplace"))
