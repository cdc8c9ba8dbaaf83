"""Solving one image over a grid of one or two parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import relay
from ibdca.imaging.pipeline import clean
from ibdca.imaging.scene import Scene
from ibdca.imaging.settings import Settings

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
    centre: tuple[int, int],
    cancelled: CancelCheck,
) -> Iterator[Cell | None]:
    """Yields each cell as it is done, and None between iterations."""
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
