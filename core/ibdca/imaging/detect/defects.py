"""What every detector is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.sources import Sources
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.stabilise import Stabiliser


@dataclass(frozen=True, eq=False)
class Evidence:
    """The input of every detector.

    `planes` are stabilised, so their noise has the deviation `noise.sigma` everywhere. They hold
    the guesses of the detectors that ran before. `painted` marks what the user wants repaired.

    `times` are the aligned neighbours in time, and `channels` those along a spectral axis.
    Both are in working levels, with NaN where nothing is known. `sources` are the input's stars.
    """

    image: WorkingImage
    planes: Array
    noise: NoiseModel
    stabiliser: Stabiliser
    times: Sequence[Array]
    channels: Sequence[Array]
    is_spectrum: bool
    sources: Sources
    painted: Array | None
    spot_size: int
    strength: float
    cancelled: CancelCheck


@dataclass(frozen=True, eq=False)
class Defects:
    """The defects that one detector found.

    `mask` marks the defects, and `guess` has a first guess at each of their values, in order.

    The solve fills them from around, unless the guess `is_data`, as another frame's value is.
    `sigma` is given if they were so many that they passed for noise: it is that of the rest.
    Values in `settled` are final, guess or data, and no later stage changes them. A search that
    `is_complete` knows more than the search for hot pixels, which is then left out.
    """

    mask: Array
    guess: Array
    is_data: bool = False
    sigma: float | None = None
    settled: Array | None = None
    is_complete: bool = False


@dataclass(frozen=True)
class Doubt:
    """A detector's reason for leaving everything as it is, in words for the user."""

    note: str


Detector = Callable[[Evidence], Defects | Doubt | None]
