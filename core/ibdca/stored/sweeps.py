"""The records in which a project stores a sweep."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ibdca.errors import InputError, require_number
from ibdca.imaging.settings import Settings

MOST_STEPS = 9


def require_member(member: str) -> None:
    if not re.fullmatch(r"[0-9a-f]{16}", member):
        raise InputError(f"{member[:40]!r} is not the name of a stored file")


@dataclass(frozen=True)
class StoredCell:
    """One setting's outcome. `place` is its column and row. A refused one has no scores."""

    place: tuple[int, int]
    scores: Mapping[str, float | None]
    stop_reason: str = ""
    refusal: str = ""


@dataclass(frozen=True)
class StoredSweep:
    """A sweep as a project stores it.

    `axes` has the values of one or two parameters, which vary `settings`. `arrays` names a .npy
    file with a crop, or else a table of curves, for each cell that has scores. `lowest` is the
    energy of the curves' reference run. With several `draws` of the noise, a cell has a table for
    each, and `further_lowest` has the other draws' reference energies.
    """

    settings: Settings
    axes: Mapping[str, tuple[float, ...]]
    cells: tuple[StoredCell, ...]
    arrays: str
    lowest: float | None = None
    draws: int = 1
    further_lowest: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require_member(self.arrays)
        require_number("a sweep's draws", self.draws, 1, whole=True)
        require_number("the number of a sweep's parameters", len(self.axes), 1, 2)
        sizes = [*map(len, self.axes.values()), 1][:2]
        for size in sizes:
            require_number("the number of a sweep's steps", size, 1, MOST_STEPS)
        for cell in self.cells:
            for index, size in zip(cell.place, sizes, strict=True):
                require_number("a sweep cell's place", index, 0, size - 1)
