"""A DC problem in two variables, typed as formulas or built in."""

from collections.abc import Mapping

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.kernels.operations import Form
from ibdca.problems.formula import parse, variables_in

MAX_ITER = 200
STEP_TOL = 1e-8
# (left, right, bottom, top)
Box = tuple[float, float, float, float]


class PlaneProblem:
    """A problem φ = g − h in the plane, from two formulas.

    Unless `variables` names them, the variables are u and v, or x and y.

    `step_tol` is the least step that can be told from the subproblem's error.
    """

    def __init__(
        self,
        g: str,
        h: str,
        form: Form = Form.FORMULA,
        max_iter: int = MAX_ITER,
        letters: Mapping[str, float] | None = None,
        variables: str = "",
    ) -> None:
        self.max_iter = max_iter
        self.variables = variables = variables or variables_in((g, h), letters or {})
        self.g, self.h, self.typed = g, h, form is Form.FORMULA
        of_g, of_h = (
            np.array(parse(*part, letters, variables), float) for part in ((g, "g"), (h, "h"))
        )
        self.compiled = (form.value, of_g, of_h)
        self.step_tol = 1e-7 if self.typed else STEP_TOL
        self._near = (0.0, 0.0)
        self.moduli: tuple[float, float] | None = None  # A survey measures them.

    def phi(self, x: Array) -> float:
        return kernels.plane.phi(self.compiled, x[0], x[1])

    def grad_h(self, x: Array) -> tuple[float, float]:
        # The search for the subproblem's solution, which follows, starts where g is defined.
        self._near = (x[0], x[1])
        return kernels.plane.grad_h(self.compiled, x[0], x[1])

    def argmin_g(self, slope: Array) -> tuple[float, float]:
        return kernels.plane.argmin_g(self.compiled, (slope[0], slope[1]), self._near)

    def jets(self, part: str, points: Array) -> Array:
        """Return the value and gradient of "g" or "h" at points (..., 2), along a last axis."""
        flat = np.ascontiguousarray(points, float).reshape(-1, 2)
        program = self.compiled[1] if part == "g" else self.compiled[2]
        return kernels.formula.evaluate_many(program, flat).reshape(*points.shape[:-1], 3)

    def phi_at(self, points: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return self.jets("g", points)[..., 0] - self.jets("h", points)[..., 0]

    def model_at(self, x: Array, points: Array) -> Array:
        """Evaluate the convex majorant of φ that touches it at x: g less h's tangent plane."""
        tangent = self.jets("h", x)
        return self.jets("g", points)[..., 0] - tangent[0] - (points - x) @ tangent[1:]


def grid(box: Box, side: int, centres: bool = False) -> Array:
    """Return (side, side, 2) points in `box`, with v along the first axis.

    They reach its rim, or lie at the cells' `centres`.
    """
    shares = (np.arange(side) + 0.5) / side if centres else np.linspace(0, 1, side)
    u, v = box[0] + shares * (box[1] - box[0]), box[2] + shares * (box[3] - box[2])
    return np.stack(np.meshgrid(u, v), axis=-1)
