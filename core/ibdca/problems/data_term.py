"""TV plus any smooth data term that is written in NumPy."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.problems.image_model import ImageModel, Observed, Values
from ibdca.problems.protocol import Iterate, SubproblemSolution
from ibdca.problems.total_variation import TVProblem

# ADMM's fit to the data ends once no pixel moves by more working levels than this.
_FIT_TOL, _MOST_FITS = 1e-2, 100


@dataclass(frozen=True)
class DataTerm:
    """A data term D on working planes: its `value`, its `gradient`, and its `least` value.

    `source` is whatever sets it apart from another term of the same name and parameters.
    """

    value: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    least: Callable[[], float]
    notes: tuple[str, ...] = ()
    source: str = ""


def sum_of_losses(
    data: Observed,
    loss: Callable[[Array], Array],
    slope: Callable[[Array], Array],
    lowest_at: Callable[[], Iterable[Array]] = tuple,
) -> DataTerm:
    """Return the sum of a loss over the pixels that are present. It is given levels that count from
    the data's zero. Each pixel's loss is least at the data, or at one of the images `lowest_at`."""

    def present(values: Array) -> Array:
        return values if data.absent is None else np.where(data.absent, 0, values)

    def least() -> float:
        losses = loss(data.f.copy())
        for u in lowest_at():
            losses = np.fmin(losses, np.where(np.isfinite(there := loss(u)), there, np.nan))
        return float(present(losses).sum(dtype=float))

    return DataTerm(
        lambda u: float(present(loss(data.from_zero(u))).sum(dtype=float)),
        lambda u: present(slope(data.from_zero(u))),
        least,
    )


class DataTermTV(TVProblem):
    """A model's energy, whose data term `make_term(data, coupled, **own)` gives."""

    _at_once = 1

    def __init__(
        self,
        make_term: Callable[..., DataTerm],
        model: ImageModel,
        data: Observed,
        values: Values,
        cancelled: CancelCheck,
    ) -> None:
        self._bound, own = model.least_c(values, data), model.own(values)
        coupled = values["coupled"] and len(data.planes) > 1
        moduli = values["c"], max(values["c"] - self._bound, 0.0)
        super().__init__(data.planes.shape, moduli, values["inner_iter"], coupled, cancelled)
        self._data, self._label = data, model.label
        self._term = make_term(data, coupled, **own)
        self.notes = self._term.notes
        self._identity = repr((model.name, self._term.source, own, coupled, data.pedestal))

    @cached_property
    def energy_floor(self) -> float:
        return self._term.least()

    def _energy_inputs(self) -> list[Array]:
        absent = [] if self._data.absent is None else [self._data.absent]
        return [self._data.planes, *absent, np.frombuffer(self._identity.encode(), np.uint8)]

    def _subproblem_data(self, x: Array) -> Array:
        z = np.multiply(self._term.gradient(x), -1 / self._c, out=self.buffers.take())
        z += x
        if not math.isfinite(z.sum()):
            raise self._undefined("slope", x)
        return z

    def _measure(self, x: Array, y: Array, offsets: Sequence[float]) -> list[float]:
        # With a weight of 0, the Cauchy model's kernel gives the total variation alone.
        *variations, d_squared = self._tiling.sum(
            kernels.energy.along_ray,
            x,
            y,
            np.array(offsets, np.float32),
            y,
            0.0,
            np.float32(1),
            None,
        )
        terms = (self._term.value(self.point_on_ray(x, y, t) if t else y) for t in offsets)
        # No test of a line search passes on NaN.
        energies = (
            a + b if math.isfinite(b) else math.nan for a, b in zip(variations, terms, strict=True)
        )
        return [*energies, d_squared]

    def start(self, x: Array) -> Iterate:
        if math.isnan((at := super().start(x)).energy):
            raise self._undefined("loss", x)
        return at

    def _stand_still(self, at: Iterate, refused: Array) -> SubproblemSolution:
        """Refuse to go on if the energy rose because D broke the descent lemma."""
        term, d = self._term, (refused - at.x).astype(float)
        if not math.isfinite(there := term.value(refused)):
            raise self._undefined("loss", refused)
        here = term.value(at.x)
        ceiling = here + (d * (term.gradient(at.x) + self._bound / 2 * d)).sum()
        if there > ceiling + 1e-6 * (abs(here) + d.size):
            raise InputError(
                f"{self._label}: the energy would rise at iteration {at.k + 1}, which a DCA step"
                " cannot do. There the slope is wrong, or the curvature exceeds its bound"
            )
        return super()._stand_still(at, refused)

    def _undefined(self, what: str, x: Array) -> InputError:
        u = self._data.from_zero(x)
        return InputError(
            f"{self._label}: the {what} is not finite for every u from {u.min():.4g} to"
            f" {u.max():.4g}, which the run reaches"
        )

    def fit_data(self, penalty: float, u: Array, v: Array, w: Array) -> tuple[Array, Array]:
        """Return ADMM's next v and scaled multiplier w. Gradient steps lead to v, from the last."""
        target = u + w
        for _ in range(_MOST_FITS):
            slope = self._c * (v - self._subproblem_data(v)) + penalty * (v - target)
            v = v - (move := slope / (self._bound + penalty))
            if np.abs(move).max() < _FIT_TOL:
                break
        return v, target - v
