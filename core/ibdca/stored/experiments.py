"""An experiment, and its TOML file. `docs/models.md` describes the format.

A file is data from someone else: it may name a plug-in's method or model, but never loads one.
"""

import contextlib
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ibdca.algorithms.parameters import PARAMETERS, keyed_for
from ibdca.algorithms.registry import is_plugin_key, method_named, require_name
from ibdca.errors import InputError, require_choice, require_number
from ibdca.files.atomic import describe
from ibdca.files.images import SAMPLE_PREFIX
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import NOISE_KINDS, Noise
from ibdca.problems.models import model_named
from ibdca.stored.project import MOST_DRAWS
from ibdca.stored.records import convert, plain, require_version

_KIND, _VERSION = "ibdca-experiment", 1
_LARGEST_FILE = 1 << 22
_STOPPING = ("tol", "tol_on", "max_iter")
# The fields of `Settings` that an experiment has places of its own for.
_ELSEWHERE = ("method", "model", "preset", "overrides", "per_method")
MOST_REPEATS = 25


@dataclass(frozen=True)
class Entrant:
    """A method with its own parameters. With labels, one method can enter several times."""

    name: str
    label: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_name(self.name)
        require_name(self.label or self.name)


@dataclass(frozen=True)
class NoiseLevel:
    """One kind and amount of damage, by default the model's own, with the parameters that suit it.

    `per_method` has those of single entrants, by their labels or else their names.
    """

    kind: str = ""
    scale: float | None = None
    clip: bool = True
    blur: Blur | None = None
    name: str = ""
    preset: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    per_method: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice("the noise's kind", self.kind or Noise.kind, NOISE_KINDS)
        if not re.fullmatch(r"[\w.-]{0,40}", self.name):  # It goes into the names of files.
            raise InputError(f"a noise's name may have 40 letters, digits, . and -: {self.name!r}")


@dataclass(frozen=True)
class Experiment:
    """Every `method` on every image, at every level of `noise`, for every seed.

    `blur` is applied to the images and undone by the model. `target` is the share of the first
    energy gap that is left at the target. Without it, that is the lowest energy that all reach.
    Each run is timed `repeats` times. `settings` has further fields of `Settings`.
    """

    images: tuple[str, ...]
    method: tuple[Entrant, ...]
    noise: tuple[NoiseLevel, ...] = (NoiseLevel(),)
    model: str = Settings.model
    preset: str = "paper-3"
    blur: Blur | None = None
    seeds: tuple[int, ...] = (0, 1, 2)
    repeats: int = 3
    target: float | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    stop: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        titles = [each.label or each.name for each in self.method]
        for name, entries in (("images", self.images), ("method", titles), ("seeds", self.seeds)):
            if len(set(entries)) < max(len(entries), 1):
                raise InputError(f"{name} needs at least one entry, and none twice")
        require_number("the number of noise levels", len(self.noise), 1, 100)
        require_number("seeds", len(self.seeds), 1, MOST_DRAWS, whole=True)
        require_number("repeats", self.repeats, 1, MOST_REPEATS, whole=True)
        if self.target is not None:
            require_number("target", self.target, 0, 1, exclusive=True)
        for name in self.stop:
            require_choice("an entry of stop", name, _STOPPING)
        for name in self.settings.keys() & _ELSEWHERE:
            raise InputError(f"{name} does not belong under settings")
        for title in (title for level in self.noise for title in level.per_method):
            require_choice("a method under per_method", title, titles)

    def noise_at(self, level: NoiseLevel, seed: int = 0) -> Noise:
        noise = Noise(seed=seed, clip=level.clip, blur=level.blur or self.blur)
        noise = noise.of_kind(level.kind or model_named(self.model).damage)
        return noise if level.scale is None else replace(noise, scale=level.scale)

    @property
    def level_names(self) -> list[str]:
        """A name for each level of noise, for rows and files."""
        noises = map(self.noise_at, self.noise)
        names = [a.name or f"{b.kind}-{b.scale:g}" for a, b in zip(self.noise, noises, strict=True)]
        return [f"{name}-{n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]

    def settings_for(self, level: NoiseLevel, entrant: Entrant) -> Settings:
        """Return one run's settings. The narrower a table of parameters is, the more it counts."""
        method, model = method_named(entrant.name).name, model_named(self.model)
        own = level.per_method.get(entrant.label or entrant.name, {})
        overrides: dict[str, Any] = {}
        for values in (self.parameters, self.stop, level.parameters, entrant.parameters, own):
            overrides |= keyed_for(method, model, values)
        fields = {"method": method, "model": self.model, "preset": level.preset or self.preset}
        fields |= {"blur": plain(self.blur), **self.settings}
        settings: Settings = convert(Settings, {**fields, "overrides": overrides}, "settings")
        return settings

    @classmethod
    def of_race(
        cls,
        images: Sequence[str],
        settings: Settings,
        methods: Sequence[str],
        noise: Noise,
        draws: int,
    ) -> "Experiment":
        """Return the experiment that repeats a race."""
        overrides, model = settings.overrides, settings.image_model

        def entrant(name: str) -> Entrant:
            defaults = method_named(name).defaults
            own = {key: overrides.get(key, value) for key, value in defaults.items()}
            return Entrant(name, parameters={**own, **settings.per_method.get(name, {})})

        shared = {
            name: value
            for name, value in overrides.items()
            if name in model.names or not (is_plugin_key(name) or name in _STOPPING)
        }
        stop = {name: overrides[name] for name in _STOPPING if name in overrides}
        if settings.is_solve_alone:  # The other presets choose their rule for each image.
            stop = {name: PARAMETERS[name].default for name in ("tol", "max_iter")} | stop
        blur = noise.blur if noise.blur == settings.blur else None
        rest = plain(replace(settings, blur=None if blur else settings.blur))
        return cls(
            tuple(images),
            tuple(map(entrant, methods)),
            (NoiseLevel(noise.kind, noise.scale, noise.clip, None if blur else noise.blur),),
            settings.model,
            settings.preset,
            blur,
            tuple(each.seed for each in noise.draws(draws)),
            parameters=shared,
            stop=stop,
            settings={name: value for name, value in rest.items() if name not in _ELSEWHERE},
        )


def experiment_text(experiment: Experiment, folder: Path) -> str:
    """Return the text of a file in `folder`, from which the images' paths count."""
    import tomli_w

    def located(image: str) -> str:
        with contextlib.suppress(ValueError):  # On Windows, it may be on another drive.
            if not image.startswith(SAMPLE_PREFIX):
                image = Path(os.path.relpath(os.path.realpath(image), folder.resolve())).as_posix()
        return image

    stated = {name: getattr(experiment, name) for name in ("model", "preset", "seeds", "repeats")}
    document = {"format": _KIND, "version": _VERSION, **stated, **plain(experiment)}
    return tomli_w.dumps(document | {"images": list(map(located, experiment.images))})


def read_experiment(path: Path) -> Experiment:
    try:
        with path.open("rb") as file:
            document = tomllib.loads(file.read(_LARGEST_FILE).decode("utf-8-sig"))
        if document.pop("format", _KIND) != _KIND:
            raise InputError(f'its format is not "{_KIND}"')
        require_version(document.pop("version", None), _VERSION)
        experiment: Experiment = convert(Experiment, document, "the experiment")
    except OSError as error:
        raise InputError(f"{path}: cannot read: {describe(error)}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from error
    images = (i if i.startswith(SAMPLE_PREFIX) else path.parent / i for i in experiment.images)
    return replace(experiment, images=tuple(map(str, images)))
