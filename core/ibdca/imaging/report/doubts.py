"""What one frame could not settle, and what could be tried. A note is one or two sentences."""

import numpy as np

from ibdca.algorithms.registry import method_named
from ibdca.algorithms.stationarity import rise_in_words
from ibdca.imaging.detect.sources import has_round_star, look_like_stars
from ibdca.imaging.detect.spots import size_to_offer
from ibdca.imaging.results import Cleaned

UNDERSAMPLED = (
    "The stars or spots are about one pixel wide, so specks that could be faint ones were kept."
    " A map from Find bad pixels removes the rest safely."
)
_ALONE = (
    "There is no neighbouring frame of this size to judge by. Other depths and channels do not"
    " count; if the frames are times, name their axis T."
)
_SHARPENED = "Sharpened for the blur {}. That moves light between pixels, and can lose faint stars."
_NO_NOISE = "No noise could be measured, so nothing was smoothed."
_REGION_OUTSIDE = "The noise region lies outside this image, so its flattest parts were used."
_TWO_LEVELS = "The image has two levels, so only lone specks were removed."
_MOSAIC = "Treated as a raw colour mosaic."
# Any picture has a few sharp highlights.
_MANY_SOURCES = 20


def is_smoothed(cleaned: Cleaned) -> bool:
    """Return whether the noise model decided how much to smooth."""
    measurement, settings = cleaned.measurement, cleaned.choices.settings
    if measurement.statistics.is_two_level or measurement.frame.neighbours.is_spectrum:
        return False
    return settings.smooths


def spot_size_to_offer(cleaned: Cleaned) -> int:
    """Return a spot size that would safely remove the spots that were left, or else 0.

    None is offered among stars or sparse counts, or if the noise's tail has two sides, which no
    damage gives it.
    """
    choices, sources = cleaned.choices, cleaned.findings.sources
    frame, statistics = cleaned.measurement.frame, cleaned.measurement.statistics
    is_mended = (
        choices.settings.spot_size > 1 or frame.neighbours.times or frame.to_repair is not None
    )
    if (
        is_mended
        or frame.neighbours.channels
        or statistics.is_two_level
        or cleaned.findings.notes
        or len(frame.image.planes) > 1
        or frame.image.is_mosaic
        or not (sources and choices.parameters["keep_signal"])
    ):
        return 0
    noise, stabiliser, planes = (
        statistics.noise,
        statistics.stabiliser,
        cleaned.measurement.stabilised,
    )
    is_one_sided = noise.density == 0 or noise.above.weight > 3 * noise.below.weight
    if not is_one_sided or noise.is_sparse or has_round_star(sources, planes, noise):
        return 0
    # The middle is enough to tell.
    top, left = (max(length - 512, 0) // 2 for length in cleaned.planes.shape[1:])
    middle = np.ascontiguousarray(cleaned.planes[:, top : top + 512, left : left + 512])
    size = size_to_offer(stabiliser.forward(middle), noise, stabiliser)
    return 0 if size and look_like_stars(sources, planes, noise) else size


def doubts(cleaned: Cleaned) -> tuple[str, ...]:
    """Return the notes on one frame."""
    measurement, settings = cleaned.measurement, cleaned.choices.settings
    neighbours, sources = measurement.frame.neighbours, cleaned.findings.sources
    notes = [*cleaned.findings.notes, *cleaned.notes]
    notes += filter(None, [rise_in_words(method_named(settings.method), cleaned.energies)])
    notes += [_SHARPENED.format(settings.blur)] * settings.has_blur
    notes += [_ALONE] * bool(settings.neighbours and not neighbours.times)
    if neighbours.is_spectrum:
        return tuple(notes)
    if measurement.statistics.is_two_level and not (settings.is_solve_alone or settings.has_blur):
        return (*notes, _TWO_LEVELS)
    if is_smoothed(cleaned):
        region = settings.noise_region
        notes += [_REGION_OUTSIDE] * bool(region and not region.fits(measurement.image))
        notes += [_NO_NOISE] * measurement.noise.is_noiseless
    is_plain = settings.spot_size == 1 and not (settings.has_blur or neighbours.channels)
    if is_plain and sources and sources.undersampled:
        notes += [UNDERSAMPLED] * (measurement.noise.is_sky or sources.count >= _MANY_SOURCES)
    return (*notes, *[_MOSAIC] * measurement.image.is_mosaic)
