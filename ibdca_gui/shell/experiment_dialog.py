"""The paper's experiment, on the samples or on the user's clean images."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from ibdca.algorithms.registry import METHODS, is_plugin_key
from ibdca.imaging.settings import PAPER_NOISE
from ibdca.studies.costs import COSTS
from ibdca.studies.images.reproduce import (
    DEFAULT_IMAGES,
    PAPER_METHODS,
    Case,
    prepare_folder,
    profile_figure,
    reproduce,
    results_table,
    save_results,
)
from ibdca.studies.results import formatted
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    Picker,
    button,
    column,
    frame,
    growing,
    label,
    progress_bar,
    row,
)
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend, MethodBoxes

_LANE = "experiment"


class ExperimentDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, preferences: Preferences) -> None:
        super().__init__(parent)
        self._session, self._preferences = session, preferences
        self.cases: list[Case] = []
        self.setWindowTitle("The paper's experiment")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.table, self.legend = Table("Results", sortable=True), Legend()
        self.charts = [Chart("Energy"), Chart("PSNR"), Chart("Performance profile")]
        self._images: Sequence[Path] = DEFAULT_IMAGES
        self._ticked = tuple(dict.fromkeys([*PAPER_METHODS, *session.racing]))
        self.methods = MethodBoxes(self._choose_methods, columns=8)
        self.methods.show_methods(METHODS, self._ticked)
        self.cost = Picker(
            "Cost in the performance profile",
            {cost: f"Profile by {cost}" for cost in COSTS},
            lambda _: self._show_curves(),
            "The profile shows on what share of the problems a method reached the target energy for"
            " at most that many times the best method's cost. Higher and further left is better.",
        )
        self.case = Picker("Case to plot", {}, lambda _: self._show_curves())
        self.progress, self.status = progress_bar(), label(wrap=True)
        self.own = button(
            "Use my images…", self._choose_images, "Clean images, to which the noise is added"
        )
        self.save = button(
            "Save results…",
            self._save,
            "The tables as CSV and LaTeX, and the curves and the profile as PDF and PNG",
            role="primary",
        )
        options = row(growing(self.legend), self.case, self.cost)
        plots = frame(column(options, growing(row(*map(growing, self.charts))), margin=6), "panel")
        buttons = row(growing(self.status), self.own, button("Close", self.reject), self.save)
        results = growing(self.table), growing(plots)
        self.setLayout(column(self.methods, *results, self.progress, buttons, margin=12))
        self.resize(1180, 660)
        self.finished.connect(lambda: session.solver.cancel(_LANE))
        self.run(DEFAULT_IMAGES)

    def _choose_images(self) -> None:
        folder = self._preferences.folder
        if images := dialogs.ask_files(self, "Clean images", folder, dialogs.ANY_IMAGE, True):
            self.run(images)

    def _choose_methods(self, ticked: tuple[str, ...]) -> None:
        """Run again with these methods, the paper's first. The last one cannot be unticked."""
        if ticked:
            papers = (method for method in PAPER_METHODS if method in ticked)
            self._ticked = tuple(dict.fromkeys([*papers, *ticked]))
            self.run(self._images)
        self.methods.show_methods(METHODS, self._ticked)

    def run(self, images: Sequence[Path]) -> None:
        def add(case: Case) -> None:
            self.cases.append(case)
            self.progress.setValue(1000 * len(self.cases) // (len(images) * len(PAPER_NOISE)))
            self._refresh(self.status.text())

        self.cases, self._images, methods = [], images, self._ticked
        overrides = self._session.settings.overrides
        own_values = {name: value for name, value in overrides.items() if is_plugin_key(name)}
        summary = (
            "Each row is the mean over three draws of the noise. The target is the lowest energy"
            " that all methods reach."
        )
        job = Job(
            lambda job: reproduce(images, 3, job.cancelled, methods, own_values),
            each=add,
            done=lambda _: self._refresh(summary),
            failed=lambda error: self._refresh(str(error)),
        )
        self._session.solver.submit(_LANE, job)
        self.progress.setValue(0)
        self._refresh("Running the ticked methods at two levels of noise…")

    def _refresh(self, status: str) -> None:
        self.status.setText(status)
        self.save.setEnabled(bool(self.cases) and not self._session.solver.is_busy(_LANE))
        columns, rows = results_table(self.cases)
        self.table.show_rows(columns, formatted(columns, rows), rows)
        names = (f"{case.image}, {case.preset}" for case in self.cases)
        self.case.set_options(dict(enumerate(names)))
        self._show_curves()

    def _show_curves(self) -> None:
        if self.cases:
            figures = self.cases[self.case.value or 0].figures()
            figures.append(profile_figure(self.cases, self.cost.value))
            for chart, figure in zip(self.charts, figures, strict=True):
                chart.show_figure(replace(figure, target=None))  # Here it cannot be dragged.
            self.legend.show_entries([(series.label, series.style) for series in figure.series])

    def _save(self) -> None:
        title = "Make a folder for the results in"
        if not (parent := dialogs.ask_folder(self, title, self._preferences.folder)):
            return
        cases = list(self.cases)

        def write(job: Job) -> Path:
            names = (parent / f"reproduction{f'-{n}' * (n > 1)}" for n in itertools.count(1))
            folder = next(name for name in names if not name.exists())
            prepare_folder(folder, [], overwrite=False)
            save_results(folder, cases)
            return folder

        job = Job(
            write,
            done=lambda folder: self._refresh(f"Saved in {folder}"),
            failed=lambda error: self._refresh(str(error)),
        )
        self._session.solver.submit(_LANE, job)
        self._refresh("Saving…")
