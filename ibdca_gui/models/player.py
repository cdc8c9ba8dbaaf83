"""Plays a stack along one of its axes, round and round."""

from collections.abc import Callable

from ibdca_gui.models.session import Session
from ibdca_gui.models.timeline import Timeline


class Player(Timeline):
    """A timeline over the frames along `axis`, which is None if there is nothing to play.

    At rest it follows the work's frame. While it plays, `position` keeps to the clock, and the
    newest frame up to there that `is_ready` is `shown`. The work moves there when it stops.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(speed=25)
        self._session = session
        self.axis: int | None = None
        self.shown = 0
        self.is_ready: Callable[[int], bool] = lambda frame: True
        self.changed.connect(self._catch_up)
        session.document.opened.connect(lambda: self.choose_axis(None))
        session.document.changed.connect(self._follow)
        session.watch(self._follow, "frame")

    @property
    def line(self) -> range:
        """The frames that it plays."""
        loaded, frame = self._session.document.loaded, self._session.frame
        if not loaded or self.axis not in loaded.axes.sequences:
            return range(frame, frame + 1)
        return loaded.axes.along(frame, self.axis)

    @property
    def frame(self) -> int:
        return self.line[self.shown % len(self.line)] if self.playing else self._session.frame

    @property
    def lag(self) -> int:
        return (self.position - self.shown) % (self.last + 1)

    def choose_axis(self, axis: int | None) -> None:
        """Stop, and play along that axis from now on; with None, along time if there is any."""
        self._timer.stop()
        self.axis = axis
        self._follow()

    def _follow(self) -> None:
        if not (loaded := self._session.document.loaded):
            return
        axes = loaded.axes
        if self.axis not in axes.sequences:
            self.axis = next(iter(axes.sequences), None) if axes.time is None else axes.time
        if len(line := self.line) != self.last + 1:
            self._timer.stop()
        if not self.playing:
            self.cursor = self.shown = line.index(self._session.frame)
        self.set_length(len(line) - 1)

    def _catch_up(self) -> None:
        if self.playing:
            line = self.line
            recent = ((self.position - back) % len(line) for back in range(self.lag))
            self.shown = next((place for place in recent if self.is_ready(line[place])), self.shown)

    def seek(self, cursor: int | None, phase: int | None = None) -> None:
        self._timer.stop()
        line = self.line
        self._session.amend(
            frame=line[-1 if cursor is None else min(max(cursor, 0), len(line) - 1)]
        )
        self._follow()

    def pause(self) -> None:
        if self.playing:
            self.seek(self.shown)

    def toggle_playing(self) -> None:
        if self.playing:
            self.pause()
        elif self.axis is not None:
            super().toggle_playing()

    def _at_end(self) -> bool:
        return False

    def _next(self) -> tuple[int | None, int | None]:
        return (self.position + 1) % (self.last + 1), None
