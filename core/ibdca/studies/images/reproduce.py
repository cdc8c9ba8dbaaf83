"""The paper's experiment: four methods at two levels of noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from statistics import fmean

from ibdca.batch.planning import output_names
from ibdca.errors import CancelCheck, InputError, never, require_number
from ibdca.exports.figure_export import save_figures
from ibdca.exports.figures import Figure
from ibdca.exports.tables import csv_text, latex_text
from ibdca.files.atomic import describe, require_replaceable, write_text
from ibdca.files.images import SAMPLE_PREFIX, open_image
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import PAPER_NOISE, Settings
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.race import Race
from ibdca.studies.results import Cell, RunLog, RunResult, formatted, table

METHODS = ("admm", "dca", "nmbdca", "ibdca")
DEFAULT_IMAGES = tuple(Path(SAMPLE_PREFIX + name) for name in ("camera", "coins", "squares"))


@dataclass(frozen=True)
class Case:
    """One image at one noise level: for each seed, a standing for each method."""

    image: str
    preset: str
    seeds: list[list[RunResult]]

    def figures(self) -> list[Figure]:
        """Of the first seed, against solver time as in the paper."""
        return [curve_figure(self.seeds[0], name, by_time=True) for name in ("energy", "psnr")]


def case_names(images: Sequence[Path]) -> list[str]:
    return [name.removesuffix(".png") for name in output_names(images, ".png")]


def reproduce(
    images: Sequence[Path], seeds: int = 3, cancelled: CancelCheck = never
) -> Iterator[Case | None]:
    """Yields each case as it is done, and None between iterations."""
    require_number("seeds", seeds, 1, 100, whole=True)
    for path, name in zip(images, case_names(images), strict=True):
        with open_image(path) as source:
            if source.header.frame_count > 1:
                raise InputError(f"{path}: the experiment takes single images, not stacks")
            pixels = source.read_plane(0).pixels
        for preset, noise in PAPER_NOISE.items():
            case = Case(name, preset, [])
            for seed in range(seeds):
                scene = make_scene(pixels, noise=replace(noise, seed=seed))
                logs = {method: RunLog(method) for method in METHODS}
                for event in Race(scene, Settings(preset=preset), METHODS, 0, cancelled).events():
                    logs[event.method].add(event)
                    yield None
                case.seeds.append([log.result() for log in logs.values()])
            yield case


def results_table(cases: Sequence[Case]) -> tuple[list[str], list[list[Cell]]]:
    """Means over the seeds."""

    def mean(cells: tuple[Cell, ...]) -> Cell:
        numbers = [cell for cell in cells if isinstance(cell, int | float)]
        return fmean(numbers) if numbers else cells[0]

    rows: list[list[Cell]] = []
    for case in cases:
        for by_seed in zip(*(table(runs, True)[1] for runs in case.seeds), strict=True):
            rows.append([case.image, case.preset, *map(mean, zip(*by_seed, strict=True))])
    return ["Image", "Preset", *table([], True)[0]], rows


def prepare_folder(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Refuses before the work is done, not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {describe(error)}") from error
    plots = [
        f"{name}-{preset}.{kind}"
        for name, preset, kind in product(names, PAPER_NOISE, ("png", "pdf"))
    ]
    for file in ("table.csv", "table.tex", *plots):
        require_replaceable(folder / file, overwrite)


def save_results(folder: Path, cases: Sequence[Case]) -> None:
    columns, rows = results_table(cases)
    write_text(folder / "table.csv", csv_text(columns, rows))
    write_text(folder / "table.tex", latex_text(columns, formatted(columns, rows)))
    for case, kind in product(cases, ("png", "pdf")):
        save_figures(folder / f"{case.image}-{case.preset}.{kind}", case.figures())
