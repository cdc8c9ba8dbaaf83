"""Bad pixels in frames of a scene, where stars and the like must be spared."""

from collections.abc import Sequence

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.generators import exhaust
from ibdca.imaging.data.validity import DataRules, as_planes
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.output import to_data
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings

# A bad pixel shows at least this share of its usual excess, in at least this share of the frames.
_STEADY, _ALWAYS = 0.2, 0.85
# A map is used on every frame to come, so it asks for more proof than one frame does.
_WARY = Settings(strength=0.7, outliers_only=True)


def steady_outliers(frames: Sequence[Array], rules: DataRules, cancelled: CancelCheck) -> Array:
    """Mark, in planes, the outliers of the frames' median that nearly every frame has."""
    median = np.median(frames, axis=0, overwrite_input=True)
    measurement = measure(make_frame(median.astype(frames[0].dtype), rules=rules))
    cleaned = exhaust(clean(measurement, _WARY, cancelled))
    assert cleaned.mask is not None
    good = as_planes(to_data(cleaned))[cleaned.mask]
    excess, steady = as_planes(median)[cleaned.mask] - good, np.zeros(len(good))
    for frame in frames:
        shift = np.nanmedian(frame[::4, ::4] - median[::4, ::4])
        steady += (as_planes(frame)[cleaned.mask] - shift - good) * excess > _STEADY * excess**2
    bad = cleaned.mask.copy()
    bad[cleaned.mask] = steady >= _ALWAYS * len(frames)
    return bad
