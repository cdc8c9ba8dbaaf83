"""How close a result is to the clean image."""

import copy
import math
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.imaging.data.validity import DataRules, count, either, find_holes
from ibdca.imaging.data.working import WorkingImage, infer_scale, to_working

_BAND_ROWS = 128
_SSIM_WINDOW = 7


@dataclass(frozen=True)
class Quality:
    psnr: float
    ssim: float | None
    reerr: float


class Reference:
    """A clean image on the noisy one's working scale. The peak is the clean image's range.

    Pixels that were filled are scored. Those that come back as they were count in no measure, and
    neither do those whose truth is `unknown`, or which the clean image flags too.
    """

    def __init__(
        self,
        pixels: Array,
        noisy: WorkingImage,
        data_range: float | None = None,
        unknown: Array | None = None,
    ) -> None:
        if pixels.shape != noisy.pixels.shape:
            raise InputError(
                f"the reference has shape {pixels.shape}, but the image has {noisy.pixels.shape}"
            )
        flagged = either(noisy.holes.kept, unknown)
        if noisy.holes.flagged is not None:
            own = find_holes(pixels, DataRules(noisy.holes.reserved)).all
            flagged = either(flagged, None if own is None else own & noisy.holes.flagged)
        self._flagged = flagged
        mask = None if flagged is None else np.moveaxis(flagged, 0, -1).reshape(pixels.shape)
        holes = find_holes(pixels, DataRules(mask=mask, conventions=False))
        self.planes = to_working(pixels, noisy.scale, holes, noisy.period).planes
        self._peak = infer_scale(pixels, data_range, flagged).span / noisy.scale.unit
        self._zero = -noisy.scale.pedestal

    def crop(self, rows: slice, columns: slice) -> "Reference":
        part = copy.copy(self)
        part.planes = self.planes[:, rows, columns]
        part._flagged = None if self._flagged is None else self._flagged[:, rows, columns]
        return part

    def psnr(self, planes: Array) -> float:
        error = self._squared_distance(planes) / max(planes.size - count(self._flagged), 1)
        return 10 * math.log10(self._peak**2 / error) if error else math.inf

    def reerr(self, planes: Array) -> float:
        """Return the relative error ‖result − clean‖/‖clean‖, in the data's own units."""
        error, norm = self._squared_distance(planes), self._squared_distance(self._zero)
        return math.sqrt(error / norm) if norm else (math.inf if error else 0.0)

    def ssim(self, planes: Array, cancelled: CancelCheck = never) -> float | None:
        """Return scikit-image's SSIM, or None if the image is under 7×7.

        It is computed a band at a time to spare memory.
        """
        from scipy.ndimage import maximum_filter
        from skimage.metrics import structural_similarity

        overlap = _SSIM_WINDOW - 1
        if min(planes.shape[1:]) <= overlap:
            return None
        total, windows = 0.0, 0
        inner = np.s_[:, overlap // 2 : -overlap // 2, overlap // 2 : -overlap // 2]
        for top in range(0, planes.shape[1] - overlap, _BAND_ROWS):
            if cancelled():
                raise Cancelled
            a, b = (p[:, top : top + _BAND_ROWS + overlap] for p in (planes, self.planes))
            _, scores = structural_similarity(
                a, b, data_range=self._peak, channel_axis=0, full=True
            )
            scores = scores[inner]
            if self._flagged is not None:
                flagged = self._flagged[:, top : top + _BAND_ROWS + overlap]
                scores = scores[~maximum_filter(flagged, (1, _SSIM_WINDOW, _SSIM_WINDOW))[inner]]
            total, windows = total + float(scores.sum(dtype=float)), windows + scores.size
        return total / windows if windows else None

    def quality(self, planes: Array, cancelled: CancelCheck = never) -> Quality:
        return Quality(self.psnr(planes), self.ssim(planes, cancelled), self.reerr(planes))

    def _squared_distance(self, other: Array | float) -> float:
        other = np.broadcast_to(other, self.planes.shape)
        total = 0.0
        for top in range(0, other.shape[1], _BAND_ROWS):
            band = slice(top, top + _BAND_ROWS)
            difference = self.planes[:, band] - other[:, band]
            if self._flagged is not None:
                difference[self._flagged[:, band]] = 0
            total += float(np.square(difference, out=difference).sum())
        return total
