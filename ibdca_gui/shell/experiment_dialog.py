"""An experiment on many images: the paper's, one made from Compare's race, or one from a file."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from ibdca.algorithms.registry import METHODS, is_plugin_key
from ibdca.errors import InputError
from ibdca.files.atomic import write_text
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.models import model_named
from ibdca.stored.experiments import (
    MOST_REPEATS,
    Entrant,
    Experiment,
    experiment_text,
    read_experiment,
)
from ibdca.stored.project import MOST_DRAWS
from ibdca.studies.costs import COSTS
from ibdca.studies.images.experiment import Case, plan_races, run_races
from ibdca.studies.images.reproduce import (
    DEFAULT_IMAGES,
    PAPER_METHODS,
    curve_figures,
    paper_experiment,
    prepare_folder,
    profile_figure,
    results_table,
    save_results,
)
from ibdca.studies.results import formatted, timing_note
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    button,
    column,
    explain,
    frame,
    growing,
    label,
    progress_bar,
    row,
)
from ibdca_gui.widgets.base.numbers import NumberBox, Span, number_text, parse_numbers
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend, MethodBoxes

_LANE = "experiment"
_FILES = {"Experiment": (".toml",)}


def papers_experiment(session: Session) -> Experiment:
    values = {k: v for k, v in session.settings.overrides.items() if is_plugin_key(k)}
    return paper_experiment(DEFAULT_IMAGES, [*PAPER_METHODS, *session.racing], values)


def experiment_of_race(session: Session, target: float | None) -> Experiment:
    """Return Compare's race as an experiment. An image that is not clean gives way to samples."""
    model_named(session.settings.model)  # Refuses one whose plug-in is not loaded.
    work, settings, address = session.work, session.settings, session.document.address
    is_clean = work.noise and address and not work.reference
    methods = [m for m in session.racing if not replace(settings, method=m).why_unsuited]
    if not methods:
        raise InputError("Tick a method that applies to this model first.")
    noise = work.noise or Noise(blur=settings.blur).of_kind(settings.image_model.damage)
    images = [address] if is_clean else list(map(str, DEFAULT_IMAGES))
    draws = work.draws if work.draws > 1 else len(Experiment.seeds)
    return replace(Experiment.of_race(images, settings, methods, noise, draws), target=target)


class ExperimentDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, preferences: Preferences, experiment: Experiment
    ) -> None:
        super().__init__(parent)
        self._session, self._preferences, self.experiment = session, preferences, experiment
        self.cases: list[Case] = []
        self.setWindowTitle("Experiment")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.table, self.legend = Table("Results", sortable=True), Legend()
        self.charts = [Chart("Energy"), Chart("PSNR"), Chart("Performance profile")]
        self.methods = MethodBoxes(self._choose_methods, columns=8)
        self.levels, self._noise = QLineEdit(), label()
        explain(self.levels, "Noise levels", "One or several, with spaces between them.")
        self.levels.editingFinished.connect(self._choose_levels)
        self.seeds = NumberBox("Noise draws", Span(1, MOST_DRAWS, False, True))
        self.seeds.edited.connect(self._choose_seeds)
        tip = "Each run is timed this often, and the median counts."
        self.repeats = NumberBox("Timings", Span(1, MOST_REPEATS, False, True), tip)
        self.repeats.edited.connect(lambda count: self._change(repeats=round(count)))
        self.cost = Picker(
            "Cost in the plots",
            {cost: f"By {cost}" for cost in COSTS},
            lambda _: self._show_curves(),
            "The profile shows on what share of the problems a method reached the target energy for"
            " at most that many times the best method's cost. Higher and further left is better.",
        )
        self.case = Picker("Case to plot", {}, lambda _: self._show_curves())
        self.progress, self.status = progress_bar(), label(wrap=True)
        self.own = button(
            "Use my images…", self._choose_images, "Clean images, to which the noise is added"
        )
        self.load = button("Open…", self._open, "Run the experiment in a file")
        tip = "As a small file to edit, and to rerun with ibdca reproduce --experiment"
        self.keep = button("Save experiment…", self._save_experiment, tip)
        self.save = button(
            "Save results…",
            self._save,
            "The tables as CSV and LaTeX, and the curves and the pictures as PDF and PNG",
            role="primary",
        )
        closing = button("Close", self.reject)
        for each in (self.own, self.load, self.keep, self.save, closing):
            each.setAutoDefault(False)  # Enter belongs to the box that is being typed in.
        counts = label("Noise draws"), self.seeds, label("Timings"), self.repeats
        design = row(self._noise, self.levels, *counts, STRETCH, self.own, self.load, self.keep)
        options = row(growing(self.legend), self.case, self.cost)
        plots = frame(column(options, growing(row(*map(growing, self.charts))), margin=6), "panel")
        buttons = row(growing(self.status), closing, self.save)
        results = growing(self.table), growing(plots)
        self.setLayout(column(design, self.methods, *results, self.progress, buttons, margin=12))
        self.resize(1180, 660)
        self.finished.connect(lambda: session.solver.cancel(_LANE))
        self.run(experiment)

    def _change(self, **fields: Any) -> None:
        try:
            changed = replace(self.experiment, **fields)
            changed.level_names  # noqa: B018  It refuses a scale that the noise cannot have.
        except InputError as error:
            self._show_design()
            self.status.setText(str(error))
        else:
            self.run(changed)

    def _choose_images(self) -> None:
        folder = self._preferences.folder
        if images := dialogs.ask_files(self, "Clean images", folder, dialogs.ANY_IMAGE, True):
            self._change(images=tuple(map(str, images)))

    def _choose_methods(self, ticked: tuple[str, ...]) -> None:
        """Run again with these methods. Those that were there keep their places and parameters."""
        kept = [each for each in self.experiment.method if each.name in ticked]
        new = (Entrant(name) for name in ticked if name not in (each.name for each in kept))
        self._change(method=(*kept, *new))

    def _choose_levels(self) -> None:
        """Run again at these levels. A new one has the parameters of the first."""
        if self.levels.isModified():
            self.levels.setModified(False)
            experiment, scales = self.experiment, parse_numbers(self.levels.text()) or ()
            known = {experiment.noise_at(level).scale: level for level in experiment.noise}
            first = replace(experiment.noise[0], name="")
            self._change(noise=tuple(known.get(s) or replace(first, scale=s) for s in scales))

    def _choose_seeds(self, count: float) -> None:
        first = self.experiment.seeds[0]
        self._change(seeds=tuple(range(first, first + min(round(count), MOST_DRAWS + 1))))

    def _open(self) -> None:
        def read(job: Job) -> Experiment:
            plan_races(experiment := read_experiment(paths[0]))
            return experiment

        if paths := dialogs.ask_files(self, "Open an experiment", self._preferences.folder, _FILES):
            self._submit(Job(read, done=self.run), "Opening…")

    def _save_experiment(self) -> None:
        proposal = Path(self._preferences.folder) / "experiment.toml"
        if not (path := dialogs.ask_target(self, "Save the experiment", proposal, _FILES)):
            return
        try:
            write_text(path, experiment_text(self.experiment, path.parent))
        except InputError as error:
            self.status.setText(str(error))
        else:
            self.status.setText(f"Saved {path}. Rerun it with ibdca reproduce --experiment.")

    def _submit(self, job: Job, status: str) -> None:
        job.failed = lambda error: self._refresh(str(error))
        self._session.solver.submit(_LANE, job)
        self._refresh(status)

    def run(self, experiment: Experiment) -> None:
        def races(job: Job) -> Iterator[Case | float | None]:
            folder = self._session.store / "races"
            yield from run_races(experiment, plan_races(experiment), folder, job.cancelled)

        def add(event: Case | float) -> None:
            if isinstance(event, Case):
                self.cases.append(event)
                self._refresh(self.status.text())
            else:
                self.progress.setValue(round(1000 * event))

        self.cases, self.experiment = [], experiment
        self._show_design()
        self.progress.setValue(0)
        self._submit(
            Job(races, each=add, done=lambda _: self._refresh(self._summary())), "Running…"
        )

    def _summary(self) -> str:
        runs = [run for case in self.cases for race in case.seeds for run in race]
        share = self.experiment.target
        target = f"leaves {share:.3g} of the first gap" if share else "is the lowest that all reach"
        notes = dict.fromkeys([timing_note(runs), *(run.fault or run.warning for run in runs)])
        usual = f"Each row is the mean over the noise draws. The target energy {target}."
        return " ".join([usual, *filter(None, notes)])

    def _show_design(self) -> None:
        experiment = self.experiment
        noises = list(map(experiment.noise_at, experiment.noise))
        self.methods.show_methods(METHODS, [each.name for each in experiment.method])
        self._noise.setText(noises[0].heading)
        self.levels.setText("  ".join(number_text(noise.scale, 10) for noise in noises))
        self.seeds.show_value(len(experiment.seeds))
        self.repeats.show_value(experiment.repeats)

    def _refresh(self, status: str) -> None:
        self.status.setText(status)
        is_whole = self.progress.value() == 1000 and not self._session.solver.is_busy(_LANE)
        self.save.setEnabled(is_whole)
        columns, rows = results_table(self.experiment, self.cases)
        self.table.show_rows(columns, formatted(columns, rows), rows)
        names = (f"{case.image}, {case.level}" for case in self.cases)
        self.case.set_options(dict(enumerate(names)))
        self._show_curves()

    def _show_curves(self) -> None:
        if self.cases:
            case, cost = self.cases[self.case.value or 0], self.cost.value
            figures = curve_figures(self.experiment, case, cost)
            figures.append(profile_figure(self.experiment, self.cases, cost))
            for chart, figure in zip(self.charts, figures, strict=True):
                chart.show_figure(replace(figure, target=None))  # Here it cannot be dragged.
            self.legend.show_entries([(series.label, series.style) for series in figure.series])

    def _save(self) -> None:
        title = "Make a folder for the results in"
        if not (parent := dialogs.ask_folder(self, title, self._preferences.folder)):
            return
        experiment, cases = self.experiment, list(self.cases)

        def write(job: Job) -> Path:
            names = (parent / f"reproduction{f'-{n}' * (n > 1)}" for n in itertools.count(1))
            folder = next(name for name in names if not name.exists())
            prepare_folder(folder, [], False, experiment)
            save_results(folder, experiment, cases, in_full=True)
            return folder

        self._submit(Job(write, done=lambda folder: self._refresh(f"Saved in {folder}")), "Saving…")
