"""What each pixel does over a series of frames, measured in one pass with bounded memory."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled

# In deviations: a value this far from the pixel's median is a jump, and no noise.
_JUMP = 4.5
_BACKGROUND_SIDE, _BLOCK = 15, 32


@dataclass(frozen=True, eq=False)
class PixelStatistics:
    """The statistics of each pixel over `count` frames, as arrays of (colours, height, width).

    `mean` leaves out the jumps, such as cosmic rays, and `jumps` counts them. `repeats` counts the
    frames in which the pixel has exactly its `median`. `deviation` is the noise of one frame in
    that part of the detector, and `quantum` is 1 if the values are whole numbers.
    """

    count: int
    median: Array
    mean: Array
    jumps: Array
    repeats: Array
    deviation: Array
    quantum: float


def measure_pixels(
    sample: Sequence[Array], frames: Iterable[Array], cancelled: CancelCheck
) -> PixelStatistics:
    """Return each pixel's statistics over `frames`.

    `sample` is a few of the `frames`, for the median. All are float planes.
    """
    median = np.nan_to_num(np.median(sample, axis=0), posinf=0, neginf=0)
    quantum = float(not np.nan_to_num(np.modf(sample[0][:, ::8])[0]).any())
    deviation = np.zeros_like(median)
    if len(sample) > 1:
        steps = [_levelled(after, before) - before for before, after in pairwise(sample[:5])]
        deviation += np.mean([local_deviation(step) for step in steps], axis=0) / 2**0.5
    # Whole counts have a longer upper tail than their deviation suggests.
    limit = _JUMP * deviation + 3 * quantum
    total, count = np.zeros_like(median), 0
    jumps, repeats = np.zeros((2, *median.shape), np.int32)
    for frame in frames:
        if cancelled():
            raise Cancelled
        change = _levelled(frame, median) - median
        is_jump = ~(np.abs(change) <= limit)
        total += np.where(is_jump, 0, change)
        jumps += is_jump
        repeats += frame == median
        count += 1
    mean = median + total / np.maximum(count - jumps, 1)
    return PixelStatistics(count, median, mean, jumps, repeats, deviation, quantum)


def _levelled(frame: Array, like: Array) -> Array:
    """Return `frame` without the drift of its bias."""
    return np.asarray(frame - np.nanmedian((frame - like)[:, ::3, ::3]))


def running_median(planes: Array, length: int, axis: int) -> Array:
    """Return the median of `length` pixels along the rows (axis 2) or the columns (axis 1)."""
    from scipy.ndimage import median_filter

    lines = np.moveaxis(planes, axis, -1)
    lines = np.pad(lines, ((0, 0), (0, 0), (half := length // 2, half)), "reflect")
    # SciPy's filter is far faster on one long line.
    filtered = median_filter(lines.ravel(), length).reshape(lines.shape)
    return np.moveaxis(filtered[..., half:-half], -1, axis)


def background(planes: Array, side: int = _BACKGROUND_SIDE) -> Array:
    """Apply a separable median filter. It removes lines and clusters, but not amplifiers' steps."""
    return running_median(running_median(planes, side, 2), side, 1)


def local_deviation(values: Array) -> Array:
    """Return the deviation of values that scatter about 0, for each block of the frame.

    It is a clipped root mean square, as a median is 0 for sparse counts.
    """
    _, height, width = values.shape
    rows, columns = (max(length // _BLOCK, 1) for length in (height, width))
    tall, wide = height // rows, width // columns
    blocks = np.abs(np.nan_to_num(values[:, : rows * tall, : columns * wide], posinf=0, neginf=0))
    blocks = blocks.reshape(-1, rows, tall, columns, wide).swapaxes(2, 3)
    blocks = blocks.reshape(-1, rows, columns, tall * wide)
    middle = np.median(blocks, axis=-1, keepdims=True)
    events = blocks[blocks > 0]
    reach = np.where(middle > 0, 6 * middle, 3 * np.percentile(events, 25) if events.size else 0)
    deviations = np.sqrt(np.mean(np.square(blocks, where=blocks <= reach, out=0 * blocks), axis=-1))
    down = np.minimum(np.arange(height) // tall, rows - 1)
    across = np.minimum(np.arange(width) // wide, columns - 1)
    return np.asarray(deviations[:, down[:, None], across])
