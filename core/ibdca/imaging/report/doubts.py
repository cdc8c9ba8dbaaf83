"""What one frame could not settle, and what could be tried. A note is one or two sentences."""

import numpy as np

from ibdca.algorithms.registry import method_named
from ibdca.algorithms.stationarity import rise_in_words
from ibdca.imaging.detect.sources import has_round_star, look_like_stars
from ibdca.imaging.detect.spots import size_to_offer
from ibdca.imaging.noise.stabilise import Stabiliser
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
WIDER_SPOTS = "Wider spots or tracks were kept, as they could be real."
GRAIN = "Grain was left, as it could be texture."
GRAIN_REMOVED = "The grain was removed, and with it any texture that looks like it."
ONE_SCENE = "The frames show one scene, and were each cleaned alone."
TEXTURE = "Little was removed, because the finest detail looks like texture."
_NO_DATA = "There is no data, so nothing was changed."
_NO_NOISE = "No noise could be measured, so nothing was smoothed."
_REGION_OUTSIDE = "The noise region lies outside this image, so its flattest parts were used."
_TWO_LEVELS = "The image has two levels, so only lone specks were removed."
_MOSAIC = "Treated as a raw colour mosaic."
# Any picture has a few sharp highlights.
_MANY_SOURCES = 20
# A square of this side is enough to tell what spots a frame has.
_MIDDLE = 512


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
    noise, planes = statistics.noise, cleaned.measurement.stabilised
    stabiliser = Stabiliser(noise.cores)
    is_one_sided = noise.density == 0 or noise.above.weight > 3 * noise.below.weight
    if not is_one_sided or noise.is_sparse or has_round_star(sources, planes, noise):
        return 0
    top, left = (max(length - _MIDDLE, 0) // 2 for length in cleaned.planes.shape[1:])
    part = np.s_[:, top : top + _MIDDLE, left : left + _MIDDLE]
    middle, given = np.ascontiguousarray(cleaned.planes[part]), frame.image.planes[part]
    size = size_to_offer(stabiliser.forward(middle), given, noise, stabiliser)
    return 0 if size and look_like_stars(sources, planes, noise) else size


def _on_smoothing(cleaned: Cleaned) -> list[str]:
    """Return the note on why little was removed, or on grain that went unasked, if there is one."""
    noise, settings = cleaned.measurement.noise, cleaned.choices.settings
    if not is_smoothed(cleaned):
        return []
    if noise.is_noiseless:
        return [_NO_NOISE]
    if settings.grain_share(noise) > 1 / 2:
        return [GRAIN_REMOVED] * (settings.grain is None and not settings.noise_region)
    if noise.removable(settings.strength) ** 2 > noise.sigma**2 / 2:
        return []
    return [GRAIN if noise.has_grain or noise.grain_share else TEXTURE]


def doubts(cleaned: Cleaned) -> tuple[str, ...]:
    """Return the notes on one frame, the most useful first."""
    measurement, settings = cleaned.measurement, cleaned.choices.settings
    neighbours, sources = measurement.frame.neighbours, cleaned.findings.sources
    if (holes := measurement.image.holes.all) is not None and holes.all():
        return (_NO_DATA,)
    notes = [*_on_smoothing(cleaned), *cleaned.findings.notes, *cleaned.notes]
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
    is_plain = settings.spot_size == 1 and not (settings.has_blur or neighbours.channels)
    if is_plain and sources and sources.undersampled:
        notes += [UNDERSAMPLED] * (measurement.noise.is_sky or sources.count >= _MANY_SOURCES)
    return (*notes, *[_MOSAIC] * measurement.image.is_mosaic)
