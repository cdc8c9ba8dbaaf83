"""The sliders of λ̄, β and α for problems in the plane and on a line."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ibdca.stored.setups import PlaneSetup
from ibdca_gui.widgets.base.numbers import NumberSlider, Span
from ibdca_gui.widgets.solver.parameters import CONTROLS, TITLES

SEARCH_CONTROLS = {
    "lambda_bar": replace(CONTROLS["lambda_bar"], span=Span(1.05, 20)),
    "beta": CONTROLS["beta"],
    "alpha": replace(
        CONTROLS["alpha"], span=Span(0.01, 4), effect="Higher refuses more long steps."
    ),
}


def search_sliders(edited: Callable[[str, float], object]) -> dict[str, NumberSlider]:
    sliders = {n: NumberSlider(TITLES[n], c.span, c.effect) for n, c in SEARCH_CONTROLS.items()}
    for name, slider in sliders.items():
        slider.edited.connect(partial(edited, name))
    return sliders


def for_all_methods(setup: PlaneSetup, name: str, value: float) -> dict[str, Any]:
    """Return the fields that give every method this value, in place of any of its own."""
    kept = {
        method: rest
        for method, own in setup.per_method.items()
        if (rest := {key: entry for key, entry in own.items() if key != name})
    }
    return {"per_method": kept, name: value}
