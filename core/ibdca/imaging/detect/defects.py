"""What every detector is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.stabilise import Stabiliser


@dataclass(frozen=True, eq=False)
class Evidence:
    """`planes` are stabilised, so their noise has the deviation `noise.sigma` everywhere. They hold
    the guesses of the detectors that ran before. `around` are the neighbouring frames in working
    levels, and `painted` marks what the user wants repaired."""

    image: WorkingImage
    planes: Array
    noise: NoiseModel
    stabiliser: Stabiliser
    around: Sequence[Array]
    painted: Array | None
    spot_size: int
    strength: float
    cancelled: CancelCheck


@dataclass(frozen=True, eq=False)
class Defects:
    """`mask` marks the defects, and `guess` has a first guess at each of their values, in order.

    The solve fills them from around, unless the guess `is_data`, as another frame's value is.
    `sigma` is given if they were so many that they passed for noise: it is that of the rest.
    """

    mask: Array
    guess: Array
    is_data: bool = False
    sigma: float | None = None


@dataclass(frozen=True)
class Doubt:
    """A detector's reason for leaving everything as it is, in words for the user."""

    note: str


Detector = Callable[[Evidence], Defects | Doubt | None]
