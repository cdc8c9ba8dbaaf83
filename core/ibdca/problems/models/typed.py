"""A data term that is typed as a formula in u and f. Its slope is exact, and its curvature is
measured. The text is parsed, and never executed."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.kernels.operations import Op
from ibdca.parameter import Parameter
from ibdca.problems.data_term import DataTerm, DataTermTV
from ibdca.problems.formula import Program, letters_in, parse, typeset
from ibdca.problems.image_model import ImageModel, Observed
from ibdca.problems.models.own import own_term

# Before the formula, in a model's name.
FORMULA = "formula:"
LABEL = "Your own formula"
# Each operation, followed by its derivative by each operand.
_RULES: dict[Op, tuple[Callable[..., Any], ...]] = {
    Op.NEGATE: (np.negative, lambda a: -1),
    Op.ABS: (np.abs, np.sign),
    Op.SQRT: (np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    Op.EXP: (np.exp, np.exp),
    Op.SIN: (np.sin, np.cos),
    Op.COS: (np.cos, lambda a: -np.sin(a)),
    Op.LOG: (np.log, np.reciprocal),
    Op.ADD: (np.add, lambda a, b: 1, lambda a, b: 1),
    Op.SUBTRACT: (np.subtract, lambda a, b: 1, lambda a, b: -1),
    Op.MULTIPLY: (np.multiply, lambda a, b: b, lambda a, b: a),
    Op.DIVIDE: (np.divide, lambda a, b: 1 / b, lambda a, b: -a / (b * b)),
    Op.POWER: (pow, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(a)),
    Op.MAX: (np.maximum, np.greater_equal, np.less),
    Op.MIN: (np.minimum, np.less_equal, np.greater),
}
# Halvings of the interval where the slope is steepest. At a kink each doubles the curvature.
_HALVINGS, _KINK = 16, 1.5


def _evaluate(program: Program, wants_slope: bool, u: Array, f: Array) -> Array:
    """Return the formula on whole arrays, or its derivative by u, by forward differentiation."""
    stack: list[tuple[Any, Any]] = []
    with np.errstate(all="ignore"):
        for operation, number in program:
            if operation not in _RULES:
                value = {Op.U: u, Op.V: f}.get(operation, u.dtype.type(number))
                stack.append((value, 1 if wants_slope and operation is Op.U else None))
                continue
            function, *derivatives = _RULES[operation]
            values, slopes = zip(*[stack.pop() for _ in derivatives][::-1], strict=True)
            # With 0·∞ = 0, so that sqrt((u − f)^2) is found to have a kink, and no hole.
            parts = [
                np.where(slope == 0, 0, derivative(*values) * slope)
                for derivative, slope in zip(derivatives, slopes, strict=True)
                if slope is not None
            ]
            stack.append((function(*values), sum(parts) if parts else None))
    return np.broadcast_to(stack[0][wants_slope], np.broadcast_shapes(u.shape, f.shape))


@lru_cache(maxsize=16)
def _greatest_curvature(program: Program, low: float, high: float) -> float:
    """Return the steepest rise of the slope, for u and f from `low` to `high`."""
    slope, f = partial(_evaluate, program, True), np.linspace(low, high, 33)[:, None]
    away = np.geomspace(1e-3, high - low + 1, 300)
    u = np.clip(f + np.concatenate([-away[::-1], [0], away]), low - 1e-3, high + 1e-3)

    def rises(u: Array, f: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.diff(slope(u, f)) / np.diff(u), nan=0, posinf=1e100, neginf=0)

    row, at = np.unravel_index(rises(u, f).argmax(), (len(f), u.shape[1] - 1))
    ends, found = u[row, at : at + 2], []
    for _ in range(_HALVINGS):
        points = np.linspace(ends[0], ends[1], 3)
        found.append(float((halves := rises(points, f[row])).max()))
        ends = points[halves.argmax() :][:2]
    if not found[-1] > 0:
        raise InputError("the formula curves upwards nowhere in u, so nothing holds u near f")
    if found[-1] > min(_KINK * found[-3], 1e8):
        raise InputError(
            f"the formula's curvature has no bound near u = {ends[0]:z.4f}, f = {f[row, 0]:z.4f}. A"
            " data term must be smooth: for |u − f|, write sqrt(1 + (u − f)^2)"
        )
    return max(found)


@lru_cache(maxsize=16)
def typed_model(name: str) -> ImageModel:
    """Return the model that `FORMULA` and a formula name. Each further letter is a parameter."""
    text = name.removeprefix(FORMULA)

    def program(letters: dict[str, float]) -> Program:
        return parse(text, "the formula", letters, "uf")

    def curvature(data: Observed, **letters: float) -> float:
        return _greatest_curvature(program(letters), float(data.f.min()), float(data.f.max()))

    def term(data: Observed, coupled: bool, **letters: float) -> DataTerm:
        loss, slope = (partial(_evaluate, program(letters), wanted) for wanted in (False, True))
        return own_term(data, loss, slope)

    if (Op.U, 0.0) not in program({}):
        raise InputError("the formula must name u, the pixel that is sought; f is its data")
    if "c" in (letters := letters_in([text], {}, "uf")):
        raise InputError("c is the damping of the DC split; choose another letter for the formula")
    effect = "A letter of your formula. A typed value may lie beyond the slider's ends."
    parameters = tuple(
        Parameter(f"formula.{letter}", letter, "", effect, 1.0, (-1e9, 1e9), (0.01, 1000))
        for letter in letters
    )
    return ImageModel(name, LABEL, typeset(text), parameters, curvature, partial(DataTermTV, term))
