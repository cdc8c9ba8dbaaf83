"""Counts what denoising did to the values, and words the notes that the user gets about it."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.validity import as_planes, count
from ibdca.imaging.output import quantise
from ibdca.imaging.report.doubts import UNDERSAMPLED, doubts, is_smoothed, spot_size_to_offer
from ibdca.imaging.report.harm import SourceList, measure_sources
from ibdca.imaging.results import Cleaned
from ibdca.kernels.tiling import for_bands

# A change in the total that a measurement would feel.
_NOTABLE = 0.02
# Even the safest settings cost a few of the faintest stars this share or less.
_TOLERATED = 0.03
_MOST_NAMED = 4

WIDER_SPOTS = "Wider spots or tracks were kept, as they could be real."
GRAIN = "Grain was left, as it could be texture."


@dataclass(frozen=True)
class Changes:
    """A summary of what denoising changed.

    Its counts and sums are over the measured values, and add up over the frames of a stack.
    `spot_size` is one that would remove wider spots that were seen and left, or else 0.
    `grain_left` is whether there is grain that the user could have removed. `unlike` names the
    neighbours that were left out because they show another scene.
    """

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
    sources_erased: int = 0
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
        """The change in total signal, as a share of the sum of absolute values.

        That sum is the total unless some values are negative.
        """
        return self.gained / self.magnitude if self.magnitude else 0.0

    @property
    def is_harmful(self) -> bool:
        return self.sources_harmed > _TOLERATED * self.sources or self.sources_erased > 0

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings and doubts, the gravest first, without the notes that offer an option."""
        notes, kept = [], list(self.doubts)
        if self.is_harmful:
            harmed = f"{self.sources_harmed:,} of {self.sources:,} star-like features"
            is_most = 2 * self.sources_harmed > self.sources > 2
            notes.append(
                f"Most stars lost their light. {harmed} lost over a tenth of it."
                if is_most
                else f"{harmed} lost over a tenth of their light."
            )
            kept = [note for note in kept if note != UNDERSAMPLED]  # It says that they stayed.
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
        return (*notes, *kept)

    def notes(self, spot_option: str, grain_option: str) -> tuple[str, ...]:
        """Return all notes for the user.

        `spot_option` is the text that sets the spot size, without its value, and `grain_option` the
        text that turns on grain removal.
        """
        grain = [f"{GRAIN} {grain_option} removes it."] * self.grain_left
        spots = [f"{WIDER_SPOTS} {spot_option}{self.spot_size} removes them."] * bool(
            self.spot_size
        )
        return (*self.cautions, *grain, *spots)


def percent(share: float, signed: bool = False) -> str:
    """Format `share` as a percentage, never rounding it to 0% or 100%."""
    size = 100 * abs(share)
    sign = "" if not (signed and share) else "−" if share < 0 else "+"
    if 0 < size < 0.005:
        return f"{sign}0.00%" if signed else "under 0.01%"
    if 99.95 <= size < 100:
        return f"{sign}{min(size, 99.99):.2f}%"
    return f"{sign}{size:.{0 if size in (0, 100) else 2 if size < 1 else 1}f}%"


def account(cleaned: Cleaned, result: Array, sources: SourceList | None = None) -> Changes:
    """Return what denoising changed.

    `result` is what the user gets: in the data's units, and rounded if it is to be. `sources` are
    measured here unless they are given.
    """
    image, sources = cleaned.measurement.image, sources or measure_sources(cleaned)
    holes, before, after = image.holes, as_planes(image.pixels), as_planes(result)

    def band(rows: slice) -> tuple[int, float, float]:
        old, new = before[:, rows], after[:, rows]
        if old.dtype.kind == "f" and new.dtype.kind != "f":
            # Added noise is not whole numbers. Rounding it for the file is not denoising's change.
            old = quantise(np.nan_to_num(old), new.dtype)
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
        doubts=doubts(cleaned),
        sources=len(sources.rows),
        sources_harmed=count(sources.is_harmed),
        sources_erased=sources.erased,
        unlike=tuple(each.name for each in cleaned.measurement.neighbours if each.planes is None),
        spot_size=spot_size_to_offer(cleaned),
        grain_left=is_smoothed(cleaned)
        and cleaned.measurement.noise.has_grain
        and not cleaned.choices.settings.removes_grain,
    )
