"""BDCA that falls back to y: x⁺ = y + τd, for the first τ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + τd) ≤ φ(y) − ατ‖d‖².

Where no τ passes, it takes y and goes on, whereas BDCA stops. It is not in the paper.
"""

from dataclasses import replace
from functools import partial

from ibdca.algorithms.methods import bdca, ibdca
from ibdca.kernels.operations import Rule
from ibdca.style import Style

METHOD = replace(
    bdca.METHOD,
    name="bdca-fallback",
    label="BDCA→y",
    tip="BDCA that falls back to y where its search fails, and goes on. It is not in the paper.",
    style=Style("#668bb3", (2, 1.2), "t"),
    steps=partial(bdca.steps, falls_back=True),
    lines=(*bdca.METHOD.lines[:-1], ibdca.FALL_BACK),
    compiled=Rule.BDCA_FALLBACK,
    folded=True,
    monotone=True,
)
