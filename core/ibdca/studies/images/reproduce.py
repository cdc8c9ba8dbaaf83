"""The paper's experiment: several methods on several images, at two levels of noise."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import method_named, method_or_placeholder
from ibdca.batch.planning import output_names
from ibdca.errors import CancelCheck, InputError, never, require_number
from ibdca.exports.figure_export import save_figures
from ibdca.exports.figures import Figure
from ibdca.exports.tables import csv_text
from ibdca.files.atomic import describe, require_replaceable, write_text
from ibdca.files.images import SAMPLE_PREFIX, open_image
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.settings import PAPER_NOISE, Settings
from ibdca.studies.costs import (
    COST_COLUMNS,
    COSTS,
    choose_target,
    costs_to_target,
    latex_tables,
    performance_profile,
)
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.race import Race
from ibdca.studies.results import Cell, RunResult, over_draws, table

PAPER_METHODS = ("admm", "dca", "nmbdca", "ibdca")
DEFAULT_IMAGES = tuple(Path(SAMPLE_PREFIX + name) for name in ("camera", "coins", "squares"))
_FIGURE_KINDS = ("png", "pdf")


@dataclass(frozen=True)
class Case:
    """One image at one noise level: for each seed, a run of each method."""

    image: str
    preset: str
    seeds: list[list[RunResult]]
    own_values: Mapping[str, float]

    def parameters_text(self, method: str) -> str:
        """Return the values that were given for a plug-in's parameters, as in "reach = 2"."""
        own = method_or_placeholder(method).defaults
        given = ((key, value) for key, value in self.own_values.items() if key in own)
        return ", ".join(f"{short_name(key)} = {value:.10g}" for key, value in given)

    def figures(self) -> list[Figure]:
        """Return the first seed's curves, against solver time as in the paper."""
        runs, target = self.seeds[0], choose_target(self.seeds[0])
        return [curve_figure(runs, name, "time", target=target) for name in ("energy", "psnr")]


def case_names(images: Sequence[Path]) -> list[str]:
    return [name.removesuffix(".png") for name in output_names(images, ".png")]


def reproduce(
    images: Sequence[Path],
    seeds: int = 3,
    cancelled: CancelCheck = never,
    methods: Sequence[str] = PAPER_METHODS,
    own_values: Mapping[str, float] | None = None,
) -> Iterator[Case | None]:
    """Yield each case as it is done, and None between iterations. `own_values` has those of
    plug-ins' parameters."""
    methods = [method_named(name).name for name in dict.fromkeys(methods)]
    require_number("seeds", seeds, 1, 100, whole=True)
    for path, name in zip(images, case_names(images), strict=True):
        with open_image(path) as source:
            if source.header.frame_count > 1:
                raise InputError(f"{path}: the experiment takes single images, not stacks")
            pixels = source.read_plane(0).pixels
        for preset, noise in PAPER_NOISE.items():
            case = Case(name, preset, [], own_values or {})
            for seed in range(seeds):
                measurement = measure(make_frame(pixels, noise=replace(noise, seed=seed)))
                settings = Settings(preset=preset, overrides=case.own_values)
                case.seeds.append(
                    (yield from Race(measurement, settings, methods, 0, cancelled).results())
                )
            yield case


def results_table(cases: Sequence[Case]) -> tuple[list[str], list[list[Cell]]]:
    """Return the final figures and the costs to the target, as means over the seeds. Each seed's
    target is the lowest energy that all methods reach on it. Values given for plug-ins' parameters
    get a column after the method's."""

    def rows_of(runs: list[RunResult]) -> list[list[Cell]]:
        costs = costs_to_target(runs, target := choose_target(runs))
        return [[*a, *b, target.energy] for a, b in zip(table(runs, True)[1], costs, strict=True)]

    def mean(cells: Sequence[Cell]) -> Cell:
        cell = over_draws(cells)
        return float(cell) if isinstance(cell, int | float) else cell

    rows: list[list[Cell]] = []
    for case in cases:
        for by_seed in zip(*map(rows_of, case.seeds), strict=True):
            rows.append([case.image, case.preset, *map(mean, zip(*by_seed, strict=True))])
    columns = ["Image", "Preset", *table([], True)[0], *COST_COLUMNS, "Target energy"]
    given = [case.parameters_text(run.method) for case in cases for run in case.seeds[0]]
    if any(given):
        columns.insert(3, "Parameters")
        for row, text in zip(rows, given, strict=True):
            row.insert(3, text)
    return columns, rows


def profile_figure(cases: Sequence[Case], cost: str) -> Figure:
    """Return the performance profile, in which each seed of each case is one problem."""
    return performance_profile([runs for case in cases for runs in case.seeds], cost)


def prepare_folder(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Make the folder, and refuse results that exist, before the work is done and not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {describe(error)}") from error
    stems = ["profile", *(f"{name}-{preset}" for name, preset in product(names, PAPER_NOISE))]
    plots = [f"{stem}.{kind}" for stem, kind in product(stems, _FIGURE_KINDS)]
    for file in ("table.csv", "table.tex", "costs.tex", *plots):
        require_replaceable(folder / file, overwrite)


def save_results(folder: Path, cases: Sequence[Case]) -> None:
    columns, rows = results_table(cases)
    write_text(folder / "table.csv", csv_text(columns, rows))
    finals, costs = latex_tables(columns, rows, keys=3 + ("Parameters" in columns))
    write_text(folder / "table.tex", finals)
    write_text(folder / "costs.tex", costs)
    for kind in _FIGURE_KINDS:
        save_figures(folder / f"profile.{kind}", [profile_figure(cases, cost) for cost in COSTS])
        for case in cases:
            save_figures(folder / f"{case.image}-{case.preset}.{kind}", case.figures())
