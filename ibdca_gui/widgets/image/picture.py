"""Turning the visible part of an image into screen pixels.

Only what is on screen is converted, at screen resolution, so the cost of a redraw does not grow
with the image.
"""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QImage

from ibdca.arrays import Array
from ibdca.exports.rendering import Display, to_bytes
from ibdca.imaging.data.working import WorkingImage, content_range
from ibdca_gui.widgets.image.mosaic_colours import MosaicColours

_MARK, _HOLE = (255, 64, 129), (38, 112, 190)


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture for a pane: working planes, less `minus` if given, with `mask` and `holes` marked.

    A part of a larger image has its top left `corner` there. Without a `display` of its own, it
    takes the one that all panes share. One that `adds` its light to those below makes a composite.
    """

    planes: Array
    minus: Array | None = None
    mask: Array | None = None
    display: Display | None = None
    corner: tuple[int, int] = (0, 0)
    holes: Array | None = None
    adds: bool = False

    def values(self, rows: slice | Array, columns: slice | Array) -> Array:
        values = self.planes[:, rows, columns]
        return values if self.minus is None else values - self.minus[:, rows, columns]

    def render(
        self,
        rows: slice,
        columns: slice,
        shared: Display,
        mosaic: MosaicColours | None = None,
        bottom_up: bool = False,
    ) -> QImage:
        """Return those pixels for the screen. A difference stays grey, even of a `mosaic`."""
        if mosaic and self.minus is None and len(self.planes) == 1:
            values = mosaic.interpolate(self.planes[0], rows, columns, self.corner)
        else:
            values = self.values(rows, columns)
        pixels = to_bytes(values, self.display or shared)
        for marked, colour in ((self.mask, _MARK), (self.holes, _HOLE)):
            if marked is not None:
                pixels = np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels
                pixels[marked[:, rows, columns].any(axis=0)] = 0 if self.adds else colour
        return to_qimage(pixels[::-1] if bottom_up else pixels)


def to_qimage(pixels: Array) -> QImage:
    kind = QImage.Format.Format_Grayscale8 if pixels.ndim == 2 else QImage.Format.Format_RGB888
    pixels = np.ascontiguousarray(pixels)
    image = QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], kind)
    return image.convertToFormat(QImage.Format.Format_RGB32)


def stretched_levels(
    image: WorkingImage, rows: slice, columns: slice
) -> tuple[float, float] | None:
    """Return black and white levels for one region, which its specks do not wash out."""
    region = np.moveaxis(image.planes[:, rows, columns], 0, -1)
    holes = image.holes.crop(rows, columns).all
    return content_range(region, tail=0.5, holes=holes) if region.size else None


def sampling_step(zoom: float, pixels: int) -> int:
    """Return the stride at which to sample an image for the screen.

    Small images keep more pixels for smooth shrinking, and large ones give that up for speed.
    """
    return max(1, math.floor(0.5 / zoom) if pixels <= 1 << 20 else math.ceil(0.9 / zoom))
