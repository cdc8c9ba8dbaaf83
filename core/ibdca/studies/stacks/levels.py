"""One contrast for all the frames of a channel, so that a movie does not flicker."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ibdca.errors import InputError
from ibdca.exports.rendering import Display, fitted_display
from ibdca.imaging.data.working import content_range
from ibdca.imaging.frame import Frame
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import Stack, frame_reader

# Steps of the golden ratio spread over every axis, where even ones may all meet the same depth.
_SAMPLED_AT = [(0.5 + 0.618034 * step) % 1 for step in range(8)]


def channel_levels(
    stack: Stack, settings: Settings, channel: int
) -> Generator[None, None, Display | None]:
    """Return levels, in the data's units, that suit a few frames from all over the stack."""
    frame_at, fitted = frame_reader(stack, replace(settings, neighbours=0)), []
    spread = (int(share * math.prod(stack.axes.shape)) for share in _SAMPLED_AT)
    for index in sorted({stack.axes.channels(index)[channel] for index in spread}):
        try:
            fitted.append(_fitted(frame_at(index), settings))
        except InputError:  # It is reported when it is to be shown.
            continue
        yield
    if not fitted:
        return None
    brightest = max(fitted, key=lambda display: display.high)
    return replace(brightest, low=float(np.median([display.low for display in fitted])))


def _fitted(frame: Frame, settings: Settings) -> Display:
    planes, holes = (frame.reference or frame.image).planes, frame.image.holes.all
    # In a composite the backgrounds add up, so a channel's must be black.
    if frame.channel[1] > 1 and (ends := content_range(np.moveaxis(planes, 0, -1), holes=holes)):
        return Display(*ends).in_data(frame.image.scale)
    is_photograph = frame.dtype == np.uint8 and not settings.data_range
    return fitted_display(planes, holes, is_photograph).in_data(frame.image.scale)
