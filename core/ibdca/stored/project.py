"""What a project holds. `docs/files.md` describes the format, and `project_file` stores it.

A change to these classes changes the format: add only fields with defaults, or raise the version.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ibdca.algorithms.registry import (
    FIRST_IN_THE_PLANE,
    FIRST_ON_IMAGES,
    OWN_PARAMETERS,
    require_name,
)
from ibdca.algorithms.tuning import SEARCH_NAMES, Tuning
from ibdca.errors import InputError, require_choice, require_number
from ibdca.imaging.blur import Blur
from ibdca.imaging.brush import Stroke
from ibdca.imaging.noise import Noise
from ibdca.imaging.parameters import require_valid
from ibdca.imaging.settings import Settings
from ibdca.problems.catalogue import EXAMPLES, OWN
from ibdca.problems.formula import parse

WORKSPACES = ("denoise", "compare", "trajectories")
MOST_PINS = 12
MOST_DRAWS = 100
# Before the name of a plug-in's problem.
PLUGIN = "plugin:"


def _require_member(member: str) -> None:
    if not re.fullmatch(r"[0-9a-f]{16}", member):
        raise InputError(f"{member[:40]!r} is not the name of a stored file")


@dataclass(frozen=True)
class StoredImage:
    """`member` names a byte-for-byte copy of the file that the user knows as `name`."""

    name: str
    member: str
    part: int = 0

    def __post_init__(self) -> None:
        _require_member(self.member)
        require_number("part", self.part, 0, whole=True)


@dataclass(frozen=True)
class Curves:
    """An entry for the start, each iteration, and each round of refinement after `iterations`.
    None stands where there is no value."""

    iterations: int
    seconds: tuple[float, ...]
    energy: tuple[float, ...]
    psnr: tuple[float | None, ...]
    d_norm: tuple[float | None, ...]
    lam: tuple[float | None, ...]

    def __post_init__(self) -> None:
        if len({len(c) for c in (self.seconds, self.energy, self.psnr, self.d_norm, self.lam)}) > 1:
            raise InputError("a run's curves differ in length")
        require_number("iterations", self.iterations, 0, len(self.energy) - 1, whole=True)


@dataclass(frozen=True)
class Pin:
    """A run kept for comparison. `picture` names a .npy file of its working planes, and
    `lowest` is the least energy that its race had seen."""

    name: str
    method: str
    parameters: Mapping[str, Any]
    noise: Noise | None
    frame: int
    curves: Curves
    stop_reason: str
    ssim: float | None
    reerr: float | None
    picture: str
    lowest: float | None = None
    blur: Blur | None = None

    def __post_init__(self) -> None:
        require_name(self.method)
        _require_member(self.picture)
        for name, value in self.parameters.items():
            require_valid(name, value)


@dataclass(frozen=True)
class PlaneSetup:
    """The Trajectories workspace. `g` and `h` are the user's own problem, shown or not.
    `own` has single methods' parameters, and `per_method` the λ̄, β and α of one method alone."""

    example: str = "kink"
    start: tuple[float, float] = (0.5, 1.0)
    lambda_bar: float = 2.0
    beta: float = 0.5
    alpha: float = 0.5
    own: Mapping[str, Any] = field(default_factory=dict)
    per_method: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    methods: tuple[str, ...] = FIRST_IN_THE_PLANE
    g: str = "u^2 + v^2 + abs(u - v)"
    h: str = "(u^2 + v^2)/2 + 2*sqrt(0.25 + (u + v/2)^2)"
    reach: float = 4.0

    def __post_init__(self) -> None:
        if not self.example.startswith(PLUGIN):
            require_choice("example", self.example, [*EXAMPLES, OWN])
        for coordinate in self.start:
            require_number("the start", coordinate, -1e6, 1e6)
        require_number("the map's reach", self.reach, 1e-3, 1e4)
        for method in self.methods:
            require_name(method)
        for name, value in self.own.items():
            require_choice("a method's parameter", name, OWN_PARAMETERS)
            require_valid(name, value)
        for method in ("", *self.per_method):
            for name in self.per_method.get(method, {}):
                require_choice("a parameter for one method", name, SEARCH_NAMES)
            self.tuning(method)
        parse(self.g, "g")
        parse(self.h, "h")

    def tuning(self, method: str) -> Tuning:
        shared = {name: getattr(self, name) for name in SEARCH_NAMES}
        return Tuning(**{**shared, **self.per_method.get(method, {})}, own=self.own)

    def with_example(self, name: str) -> "PlaneSetup":
        """With that example's own start and settings."""
        values: dict[str, Any] = {
            "start": (-0.3, 1.5),
            "lambda_bar": 3.0,
            "beta": 0.5,
            "alpha": 0.1,
        }
        if example := EXAMPLES.get(name):
            values = {"start": example.start, **example.search}
        return replace(self, example=name, per_method={}, **values)


@dataclass(frozen=True)
class Project:
    """A cursor of None follows the last iteration. `around` are the image's neighbouring files."""

    image: StoredImage
    reference: StoredImage | None = None
    frame: int = 0
    noise: Noise | None = None
    settings: Settings = field(default_factory=Settings)
    methods: tuple[str, ...] = FIRST_ON_IMAGES
    pins: tuple[Pin, ...] = ()
    plane: PlaneSetup = field(default_factory=PlaneSetup)
    workspace: str = "denoise"
    cursor: int | None = None
    plane_cursor: int | None = None
    mask: StoredImage | None = None
    draws: int = 1
    around: tuple[StoredImage, ...] = ()
    strokes: tuple[Stroke, ...] = ()

    def __post_init__(self) -> None:
        require_choice("workspace", self.workspace, WORKSPACES)
        for method in self.methods:
            require_name(method)
        for name in ("frame", "cursor", "plane_cursor"):
            require_number(name, getattr(self, name) or 0, 0, 2**31 - 1, whole=True)
        require_number("draws", self.draws, 1, MOST_DRAWS, whole=True)
        require_number("the number of pinned runs", len(self.pins), 0, MOST_PINS)

    @property
    def method_names(self) -> list[str]:
        pinned = (pin.method for pin in self.pins)
        return list(
            dict.fromkeys([self.settings.method, *self.methods, *self.plane.methods, *pinned])
        )

    @property
    def members(self) -> list[str]:
        images = [
            image.member for image in (self.image, self.reference, self.mask, *self.around) if image
        ]
        return list(dict.fromkeys([*images, *(pin.picture for pin in self.pins)]))

    def with_members(self, names: Mapping[str, str]) -> "Project":
        def renamed(image: StoredImage) -> StoredImage:
            return replace(image, member=names[image.member])

        return replace(
            self,
            image=renamed(self.image),
            reference=self.reference and renamed(self.reference),
            mask=self.mask and renamed(self.mask),
            around=tuple(map(renamed, self.around)),
            pins=tuple(replace(pin, picture=names[pin.picture]) for pin in self.pins),
        )
