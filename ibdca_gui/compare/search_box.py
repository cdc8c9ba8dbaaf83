"""The controls of Find best, its table, and the ways to keep what it found."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from ibdca.exports.snippets import Recipe, as_command
from ibdca.files.atomic import write_text
from ibdca.files.frames import Inputs
from ibdca.imaging.settings import Settings
from ibdca.stored.experiments import experiment_text
from ibdca.studies.images.search import Search, run_search
from ibdca.studies.images.sweep import Subject, read_draws
from ibdca_gui.compare.draws import subjects_of
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.actions import add
from ibdca_gui.widgets.base.basics import STRETCH, button, check_box, column, frame, row, tool
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.workspace import Workspace

_LANE = "search"


class SearchBox(QWidget):
    """The outcome of the `search` on show. Its `options` are placed by the page."""

    changed = Signal()
    preset_wanted = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._session = workspace, workspace.session
        self.search: Search | None = None
        self._images: list[Path] = []
        tip = "Find best tunes each ticked method in turn, so that they are compared at their best."
        self.all_methods = check_box("for every ticked method", lambda _: None, tip)
        tip = "Find best also scores each trial on other images, with the same added noise."
        self.more_images = check_box("on more images", self._choose_images, tip)
        self.options = row(self.all_methods, self.more_images)
        self.table, self._menu = Table("The best settings"), QMenu(self)
        self.use = button("Use the best", self._use, "Adopt these settings")
        add(self._menu, "Save as a preset…", self._save_preset)
        add(self._menu, "Save as an experiment…", self._save_experiment)
        self.keep = tool("Keep", "content-save-outline", self._menu, text=True)
        self.setLayout(row(self.table, frame(column(row(self.use, self.keep), STRETCH))))
        self.hide()

    @property
    def is_running(self) -> bool:
        return self._session.solver.is_busy(_LANE)

    def _choose_images(self, on: bool) -> None:
        question = self, "More images", self._workspace.preferences.folder, dialogs.ANY_IMAGE, True
        self._images = dialogs.ask_files(*question) if on else []
        self.more_images.setChecked(bool(self._images))
        self.more_images.setText(f"on {len(self._images) or ''} more images".replace("  ", " "))

    def start(self, search: Search, centre: tuple[int, int] | None) -> None:
        work, images, settings = self._session.work, self._images, search.settings
        own = subjects_of(self._session, settings, centre)

        def run(job: Job) -> Generator[Search | None, None, Search]:
            subjects = yield from own(job)
            for image in images:
                for each in read_draws(Inputs(image, noise=work.noise), settings, work.draws)[1]:
                    subjects.append(Subject(each, settings, None, job.cancelled))
                    yield None
            return (yield from run_search(search, subjects, job.cancelled))

        job = Job(run, each=self._show, done=self._show, failed=lambda _: self._show(None))
        self._session.solver.submit(_LANE, job)
        self._show(search)

    def cancel(self) -> None:
        if self.is_running:
            self._session.solver.cancel(_LANE)
            self._show(self.search if self.search and self.search.trials else None)

    def clear(self) -> None:
        self._session.solver.cancel(_LANE)
        self._show(None)

    def _show(self, search: Search | None) -> None:
        self.search = search
        self.setVisible(bool(search and search.trials))
        if search and search.trials:
            self.table.show_rows(*search.table())
            self.table.fit_height()
        self.changed.emit()

    def _use(self) -> None:
        if self.search:
            adopt(self._session, self.search.tuned, "the best settings")

    def _save_preset(self) -> None:
        self._use()
        self.preset_wanted.emit()

    def _save_experiment(self) -> None:
        work, address = self._session.work, self._session.document.address
        if not (self.search and work.noise and address) or work.reference:
            refusal = "An experiment needs a clean image from a file or a sample, and Add noise."
            self._session.told.emit(refusal, True)
            return
        images = list(dict.fromkeys([address, *map(str, self._images)]))
        made = partial(self.search.experiment, images, work.noise, work.draws)
        self._workspace.export(
            "experiment",
            {"Experiment": (".toml",)},
            lambda path, job: write_text(path, experiment_text(made(), path.parent)),
        )

    def command(self, planned: Callable[[], Search], recipe: Recipe) -> str:
        """Return the `ibdca tune` command that does what Find best would do now."""
        search, work = planned(), self._session.work
        words = [*map(str, self._images), "--vary", *search.names]
        if search.cost:
            words += ["--goal", "speed", "--cost", search.cost, "--target", str(search.share)]
        words += ["--methods", *search.methods] * (len(search.methods) > 1)
        words += ["--seeds", str(work.draws)] * bool(work.noise and work.draws > 1)
        if clean := work.reference:
            words += ["--reference", self._session.document.address_of(clean) or clean.name]
        recipe = replace(recipe, settings=replace(recipe.settings, together=False), all_parts=())
        return as_command(recipe, words)


def adopt(session: Session, chosen: Settings, what: str) -> None:
    """Put the parameters of these settings in force."""
    names = ("preset", "strength", "overrides", "per_method", "blur")
    fields = {name: getattr(chosen, name) for name in names}
    session.adjust(what, lambda now: replace(now.with_model(chosen.model), **fields))
