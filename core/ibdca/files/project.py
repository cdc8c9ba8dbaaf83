"""What a project holds. `docs/files.md` describes the format, and `project_file` stores it.

A change to these classes changes the format: add only fields with defaults, or raise the version.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ibdca.algorithms import DC_METHODS, METHOD_LABELS
from ibdca.algorithms.line_search import LineSearch
from ibdca.errors import InputError, require_choice, require_number
from ibdca.imaging.noise import Noise
from ibdca.imaging.parameters import require_valid
from ibdca.imaging.settings import Settings
from ibdca.problems.catalogue import EXAMPLES, OWN
from ibdca.problems.formula import parse

WORKSPACES = ("denoise", "compare", "trajectories")
MOST_PINS = 12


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
    """A run kept for comparison. `picture` names a .npy file of its working planes."""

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

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHOD_LABELS)
        _require_member(self.picture)
        for name, value in self.parameters.items():
            require_valid(name, value)


@dataclass(frozen=True)
class PlaneSetup:
    """The Trajectories workspace. `g` and `h` are the user's own problem, shown or not."""

    example: str = "kink"
    start: tuple[float, float] = (0.5, 1.0)
    lambda_bar: float = 2.0
    beta: float = 0.5
    alpha: float = 0.5
    nm_power: int = 2
    methods: tuple[str, ...] = tuple(DC_METHODS)
    g: str = "u^2 + v^2 + abs(u - v)"
    h: str = "(u^2 + v^2)/2 + 2*sqrt(0.25 + (u + v/2)^2)"
    reach: float = 4.0

    def __post_init__(self) -> None:
        require_choice("example", self.example, [*EXAMPLES, OWN])
        for coordinate in self.start:
            require_number("the start", coordinate, -1e6, 1e6)
        require_number("the map's reach", self.reach, 1e-3, 1e4)
        for method in self.methods:
            require_choice("method", method, DC_METHODS)
        _ = self.search, parse(self.g, "g"), parse(self.h, "h")

    @property
    def search(self) -> LineSearch:
        return LineSearch(self.lambda_bar, self.beta, self.alpha, self.nm_power)

    def with_example(self, name: str) -> "PlaneSetup":
        """With that example's own start and settings."""
        if name == OWN:
            return replace(
                self, example=name, start=(-0.3, 1.5), lambda_bar=3.0, beta=0.5, alpha=0.1
            )
        example = EXAMPLES[name]
        return replace(self, example=name, start=example.start, **example.search)


@dataclass(frozen=True)
class Project:
    """A cursor of None follows the last iteration."""

    image: StoredImage
    reference: StoredImage | None = None
    frame: int = 0
    noise: Noise | None = None
    settings: Settings = field(default_factory=Settings)
    methods: tuple[str, ...] = ("ibdca", "dca", "nmbdca")
    pins: tuple[Pin, ...] = ()
    plane: PlaneSetup = field(default_factory=PlaneSetup)
    workspace: str = "denoise"
    cursor: int | None = None
    plane_cursor: int | None = None
    mask: StoredImage | None = None

    def __post_init__(self) -> None:
        require_choice("workspace", self.workspace, WORKSPACES)
        for method in self.methods:
            require_choice("method", method, METHOD_LABELS)
        for name in ("frame", "cursor", "plane_cursor"):
            require_number(name, getattr(self, name) or 0, 0, 2**31 - 1, whole=True)
        require_number("the number of pinned runs", len(self.pins), 0, MOST_PINS)

    @property
    def members(self) -> list[str]:
        images = [image.member for image in (self.image, self.reference, self.mask) if image]
        return list(dict.fromkeys([*images, *(pin.picture for pin in self.pins)]))

    def with_members(self, names: Mapping[str, str]) -> "Project":
        def renamed(image: StoredImage) -> StoredImage:
            return replace(image, member=names[image.member])

        return replace(
            self,
            image=renamed(self.image),
            reference=self.reference and renamed(self.reference),
            mask=self.mask and renamed(self.mask),
            pins=tuple(replace(pin, picture=names[pin.picture]) for pin in self.pins),
        )
