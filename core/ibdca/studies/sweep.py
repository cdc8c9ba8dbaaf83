"""Solving one image over a grid of one or two parameters."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import relay
from ibdca.imaging.pipeline import clean
from ibdca.imaging.scene import Scene
from ibdca.imaging.settings import Settings
from ibdca.imaging.working import LEVELS, median3

SCORES = {"psnr": "PSNR (dB)", "iterations": "Iterations", "energy": "Energy"}
_CROP = 256
# A larger image is solved on this much around the crop, and scored there.
_REGION = 768


@dataclass(frozen=True, eq=False)
class Cell:
    """`place` is the (column, row) in the grid. A refused setting has `refusal` and no `crop`."""

    place: tuple[int, int]
    values: dict[str, float]
    crop: Array | None = None
    scores: Mapping[str, float | None] | None = None
    refusal: str = ""


def heat(cell: Cell, cells: Iterable[Cell], score: str) -> tuple[float, str]:
    """Where a cell stands from the worst, 0, to the best, 1, and the text to write on it."""
    value, *values = (min(each.scores[score] or 0, 1e300) for each in (cell, *cells) if each.scores)
    share = (value - min(values)) / (max(values) - min(values) or 1)
    share = share if score == "psnr" else 1 - share
    digits = {"psnr": ".2f", "iterations": ".0f", "energy": ".2e"}[score]
    return share, f"{value:{digits}}".replace("e+0", "e") + "\n★" * (share == 1)


def most_detailed_place(planes: Array) -> tuple[int, int]:
    """Edges tell settings apart, and a blank sky does not."""
    from scipy.ndimage import gaussian_filter

    step = max(max(planes.shape[1:]) // 256, 1)
    overview = median3(np.ascontiguousarray(planes[:, ::step, ::step])).clip(0, LEVELS).mean(axis=0)
    edges = sum(np.abs(np.diff(overview, axis=a, append=overview.take([-1], a))) for a in (0, 1))
    row, column = np.unravel_index(
        gaussian_filter(edges, 32 / step, mode="constant").argmax(), overview.shape
    )
    return int(row) * step, int(column) * step


def window(shape: tuple[int, ...], centre: tuple[int, int], side: int) -> tuple[slice, slice]:
    """The square of `side` that lies inside an image and nearest to `centre`."""
    top, left = (
        max(min(at - side // 2, n - side), 0) for at, n in zip(centre, shape[-2:], strict=True)
    )
    return slice(top, min(top + side, shape[-2])), slice(left, min(left + side, shape[-1]))


def sweep(
    scene: Scene,
    settings: Settings,
    axes: Mapping[str, list[float]],
    centre: tuple[int, int] | None,
    cancelled: CancelCheck,
) -> Iterator[Cell | None]:
    """Yields each cell as it is done, and None between iterations."""
    centre = centre or most_detailed_place(scene.image.planes)
    rows, columns = window(scene.image.planes.shape, centre, _REGION)
    scene = scene.crop(rows, columns)
    crop = window(
        scene.image.planes.shape, (centre[0] - rows.start, centre[1] - columns.start), _CROP
    )
    for choice in product(*(enumerate(values) for values in axes.values())):
        place = (choice[0][0], choice[1][0] if len(choice) > 1 else 0)
        values = {name: value for name, (_, value) in zip(axes, choice, strict=True)}
        try:
            cleaned = yield from relay(
                clean(scene.analysis, settings.with_overrides(**values), cancelled)
            )
        except InputError as error:
            yield Cell(place, values, refusal=str(error))
            continue
        scores = {
            "psnr": scene.reference.psnr(cleaned.planes) if scene.reference else None,
            "iterations": cleaned.iterations,
            "energy": cleaned.energies[-1],
        }
        yield Cell(place, values, cleaned.planes[:, *crop].copy(), scores)
