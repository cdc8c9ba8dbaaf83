"""Areas that the user painted, to protect them or to have them repaired."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import require_choice, require_number
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.defects import Defects, Evidence

KINDS = ("protect", "repair")
LARGEST_RADIUS = 100
# A smooth surface over more pixels than this would take many seconds to solve for.
_MOST_SMOOTHED = 30_000


@dataclass(frozen=True)
class Stroke:
    """A brush stroke. Its `points` are (x, y), in pixels from the image's top left corner."""

    kind: str
    radius: float
    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        require_choice("a stroke's kind", self.kind, KINDS)
        require_number("a stroke's radius", self.radius, 0.5, LARGEST_RADIUS)
        for point in self.points:
            for coordinate in point:
                require_number("a stroke's point", coordinate, -1e9, 1e9)


def painted(strokes: Sequence[Stroke], kind: str, shape: tuple[int, ...]) -> Array | None:
    """Return the mask of planes that strokes of `kind` cover, or None if there is no such stroke.

    A later stroke covers an earlier one.
    """
    if not any(stroke.kind == kind for stroke in strokes):
        return None
    mask = np.zeros(shape, bool)
    for stroke in strokes:
        points, reach = np.array(stroke.points).reshape(-1, 2)[:, ::-1], max(stroke.radius, 0.71)
        for a, b in pairwise([*points[:1], *points]):
            low = np.clip(np.minimum(a, b) - reach, 0, shape[1:]).astype(int)
            high = np.clip(np.maximum(a, b) + reach + 1, 0, shape[1:]).astype(int)
            down, across = (
                np.arange(*ends) + 0.5 - at for *ends, at in zip(low, high, a, strict=True)
            )
            d, down = b - a, down[:, None]
            along = ((down * d[0] + across * d[1]) / max(d @ d, 1e-9)).clip(0, 1)
            inside = np.hypot(down - along * d[0], across - along * d[1]) <= reach
            mask[:, low[0] : high[0], low[1] : high[1]][:, inside] = stroke.kind == kind
    return mask


def find_painted(evidence: Evidence) -> Defects | None:
    """Return the areas painted for repair as defects.

    The first guess is a smooth surface that meets the picture all round, by biharmonic inpainting
    where the size allows.
    """
    from scipy import ndimage
    from skimage.restoration import inpaint_biharmonic

    if (mask := evidence.painted) is None:
        return None
    guess = evidence.planes.copy()
    for plane, holes in zip(guess, mask, strict=True):
        for box in ndimage.find_objects(ndimage.label(holes, np.ones((3, 3)))[0]):
            around = tuple(slice(max(part.start - 4, 0), part.stop + 4) for part in box)
            values, gap = plane[around], holes[around]
            if gap.all():
                continue
            nearest = ndimage.distance_transform_edt(
                gap, return_distances=False, return_indices=True
            )
            smooth = median3(values[None, *nearest])[0]
            if gap.sum() <= _MOST_SMOOTHED and min(gap.shape) > 2:
                smooth = inpaint_biharmonic(smooth, gap)
            values[gap] = smooth[gap]
    return Defects(mask, guess[mask])
