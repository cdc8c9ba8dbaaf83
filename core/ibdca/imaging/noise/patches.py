"""A sample of square patches, and their power at each frequency."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.imaging.data.working import median3

SIDE = 8
_WAVES = np.cos(np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE)
DCT = (_WAVES / np.linalg.norm(_WAVES, axis=1, keepdims=True)).astype(np.float32)
# Discrete orthonormal polynomials. White noise has the same power in all their products, and a
# smooth surface, however steep, has none in those of a high degree.
_POLYNOMIALS = np.linalg.qr(np.vander(np.linspace(-1, 1, SIDE), increasing=True))[0].astype("f4")
_DOWN, _ACROSS = np.indices((SIDE, SIDE))
_DEGREE = _DOWN + _ACROSS
# For each DCT coefficient, the sum of its two frequencies.
FREQUENCY = _DEGREE.ravel()
# Fine, middle, coarse, and the finer half of the first. The middle leaves out what a spectrum's
# lines or a sensor's stripes fill.
_IN_BANDS = [
    _DEGREE >= SIDE,
    (_DEGREE >= SIDE / 2) & (_DEGREE < SIDE) & (_DOWN * _ACROSS > 0),
    (_DEGREE > 1) & (_DEGREE < SIDE / 2),
    _DEGREE >= SIDE + 2,
]
BAND_SIZES = np.sum(_IN_BANDS, axis=(1, 2))
_BANDS = (_IN_BANDS / BAND_SIZES[:, None, None]).astype("f4")
# Each pixel's share in the fine band's power.
FINE_WEIGHTS = _POLYNOMIALS**2 @ _BANDS[0] @ _POLYNOMIALS.T**2
# A patch may have this share of values that are not data.
_MOST_HOLES = 0.08


@dataclass(frozen=True, eq=False)
class Patches:
    """Patches' `values` and their 3×3 `medians`, both of the shape (planes, patches, side, side).

    They are those that were `kept` of a grid, whose rows and columns are `corners`.
    """

    values: Array
    medians: Array
    corners: tuple[Array, Array]
    spacing: float
    kept: Array


def sample_patches(planes: Array, holes: Array | None, count: int, side: int = SIDE) -> Patches:
    """Return about `count` patches from all over. A smaller image is mirrored to fit."""
    framed = side + 2
    padding = [(0, 0), *((0, max(framed - length, 0)) for length in planes.shape[1:])]
    if np.any(padding):
        planes, holes = np.pad(planes, padding, "symmetric"), None
    step = max(side / 4, math.sqrt(planes[0].size / count))
    rows, columns = (
        np.linspace(0, length - framed, int((length - framed) / step) + 1).astype(int)
        for length in planes.shape[1:]
    )

    def cut(array: Array) -> Array:
        windows = sliding_window_view(array, (framed, framed), axis=(1, 2))
        return windows[:, rows[:, None], columns].reshape(len(array), -1, framed, framed)

    patches, kept = cut(planes), np.ones((len(rows), len(columns)), bool)
    if holes is not None:
        shares = cut(holes).mean(axis=(0, 2, 3))
        kept = (shares <= max(_MOST_HOLES, np.percentile(shares, 5))).reshape(kept.shape)
        patches = patches[:, kept.ravel()]
    # Side by side, the patches are one wide image, which the kernel takes fastest.
    strip = np.ascontiguousarray(patches.swapaxes(1, 2))
    medians = median3(strip.reshape(len(strip), framed, -1)).reshape(strip.shape).swapaxes(1, 2)
    inner = np.s_[..., 1:-1, 1:-1]
    return Patches(patches[inner].copy(), medians[inner].copy(), (rows, columns), step, kept)


def dct_power(patches: Array) -> Array:
    """Return the squares of each patch's 64 coefficients, along a last axis."""
    # Centred, or the mean's rounding error would be all that faint noise shows.
    centred = np.ascontiguousarray(patches - patches[..., :1, :1], np.float32).reshape(
        -1, SIDE, SIDE
    )
    power = np.zeros((len(centred) + 1, SIDE, SIDE), np.float32)
    kernels.dct.power(centred, power)
    return power[:-1].swapaxes(1, 2).reshape(*patches.shape[:-2], SIDE * SIDE)


def band_powers(patches: Array) -> Array:
    """Return rows of each patch's mean power in the fine, middle, coarse and finest band."""
    return np.einsum("bij,nij->bn", _BANDS, _coefficients(patches) ** 2).astype(float)


def kurtosis(patches: Array) -> Array:
    """Return that of each patch's fine and middle coefficients. It is about 3 for white noise, and
    higher for a pattern, which fills only a few of them."""
    power = _coefficients(patches)[:, _IN_BANDS[0] | _IN_BANDS[1]].astype(float) ** 2
    return np.mean(power**2, axis=1) / np.maximum(np.mean(power, axis=1) ** 2, np.finfo(float).tiny)


def _coefficients(patches: Array) -> Array:
    return _POLYNOMIALS.T @ (patches - patches[:, :1, :1]) @ _POLYNOMIALS
