"""Searches parameters for the best picture, or for the lowest cost to a target energy."""

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

import numpy as np

from ibdca.algorithms.parameters import parameters_under, short_name
from ibdca.algorithms.registry import method_named, method_parameters
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import relay
from ibdca.imaging.pipeline import clean
from ibdca.imaging.restore.blur import WIDTHS
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.experiments import Experiment
from ibdca.studies.costs import COST_COLUMNS, COSTS
from ibdca.studies.events import Finish
from ibdca.studies.images.race import Track
from ibdca.studies.images.ranges import BLUR_WIDTH, Scale
from ibdca.studies.images.sweep import Subject, changes_picture
from ibdca.studies.images.sweep_views import PICTURE_SCORES
from ibdca.studies.results import RunLog, formatted

TRIALS_PER_PARAMETER = 22
# The share of the first energy gap that is left at the target, unless the user chose one.
USUAL_SHARE = 0.01
# On the parameters' scales: a coarse step, the first side of each simplex, and the last.
_STRIDE, _SIDES, _LAST_SIDE = 0.7, (0.35, -0.2), 0.04

Values = dict[str, float]
# A score as it is shown, and the loss that the search lowers.
Outcome = Generator[None, None, tuple[float, float]]


@dataclass(frozen=True)
class Trial:
    """One setting that was tried, with its mean score over all images and draws."""

    values: Values
    score: float
    loss: float


@dataclass(frozen=True)
class Search:
    """A search of the parameters `names`, for each of the `methods` in turn, and its trials so far.

    Without a `cost` it seeks the best picture. With one of the `COSTS`, it seeks the cheapest way
    to the energy that leaves `share` of the first gap. Each method's first trial is its start.
    """

    settings: Settings
    names: tuple[str, ...]
    methods: tuple[str, ...]
    cost: str = ""
    share: float = USUAL_SHARE
    has_reference: bool = True
    trials: Mapping[str, tuple[Trial, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settings, blur = self.settings, self.settings.blur
        known = [
            n for n, each in parameters_under(settings.image_model).items() if not each.choices
        ]
        known += [BLUR_WIDTH] * bool(blur and blur.kind in WIDTHS and len(self.methods) == 1)
        for name in self.names:
            if name not in known:
                raise InputError(f"{name} cannot be searched here; these can: {', '.join(known)}")
            if self.cost and changes_picture(settings, name):
                raise InputError(f"{name} changes the picture, so it cannot be tuned for speed")
            if not any(name in self.names_for(method) for method in self.methods):
                raise InputError(f"{name} makes no difference to {' or '.join(self.methods)}")

    def names_for(self, method: str) -> list[str]:
        """Return the searched parameters that this method has."""
        own = method_named(method)
        idle = method_parameters().keys() - {each.name for each in own.parameters}
        idle |= set(() if own.search or own.is_plugin else SEARCH_NAMES)
        return [name for name in self.names if name not in idle]

    @property
    def score_name(self) -> str:
        if self.cost:
            return COST_COLUMNS[list(COSTS).index(self.cost)]
        return PICTURE_SCORES["psnr" if self.has_reference else "hidden"]

    @property
    def fraction_done(self) -> float:
        *earlier, newest = self.trials.values()
        share = len(newest) / (TRIALS_PER_PARAMETER * len(self.names))
        return (len(earlier) + share) / len(self.methods)

    @property
    def best(self) -> dict[str, Trial]:
        return {method: min(own, key=lambda t: t.loss) for method, own in self.trials.items()}

    @property
    def tuned(self) -> Settings:
        """The settings with the best values, which are each method's own if there are several."""
        settings, per_method = self.settings, dict(self.settings.per_method)
        for method, best in self.best.items():
            varied = settings.varied(**best.values)
            if len(self.methods) == 1:
                return replace(varied, method=method)
            if own := {name: varied.overrides[name] for name in best.values}:
                per_method[method] = {**per_method.get(method, {}), **own}
        return replace(settings, per_method=per_method)

    def experiment(self, images: Sequence[str], noise: Noise, draws: int) -> Experiment:
        """Return the race of the tuned methods. One for speed runs on past the stopping rule."""
        settings = self.tuned.with_overrides(tol=0.0) if self.cost else self.tuned
        race = Experiment.of_race(images, settings, self.methods, noise, draws)
        return replace(race, target=self.share if self.cost else None)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the columns, and a row of texts for each method so far."""
        names = ["Method", *map(short_name, self.names), *[self.score_name] * 2, "Trials"]
        rows = [
            [
                method_named(method).label,
                *map(best.values.get, self.names),
                best.score,
                self.trials[method][0].score,
                len(self.trials[method]),
            ]
            for method, best in self.best.items()
        ]
        return [*names[:-2], "At the start", "Trials"], formatted(names, rows)


def _picture(subject: Subject, settings: Settings, cancelled: CancelCheck) -> Outcome:
    if reference := subject.reference:
        planes = (yield from relay(clean(subject.measurement, settings, cancelled))).planes
        psnr = min(reference.psnr(planes), 999)
        return psnr, -psnr
    if (loss := (yield from subject.hidden_loss(settings, cancelled))) is None:
        raise InputError("this model cannot hide pixels, so its picture needs a clean reference")
    return loss, loss


def _cost(
    subject: Subject, cost: str, target: float, settings: Settings, cancelled: CancelCheck
) -> Outcome:
    """Run to the target. The loss counts the last step in part, so that it has no plateaus, and
    for a run that falls short it grows with the gap that is left."""
    track = Track(subject.measurement, settings.with_overrides(tol=0.0), 0, cancelled)
    log = RunLog(settings.method)
    for event in track.events():
        if isinstance(event, Finish) and event.fault:
            raise InputError(event.fault)
        if isinstance(event, Finish) or (log.samples and not event.record):
            break
        log.add(event)
        if event.energy <= target:
            spent = [0, *log.totals[cost]][-2:]
            before = log.samples[-2:][0].energy
            return spent[1], float(np.interp(target, (event.energy, before), spent[::-1]))
        yield None
    return math.inf, 1e9 * (1 + (track.energy - target) / (log.samples[0].energy - target))


def _target(
    search: Search, subject: Subject, cancelled: CancelCheck
) -> Generator[None, None, float]:
    """Return the target energy. One long run of aIBDCA gives it, for all methods."""
    track = Track(subject.measurement, replace(search.settings, method="aibdca"), 0, cancelled)
    first = track.energy
    floor = yield from track.reference_energy(track.parameters["max_iter"])
    return floor + search.share * (first - floor)


class _Untried(Exception):
    """Stops the optimiser at a point whose loss is not known yet."""


def _next_point(start: Array, known_loss: Callable[[Array], float | None]) -> Array | None:
    """Return the point to try next, or None once the search has ended.

    Coarse steps along the axes and the diagonal come first, as a simplex alone can shrink on a
    narrow ridge. Nelder and Mead's method goes on from the best of them.
    SciPy's loop cannot be paused, so it is replayed from the known losses, which takes no time.
    """
    from scipy.optimize import minimize

    def loss(point: Array) -> float:
        if (known := known_loss(point)) is None:
            raise _Untried(point)
        return known

    axes = np.vstack([np.ones(len(start)), np.eye(len(start))])
    moves = _STRIDE * np.vstack([np.zeros(len(start)), axes, -axes])
    try:
        while (move := min(moves, key=lambda move: loss(start + move))).any():
            start = start + move
        for side in _SIDES:
            simplex = start + side * np.eye(len(start) + 1, len(start), -1)
            options = {"initial_simplex": simplex, "xatol": _LAST_SIDE, "fatol": math.inf}
            start = minimize(loss, start, method="Nelder-Mead", options=options).x
    except _Untried as untried:
        return untried.args[0]
    return None


def _trials(
    settings: Settings,
    names: Sequence[str],
    subject: Subject,
    scorers: Sequence[Callable[[Settings], Outcome]],
) -> Generator[Trial | None, None, None]:
    """Yield one method's trials, starting from the values in force on `subject`."""
    now = settings.parameters(subject.measurement.statistics)
    scales = {name: Scale.of(name, now, names) for name in names}
    width = {BLUR_WIDTH: settings.blur.width} if settings.blur else {}
    values = {name: {**now.values, **width}[name] for name in names}
    start = np.array([scales[name].position(values[name]) for name in names])
    first, losses = values, dict[tuple[float, ...], float]()

    def values_at(point: Array) -> Values:
        moved = {name: scales[name].value(at) for name, at in zip(names, point, strict=True)}
        return first if (point == start).all() else moved

    while True:
        try:
            outcomes = []
            for scorer in scorers:
                outcomes.append((yield from scorer(settings.varied(**values))))
        except InputError:
            if not losses:
                raise
            loss = 1e300  # A refused setting, such as a c below its bound.
        else:
            score, loss = map(fmean, zip(*outcomes, strict=True))
            yield Trial(values, score, loss)
        losses[*values.values()] = loss
        if len(losses) >= TRIALS_PER_PARAMETER * len(names):
            return
        point = _next_point(start, lambda at: losses.get(tuple(values_at(at).values())))
        if point is None:
            return
        values = values_at(point)


def run_search(
    search: Search, subjects: Sequence[Subject], cancelled: CancelCheck
) -> Generator[Search | None, None, Search]:
    """Return the whole search. Yield it so far after each trial, and None between iterations."""
    if len(kinds := {bool(each.reference) for each in subjects}) > 1 and not search.cost:
        raise InputError("only some of the images have a clean reference; add noise to them all")
    search, scorers = replace(search, has_reference=all(kinds)), []
    for subject in subjects:
        score: Callable[..., Outcome] = partial(_picture, subject)
        if search.cost:
            target = yield from _target(search, subject, cancelled)
            score = partial(_cost, subject, search.cost, target)
        scorers.append(partial(score, cancelled=cancelled))
    for method in search.methods:
        settings = replace(search.settings, method=method)
        for trial in _trials(settings, search.names_for(method), subjects[0], scorers):
            if trial:
                own = (*search.trials.get(method, ()), trial)
                search = replace(search, trials={**search.trials, method: own})
            yield search if trial else None
    if all(best.score == math.inf for best in search.best.values()):
        raise InputError("no trial reached the target; raise the iteration cap, or the target")
    return search
