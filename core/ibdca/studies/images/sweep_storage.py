"""Turns a sweep into what a project keeps, and back."""

from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.stored.project import Curves
from ibdca.stored.project_file import store_picture
from ibdca.stored.sweeps import StoredCell, StoredSweep
from ibdca.studies.images.sweep import Cell, Sweep

_COLUMNS = ("seconds", "energy", "solves", "evaluations")


def _packed(curves: list[Curves]) -> Array:
    """Return the curves in an array of shape (runs, columns, longest), padded with NaN."""
    table = np.full((len(curves), len(_COLUMNS), max(len(c.energy) for c in curves)), np.nan)
    for rows, each in zip(table, curves, strict=True):
        rows[:, : len(each.energy)] = [getattr(each, name) for name in _COLUMNS]
    return table


def _unpacked(rows: Array) -> Curves:
    seconds, energy, *counts = rows[:, np.isfinite(rows).all(axis=0)].tolist()
    blank = (None,) * len(energy)
    solves, evaluations = (tuple(map(int, column)) for column in counts)
    return Curves(
        len(energy) - 1, tuple(seconds), tuple(energy), blank, blank, blank, solves, evaluations
    )


def store_sweep(store: Path, sweep: Sweep) -> StoredSweep:
    """Write the sweep's arrays into the folder `store`, and return its record."""
    curves = [each for cell in sweep.cells for each in cell.curves]
    crops = [cell.crop for cell in sweep.cells if cell.crop is not None]
    cells = tuple(
        StoredCell(
            cell.place,
            {name: None if v is None else min(v, 1e300) for name, v in cell.scores.items()},
            cell.stop_reason,
            cell.refusal,
        )
        for cell in sweep.cells
    )
    return StoredSweep(
        sweep.settings,
        {name: tuple(map(float, values)) for name, values in sweep.axes.items()},
        cells,
        store_picture(store, _packed(curves) if curves else np.array(crops, np.float32)),
        next(iter(sweep.references), None),
        sweep.draws,
        sweep.references[1:],
    )


def load_sweep(store: Path, stored: StoredSweep) -> Sweep:
    references = () if stored.lowest is None else (stored.lowest, *stored.further_lowest)
    axes = {name: list(values) for name, values in stored.axes.items()}
    sweep, cells = Sweep(stored.settings, axes), []
    try:
        arrays = iter(np.lib.format.open_memmap(store / stored.arrays, mode="r"))
        for cell in stored.cells:
            crop, curves = None, list[Curves]()
            if cell.scores and sweep.shows_curves:
                curves = [_unpacked(np.array(next(arrays), float)) for _ in range(stored.draws)]
            elif cell.scores:
                crop = np.array(next(arrays), np.float32)
                if crop.ndim != 3 or not crop.size or not np.isfinite(crop).all():
                    raise ValueError("no picture")
            values = sweep.values_at(cell.place)
            cells.append(
                Cell(
                    cell.place,
                    values,
                    cell.scores,
                    crop,
                    (*curves,),
                    cell.stop_reason,
                    cell.refusal,
                )
            )
    except Exception as error:  # NumPy's header parser fails in many ways.
        raise InputError("the project's sweep is damaged; run it again") from error
    return Sweep(stored.settings, axes, tuple(cells), references, stored.draws)
