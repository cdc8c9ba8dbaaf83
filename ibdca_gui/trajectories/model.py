"""Keeps the landscape, the paths and the basins in step with the 2D set-up."""

import contextlib
from collections.abc import Generator, Iterator

from PySide6.QtCore import QObject, QTimer, Signal

from ibdca.algorithms.registry import dc_methods, method_or_placeholder
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.algorithms.user_code import PluginError
from ibdca.problems.catalogue import EXAMPLES
from ibdca.problems.plane import Box
from ibdca.stored.setups import PlaneSetup
from ibdca.studies.plane.basins import BasinMap, Census, map_basins, map_sides, take_census
from ibdca.studies.plane.landscape import Landscape, sketch, survey
from ibdca.studies.plane.paths import Path, trace, view_step
from ibdca.studies.step_view import StepView, phase_count
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job

_REST_MS = 150


class PlaneModel(QObject):
    landscape_changed = Signal()
    paths_changed = Signal()
    view_changed = Signal()
    basins_changed = Signal()
    census_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._solver, self.timeline = session, session.solver, session.plane_timeline
        self.change = session.change_plane
        self.land: Landscape | None = None
        self.paths: dict[str, Path] = {}
        self.basins: dict[str, BasinMap] = {}
        self.census: Census | None = None
        self.census_target = 0
        # How many methods have their step unfolded: none, the inspected one, or the pair.
        self.unfolding = 0
        self._chosen: tuple[str, ...] = ()
        self._showing_basins = False
        self._done: dict[str, object] = {}
        self._rest = QTimer(self, interval=_REST_MS, singleShot=True)
        self._rest.timeout.connect(lambda: self._survey(self.setup))
        self.timeline.phases = self._phases
        self.timeline.changed.connect(self.view_changed)
        session.watch(self._update, "plane", "plugins")
        self._update()

    @property
    def setup(self) -> PlaneSetup:
        return self._session.plane

    @property
    def tunings(self) -> dict[str, LineSearchParameters]:
        """The parameters of the ticked methods, but for those whose plug-in is not loaded."""
        return {
            name: self.setup.tuning(name) for name in self.setup.methods if name in dc_methods()
        }

    @property
    def _race(self) -> object:
        """The methods and their parameters, on which the basins and the counts depend.

        A reloaded method counts as a different one.
        """
        return [(method_or_placeholder(name), tuning) for name, tuning in self.tunings.items()]

    def choose_example(self, name: str) -> None:
        self._session.edit("example", plane=self.setup.with_example(name))
        self.timeline.seek(None)

    @property
    def pair(self) -> tuple[str, ...]:
        """The inspected method and the one beside it, as far as two are ticked."""
        ticked = self.tunings
        return tuple(name for name in dict.fromkeys((*self._chosen, *ticked)) if name in ticked)[:2]

    @property
    def inspected(self) -> str:
        return next(iter(self.pair), "")

    @property
    def unfolded(self) -> tuple[str, ...]:
        return self.pair[: self.unfolding]

    def inspect(self, *methods: str) -> None:
        """Inspect the first method, and set the second, or the last one chosen, beside it."""
        self._chosen = tuple(dict.fromkeys((*methods, *self._chosen)))
        self._set_length()

    def compare(self, side: int, method: str) -> None:
        """Put a method on one side of the pair, and tick it. If it is on the other, they swap."""
        pair = list(self.pair)
        if method not in pair:
            pair[side : side + 1] = [method]
        elif pair.index(method) != side:
            pair.reverse()
        if method not in self.setup.methods:
            self.change("methods", methods=(*self.setup.methods, method))
        self.inspect(*pair)

    def set_unfolding(self, count: int) -> None:
        self.unfolding = count
        self._set_length()

    def _phases(self, k: int) -> int:
        paths = (self.paths[name] for name in self.unfolded if name in self.paths)
        counts = (
            phase_count(p.method, p.steps[k - 1].record) for p in paths if 0 < k <= len(p.steps)
        )
        return max(counts, default=0)

    def _set_length(self) -> None:
        self.timeline.set_length(max((len(path.steps) for path in self.paths.values()), default=0))

    def step(self) -> StepView | None:
        """The inspected method's step under the cursor, or its last if it has ended."""
        path = self.paths.get(self.inspected)
        k = min(self.timeline.position, len(path.steps)) if path else 0
        return view_step(self.land, path, k) if self.land and path and k else None

    def _is_new(self, part: str, key: object) -> bool:
        is_new = self._done.get(part) != key
        self._done[part] = key
        return is_new

    def _update(self) -> None:
        setup = self.setup
        if self._is_new("problem", (setup.example, setup.formulas, setup.box)):
            self.land, self.paths, self._done["letters"] = None, {}, setup.sliders
            self._rest.stop()
            for lane in ("paths", "sketch", "landscape"):
                self._solver.cancel(lane)
            if setup.formulas:
                self._survey(setup)
            self.landscape_changed.emit()
            self._show_paths({})
        elif not self._solver.is_busy("sketch") and self._is_new("letters", setup.sliders):
            self._sketch(setup)
        self._trace()
        if self._is_new("census", (self.land, self._race)):
            self.cancel_census()
            self.census = None
            self.census_changed.emit()
        self._map_basins()

    def _survey(self, setup: PlaneSetup) -> None:
        job = Job(
            lambda job: survey(setup.problem(), setup.box, job.cancelled),
            done=self._show_landscape,
            failed=lambda _: self._show_landscape(None),
        )
        self._solver.submit("landscape", job)

    def _sketch(self, setup: PlaneSetup) -> None:
        """Show a rough map at once. A survey is too slow for a slider, and waits until it rests."""

        tunings, race = self.tunings, self._race

        def work(job: Job) -> tuple[Landscape, dict[str, Path]]:
            land = sketch(setup.problem(), setup.box)
            return land, _paths(land, setup.start, tunings)

        def show(found: tuple[Landscape, dict[str, Path]]) -> None:
            """Show the map and the paths together, so that a frame is painted only once."""
            self._rest.start()
            self._done["paths"] = (found[0], setup.start, race)
            self._show_landscape(found[0])
            self._show_paths(found[1])

        self._rest.stop()
        self._solver.cancel("landscape")
        job = Job(work, done=show, failed=lambda _: self._show_landscape(None), urgent=True)
        self._solver.submit("sketch", job)

    @property
    def surveying(self) -> bool:
        return self._rest.isActive() or self._solver.is_busy("landscape")

    def _show_landscape(self, land: Landscape | None) -> None:
        self.land = land
        self.landscape_changed.emit()
        if not land:
            self._show_paths({})
        self._update()

    def _trace(self) -> None:
        """Compute the paths.

        A trace under way is left to finish, or a fast drag would show nothing.
        """
        land, setup = self.land, self.setup
        if (
            land
            and not self._solver.is_busy("paths")
            and self._is_new("paths", (land, setup.start, self._race))
        ):
            tunings = self.tunings
            job = Job(
                lambda job: _paths(land, setup.start, tunings),
                done=self._show_paths,
                failed=lambda _: self._show_paths({}),
                urgent=True,
            )
            self._solver.submit("paths", job)

    def _show_paths(self, paths: dict[str, Path]) -> None:
        known, self.paths = {path.fault for path in self.paths.values()}, paths
        for fault in {path.fault for path in paths.values()} - known - {""}:
            self._session.told.emit(fault, True)
        self._trace()
        self.paths_changed.emit()
        self._set_length()

    def set_showing_basins(self, on: bool) -> None:
        self._showing_basins = on
        self._map_basins()

    def _map_basins(self) -> None:
        land, tunings = self.land if self._showing_basins else None, self.tunings
        if not self._is_new("basins", (land, self._race)):
            return
        self._solver.cancel("basins")
        self.basins = {}
        self.basins_changed.emit()
        if land:
            job = Job(
                lambda job: _refine_maps(land, tunings, job),
                each=self._show_basin,
            )
            self._solver.submit("basins", job)

    def _show_basin(self, found: tuple[str, BasinMap]) -> None:
        self.basins[found[0]] = found[1]
        self.basins_changed.emit()

    @property
    def start_box(self) -> Box | None:
        example = EXAMPLES.get(self.setup.example)
        return example.starts if example else self.land.box if self.land else None

    @property
    def counting(self) -> bool:
        return self._solver.is_busy("census")

    def take_census(self, starts: int) -> None:
        land, box, tunings = self.land, self.start_box, self.tunings
        if not (land and box and tunings):
            return

        def count(job: Job) -> Iterator[Census]:
            return take_census(land, box, tunings, starts, 0, job.cancelled)

        def show(census: Census | None) -> None:
            self.census = census or self.census
            for fault in census.faults.values() if census else ():
                self._session.told.emit(fault, True)
            self.census_changed.emit()

        self.census, self.census_target = None, starts
        self._solver.submit("census", Job(count, each=show, done=show, failed=lambda _: show(None)))
        self.census_changed.emit()

    def cancel_census(self) -> None:
        self._solver.cancel("census")
        self.census_changed.emit()


def _paths(
    land: Landscape, start: tuple[float, float], tunings: dict[str, LineSearchParameters]
) -> dict[str, Path]:
    return {name: trace(land, start, name, tuning) for name, tuning in tunings.items()}


def _refine_maps(
    land: Landscape, tunings: dict[str, LineSearchParameters], job: Job
) -> Generator[tuple[str, BasinMap] | None, None, None]:
    for fineness in range(3):
        for name, tuning in tunings.items():
            method = method_or_placeholder(name)
            side = map_sides(land, method)[fineness]
            with contextlib.suppress(PluginError):  # Its map stays empty, and its path says why.
                yield name, (yield from map_basins(land, method, tuning, side, job.cancelled))
