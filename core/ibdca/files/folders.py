"""Images that are folders, as Zarr's are."""

import os
import zipfile
from pathlib import Path

# One of these describes a Zarr group, in version 3 or 2 of that format.
GROUP_FILES = ("zarr.json", ".zgroup")


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in GROUP_FILES)  # noqa: PTH113


def is_plain_folder(path: Path) -> bool:
    """Return whether `path` is a folder that holds images, and is not one itself."""
    return os.path.isdir(path) and not is_zarr(path) and path.suffix.lower() != ".zarr"  # noqa: PTH112


def pack(folder: Path, target: Path, most_bytes: int) -> bool:
    """Copy a folder into one ZIP file and return True, unless it is larger than `most_bytes`."""
    files = []
    for file in filter(Path.is_file, folder.rglob("*")):
        files.append(file)
        if (most_bytes := most_bytes - file.stat().st_size) < 0:
            return False
    with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
        for file in files:
            archive.write(file, file.relative_to(folder))
    return True
