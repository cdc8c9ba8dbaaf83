"""Names a problem and its parameters in a line, above a view in the window or on a slide."""

from collections.abc import Mapping

from ibdca.algorithms.parameters import short_name
from ibdca.numbers import number
from ibdca.problems.catalogue import EXAMPLES
from ibdca.stored.setups import LineSetup, PlaneSetup, formulas_text


def problem_caption(setup: PlaneSetup | LineSetup) -> str:
    example = EXAMPLES.get(setup.example) if isinstance(setup, PlaneSetup) else None
    return (example.caption if example else "") or formulas_text(setup)


def values_caption(values: Mapping[str, float]) -> str:
    """List parameters by their symbols, as in "λ̄ = 2,  β = 0.5"."""
    return ",  ".join(
        f"{short_name(name)}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{number(value)}"
        for name, value in values.items()
    )
