"""Point spread functions: by name and size, or measured."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ibdca.arrays import Array
from ibdca.errors import InputError, require_choice, require_number

# For each named kind of blur: what its width is called, and the greatest that it may be.
WIDTHS = {"gaussian": ("σ", 30), "disc": ("radius", 120), "motion": ("length", 240)}
MEASURED = "measured"
FORMS = "gaussian:SIGMA, disc:RADIUS, motion:LENGTH,ANGLE"
LARGEST_SIDE = 255
_FINER = 16


@dataclass(frozen=True)
class Blur:
    """A point spread function.

    `angle` is the direction of a motion blur, in degrees anticlockwise from the right. A measured
    blur has `values`, and `source` if they came from a file.
    """

    kind: str
    width: float = 1.0
    angle: float = 0.0
    values: tuple[tuple[float, ...], ...] = ()
    source: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        require_choice("a blur's kind", self.kind, [*WIDTHS, MEASURED])
        require_number("the blur's angle", self.angle, -360, 360)
        if self.kind == MEASURED:
            _require_kernel(self.values)
        else:
            name, greatest = WIDTHS[self.kind]
            require_number(f"the blur's {name}", self.width, 0.1, greatest)

    def __str__(self) -> str:
        if self.kind == MEASURED:
            return f"{MEASURED}:{len(self.values[0])}x{len(self.values)}"
        return f"{self.kind}:{self.width:.12g}" + f",{self.angle:.12g}" * (self.kind == "motion")

    @cached_property
    def kernel(self) -> Array:
        """The convolution kernel, which sums to 1 and has odd sides.

        A given even side has its centre at half its length, as in SciPy.
        """
        values = np.array(self.values) if self.kind == MEASURED else self._drawn()
        values = np.pad(values, [(0, 1 - side % 2) for side in values.shape])
        values = values / np.abs(values).max()
        return values / values.sum()

    @property
    def is_none(self) -> bool:
        """Whether the kernel is its centre alone."""
        return bool(self.kernel.flat[self.kernel.size // 2] == np.abs(self.kernel).sum())

    def _drawn(self) -> Array:
        if self.kind == "gaussian":
            reach = int(4 * self.width + 0.5)
            profile = np.exp(-0.5 * (np.arange(-reach, reach + 1) / self.width) ** 2)
            return np.outer(profile, profile)
        reach = math.ceil((self.width if self.kind == "disc" else self.width / 2) - 0.5)
        if self.kind == "disc":  # Each pixel has its share of the area.
            side = 2 * reach + 1
            at = (np.arange(side * _FINER) + 0.5) / _FINER - side / 2
            inside = np.hypot(at[:, None], at) <= self.width
            return inside.reshape(side, _FINER, side, _FINER).sum(axis=(1, 3), dtype=float)
        count, turn = 2 * _FINER * math.ceil(self.width), math.radians(self.angle)
        along = ((np.arange(count) + 0.5) / count - 0.5) * self.width
        edges = np.arange(-reach - 0.5, reach + 1)
        return np.histogram2d(-along * math.sin(turn), along * math.cos(turn), [edges, edges])[0]

    def require_fit(self, shape: tuple[int, ...]) -> None:
        (tall, wide), (height, width) = self.kernel.shape, shape[-2:]
        if tall > height + 1 or wide > width + 1:
            raise InputError(
                f"the blur's kernel, {wide}×{tall}, is larger than the image, {width}×{height}"
            )


def _require_kernel(given: ArrayLike) -> Array:
    try:
        values = np.asarray(given)
        values = values.astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError("the blur's kernel must be an array of real numbers") from error
    if values.size == 0:
        raise InputError("the blur's kernel is empty")
    if values.ndim != 2:
        raise InputError(f"the blur's kernel needs two axes, but its shape is {values.shape}")
    if max(values.shape) > LARGEST_SIDE:
        raise InputError(
            f"the blur's kernel is too large: {values.shape}, and a side may be {LARGEST_SIDE}"
        )
    if not np.isfinite(values).all():
        raise InputError("the blur's kernel holds values that are not finite")
    scaled = values / (np.abs(values).max() or 1)
    if not scaled.sum() > 1e-3 * np.abs(scaled).sum():
        raise InputError("the blur's kernel sums to zero or less; it must have a positive sum")
    return values


def measured(kernel: ArrayLike, source: str = "") -> Blur:
    return Blur(MEASURED, values=tuple(map(tuple, _require_kernel(kernel).tolist())), source=source)


def as_blur(given: "ArrayLike | Blur | None") -> Blur | None:
    """Return the blur that is given as text, such as gaussian:1.5, or as a kernel."""
    if given is None or isinstance(given, Blur):
        return given
    if not isinstance(given, str):
        return measured(given)
    kind, _, sizes = given.partition(":")
    try:
        numbers = [float(size) for size in sizes.split(",")]
    except ValueError:
        numbers = []
    if kind not in WIDTHS or not 1 <= len(numbers) <= 1 + (kind == "motion"):
        raise InputError(f"blur must be {FORMS} or a kernel, not {given!r}")
    return Blur(kind, numbers[0], sum(numbers[1:], 0.0))
