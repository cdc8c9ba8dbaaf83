"""Keeps the frames around the one on show cleaned, for playback and for the composite."""

from collections.abc import Generator
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ibdca.exports.rendering import Display
from ibdca.files.frames import open_stack
from ibdca.imaging.settings import Settings
from ibdca.memory import free_bytes
from ibdca.studies.stacks.labels import channel_colours
from ibdca.studies.stacks.levels import channel_levels
from ibdca.studies.stacks.pairs import BYTES_PER_VALUE, Pair, PairCache
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.player import Player
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.image.viewport import Viewport

CACHE_BYTES = 1 << 30
_LANE = "frames ahead"
# How many frames are cleaned beforehand.
_AHEAD, _BEHIND, _AHEAD_OF_PLAYBACK = 12, 4, 64
# A stack opens as a composite if it has no more channels than this, and values in each.
_FEW_CHANNELS, _FEW_VALUES = 4, 2_500_000


class StackModel(QObject):
    """The cleaned frames of a stack.

    `cache` is only ever that of the current image and settings. It is None for a single picture,
    and while Denoise is not on show. A `composite` shows all the channels that are not `hidden`.
    """

    changed = Signal()

    def __init__(self, session: Session, model: DenoiseModel, view: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, view
        self.player = Player(session)
        self.player.is_ready = lambda frame: self._pairs_at(frame) is not None
        self.cache: PairCache | None = None
        self.composite, self.hidden = False, set[int]()
        self._cached: tuple[Request, Settings] | None = None
        self._stack: tuple[object, ...] = ()
        self._levelled: Request | None = None
        self._last: dict[int, Pair] = {}
        self._last_frame = 0
        for signal in (self.player.changed, model.changed):
            signal.connect(self._follow)
        session.watch(self._forget, "plugins")

    def show_channels(self, composite: bool, hidden: set[int]) -> None:
        self.composite, self.hidden = composite, hidden
        self._follow()

    def group(self, frame: int) -> dict[int, int]:
        """Return the frames that are shown together with this one, by their channels."""
        assert self._session.document.loaded
        frames = self._session.document.loaded.axes.channels(frame)
        shown = {n: index for n, index in enumerate(frames) if n not in self.hidden}
        return shown if self.composite and shown else {frames.index(frame): frame}

    def pairs(self) -> tuple[dict[int, Pair], bool]:
        """Return the pictures to show, by their channels, and whether they are up to date.

        A movie or a composite keeps its last pictures until the next are ready, with the
        previews of the channel that is being solved.
        """
        if pairs := self._pairs_at(frame := self.player.frame):
            self._last, self._last_frame = pairs, frame
            is_behind = self.player.playing and self.cache is not None and self.cache.missing(2)
            return pairs, not is_behind
        loaded, planes, own = self._session.document.loaded, self._model.planes, self._view.channel
        is_same = loaded and loaded.request.frame == self._last_frame == frame
        if is_same and planes is not None and own in self._last:
            self._last[own] = replace(self._last[own], after=planes)
        goes_on = self.player.playing or (self.composite and self._is_working)
        return self._last if goes_on else {}, False

    @property
    def _is_working(self) -> bool:
        return self._model.state in ("solving", "done")

    def _pairs_at(self, frame: int) -> dict[int, Pair] | None:
        if self.cache is None or self._cached != self._key():
            return None
        group = self.group(frame)
        pairs = {n: pair for n, index in group.items() if (pair := self.cache.get(index))}
        return pairs if len(pairs) == len(group) else None

    def _key(self) -> tuple[Request, Settings] | None:
        """Return all that the cleaned frames depend on, or None if none are to be cleaned."""
        session, loaded = self._session, self._session.document.loaded
        if not (loaded and self._model.is_active):
            return None
        request, axes = replace(loaded.request, frame=0), loaded.axes
        is_loaded = request == replace(Request.of(session.work), frame=0)
        is_stack = axes.sequences or axes.channel is not None
        return (request, session.settings) if is_loaded and is_stack else None

    def _forget(self) -> None:
        self._cached = None
        self._follow()

    def _follow(self) -> None:
        session, loaded = self._session, self._session.document.loaded
        if loaded:
            self._follow_image(loaded)
        if (key := self._key()) != self._cached or not key:
            session.solver.cancel(_LANE)
            self._cached, self.cache = key, None
            if key and loaded:
                size = BYTES_PER_VALUE * loaded.frame.image.planes.size
                room = min(CACHE_BYTES, free_bytes() // 4) // size
                self.cache = PairCache(session.document.inputs(key[0]), key[1], room)
        if loaded and self.cache is not None:
            self._clean_ahead(self.cache)
            if (result := self._model.result) and not self.cache.get(loaded.request.frame):
                self.cache.put(loaded.request.frame, Pair.of(result))
            self._hold_levels(loaded)
        self.changed.emit()

    def _follow_image(self, loaded: Loaded) -> None:
        request, channels = replace(loaded.request, frame=0, strokes=()), loaded.frame.channel[1]
        if request != self._levelled:
            self._levelled, self._view.held, self._last = request, {}, {}
            self._session.files.cancel("levels")
        if (stack := (loaded.axes, loaded.header.plane_shape)) != self._stack:
            is_small = loaded.frame.image.planes.size <= _FEW_VALUES
            self._stack, self.hidden = stack, set(range(_FEW_CHANNELS, channels))
            self.composite = is_small and 1 < channels <= _FEW_CHANNELS

    def _clean_ahead(self, cache: PairCache) -> None:
        player, solver = self.player, self._session.solver
        line, at = player.line, player.shown % len(player.line)
        steps = [*range(_AHEAD + 1), *range(-min(_BEHIND, at), 0)]
        if player.playing:
            # Jumping to the clock pays only if it gains more time than a new start takes.
            is_late = player.lag > 2 * cache.seconds_to_start * player.speed
            at, steps = player.position if is_late else at, list(range(_AHEAD_OF_PLAYBACK))
        places = list(dict.fromkeys((at + step) % len(line) for step in steps))
        most = max(cache.room // len(self.group(line[0])) - 1, 1)
        cache.axis = player.axis if len(line) > 1 else None
        cache.wanted = [list(self.group(line[place]).values()) for place in places[:most]]
        # A frame may take seconds, and must not hold up the one that the user is waiting for.
        is_awaited = self._model.state != "done" and not cache.get(self._session.frame)
        if not player.playing and (is_awaited or not self._is_working):
            solver.cancel(_LANE)
        # Each new start is costly, so it waits until there is a run of frames to clean.
        elif cache.missing(among=len(cache.wanted) // 2 + 1) and not solver.is_busy(_LANE):

            def go_on(_: object) -> None:
                self._follow()

            solver.submit(
                _LANE, Job(lambda job: cache.fill(job.cancelled), go_on, go_on, patience=1)
            )

    def _hold_levels(self, loaded: Loaded) -> None:
        """Find levels for a channel on show that has none. A cube's planes each keep their own."""
        session, view = self._session, self._view
        channels = [loaded.frame.channel[0], *self.group(self.player.frame)]
        channel = next((each for each in channels if each not in view.held), None)
        if channel is None or loaded.axes.spectral is not None or session.files.is_busy("levels"):
            return
        inputs, reading = session.document.inputs(loaded.request), loaded.request.reading

        def sample(job: Job) -> Generator[None, None, Display | None]:
            with open_stack(inputs, reading) as (_, stack):
                return (yield from channel_levels(stack, reading, channel))

        def hold(levels: Display | None) -> None:
            levels = levels or loaded.display.in_data(loaded.frame.image.scale)
            if loaded.axes.channel is not None:
                levels = replace(levels, colours=channel_colours(loaded.header, channel))
            view.held[channel] = levels
            view.changed.emit()
            self._follow()

        session.files.submit("levels", Job(sample, done=hold, failed=lambda _: hold(None)))
