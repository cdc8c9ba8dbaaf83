"""A race on a DC problem that a plug-in has registered."""

from collections.abc import Iterator, Mapping

from ibdca.algorithms.driver import Stopping, StopReason
from ibdca.algorithms.plugins import NamedProblem
from ibdca.algorithms.registry import method_named
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.stationarity import has_stalled, rise_in_words
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.errors import CancelCheck, InputError, never
from ibdca.problems.plain import PlainProblem
from ibdca.stored.setups import PlaneSetup
from ibdca.studies.events import Finish, Sample, round_robin

STOPPING = Stopping(PlaneSetup.max_iter, step_tol=PlaneSetup.step_tol)


def race_problem(
    named: NamedProblem,
    tunings: Mapping[str, LineSearchParameters],
    stopping: Stopping = STOPPING,
    cancelled: CancelCheck = never,
) -> Iterator[Sample | Finish]:
    """Run each method of `tunings` on the problem, and yield their events in turn."""

    def events(method: str) -> Iterator[Sample | Finish]:
        try:
            run = start_run(
                named.problem, named.start, method, tunings[method], stopping, cancelled
            )
            yield Sample(method, 0.0, run.iterate.energy, None)
            for step in run:
                yield Sample(method, run.seconds, step.after.energy, None, step.record)
            reason = run.finish()
            stalled = has_stalled(PlainProblem(named.problem), run)
            rise = rise_in_words(method_named(method), run.energies)
            yield Finish(method, reason, stalled=stalled, warning=rise)
        except InputError as error:
            yield Finish(method, StopReason.FAILED, fault=str(error))

    return round_robin(map(events, tunings))
