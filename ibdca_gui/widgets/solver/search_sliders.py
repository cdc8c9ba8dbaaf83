"""The sliders of λ̄, β and α for problems in the plane and on a line."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ibdca.algorithms.tuning import ALPHA, BETA, LAMBDA_BAR
from ibdca.parameter import Parameter
from ibdca.stored.setups import PlaneSetup
from ibdca_gui.widgets.base.numbers import NumberSlider, Span
from ibdca_gui.widgets.solver.parameters import span_of

# In the plane, steps are shorter and decreases larger than on an image.
_SPANS = {LAMBDA_BAR: Span(1.05, 20), BETA: span_of(BETA), ALPHA: Span(0.01, 4)}


def search_sliders(
    edited: Callable[[Parameter, float], object], one_line: bool = False
) -> dict[str, NumberSlider]:
    sliders = {}
    for each, span in _SPANS.items():
        sliders[each.name] = NumberSlider(each.label, span, each.effect, one_line)
        sliders[each.name].edited.connect(partial(edited, each))
    return sliders


def for_all_methods(setup: PlaneSetup, name: str, value: float) -> dict[str, Any]:
    """Return the fields that give every method this value, in place of any of its own."""
    kept = {
        method: rest
        for method, own in setup.per_method.items()
        if (rest := {key: entry for key, entry in own.items() if key != name})
    }
    return {"per_method": kept, name: value}
