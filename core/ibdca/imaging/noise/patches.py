"""A sample of square patches, and the power in each of their 8×8 DCT coefficients."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.imaging.data.working import median3

SIDE = 8
_WAVES = np.cos(np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE)
DCT = (_WAVES / np.linalg.norm(_WAVES, axis=1, keepdims=True)).astype(np.float32)
# For each coefficient, the sum of its two frequencies.
FREQUENCY = np.add.outer(np.arange(SIDE), np.arange(SIDE)).ravel()
LOW, HIGH = (FREQUENCY >= 1) & (FREQUENCY < 4), FREQUENCY >= 8
# Without the waves along an axis, which a spectrum's lines and a sensor's stripes would fill.
MIDDLE = (FREQUENCY >= 4) & ~HIGH & (np.outer(np.arange(SIDE), np.arange(SIDE)).ravel() > 0)
# A patch may have this share of values that are not data.
_MOST_HOLES = 0.08


def sample_patches(
    planes: Array, holes: Array | None, count: int, side: int = SIDE
) -> tuple[Array, Array]:
    """Return about `count` patches from all over, and their 3×3 medians.

    Both have the shape (planes, patches, side, side). A smaller image is mirrored to fit.
    """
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

    patches = cut(planes)
    if holes is not None:
        shares = cut(holes).mean(axis=(0, 2, 3))
        patches = patches[:, shares <= max(_MOST_HOLES, np.percentile(shares, 5))]
    # Side by side, the patches are one wide image, which the kernel takes fastest.
    strip = np.ascontiguousarray(patches.swapaxes(1, 2))
    medians = median3(strip.reshape(len(strip), framed, -1)).reshape(strip.shape).swapaxes(1, 2)
    return patches[..., 1:-1, 1:-1].copy(), medians[..., 1:-1, 1:-1].copy()


def dct_power(patches: Array) -> Array:
    """Return the squares of each patch's 64 coefficients, along a last axis."""
    # Centred, or the mean's rounding error would be all that faint noise shows.
    centred = np.ascontiguousarray(patches - patches[..., :1, :1], np.float32).reshape(
        -1, SIDE, SIDE
    )
    power = np.zeros((len(centred) + 1, SIDE, SIDE), np.float32)
    kernels.dct.power(centred, power)
    return power[:-1].swapaxes(1, 2).reshape(*patches.shape[:-2], SIDE * SIDE)
