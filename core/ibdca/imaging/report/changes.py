"""Counts what denoising did to the values, and words the notes that the user gets about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.validity import as_planes, count
from ibdca.imaging.output import quantise
from ibdca.imaging.report.doubts import (
    GRAIN,
    GRAIN_REMOVED,
    ONE_SCENE,
    TEXTURE,
    UNDERSAMPLED,
    WIDER_SPOTS,
    doubts,
    spot_size_to_offer,
)
from ibdca.imaging.report.harm import SourceList, measure_sources
from ibdca.imaging.results import Cleaned
from ibdca.kernels.tiling import for_bands
from ibdca.numbers import plural

# A change in the total that a measurement would feel.
_NOTABLE = 0.02
_MOST_NAMED = 4
HARM = "harm"


class Options(NamedTuple):
    """What the options that notes offer are called. `spot_size` lacks its value."""

    spot_size: str
    grain: str
    no_grain: str
    noise_region: str
    together: str
    floats: str


IN_PYTHON = Options(
    "spot_size=", "grain=True", "grain=False", "noise_region", "together=True", 'dtype="float32"'
)
AS_FLAGS = Options(
    "--spot-size ", "--grain", "--no-grain", "--noise-region", "--together", "--dtype float32"
)
CONTROLS = Options(
    "A largest spot of ",
    "Remove grain",
    "Clearing Remove grain",
    "This is noise",
    "Clean the frames together",
    "32-bit float",
)


@dataclass(frozen=True)
class Changes:
    """A summary of what denoising changed.

    Its counts and sums are over the measured values, and add up over the `frames` of a stack.
    `doubts` has each note with the frames that it is about, counted from 1. `spot_size` is one that
    would remove wider spots that were seen and left, or else 0. `unlike` names the neighbours that
    were left out because they show another scene.
    """

    frames: int = 0
    values: int = 0
    replaced: int = 0
    gained: float = 0.0
    total: float = 0.0
    magnitude: float = 0.0
    left_out: int = 0
    filled: int = 0
    sources: int = 0
    sources_harmed: int = 0
    spot_size: int = 0
    unlike: tuple[str, ...] = ()
    doubts: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    def __add__(self, other: "Changes") -> "Changes":
        names = (each.name for each in fields(self) if each.name != "doubts")
        sums = Changes(**{name: getattr(self, name) + getattr(other, name) for name in names})
        later = {
            note: (*self.doubts.get(note, ()), *(self.frames + number for number in numbers))
            for note, numbers in other.doubts.items()
        }
        return replace(
            sums,
            doubts={**self.doubts, **later},
            unlike=tuple(dict.fromkeys(sums.unlike)),
            spot_size=max(self.spot_size, other.spot_size),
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
    def has_total(self) -> bool:
        """Whether the total says anything. It does not where the values scatter about zero."""
        return abs(self.total) > 0.8 * self.magnitude

    @property
    def remarks(self) -> dict[str, str]:
        """The notes, the gravest first, without the options that they offer.

        The key of a doubt is its bare text, and that of the note on stars is `HARM`.
        """
        notes, doubts = {}, dict(self.doubts)
        if self.sources_harmed:
            harmed = f"{self.sources_harmed:,} of {self.sources:,} star-like features"
            notes[HARM] = f"{harmed} lost over a tenth of their light."
            if 2 * self.sources_harmed > self.sources > 2:
                notes[HARM] = f"Most stars lost their light. {harmed} lost over a tenth of it."
                doubts.pop(UNDERSAMPLED, None)  # It says that they stayed.
        if self.has_total and abs(self.signal_change) > _NOTABLE:
            way = "fell" if self.signal_change < 0 else "rose"
            notes["total"] = (
                f"The total signal {way} by {percent(abs(self.signal_change))}. Check that what"
                " was removed is noise; a lower strength keeps more."
            )
        if self.unlike:
            names = _listed(self.unlike)
            notes["unlike"] = f"Neighbours that show something else were not used: {names}."
        # A size would hold for all frames, so it must be known to be safe in most.
        if 2 * len(doubts.get(WIDER_SPOTS, ())) <= self.frames:
            doubts.pop(WIDER_SPOTS, None)
        for note, numbers in doubts.items():
            which = f"{plural('Frame', len(numbers))} {_listed(numbers)}: "
            notes[note] = which * (len(numbers) < self.frames) + note
        return notes

    def notes(self, options: Options) -> tuple[str, ...]:
        """Return all notes for the user, each with what to try."""
        advice = {
            WIDER_SPOTS: f" {options.spot_size}{self.spot_size} removes them.",
            ONE_SCENE: f" {options.together} would remove more of their noise.",
            GRAIN: f" If it is not, {options.grain} removes it.",
            GRAIN_REMOVED: f" {options.no_grain} keeps it.",
            TEXTURE: f" If an area holds nothing but noise, mark it with {options.noise_region}.",
        }
        return tuple(text + advice.get(key, "") for key, text in self.remarks.items())


def with_controls(notes: str) -> str:
    """Return notes that name flags, as a file's report does, with the window's controls instead."""
    for flag, control in zip(AS_FLAGS, CONTROLS, strict=True):
        notes = notes.replace(f" {flag}", f" {control}")
    return notes


def _listed(names: Sequence[object]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(str, names[:_MOST_NAMED])) + f" and {more} more" * (more > 0)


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

    def band(rows: slice) -> tuple[float, ...]:
        old, new = before[:, rows], after[:, rows]
        if old.dtype.kind == "f" and new.dtype.kind != "f":
            # Added noise is not whole numbers. Rounding it for the file is not denoising's change.
            old = quantise(np.nan_to_num(old), new.dtype)
        if holes.all is not None:
            old, new = (values[~holes.all[:, rows]] for values in (old, new))
        old = old.astype(np.promote_types(old.dtype, np.float32), copy=False)
        with np.errstate(over="ignore"):
            return count(old != new), *(a.sum(dtype=float) for a in (new - old, old, np.abs(old)))

    replaced, gained, total, magnitude = np.sum(for_bands(band, before.shape), axis=0).tolist()
    spot_size = spot_size_to_offer(cleaned)
    return Changes(
        frames=1,
        values=before.size - count(holes.all),
        replaced=round(replaced),
        gained=gained,
        total=total,
        magnitude=magnitude,
        left_out=count(holes.all),
        filled=count(holes.filled),
        doubts=dict.fromkeys([WIDER_SPOTS] * bool(spot_size) + list(doubts(cleaned)), (1,)),
        sources=len(sources.rows),
        sources_harmed=count(sources.is_harmed),
        unlike=tuple(each.name for each in cleaned.measurement.neighbours if each.planes is None),
        spot_size=spot_size,
    )
