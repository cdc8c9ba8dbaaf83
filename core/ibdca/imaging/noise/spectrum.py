"""Grain: noise that is correlated between pixels, as after demosaicing, a scintillator or JPEG."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.imaging.data.box import Box
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import FAR, NoiseModel
from ibdca.imaging.noise.patches import SIDE, band_powers, dct_power, sample_patches
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.imaging.noise.texture import FLATTEST

# The filters work at the full size, a half and a quarter.
SCALES = 3
NO_GRAIN = np.zeros((SCALES, 1, SIDE * SIDE), np.float32)
SMALLEST_REGION = 20
# At the full size. Each halving takes half as many.
_PATCHES = 2400


@dataclass(frozen=True)
class Region(Box):
    """A box that the user says holds nothing but noise."""

    title = "the noise region"
    least_side = SMALLEST_REGION

    def __str__(self) -> str:
        return f"{self.x},{self.y},{self.width},{self.height}"

    def fits(self, image: WorkingImage) -> bool:
        _, height, width = image.planes.shape
        return self.x + self.width <= width and self.y + self.height <= height

    def within(self, image: WorkingImage) -> tuple[slice, slice, slice]:
        """Return the box's index into the solver's planes."""
        by = image.period
        rows, columns = (slice(part.start // by, part.stop // by) for part in self.slices)
        return slice(None), rows, columns


def as_region(box: Iterable[int] | None) -> Region | None:
    if box is None:
        return None
    if not isinstance(box, Iterable) or len(values := list(box)) != 4:
        raise InputError(f"the noise region must be x, y, width and height, not {box!r:.40}")
    return Region(*values)


def _stabilised(patches: Array, stabiliser: Stabiliser) -> Array:
    return np.array([stabiliser.forward_values(values, n) for n, values in enumerate(patches)])


def colour_basis(planes: Array, holes: Array | None, stabiliser: Stabiliser) -> Array:
    """Return the principal components of the colours' local contrasts, as rows, the greatest first.

    In a photograph they are near brightness and two colour differences. Channels that show
    unrelated things stay apart.
    """
    if len(planes) == 1:
        return np.ones((1, 1), np.float32)
    medians = _stabilised(sample_patches(planes, holes, _PATCHES // 2**SCALES).medians, stabiliser)
    contrasts = (medians - medians.mean(axis=(2, 3), keepdims=True)).reshape(len(planes), -1)
    covariance = np.einsum("ai,bi->ab", contrasts, contrasts, dtype=float)
    return np.linalg.eigh(covariance)[1].T[::-1].astype(np.float32)


def grain_spectra(
    planes: Array,
    holes: Array | None,
    stabiliser: Stabiliser,
    basis: Array,
    noise: NoiseModel,
    is_all_noise: bool,
) -> Array:
    """Return the variance of each DCT coefficient, by scale and by colour of `basis`.

    Unless the planes are all noise, it is measured in their flattest patches. It is 0 at a scale
    whose patches do not fit.
    """
    spectra = np.zeros((SCALES, len(planes), SIDE * SIDE), np.float32)
    strongest = np.zeros(len(planes))
    for scale in range(SCALES):
        by = 2**scale
        if min(planes.shape[1:]) < SIDE * by + 2:
            break
        sample = sample_patches(planes, holes, _PATCHES // by, SIDE * by)
        patches, medians = (_stabilised(a, stabiliser) for a in (sample.values, sample.medians))
        is_outlier = np.abs(patches - medians) > max(FAR * noise.sigma, 2 * noise.detail)
        patches = np.einsum("ab,b...->a...", basis, np.where(is_outlier, medians, patches))
        for _ in range(scale):
            patches = (patches[..., ::2, :] + patches[..., 1::2, :]) / 2
            patches = (patches[..., ::2] + patches[..., 1::2]) / 2
        power = dct_power(patches)
        total = power[..., 1:].sum(axis=(0, 2))
        # Padding and saturation have no grain at all.
        order = np.argsort(total, kind="stable")[
            min(np.count_nonzero(total == 0), len(total) - 1) :
        ]
        order = order if is_all_noise else order[: math.ceil(FLATTEST * len(order))]
        # At the coarser scales even the flattest patches hold some of the picture.
        factor = FITTED.grain ** (0.5 if scale or is_all_noise else 1)
        spectra[scale] = factor * power[:, order].mean(axis=1)
        middle = [band_powers(each[order].astype("f4"))[1].mean() for each in patches]
        strongest = np.maximum(strongest, by**2 * np.array(middle))
    if not is_all_noise:
        # The lowest frequencies also hold the picture's slopes, and the middle band does not.
        ceilings = FITTED.grain * strongest / 4.0 ** np.arange(SCALES)[:, None]
        np.minimum(spectra, ceilings[..., None], out=spectra)
        if len(planes) == 3:  # Wide blotches are coloured, and the picture's shading mostly is not.
            spectra[1:, 0] = np.minimum(spectra[1:, 0], spectra[1:, 1:].mean(axis=1))
    spectra[..., 0] = spectra[..., [1, SIDE]].mean(axis=-1)  # A patch's mean is mostly signal.
    return spectra
