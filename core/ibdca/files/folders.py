"""Images that are folders, as Zarr's are."""

import os
from pathlib import Path

# One of these describes a Zarr group, in version 3 or 2 of that format.
GROUP_FILES = ("zarr.json", ".zgroup")


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in GROUP_FILES)  # noqa: PTH113


def is_plain_folder(path: Path) -> bool:
    """Return whether `path` is a folder that holds images, and is not one itself."""
    return os.path.isdir(path) and not is_zarr(path) and path.suffix.lower() != ".zarr"  # noqa: PTH112
