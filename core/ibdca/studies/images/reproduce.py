"""The paper's experiment, and the tables and figures of any experiment."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import method_named
from ibdca.errors import InputError
from ibdca.exports.figure_export import save_figures
from ibdca.exports.figures import Figure
from ibdca.exports.image_figure import ImagePanel, save_image_figure
from ibdca.exports.rendering import fitted_display
from ibdca.exports.tables import csv_text
from ibdca.files.atomic import describe, require_replaceable, write_text
from ibdca.files.images import SAMPLE_PREFIX
from ibdca.imaging.settings import PAPER_NOISE, Settings
from ibdca.problems.models import model_named
from ibdca.stored.experiments import (
    Entrant,
    Experiment,
    NoiseLevel,
    experiment_text,
    read_experiment,
)
from ibdca.studies.costs import (
    COST_COLUMNS,
    COSTS,
    choose_target,
    costs_to_target,
    latex_tables,
    performance_profile,
)
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.experiment import Case, RaceTask
from ibdca.studies.images.inset import inset_region
from ibdca.studies.images.journal import journal_tables
from ibdca.studies.results import Cell, RunResult, over_draws, table, with_deviations

PAPER_METHODS = ("admm", "dca", "nmbdca", "ibdca")
DEFAULT_IMAGES = tuple(Path(SAMPLE_PREFIX + name) for name in ("camera", "coins", "squares"))
_FIGURE_KINDS = ("png", "pdf")
_COPY, _RACES = "experiment.toml", "races"


def paper_experiment(
    images: Iterable[Path],
    methods: Iterable[str] = PAPER_METHODS,
    values: Mapping[str, float] | None = None,
    seeds: int = 3,
    model: str = Settings.model,
) -> Experiment:
    """Return the paper's experiment, or its like on another model's own damage. `values` has those
    of plug-ins' and the model's parameters."""

    def among(names: Iterable[str]) -> dict[str, float]:
        return {name: value for name, value in (values or {}).items() if name in names}

    experiment = Experiment(
        tuple(dict.fromkeys(map(str, images))),
        tuple(
            Entrant(m, parameters=among(method_named(m).defaults)) for m in dict.fromkeys(methods)
        ),
        model=model,
        seeds=tuple(range(seeds)),
        parameters=among(model_named(model).names),
    )
    if model != Settings.model:
        return experiment
    levels = (NoiseLevel(scale=n.scale, name=name, preset=name) for name, n in PAPER_NOISE.items())
    return replace(experiment, noise=tuple(levels), repeats=1)


def _rows(experiment: Experiment, runs: list[RunResult]) -> list[list[Cell]]:
    """Return one race's final figures, its costs to the target, and that target."""
    target = choose_target(runs, share=experiment.target)
    finals = table([replace(run, parameters={}) for run in runs], True)[1]
    costs = costs_to_target(runs, target)
    return [[*a, *b, target.energy] for a, b in zip(finals, costs, strict=True)]


def _columns(experiment: Experiment) -> list[str]:
    level = "Preset" if all(each.name in PAPER_NOISE for each in experiment.noise) else "Noise"
    return ["Image", level, *table([], True)[0], *COST_COLUMNS, "Target energy"]


def results_table(
    experiment: Experiment, cases: Sequence[Case], spread: bool = False
) -> tuple[list[str], list[list[Cell]]]:
    """Return the final figures and the costs as means over the seeds, which keep their deviations
    if `spread`. Values that single methods were given get a column after the method's."""

    def mean(cells: Sequence[Cell]) -> Cell:
        cell = over_draws(cells)
        return float(cell) if isinstance(cell, int | float) and not spread else cell

    def listed(values: Mapping[str, object]) -> str:
        texts = {k: f"{v:.10g}" if isinstance(v, float) else v for k, v in values.items()}
        return ", ".join(f"{short_name(name)} = {text}" for name, text in texts.items())

    columns, rows = _columns(experiment), list[list[Cell]]()
    given = [listed(entrant.parameters) for entrant in experiment.method]
    for case in cases:
        by_entrant = zip(*(_rows(experiment, runs) for runs in case.seeds), strict=True)
        for text, by_seed in zip(given, by_entrant, strict=True):
            label, *figures = map(mean, zip(*by_seed, strict=True))
            rows.append([case.image, case.level, label, *[text] * any(given), *figures])
    columns[3:3] = ["Parameters"] * any(given)
    return columns, rows


def _seeds_csv(experiment: Experiment, cases: Sequence[Case]) -> str:
    columns = _columns(experiment)
    rows = (
        [case.image, case.level, seed, *row, run.timed_alike]
        for case in cases
        for seed, runs in zip(experiment.seeds, case.seeds, strict=True)
        for run, row in zip(runs, _rows(experiment, runs), strict=True)
    )
    return csv_text([*columns[:2], "Seed", *columns[2:], "Time comparable"], rows)


def curve_figures(experiment: Experiment, case: Case, cost: str) -> list[Figure]:
    """Return the first seed's energy and PSNR against a cost."""
    target = choose_target(runs := case.seeds[0], share=experiment.target)
    if cost == "time":
        runs = [
            replace(r, label=r.label + " (time not comparable)" * (not r.timed_alike)) for r in runs
        ]
    return [curve_figure(runs, name, cost, target=target) for name in ("energy", "psnr")]


def profile_figure(experiment: Experiment, cases: Sequence[Case], cost: str) -> Figure:
    """Return the performance profile, in which each seed of each case is one problem."""
    races = [runs for case in cases for runs in case.seeds]
    return performance_profile(races, cost, experiment.target)


def _save_pictures(path: Path, case: Case) -> None:
    noisy, clean, *results = case.pictures
    panels = [ImagePanel("Clean", "", clean), ImagePanel("Damaged", str(case.noise), noisy)]
    for run, planes in zip(case.seeds[0], results, strict=True):
        psnr = "" if run.curves.psnr[-1] is None else f"{run.curves.psnr[-1]:.2f} dB, "
        panels.append(ImagePanel(run.label, f"{psnr}k = {run.curves.iterations}", planes))
    save_image_figure(path, panels, inset_region(clean, None), fitted_display(clean, None, True))


def prepare_folder(
    folder: Path, tasks: Sequence[RaceTask], overwrite: bool, own: Experiment | None = None
) -> Path | None:
    """Make the folder, and refuse results that exist, before the work is done and not after.

    An experiment of one's `own` leaves a copy of itself there, by which a rerun knows that it may
    resume. Then the folder for its races is returned.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {describe(error)}") from error
    endings = ("", "-pictures") if own else ("",)
    stems = {"profile", *(f"{t.image}-{t.level}{end}" for t, end in product(tasks, endings))}
    files = ["table.csv", "table.tex", "costs.tex", *[_COPY, "seeds.csv"] * bool(own)]
    files += [f"{stem}.{kind}" for stem, kind in product(sorted(stems), _FIGURE_KINDS)]
    text, resumes = experiment_text(own, folder) if own else "", False
    with contextlib.suppress(InputError):
        resumes = text == experiment_text(read_experiment(folder / _COPY), folder)
    for file in files:
        require_replaceable(folder / file, overwrite or resumes)
    if not own:
        return None
    if not resumes:
        write_text(folder / _COPY, text)
    for task in tasks if overwrite else ():
        task.file_in(folder / _RACES).unlink(missing_ok=True)
    return folder / _RACES


def save_results(
    folder: Path, experiment: Experiment, cases: Sequence[Case], in_full: bool
) -> None:
    """Write the tables and the plots. `in_full` makes them a journal's, and adds a row for every
    seed, the pictures, and the curves against iterations."""
    columns, rows = results_table(experiment, cases, spread=in_full)
    write_text(folder / "table.csv", csv_text(*with_deviations(columns, rows)))
    if in_full:
        finals, costs = journal_tables(experiment, cases)
        write_text(folder / "seeds.csv", _seeds_csv(experiment, cases))
    else:
        finals, costs = latex_tables(columns, rows, keys=3 + ("Parameters" in columns))
    write_text(folder / "table.tex", finals)
    write_text(folder / "costs.tex", costs)
    profiles = [profile_figure(experiment, cases, cost) for cost in COSTS]
    axes = ("iterations", "time") if in_full else ("time",)
    for kind in _FIGURE_KINDS:
        save_figures(folder / f"profile.{kind}", profiles)
        for case in cases:
            curves = [each for cost in axes for each in curve_figures(experiment, case, cost)]
            save_figures(folder / f"{case.image}-{case.level}.{kind}", curves)
            if in_full:
                _save_pictures(folder / f"{case.image}-{case.level}-pictures.{kind}", case)
