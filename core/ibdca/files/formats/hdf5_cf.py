"""What netCDF's attributes say of a dataset's values, by its User Guide and the CF conventions."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.hdf5_contents import attribute


def value_type(dataset: Any) -> np.dtype:
    """Return the type that the writer meant. Classic netCDF stores unsigned integers as signed."""
    if dataset.dtype.kind == "i" and attribute(dataset, "_Unsigned").lower() == "true":
        return np.dtype(dataset.dtype.str.replace("i", "u"))
    return np.dtype(dataset.dtype)


def _numbers(dataset: Any, name: str) -> list[float]:
    values = np.ravel(dataset.attrs.get(name, ()))
    if (values.dtype.kind, values.itemsize) == (dataset.dtype.kind, dataset.dtype.itemsize):
        values = values.astype(value_type(dataset))
    return values.tolist() if values.dtype.kind in "uif" else []


def _packing(dataset: Any) -> tuple[float, float]:
    return [*_numbers(dataset, "scale_factor"), 1][0] or 1, sum(_numbers(dataset, "add_offset"))


def nodata(dataset: Any) -> tuple[float, ...]:
    """Return the stored values that mean no data.

    With no _FillValue, netCDF's default stands where nothing was written, but not among bytes. A
    virtual dataset's gaps have its fill value too.
    """
    fill = _numbers(dataset, "_FillValue")[:1]
    is_netcdf = "_NCProperties" in dataset.file.attrs and dataset.dtype.itemsize > 1
    if not fill and (is_netcdf or dataset.is_virtual) and dataset.fillvalue:
        fill = [dataset.fillvalue.astype(value_type(dataset)).item()]
    return tuple(dict.fromkeys(fill + _numbers(dataset, "missing_value")))


def valid_range(dataset: Any) -> tuple[float, float]:
    """Return the least and the greatest valid value as they are stored. Either may be infinite."""
    ends = {"valid_min": -math.inf, "valid_max": math.inf}
    limits = _numbers(dataset, "valid_range")[:2] or [
        [*_numbers(dataset, name), otherwise][0] for name, otherwise in ends.items()
    ]
    if not limits[0] < limits[-1]:
        return -math.inf, math.inf
    # Against the conventions, many writers give a packed dataset's limits as unpacked floats.
    if dataset.dtype.kind != "f" and not any(isinstance(limit, int) for limit in limits):
        scale, offset = _packing(dataset)
        limits = sorted(np.rint((np.array(limits) - offset) / scale).tolist())
    return limits[0], limits[1]


class ActualRange:
    """The extremes of the valid values that are written, for a dataset that declares them."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self._ends = dataset, list[float]()
        self._declared = np.ravel(dataset.attrs.get("actual_range", ()))

    @cached_property
    def _validity(self) -> tuple[tuple[float, float], tuple[float, ...]]:
        return valid_range(self._dataset), nodata(self._dataset)

    def add(self, values: Array) -> None:
        if len(self._declared) == 2 and self._declared.dtype.kind in "uif":
            (low, high), missing = self._validity
            is_missing = np.isin(values, np.array(missing, np.result_type(values, 1.0)))
            valid = values[(low <= values) & (values <= high) & ~is_missing]
            self._ends += [valid.min(), valid.max()] if valid.size else []

    def store(self) -> None:
        if self._ends:
            scale, offset = _packing(self._dataset)
            unpacked = np.array(self._ends, self._declared.dtype) * scale + offset
            ends = np.array([unpacked.min(), unpacked.max()], self._declared.dtype)
            self._dataset.attrs["actual_range"] = ends
