"""Reading what an HDF5 file says of a dataset's axes, by each of the conventions in use."""

import contextlib
import posixpath
import re
from typing import Any

from ibdca.files.formats.axis_names import letter_for
from ibdca.files.formats.hdf5_contents import Contents, attribute, axis_names

# Velox stores its frames last, and says so nowhere.
_VELOX = r"/Data/Image/[^/]+/Data"


def _described(node: Any, name: str = "") -> str:
    if node is None:
        return letter_for(name)
    words = f"{name} {attribute(node, 'name')} {attribute(node, 'long_name')}"
    return letter_for(words, attribute(node, "units").strip("[] ").replace("_", ""))


def _nexus(contents: Contents, path: str) -> list[str]:
    dataset, folder = contents.datasets[contents.resolved(path)], posixpath.dirname(path)
    group = contents.groups[folder]
    is_signal = attribute(group, "signal") in ("", posixpath.basename(path))
    names = axis_names(dataset) or (axis_names(group) if is_signal else [])
    hints = ["Q"] * dataset.ndim
    for place, name in enumerate(names):
        index = attribute(group, f"{name}_indices")
        axis = int(index) if index.isdigit() and len(names) < dataset.ndim else place
        if axis < dataset.ndim:
            scale = contents.datasets.get(contents.resolved(posixpath.join(folder, name)))
            hints[axis] = _described(scale, name)
    if hints[-1] == "Q" and attribute(dataset, "interpretation") == "spectrum":
        hints[-1] = "E"
    return hints


def _dimensions(dataset: Any) -> list[str]:
    """Return axis hints from HDF5's own labels and dimension scales, which netCDF uses too."""
    hints = []
    for dimension in dataset.dims:
        hint = letter_for(dimension.label)
        # Tools that copy a dataset often leave its references to the scales dangling.
        with contextlib.suppress(RuntimeError, OSError, KeyError, ValueError):
            if hint == "Q" and len(dimension):
                hint = _described(dimension[0], posixpath.basename(dimension[0].name or ""))
        hints.append(hint)
    return hints


def _sibling_hints(contents: Contents, path: str) -> list[str]:
    """Return axis hints from the nodes beside a dataset.

    These are HyperSpy's groups axis-0, axis-1 and so on, and EMD's datasets, which count from dim0
    since its version 1.0 and from dim1 before.
    """
    folder, count = posixpath.dirname(path), contents.datasets[path].ndim
    first = int(posixpath.join(folder, "dim0") not in contents.datasets)
    nodes = [
        contents.groups.get(posixpath.join(folder, f"axis-{axis}"))
        or contents.datasets.get(posixpath.join(folder, f"dim{axis + first}"))
        for axis in range(count)
    ]
    hints = [_described(node) for node in nodes]
    signal = [node is not None and attribute(node, "navigate") == "False" for node in nodes]
    if hints[-1] == "Q" and signal[-1] and sum(signal) == 1:
        hints[-1] = "E"
    return hints


def axis_hints(contents: Contents, path: str) -> list[str]:
    """Return a letter for each axis of the dataset at `path`, with Q where nothing is said."""
    dataset = contents.datasets[path]
    if dataset.ndim == 3 and re.fullmatch(_VELOX, path):
        return list("YXT")
    opinions = [_nexus(contents, alias) for alias in contents.aliases(path)]
    opinions += [_dimensions(dataset), _sibling_hints(contents, path)]
    return [next((h for h in hints if h != "Q"), "Q") for hints in zip(*opinions, strict=True)]
