"""Tells whether a finished frame's solve stopped on a plateau."""

from ibdca.algorithms.stationarity import has_stalled
from ibdca.errors import CancelCheck
from ibdca.imaging.pipeline import prepare, solve
from ibdca.imaging.results import Cleaned

STALL = (
    "The solve stalled: the stopping rule fired far from a stationary point, so noise may be left."
    " A lower --tol carries it on."
)


def stalls(cleaned: Cleaned, cancelled: CancelCheck) -> bool:
    """Return whether the frame's solve stopped far from a stationary point. It is run again."""
    plan, x = prepare(cleaned.measurement, cleaned.choices.settings, cancelled)
    (run := solve(plan, plan.problem.start(x))).finish()
    return cleaned.iterations > 0 and has_stalled(plan.problem, run, plan.problem.energy_floor)
