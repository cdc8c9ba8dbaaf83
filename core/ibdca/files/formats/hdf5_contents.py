"""Finding the images in an HDF5 or NeXus file. No link to another file is ever followed."""

import contextlib
import posixpath
import re
from functools import cached_property
from typing import Any

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.axis_names import letter_for
from ibdca.files.formats.checks import need
from ibdca.files.formats.hdf5_storage import require_readable
from ibdca.files.formats.part_names import is_companion

PIXEL_MASK = r".*/pixel_mask(_\w+)?"
# Where Data Exchange, which marks no signal, keeps the measurement.
_EXCHANGE = "/exchange/data"
_USUAL_NAMES = r"data(_\d+)?|frames|images?"
_MOST_LINKS, _TEXT_SAMPLE, _LARGEST_TEXT = 32, 256, 64 << 20
# With a shorter side, a dataset is a table or a matrix.
_LEAST_SCIENCE_SIDE = 8


def _texts(node: Any, name: str) -> list[str]:
    try:
        values = np.ravel(node.attrs.get(name, ()))
    except (OSError, TypeError):  # Of a type that NumPy lacks.
        return []
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def attribute(node: Any, name: str) -> str:
    return next(iter(_texts(node, name)), "")


def axis_names(node: Any) -> list[str]:
    """Return NeXus's `axes`, which older files write as one text."""
    return [name.strip("[] ") for text in _texts(node, "axes") for name in re.split("[:,]", text)]


def _is_text(dataset: Any) -> bool:
    """Return whether a table of bytes holds text, as Velox's JSON and MATLAB's strings do."""
    if attribute(dataset, "MATLAB_class") == "char":
        return True
    if dataset.ndim != 2 or dataset.dtype.itemsize > 1 or dataset.size > _LARGEST_TEXT:
        return False
    with contextlib.suppress(InputError, OSError):
        require_readable(dataset)
        is_named = re.search("metadata|json|xml|text|header", dataset.name.lower().split("/")[-1])
        for line in (dataset[:_TEXT_SAMPLE, 0], dataset[0, :_TEXT_SAMPLE]):
            text = line.tobytes().rstrip(b"\0")
            is_marked = is_named or re.match(rb'\[?\s*{\s*"\w+"|<\?xml|<\w{2,}[ >].*[<=]', text)
            if is_marked and re.fullmatch(rb"[\s -~\x80-\xf4]{8,}", text):
                return True
    return False


class Contents:
    """An index of the datasets in an HDF5 file.

    `datasets` are those stored in this file, by each of their paths. `elsewhere` maps the paths
    whose values lie in other files to those files' names. `sources` maps each virtual dataset to
    the paths that it is made of.
    """

    def __init__(self, file: Any) -> None:
        h5py = need("h5py", "HDF5")
        self.datasets: dict[str, Any] = {}
        self.elsewhere: dict[str, str] = {}
        self.groups: dict[str, Any] = {}
        self.sources: dict[str, set[str]] = {}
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
        self._follow_virtual()

    def _add(self, path: str, dataset: Any) -> None:
        try:
            dataset.dtype  # noqa: B018
        except (TypeError, ValueError):  # Of a type that NumPy lacks.
            return
        sources = dataset.virtual_sources() if dataset.is_virtual else []
        if dataset.external:
            self.elsewhere[path] = dataset.external[0][0]
        elif names := {source.file_name for source in sources} - {"."}:
            self.elsewhere[path] = min(names)
        else:
            self.datasets[path] = dataset
            if dataset.is_virtual:
                self.sources[path] = {posixpath.join("/", source.dset_name) for source in sources}

    def _follow_virtual(self) -> None:
        """Keep the virtual datasets that are made only of values stored in this file."""
        self.sources = {path: set(map(self.resolved, s)) for path, s in self.sources.items()}
        stored = self.datasets.keys() - self.sources.keys()
        for path, sources in list(self.sources.items()):
            if away := sorted(sources & self.elsewhere.keys()):
                self.elsewhere[path] = self.elsewhere[away[0]]
            if not sources or sources - stored:
                del self.datasets[path], self.sources[path]

    def resolved(self, path: str) -> str:
        """Follow soft links. A path that passes through a link to another file ends there."""
        for _ in range(_MOST_LINKS):
            steps = [path[: found.end()] for found in re.finditer("/[^/]+", path)]
            link = next((s for s in steps if s in self._soft or s in self.elsewhere), None)
            if link not in self._soft:
                return link or path
            path = posixpath.normpath(self._soft[link] + path[len(link) :])
        return path

    def aliases(self, path: str) -> list[str]:
        """Return every path that leads to the same dataset, by hard or soft links."""
        own = self.datasets[path].id
        hard = [other for other, dataset in self.datasets.items() if dataset.id == own]
        return hard + [link for link in self._soft if self.resolved(link) in hard]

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
        """Return the paths that NeXus marks as the data, the file's default first."""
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
        return [self.resolved(path) for path in (*found, _EXCHANGE)]

    def images(self) -> list[str]:
        """Return the signal or else the largest measurement, and the rest from the largest down."""
        by_size = sorted(filter(self._is_image, self.datasets), key=self._rank)
        signals = [path for path in self._signals() if path in by_size or path in self.elsewhere]
        measured = [path for path in by_size if self._is_measurement(path)]
        usual = [p for p in self.elsewhere if re.fullmatch(_USUAL_NAMES, posixpath.basename(p))]
        away = signals or ([] if measured else usual if by_size else list(self.elsewhere))
        if away and not set(signals) & set(by_size):
            raise InputError(
                f"its image {away[0]} lies in another file; open {self.elsewhere[away[0]]} instead"
            )
        first = [path for path in signals if path in by_size] or measured[:1]
        return self._once_each(first + by_size)

    def companions(self, images: list[str]) -> frozenset[int]:
        """Return the places of the images that are no measurement, or are part of a virtual one."""
        signals = set(self._signals())
        science = {path for path in images if path in signals or self._is_measurement(path)}
        pieces = {self.datasets[s].id for path in science for s in self.sources.get(path, ())}
        return frozenset(
            part
            for part, path in enumerate(images)
            if path not in science or self.datasets[path].id in pieces
        )

    def _is_image(self, path: str) -> bool:
        dataset = self.datasets[path]
        sized = dataset.ndim >= 2 and dataset.size > 0
        return bool(sized and dataset.dtype.kind in "buif" and not _is_text(dataset))

    def _is_measurement(self, path: str) -> bool:
        dataset, (folder, name) = self.datasets[path], posixpath.split(path)
        # Many files call every dataset "data", and name its group instead.
        label = f"{posixpath.basename(folder)} {name}" if name.lower() == "data" else name
        return (
            sorted(dataset.shape)[-2] >= _LEAST_SCIENCE_SIDE
            and dataset.dtype.kind != "b"
            and not is_companion(label)
            and name not in axis_names(self.groups[folder])
            and not any(f"flag_{key}" in dataset.attrs for key in ("meanings", "values", "masks"))
            and path not in self._auxiliary
        )

    @cached_property
    def _auxiliary(self) -> set[str]:
        """The datasets that CF's attributes name as another's coordinates, bounds or errors."""
        return {
            posixpath.normpath(posixpath.join(posixpath.dirname(path), name))
            for path, dataset in self.datasets.items()
            for key in ("coordinates", "bounds", "ancillary_variables", "cell_measures")
            if key in dataset.attrs
            for name in attribute(dataset, key).split()
        }

    def _rank(self, path: str) -> tuple[bool, bool, int]:
        dataset = self.datasets[path]
        is_thin = sum(length > 1 for length in dataset.shape[-3:]) < 2
        return bool(re.fullmatch(PIXEL_MASK, path)), is_thin, -dataset.size

    def require_readable(self, path: str) -> None:
        for each in self.sources.get(path, [path]):
            require_readable(self.datasets[each])
