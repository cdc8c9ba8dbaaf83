"""What a project holds. `docs/files.md` describes the format, and `project_file` stores it.

A change to these classes changes the format: add only fields with defaults, or raise the version.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ibdca.algorithms.parameters import require_valid
from ibdca.algorithms.registry import (
    FIRST_ON_IMAGES,
    require_name,
)
from ibdca.errors import InputError, require_choice, require_number
from ibdca.imaging.data.box import Box
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.setups import PlaneSetup
from ibdca.stored.sweeps import StoredSweep, require_member

WORKSPACES = ("denoise", "compare", "trajectories")
MOST_PINS = 12
MOST_DRAWS = 100


@dataclass(frozen=True)
class StoredImage:
    """An image file in a project.

    `member` names a byte-for-byte copy of the file that the user knows as `name`.
    """

    name: str
    member: str
    part: int = 0

    def __post_init__(self) -> None:
        require_member(self.member)
        require_number("part", self.part, 0, whole=True)


@dataclass(frozen=True)
class Curves:
    """A run's numbers, with an entry for the start, each iteration, and each round of refinement
    after `iterations`. None stands where there is no value. `solves` and `evaluations` are running
    totals, and are empty for a pin that was stored without them."""

    iterations: int
    seconds: tuple[float, ...]
    energy: tuple[float, ...]
    psnr: tuple[float | None, ...]
    d_norm: tuple[float | None, ...]
    lam: tuple[float | None, ...]
    solves: tuple[int, ...] = ()
    evaluations: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        counts = filter(None, (self.solves, self.evaluations))
        columns = (self.seconds, self.energy, self.psnr, self.d_norm, self.lam, *counts)
        if len(set(map(len, columns))) > 1:
            raise InputError("a run's curves differ in length")
        require_number("iterations", self.iterations, 0, len(self.energy) - 1, whole=True)

    def without_refinement(self) -> "Curves":
        columns = {name: value for name, value in vars(self).items() if name != "iterations"}
        return replace(self, **{name: c[: self.iterations + 1] for name, c in columns.items()})


@dataclass(frozen=True)
class Pin:
    """A run kept for comparison. `picture` names a .npy file of its working planes, and
    `lowest` is the least energy that its race had seen, reference run included. `energy_key`
    identifies the function that it minimised, and is empty in a pin that was stored without it."""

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
    energy_key: str = ""
    model: str = Settings.model

    def __post_init__(self) -> None:
        require_name(self.method)
        require_member(self.picture)
        for name, value in self.parameters.items():
            require_valid(name, value)


@dataclass(frozen=True)
class ChosenTarget:
    """The target energy that the user chose, for the function that has this `energy_key`.

    One that was stored without a key has the γ, μ and blur under which it holds.
    """

    energy: float
    gamma: float | None = None
    mu: float | None = None
    blur: Blur | None = None
    energy_key: str = ""

    def holds_for(self, energy_key: str, parameters: Mapping[str, Any], blur: Blur | None) -> bool:
        if self.energy_key:
            return self.energy_key == energy_key
        return (self.gamma, self.mu, self.blur) == (*map(parameters.get, ("gamma", "mu")), blur)


@dataclass(frozen=True)
class Project:
    """All of the user's work. Project files, recovery, lessons and Undo each keep this one value.

    A cursor of None follows the last iteration. `around` are the image's neighbouring files.
    """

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
    sweep: StoredSweep | None = None
    target: ChosenTarget | None = None
    all_parts: bool = False
    regions: tuple[Box, ...] = ()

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
        sweep = [self.sweep.arrays] if self.sweep else []
        return list(dict.fromkeys([*images, *(pin.picture for pin in self.pins), *sweep]))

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
            sweep=self.sweep and replace(self.sweep, arrays=names[self.sweep.arrays]),
        )
