"""Converts working planes to 8-bit pixels, for the screen and for exports."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import LEVELS, Scale, content_range
from ibdca.imaging.noise.model import NoiseModel

STRETCHES = ("linear", "log", "asinh")
# The colours for channels, in the order in which they are handed out.
TINTS = {
    "green": (0, 255, 0),
    "magenta": (255, 0, 255),
    "cyan": (0, 255, 255),
    "yellow": (255, 255, 0),
    "red": (255, 0, 0),
    "blue": (0, 0, 255),
}
COLOUR_MAPS = ("grey", "inverted", "viridis", "inferno", "cividis", *TINTS)
# A stretch is steep near black, and needs finer steps than the screen has.
_STEPS = 4096


@dataclass(frozen=True)
class Display:
    """The display settings: the working levels that show as black and as white, the stretch between
    them, and the colour map. With `bottom_up`, the first row is drawn lowest.
    """

    low: float = 0.0
    high: float = LEVELS
    stretch: str = "linear"
    colours: str = "grey"
    bottom_up: bool = False

    def in_data(self, scale: Scale) -> "Display":
        """Return these settings with their levels in the data's units, which all frames share."""
        low, high = (end * scale.unit + scale.low for end in (self.low, self.high))
        return replace(self, low=low, high=high)

    def on(self, scale: Scale) -> "Display":
        """Undo `in_data`, for a frame with this working scale."""
        low, high = ((end - scale.low) / scale.unit for end in (self.low, self.high))
        return replace(self, low=low, high=high)


@cache
def _table(stretch: str, colours: str) -> Array:
    share = np.linspace(0, 1, _STEPS)
    share = {
        "linear": share,
        "log": np.log1p(1000 * share) / np.log1p(1000),
        "asinh": np.arcsinh(30 * share) / np.arcsinh(30),
    }[stretch]
    if colours in ("grey", "inverted"):
        return np.rint(255 * (share if colours == "grey" else 1 - share)).astype(np.uint8)
    if colours in TINTS:
        return np.rint(np.outer(share, TINTS[colours])).astype(np.uint8)
    from matplotlib import colormaps

    return np.ascontiguousarray(colormaps[colours](share, bytes=True)[:, :3])


def to_bytes(planes: Array, display: Display) -> Array:
    """Return the planes as 8-bit pixels.

    The shape is (height, width, 3) for three planes or with a colour map, and else (height, width).
    Any other number of planes shows as their mean.
    """
    if len(planes) not in (1, 3):
        planes = planes.mean(axis=0, keepdims=True)
    colours = display.colours if len(planes) == 1 or display.colours == "inverted" else "grey"
    is_plain = (display.stretch, colours) == ("linear", "grey")
    table = None if is_plain else _table(display.stretch, colours)
    top = 255 if table is None else _STEPS - 1
    gain = top / (display.high - display.low)
    steps = np.empty((*planes.shape[1:], len(planes)), np.uint8 if table is None else np.uint16)
    for index, plane in enumerate(planes[:, ::-1] if display.bottom_up else planes):
        scaled = plane * np.float32(gain)
        scaled += np.float32(0.5 - display.low * gain)
        steps[..., index] = scaled.clip(0, top, out=scaled)
    steps = steps[..., 0] if len(planes) == 1 else steps
    return steps if table is None else table.take(steps, axis=0)


def fitted_display(
    planes: Array, holes: Array | None = None, is_photograph: bool = False
) -> Display:
    """Return display levels that make the picture legible, and that its specks do not wash out."""
    pixels = np.moveaxis(planes, 0, -1)
    low, high = content_range(pixels, holes=holes) or (0, LEVELS)
    if is_photograph and high - low > 100:  # It should look as it does anywhere else.
        return Display()
    step = max(round(planes[0].size ** 0.5 / 200), 1)
    sample = planes[:, ::step, ::step]
    sample = sample.ravel() if holes is None else sample[~holes[:, ::step, ::step]]
    if not sample.size:
        return Display()
    dark, middle, bright = map(float, np.percentile(sample, [5, 50, 99.9]))
    if bright - middle <= 6 * (middle - dark) or middle - low > (high - low) / 4:
        return Display(low, high)
    # Mostly dark, with a few bright things: stars, rings or counts.
    low = max(2 * dark - middle, min(low, dark))
    return Display(low, max(high, min(bright, low + 100 * (middle - low)), low + 1e-3), "asinh")


def difference_limit(noise: NoiseModel | None) -> float:
    """Return the difference that shows as white.

    It just covers the noise's core, so that specks stand out.
    """
    return max(5 * noise.removable(), noise.detail) if noise else 32.0
