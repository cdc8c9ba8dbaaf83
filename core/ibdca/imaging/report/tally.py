"""Adds up the reports on a stack's frames, without keeping their pictures."""

import math
from dataclasses import dataclass, field
from typing import Any

from ibdca.algorithms.driver import StopReason
from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.validity import as_planes, count
from ibdca.imaging.metrics import Quality
from ibdca.imaging.report.changes import Changes, account
from ibdca.imaging.report.doubts import is_smoothed
from ibdca.imaging.report.noise_summary import NoiseSummary, summarise
from ibdca.imaging.report.rounding import loses_by_rounding
from ibdca.imaging.report.stalling import stalls
from ibdca.imaging.results import Cleaned


@dataclass(frozen=True)
class Solve:
    """The numbers of one frame's solve."""

    energies: list[float]
    stop_reason: StopReason
    parameters: dict[str, Any]

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1


def _as_filled(cleaned: Cleaned, result: Array) -> Array:
    """Return the picture with its filled values as the user gets them: a raised peak is clipped."""
    image = cleaned.measurement.image
    if (filled := image.holes.filled) is None:
        return cleaned.planes
    planes = cleaned.planes.copy()
    planes[filled] = (as_planes(result)[filled].astype(float) - image.scale.low) / image.scale.unit
    return planes


@dataclass
class Tally:
    """The figures of the frames so far. `qualities` has those of frames with a reference."""

    solves: list[Solve] = field(default_factory=list)
    noises: list[NoiseSummary] = field(default_factory=list)
    qualities: list[Quality] = field(default_factory=list)
    changes: Changes = field(default_factory=Changes)
    outliers: int | None = None
    loses_by_rounding: bool = False
    stalled: bool = False
    _fewest_sound: float = math.inf

    def check_for_stall(self, cleaned: Cleaned, cancelled: CancelCheck) -> None:
        """Test a solve that starts from the noise, or whose parameters the user chose.

        That takes a second solve, so a later frame is tested only if it stopped much sooner.
        """
        settings = cleaned.choices.settings
        is_exposed = settings.is_solve_alone or settings.own_overrides
        if is_exposed and not self.stalled and 0 < 2 * cleaned.iterations < self._fewest_sound:
            self.stalled, self._fewest_sound = stalls(cleaned, cancelled), cleaned.iterations

    def add(self, cleaned: Cleaned, result: Array) -> None:
        """Count a frame, whose `result` is what the user gets."""
        measurement, parameters = cleaned.measurement, cleaned.choices.parameters
        self.solves.append(Solve(cleaned.energies, cleaned.stop_reason, dict(parameters.values)))
        self.noises.append(summarise(measurement.noise, measurement.image.scale))
        self.changes += account(cleaned, result)
        if is_smoothed(cleaned):
            self.loses_by_rounding |= loses_by_rounding(measurement.frame, measurement.noise)
        if reference := measurement.frame.reference:
            self.qualities.append(reference.quality(_as_filled(cleaned, result)))
        if cleaned.mask is not None:
            # An outlier's repair may round to the value that it had.
            differs = as_planes(result) != as_planes(measurement.image.pixels)
            self.outliers = (self.outliers or 0) + count(cleaned.mask & differs)
