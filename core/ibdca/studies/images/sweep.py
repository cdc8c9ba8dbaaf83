"""Solving one image over a grid of one or two parameters."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.exports.rendering import Display
from ibdca.generators import relay
from ibdca.imaging.analysis import Analysis
from ibdca.imaging.cleaning import clean
from ibdca.imaging.data.working import LEVELS, content_range, median3
from ibdca.imaging.noise.model import QUARTILE
from ibdca.imaging.scene import Scene
from ibdca.imaging.settings import Settings

SCORES = {
    "psnr": "PSNR (dB)",
    "hidden": "Hidden-pixel loss",
    "iterations": "Iterations",
    "energy": "Energy",
}
_CROP = 256
# A larger image is solved on this much around the crop, and scored there.
_REGION = 768
_HIDDEN_SHARE = 0.05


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
    digits = {"psnr": ".2f", "hidden": ".3f", "iterations": ".0f", "energy": ".2e"}[score]
    # Few iterations or a low energy do not make a good picture.
    star = share == 1 and score in ("psnr", "hidden")
    return share, f"{value:{digits}}".replace("e+0", "e") + "\n★" * star


def crop_display(cells: Iterable[Cell], whole: Display) -> Display:
    """One contrast for all. A crop that spans little of the whole image's range gets its own."""
    crop = next((cell.crop for cell in cells if cell.crop is not None), None)
    if crop is None:
        return whole
    middle = crop[:, *window(crop.shape, (crop.shape[1] // 2, crop.shape[2] // 2), _CROP // 2)]
    low, high = content_range(np.moveaxis(middle, 0, -1), tail=1) or (whole.low, whole.high)
    return (
        whole
        if high - low > (whole.high - whole.low) / 2
        else replace(whole, low=low, high=high, stretch="linear")
    )


class _HiddenPixels:
    """A score with no clean image: how well a solve predicts pixels that it was not shown."""

    def __init__(self, analysis: Analysis) -> None:
        image = analysis.image
        hidden = np.random.default_rng(0).random(image.planes.shape[1:]) < _HIDDEN_SHARE
        hidden.flat[hidden.size // 2] = True
        self._hidden = np.broadcast_to(hidden, image.planes.shape) & ~(
            np.False_ if image.holes.all is None else image.holes.all
        )
        self._values, self._width = image.planes[self._hidden], QUARTILE * analysis.noise.sigma
        self.analysis = analysis.without(self._hidden)

    def loss(self, planes: Array) -> float:
        errors = (planes[self._hidden] - self._values) / self._width
        return float(np.log1p(np.square(errors, dtype=float)).sum() / max(len(errors), 1))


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
    rows, columns = scene.image.aligned(*window(scene.image.planes.shape, centre, _REGION))
    scene = scene.crop(rows, columns)
    crop = window(
        scene.image.planes.shape, (centre[0] - rows.start, centre[1] - columns.start), _CROP
    )
    hiding = None if scene.reference else _HiddenPixels(scene.analysis)
    for choice in product(*(enumerate(values) for values in axes.values())):
        place = (choice[0][0], choice[1][0] if len(choice) > 1 else 0)
        values = {name: value for name, (_, value) in zip(axes, choice, strict=True)}
        try:
            chosen = settings.varied(**values)
            cleaned = yield from relay(clean(scene.analysis, chosen, cancelled))
            blind = (
                (yield from relay(clean(hiding.analysis, chosen, cancelled))) if hiding else None
            )
        except InputError as error:
            yield Cell(place, values, refusal=str(error))
            continue
        scores = {
            "psnr": scene.reference.psnr(cleaned.planes) if scene.reference else None,
            "hidden": hiding.loss(blind.planes) if hiding and blind else None,
            "iterations": cleaned.iterations,
            "energy": cleaned.energies[-1],
        }
        yield Cell(place, values, cleaned.planes[:, *crop].copy(), scores)
