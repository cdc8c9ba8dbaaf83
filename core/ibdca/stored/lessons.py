"""The contents of a lesson.

Each step sets up a whole view. `docs/teaching.md` describes the format.
"""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ibdca.algorithms.registry import require_name
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.errors import InputError, require_choice, require_number
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.imaging.simulate.samples import SAMPLES
from ibdca.problems.catalogue import OWN
from ibdca.stored.records import convert, plain
from ibdca.stored.setups import LineSetup, PlaneSetup

PATH_VIEWS = ("rates", "step", "algorithm", "side-by-side", "iterates")
# Each with its mode in Denoise, or its tab in Compare.
DENOISE_VIEWS = {"denoise": "split", "denoise-both": "both", "denoise-removed": "removed"}
RACE_VIEWS = {
    "images": "Plots",
    "images-table": "Table",
    "images-step": "Step",
    "images-algorithm": "Algorithm",
    "images-side-by-side": "Side by side",
}
WORD_VIEWS = ("title", "text")
IMAGE_VIEWS = (*DENOISE_VIEWS, *RACE_VIEWS)
VIEWS = (*PATH_VIEWS, "basins", "line", *IMAGE_VIEWS, *WORD_VIEWS)
LONGEST_TEXT = 700
LONGEST_TITLE = 120
MOST_STEPS = 200
LARGEST_IMAGE = 16 << 20
# The parameters whose sliders a step can keep on show, and how a text may name each.
_SLIDER_SYMBOLS = {
    "gamma": r"γ|\\gamma",
    "mu": r"[μµ]|\\mu",
    "c": r"\bc\b",
    "lambda_bar": r"λ[\u0304\u0305]|\\(bar|overline)[ {]*\\lambda",
    "beta": r"β|\\beta",
    "alpha": r"α|\\alpha",
}
_USUAL_SETTINGS = Settings(preset="paper-3")
_TYPED = ("g", "h", "reach")

Setup = TypeVar("Setup", PlaneSetup, LineSetup, Settings)


def _changed(usual: Setup, changes: Mapping[str, Any], name: str) -> Setup:
    return convert(type(usual), plain(usual) | dict(changes), name)


@dataclass(frozen=True)
class LessonImage:
    """The lecturer's own image: a copy of its file in Base64, and the part to show."""

    name: str
    data: str = field(repr=False)
    part: int = 0

    def __post_init__(self) -> None:
        require_number("part", self.part, 0, whole=True)

    @property
    def contents(self) -> bytes:
        try:
            return base64.b64decode(self.data)
        except ValueError as error:
            raise InputError(f"the lesson's copy of {self.name} is damaged") from error


@dataclass(frozen=True)
class LessonStep:
    """One step of a lesson: a view, and what to say about it.

    `parameters` holds what differs from the example's own. `region` zooms the map to (left, right,
    bottom, top). `claims` are the facts that the text states, for tests to check. `sliders` names
    the parameters that can still be moved while presenting. The `prompt` says what to try in the
    window, and slides leave it out. A `frame` of an `image` takes the place of the sample.
    """

    view: str = "rates"
    text: str = ""
    example: str = ""
    methods: tuple[str, ...] = ("ibdca", "dca")
    parameters: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    noise: Noise | None = None
    cursor: int | None = None
    phase: int | None = None
    region: tuple[float, float, float, float] | None = None
    claims: tuple[Mapping[str, Any], ...] = ()
    title: str = ""
    sliders: tuple[str, ...] | None = None
    prompt: str = ""
    image: LessonImage | None = None
    frame: int = 0

    def __post_init__(self) -> None:
        require_choice("view", self.view, VIEWS)
        if max(len(self.text), len(self.prompt)) > LONGEST_TEXT:
            raise InputError(f"a step's text may have {LONGEST_TEXT} characters; split it in two")
        if len(self.title) > LONGEST_TITLE:
            raise InputError(f"a step's title may have {LONGEST_TITLE} characters")
        for name in self.sliders or ():
            require_choice("a slider", name, self._movable)
        if not self.methods:
            raise InputError("a step needs at least one method")
        for method in self.methods:
            require_name(method)
        for name in ("cursor", "phase", "frame"):
            require_number(name, getattr(self, name) or 0, 0, 10**6, whole=True)
        for low, high in (self.region[:2], self.region[2:]) if self.region else ():
            if not -1e9 < low < high - 1e-12 < 1e9:
                raise InputError("region must be [left, right, bottom, top], each pair rising")
        if self.view in IMAGE_VIEWS:
            require_choice("example", self.sample, SAMPLES)
            self.image_settings()
        elif self.view not in WORD_VIEWS:
            self.line() if self.view == "line" else self.plane()

    @property
    def _movable(self) -> tuple[str, ...]:
        return tuple(_SLIDER_SYMBOLS) if self.view in IMAGE_VIEWS else SEARCH_NAMES

    @property
    def kept_sliders(self) -> tuple[str, ...]:
        """The step's `sliders`, or else the parameters whose symbols its text names."""
        if self.sliders is not None or self.view in WORD_VIEWS:
            return tuple(dict.fromkeys(self.sliders or ()))
        words = f"{self.text} {self.prompt}"
        return tuple(name for name in self._movable if re.search(_SLIDER_SYMBOLS[name], words))

    @property
    def sample(self) -> str:
        return self.example or "camera"

    @property
    def added_noise(self) -> Noise | None:
        return self.noise or (Noise() if SAMPLES[self.sample].clean and not self.image else None)

    def plane(self) -> PlaneSetup:
        usual = PlaneSetup(methods=self.methods).with_example(self.example or PlaneSetup.example)
        return _changed(usual, self.parameters, "parameters")

    def line(self) -> LineSetup:
        """Return the set-up of the one-dimensional view.

        It shows DCA unless `parameters` names a method.
        """
        usual = LineSetup(method="dca").with_example(self.example or LineSetup.example)
        return _changed(usual, self.parameters, "parameters")

    def image_settings(self) -> Settings:
        settings = _changed(_USUAL_SETTINGS, self.settings, "settings")
        return replace(settings, overrides={**settings.overrides, **self.parameters})

    def with_setup(self, setup: PlaneSetup | LineSetup) -> "LessonStep":
        step = replace(self, example=setup.example)
        changes = plain(setup, step.line() if isinstance(setup, LineSetup) else step.plane())
        for name in ("methods", "line", *_TYPED):
            changes.pop(name, None)
        typed = {name: getattr(setup, name) for name in _TYPED if setup.example == OWN}
        return replace(step, parameters=typed | changes)

    def with_settings(self, settings: Settings) -> "LessonStep":
        rest = plain(replace(settings, overrides={}), _USUAL_SETTINGS)
        return replace(self, parameters=dict(settings.overrides), settings=rest)


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: tuple[LessonStep, ...] = ()
