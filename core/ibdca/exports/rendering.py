"""Working planes as 8-bit pixels, for the screen and for exports."""

import numpy as np

from ibdca.arrays import Array


def to_bytes(planes: Array, levels: tuple[float, float]) -> Array:
    """(height, width, 3) from three planes, and else (height, width) from their mean."""
    if len(planes) not in (1, 3):
        planes = planes.mean(axis=0, keepdims=True)
    gain = 255 / (levels[1] - levels[0])
    pixels = np.empty((*planes.shape[1:], len(planes)), np.uint8)
    for index, plane in enumerate(planes):
        scaled = plane * np.float32(gain)
        scaled += np.float32(0.5 - levels[0] * gain)
        pixels[..., index] = scaled.clip(0, 255, out=scaled)
    return pixels[..., 0] if len(planes) == 1 else pixels
