"""A walk through a stack in the background, with its progress and the means to cancel it."""

from collections.abc import Callable, Iterator, Sequence

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from ibdca.studies.stacks.pairs import Pair, PairCache
from ibdca_gui.models.worker import Job, Worker
from ibdca_gui.widgets.base.basics import button, growing, progress_bar, row

_REDRAW_MS = 100
Visit = Callable[[int, list[Pair]], object]


class Scan(QWidget):
    """The progress bar of a walk, which is hidden once that is done.

    `advanced` tells that there is more to draw. `patience` is that of its job.
    """

    advanced = Signal()

    def __init__(self, solver: Worker, lane: str, patience: int) -> None:
        super().__init__()
        self._solver, self._lane, self._patience = solver, lane, patience
        self._steps: Callable[[Job], Iterator[int]] | None = None
        self._done = self._count = 0
        self.progress = progress_bar()
        self.cancel = button("Cancel", self.stop, "Stop cleaning the frames for this view (Esc)")
        self.resume = button("Go on", self._go_on, "Clean the rest of the frames")
        self.setLayout(row(growing(self.progress), self.cancel, self.resume))
        self._redraw = QTimer(self, interval=_REDRAW_MS, singleShot=True)
        self._redraw.timeout.connect(self.advanced)
        self.hide()

    @property
    def is_done(self) -> bool:
        return 0 < self._count == self._done

    def start(
        self, cache: PairCache, groups: Sequence[Sequence[int]], axis: int, visit: Visit
    ) -> None:
        """Have `visit` called with each group's place and its pairs, on the solver's thread."""

        def steps(job: Job) -> Iterator[int]:
            first = self._done
            for place, pairs in enumerate(cache.walk(groups[first:], axis, job.cancelled), first):
                visit(place, pairs)
                yield place + 1

        self._steps, self._done, self._count = steps, 0, len(groups)
        self._go_on()

    def stop(self) -> None:
        self._solver.cancel(self._lane)
        self._show(self._done)

    def clear(self) -> None:
        self._steps, self._done, self._count = None, 0, 0
        self.stop()

    def _go_on(self) -> None:
        if self._steps:
            job = Job(
                self._steps, self._show, failed=lambda _: self.stop(), patience=self._patience
            )
            self._solver.submit(self._lane, job)
            self._show(self._done)

    def _show(self, done: int) -> None:
        self._done, is_running = done, self._solver.is_busy(self._lane)
        self.progress.setValue(1000 * done // max(self._count, 1))
        self.cancel.setVisible(is_running)
        self.resume.setVisible(not is_running)
        self.setVisible(done < self._count)
        if self._count and not self._redraw.isActive():
            self._redraw.start()
