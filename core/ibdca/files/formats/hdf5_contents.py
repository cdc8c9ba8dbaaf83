"""Finding the images in an HDF5 or NeXus file. No link to another file is ever followed."""

import posixpath
import re
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.axis_names import letter_for
from ibdca.files.formats.base import need

_MASK = "/pixel_mask"
# NeXus: the higher bits describe a pixel, and do not reject it.
_REJECTING_BITS = 0xFFFF


def _texts(node: Any, name: str) -> list[str]:
    values = np.ravel(node.attrs.get(name, ()))
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def attribute(node: Any, name: str) -> str:
    return next(iter(_texts(node, name)), "")


def axis_names(node: Any) -> list[str]:
    """Return NeXus's `axes`, which older files write as one text."""
    return [name.strip("[] ") for text in _texts(node, "axes") for name in re.split("[:,]", text)]


class Contents:
    """`datasets` are those stored in this file, by each of their paths. `elsewhere` maps the paths
    whose values lie in other files to those files' names."""

    def __init__(self, file: Any) -> None:
        h5py = need("h5py", "HDF5")
        self.datasets: dict[str, Any] = {}
        self.elsewhere: dict[str, str] = {}
        self.groups: dict[str, Any] = {}
        self._soft: dict[str, str] = {}
        seen, waiting = {file["/"].id}, [("/", file["/"])]
        for path, group in waiting:
            self.groups[path] = group
            for name in group:
                link, child = group.get(name, getlink=True), posixpath.join(path, str(name))
                if isinstance(link, h5py.ExternalLink):
                    self.elsewhere[child] = link.filename
                elif isinstance(link, h5py.SoftLink):
                    self._soft[child] = posixpath.normpath(posixpath.join(path, link.path))
                elif isinstance(node := group[name], h5py.Group):
                    waiting += [(child, node)] * (node.id not in seen)
                    seen.add(node.id)
                elif isinstance(node, h5py.Dataset):
                    self._add(child, node)

    def _add(self, path: str, dataset: Any) -> None:
        if dataset.external:
            self.elsewhere[path] = dataset.external[0][0]
        elif not dataset.is_virtual:
            self.datasets[path] = dataset
        elif names := {source.file_name for source in dataset.virtual_sources()} - {"."}:
            self.elsewhere[path] = min(names)

    def resolved(self, path: str) -> str:
        return self._soft.get(path, path)

    def aliases(self, path: str) -> list[str]:
        """Return every path that leads to the same dataset, by hard or soft links."""
        own = self.datasets[path].id
        hard = [other for other, dataset in self.datasets.items() if dataset.id == own]
        return hard + [link for link, target in self._soft.items() if target in hard]

    def spectra(self) -> list[str]:
        """Return the one-dimensional datasets: the signal first, and the axes' values last."""
        signals = self._signals()

        def rank(path: str) -> tuple[bool, bool, int]:
            folder, name = posixpath.split(path)
            is_axis = name in axis_names(self.groups[folder]) or self.datasets[path].is_scale
            is_axis |= letter_for(name) != "Q" and "spectr" not in name.lower()
            return path not in signals, is_axis, -self.datasets[path].size

        found = [
            path
            for path, dataset in self.datasets.items()
            if dataset.ndim == 1 and dataset.size > 1 and dataset.dtype.kind in "uif"
        ]
        return self._once_each(sorted(found, key=rank))

    def _once_each(self, paths: list[str]) -> list[str]:
        unique: dict[object, str] = {}
        for path in paths:
            unique.setdefault(self.datasets[path].id, path)
        return list(unique.values())

    def _signals(self) -> list[str]:
        """The paths that NeXus marks as the data, the file's default first."""
        default = "/"
        while name := attribute(self.groups[default], "default"):
            child = posixpath.join(default, name)
            if child not in self.groups or len(child) <= len(default):
                break
            default = child
        found = [
            posixpath.join(path, name)
            for path in (default, *self.groups)
            if (name := attribute(self.groups[path], "signal"))
        ]
        found += [path for path, set_ in self.datasets.items() if attribute(set_, "signal") == "1"]
        # Dectris names none, and links to its frames from the NXdata group.
        found += [
            path
            for path in self.elsewhere
            if attribute(self.groups[posixpath.dirname(path)], "NX_class") == "NXdata"
        ]
        return [self._soft.get(path, path) for path in found]

    def images(self) -> list[str]:
        """The signal first, then the rest from the largest down."""
        by_size = sorted(filter(self._is_image, self.datasets), key=self._rank)
        signals = [path for path in self._signals() if path in by_size or path in self.elsewhere]
        if not set(signals) & set(by_size) and (
            away := signals or ([] if by_size else list(self.elsewhere))
        ):
            raise InputError(
                f"its image {away[0]} lies in another file; open {self.elsewhere[away[0]]} instead"
            )
        return self._once_each([path for path in signals if path in by_size] + by_size)

    def _is_image(self, path: str) -> bool:
        dataset = self.datasets[path]
        sized = dataset.ndim >= 2 and dataset.size > 0
        return bool(sized and dataset.dtype.kind in "buif")

    def _rank(self, path: str) -> tuple[bool, bool, int]:
        dataset = self.datasets[path]
        is_thin = sum(length > 1 for length in dataset.shape[-3:]) < 2
        return path.endswith(_MASK), is_thin, -dataset.size

    def mask(self, image: str, shape: tuple[int, ...]) -> Array | None:
        """The detector's `pixel_mask` that fits, and lies nearest to the image in the tree."""
        own = self.datasets[image]
        aliases = self.aliases(image)
        fitting = [
            path
            for path, dataset in self.datasets.items()
            if path.endswith(_MASK) and dataset.shape == shape and dataset.id != own.id
        ]
        if not fitting:
            return None
        nearest = max(
            fitting, key=lambda p: max(len(posixpath.commonpath([p, a])) for a in aliases)
        )
        return (self.datasets[nearest][()].astype(np.int64) & _REJECTING_BITS) != 0
