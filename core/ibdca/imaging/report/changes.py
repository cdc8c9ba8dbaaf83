"""The account of what denoising did to the values, and of what it could not settle."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.cleaning import Cleaned
from ibdca.imaging.data.validity import as_planes, count
from ibdca.imaging.detect.sources import look_like_stars
from ibdca.imaging.detect.spots import size_to_offer
from ibdca.imaging.report.harm import SourceList, measure_sources
from ibdca.kernels.tiling import for_bands

# A change in the total that a measurement would feel.
_NOTABLE = 0.02
# Even the safest settings cost a few of the faintest stars this share or less.
_TOLERATED = 0.03
# Any picture has a few highlights.
_MANY_SOURCES = 20

_UNDERSAMPLED = (
    "The stars or spots are about one pixel wide, so faint ones look like hot pixels. Specks in"
    " doubt were kept. To remove those too, name a bad-pixel map as invalid and fill it."
)
_SOURCES = (
    "Stars or similar spots were kept, with their light. A real spot of one pixel looks like a hot"
    " pixel; if you expect such spots, check what was removed, and lower the strength."
)
WIDER_SPOTS = "Wider spots or tracks were kept, as they could be real."
_ALONE = (
    "There is no neighbouring frame of this size to judge by. Other depths and channels do not"
    " count; if the frames are times, name their axis T."
)
_MOST_NAMED = 4
_SHARPENED = "Sharpened for the blur {}. That moves light between pixels, and can lose faint stars."
GRAIN = "Grain was left, as it could be texture."
_NO_NOISE = "No noise could be measured, so nothing was smoothed."
_REGION_OUTSIDE = "The noise region lies outside this image, so its flattest parts were used."
_TWO_LEVELS = "The image has two levels, so only lone specks were removed."
_MOSAIC = "Treated as a raw colour mosaic."


@dataclass(frozen=True)
class Changes:
    """Counts and sums over the measured values, which add up over the frames of a stack.
    `spot_size` is one that would remove wider spots that were seen and left, or else 0.
    `grain_left` is whether there is grain that the user could have removed.
    `unlike` names the neighbours that were left out as witnesses."""

    values: int = 0
    replaced: int = 0
    gained: float = 0.0
    magnitude: float = 0.0
    left_out: int = 0
    filled: int = 0
    doubts: tuple[str, ...] = ()
    spot_size: int = 0
    grain_left: bool = False
    sources: int = 0
    sources_harmed: int = 0
    unlike: tuple[str, ...] = ()

    def __add__(self, other: "Changes") -> "Changes":
        sums = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        return replace(
            Changes(**sums),
            doubts=tuple(dict.fromkeys(sums["doubts"])),
            unlike=tuple(dict.fromkeys(sums["unlike"])),
            spot_size=max(self.spot_size, other.spot_size),
            grain_left=self.grain_left or other.grain_left,
        )

    @property
    def replaced_share(self) -> float:
        return self.replaced / max(self.values, 1)

    @property
    def signal_change(self) -> float:
        """Over the sum of absolute values, which is the total unless some are negative."""
        return self.gained / self.magnitude if self.magnitude else 0.0

    @property
    def cautions(self) -> tuple[str, ...]:
        """The gravest comes first."""
        notes = []
        if self.sources_harmed > _TOLERATED * self.sources:
            is_most = 2 * self.sources_harmed > self.sources > 2
            notes.append(
                "Most stars lost their light. "
                * is_most
                + f"Star-like features that lost over a tenth of their light:"
                f" {self.sources_harmed:,} of {self.sources:,}."
            )
        if abs(self.signal_change) > _NOTABLE:
            way = "fell" if self.signal_change < 0 else "rose"
            notes.append(
                f"The total signal {way} by {percent(abs(self.signal_change))}. Check that what"
                " was removed is noise; a lower strength keeps more."
            )
        if self.unlike:
            more = len(self.unlike) - _MOST_NAMED
            names = ", ".join(self.unlike[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
            notes.append(f"Neighbours that show something else were not used: {names}.")
        return (*notes, *self.doubts)

    def notes(self, spot_option: str, grain_option: str) -> tuple[str, ...]:
        """The options are how the reader sets the largest spot, up to its value, and the grain."""
        grain = [f"{GRAIN} {grain_option} removes it."] * self.grain_left
        spots = [f"{WIDER_SPOTS} {spot_option}{self.spot_size} removes them."] * bool(
            self.spot_size
        )
        return (*self.cautions, *grain, *spots)


def percent(share: float, signed: bool = False) -> str:
    """Never 0% or 100% for what is only nearly so."""
    size = 100 * abs(share)
    sign = "" if not (signed and share) else "−" if share < 0 else "+"
    if 0 < size < 0.005:
        return f"{sign}0.00%" if signed else "under 0.01%"
    if 99.95 <= size < 100:
        return f"{sign}{min(size, 99.99):.2f}%"
    return f"{sign}{size:.{0 if size in (0, 100) else 2 if size < 1 else 1}f}%"


def account(cleaned: Cleaned, result: Array, sources: SourceList | None = None) -> Changes:
    """`result` is what the user gets: in the data's units, and rounded if it is to be.
    `sources` are measured here unless they are given."""
    image, sources = cleaned.analysis.image, sources or measure_sources(cleaned)
    holes, before, after = image.holes, as_planes(image.pixels), as_planes(result)

    def band(rows: slice) -> tuple[int, float, float]:
        old, new = before[:, rows], after[:, rows]
        if holes.all is not None:
            old, new = (values[~holes.all[:, rows]] for values in (old, new))
        old = old.astype(np.promote_types(old.dtype, np.float32), copy=False)
        with np.errstate(over="ignore"):
            return count(old != new), (new - old).sum(dtype=float), np.abs(old).sum(dtype=float)

    replaced, gained, magnitude = np.sum(for_bands(band, before.shape), axis=0).tolist()
    return Changes(
        values=before.size - count(holes.all),
        replaced=round(replaced),
        gained=gained,
        magnitude=magnitude,
        left_out=count(holes.all),
        filled=count(holes.filled),
        doubts=_doubts(cleaned),
        sources=len(sources.rows),
        sources_harmed=count(sources.is_harmed),
        unlike=tuple(each.name for each in cleaned.analysis.witnesses() if each.planes is None),
        spot_size=_spot_size_to_offer(cleaned),
        grain_left=_smooths(cleaned)
        and cleaned.analysis.noise.has_grain
        and not cleaned.settings.removes_grain,
    )


def _smooths(cleaned: Cleaned) -> bool:
    """Whether the noise model decided how much to smooth."""
    settings = cleaned.settings
    if cleaned.analysis.is_two_level or cleaned.analysis.companions.is_spectrum:
        return False
    return not (settings.is_paper or settings.outliers_only or settings.has_blur)


def _spot_size_to_offer(cleaned: Cleaned) -> int:
    """Not among stars or sparse counts, and not where the noise's tail has two sides, which no
    damage gives it."""
    analysis, settings, sources = cleaned.analysis, cleaned.settings, cleaned.findings.sources
    is_mended = (
        settings.spot_size > 1 or analysis.companions.times or analysis.to_repair is not None
    )
    if (
        is_mended
        or analysis.companions.channels
        or analysis.is_two_level
        or cleaned.findings.notes
        or len(analysis.image.planes) > 1
        or analysis.image.is_mosaic
        or not (sources and cleaned.parameters.keep_signal)
    ):
        return 0
    noise = analysis.noise
    is_one_sided = noise.density == 0 or noise.above.weight > 3 * noise.below.weight
    if not is_one_sided or noise.is_sparse:
        return 0
    # The middle is enough to tell.
    top, left = (max(length - 512, 0) // 2 for length in cleaned.planes.shape[1:])
    middle = np.ascontiguousarray(cleaned.planes[:, top : top + 512, left : left + 512])
    size = size_to_offer(analysis.stabiliser.forward(middle), noise, analysis.stabiliser)
    return 0 if size and look_like_stars(sources, analysis.stabilised(), noise) else size


def _doubts(cleaned: Cleaned) -> tuple[str, ...]:
    analysis, settings, sources = cleaned.analysis, cleaned.settings, cleaned.findings.sources
    notes = [*[_MOSAIC] * analysis.image.is_mosaic, *cleaned.findings.notes]
    notes += [_SHARPENED.format(settings.blur)] * settings.has_blur
    notes += [_ALONE] * bool(settings.neighbours and not analysis.companions.times)
    if analysis.companions.is_spectrum:
        return tuple(notes)
    if analysis.is_two_level and not settings.is_paper:
        return (*notes, _TWO_LEVELS)
    if _smooths(cleaned):
        region = settings.noise_region
        notes += [_REGION_OUTSIDE] * bool(region and not region.fits(analysis.image))
        notes += [_NO_NOISE] * analysis.noise.is_noiseless
    if (
        sources
        and settings.spot_size == 1
        and not (settings.has_blur or analysis.companions.channels)
    ):
        if sources.undersampled:
            notes.append(_UNDERSAMPLED)
        elif sources.count >= _MANY_SOURCES:
            notes.append(_SOURCES)
    return tuple(notes)
