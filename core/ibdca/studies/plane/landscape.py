"""A survey of a problem in the plane: its heights, kinks and critical points, and whether it
meets the method's assumptions."""

from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
from ibdca.kernels.operations import End
from ibdca.problems.plane import Box, PlaneProblem, grid
from ibdca.studies.plane.many_starts import dca_ends

# A run that ends within this share of the map from a critical point was heading there.
SETTLED = 0.04
_HEIGHTS_SIDE = 321
_SKETCH_SIDE = 101
_KINKS_SIDE = 101
_CURVATURE_SIDE = 41
_MOST_CRITICAL_POINTS = 120


@dataclass(frozen=True)
class CriticalPoint:
    point: tuple[float, float]
    energy: float
    is_minimum: bool

    @property
    def label(self) -> str:
        return point_text(self.point)


@dataclass(frozen=True)
class Flaw:
    """A violated assumption of the method, and a point that shows the violation."""

    text: str
    witness: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Landscape:
    """The survey of a problem within `box`: its heights, kinks, critical points and flaws.

    `critical` is ordered from the lowest up, with those off the map last.
    """

    problem: PlaneProblem
    box: Box
    heights: Array
    kinks: Array
    critical: tuple[CriticalPoint, ...]
    flaws: tuple[Flaw, ...]
    rho: float
    is_bounded: bool

    @property
    def span(self) -> float:
        return self.box[1] - self.box[0]

    def nearest_critical(self, points: Array, within: Array | float) -> Array:
        """Return the index of the critical point at each of `points`, or −1."""
        found, reach = np.full(len(points), -1), np.square(np.broadcast_to(within, len(points)))
        for index, (u, v) in enumerate(critical.point for critical in self.critical):
            distance = np.square(points[:, 0] - u) + np.square(points[:, 1] - v)
            found[distance < reach] = index
            np.fmin(reach, distance, out=reach)
        return found


def contains(box: Box, point: tuple[float, float]) -> bool:
    return box[0] <= point[0] <= box[1] and box[2] <= point[1] <= box[3]


def point_text(point: tuple[float, float] | Array, decimals: int = 6) -> str:
    u, v = (round(float(t), decimals) + 0.0 for t in point)
    return f"({u:.4g}, {v:.4g})".replace("-", "−")


def sketch(problem: PlaneProblem, box: Box) -> Landscape:
    """Return a rough landscape, quickly enough to follow a slider.

    It has no kinks or critical points, and checks no assumption.
    """
    with np.errstate(all="ignore"):
        heights = _heights(problem, box, _SKETCH_SIDE)
        rho = _measure_convexity(problem, box, 7)
    return Landscape(problem, box, heights, np.empty((0, 2)), (), (), rho, True)


def _measure_convexity(problem: PlaneProblem, box: Box, side: int) -> float:
    """Tell the problem how strongly convex g and h are, and return the lesser modulus, ρ."""
    rho_g, rho_h = (max(_least_curvature(problem, part, box, side)[0], 0.0) for part in "gh")
    problem.moduli = rho_g, rho_h
    return min(rho_g, rho_h)


def _heights(problem: PlaneProblem, box: Box, side: int) -> Array:
    heights = problem.phi_at(grid(box, side))
    heights[~(np.abs(heights) < 1e150)] = np.nan
    if np.isnan(heights).all():
        raise InputError("g − h has no finite value anywhere on the map")
    return heights


def survey(problem: PlaneProblem, box: Box, cancelled: CancelCheck = never) -> Landscape:
    with np.errstate(all="ignore"):
        heights = _heights(problem, box, _HEIGHTS_SIDE)
        flaws = _find_flaws(problem, box, heights) if problem.typed else ()
        kinks = _find_kinks(problem, "g", box)
        # A long step can reach the mirror image of a point on the map.
        reach = max(map(abs, box))
        critical = _find_critical_points(problem, (-reach, reach, -reach, reach), cancelled)
        critical = tuple(sorted(critical, key=lambda each: not contains(box, each.point)))
        unbounded = _find_unbounded_ray(problem, box) if problem.typed else ()
        rho = _measure_convexity(problem, box, _CURVATURE_SIDE)
    return Landscape(problem, box, heights, kinks, critical, flaws + unbounded, rho, not unbounded)


def close_up_of(land: Landscape, box: Box) -> Landscape:
    """Return the survey with its heights and kinks taken anew within a smaller box."""
    with np.errstate(all="ignore"):
        heights = _heights(land.problem, box, _HEIGHTS_SIDE)
        return replace(land, box=box, heights=heights, kinks=_find_kinks(land.problem, "g", box))


def is_unbounded_along(
    problem: PlaneProblem, start: Array, directions: Array, span: float
) -> Array:
    """Return whether φ falls without limit along each unit direction, judged far ahead."""
    ahead = start + directions[..., None, :] * (span * 10.0 ** np.arange(5))[:, None]
    with np.errstate(invalid="ignore"):
        falls = -np.diff(problem.phi_at(ahead))
        return (falls[..., 0] > 0) & (falls[..., 1:] >= 0.9 * falls[..., :-1]).all(axis=-1)


def _find_unbounded_ray(problem: PlaneProblem, box: Box) -> tuple[Flaw, ...]:
    directions = np.exp(2j * np.pi * np.arange(360) / 360).view(float).reshape(-1, 2).round(15)
    reach = box[1] - box[0]
    falling = directions[is_unbounded_along(problem, np.zeros(2), directions, reach)]
    if not len(falling):
        return ()
    at = 0.48 * reach * falling[problem.phi_at(reach * falling).argmin()]
    text = f"φ has no minimum: it falls without limit past {point_text(at, 2)}."
    return (Flaw(text, (at[0], at[1])),)


def _find_kinks(problem: PlaneProblem, part: str, box: Box) -> Array:
    """Find the kinks of g or h by bisection.

    Each edge of a grid is halved towards the greater change of gradient, which persists only at a
    kink.
    """
    nodes = grid(box, _KINKS_SIDE)
    a = np.concatenate([nodes[:, :-1].reshape(-1, 2), nodes[:-1].reshape(-1, 2)])
    b = np.concatenate([nodes[:, 1:].reshape(-1, 2), nodes[1:].reshape(-1, 2)])
    at_a, at_b = (problem.jets(part, end)[:, 1:] for end in (a, b))
    for _ in range(36):
        jump = np.abs(at_a - at_b).sum(axis=1)
        live = np.isfinite(jump) & (jump > 1e-3 * (1 + np.abs(at_a).sum(axis=1)))
        a, b, at_a, at_b = a[live], b[live], at_a[live], at_b[live]
        middle = (a + b) / 2
        at_middle = problem.jets(part, middle)[:, 1:]
        before, after = (np.abs(at_middle - end).sum(axis=1, keepdims=True) for end in (at_a, at_b))
        left = before > after
        a, at_a = np.where(left, a, middle), np.where(left, at_a, at_middle)
        b, at_b = np.where(left, middle, b), np.where(left, at_middle, at_b)
    return np.unique(a.round(7), axis=0)


def _least_curvature(problem: PlaneProblem, part: str, box: Box, side: int) -> tuple[float, Array]:
    """Return the least second difference along many chords, and that chord's middle."""
    middles = grid(box, side).reshape(-1, 1, 2)
    angles = np.linspace(0, np.pi, 16, endpoint=False)
    lengths = np.repeat((box[1] - box[0]) * np.array([0.02, 0.1]), len(angles))
    chords = np.tile(np.stack([np.cos(angles), np.sin(angles)], -1), (2, 1)) * lengths[:, None]
    ahead, centre, behind = (
        problem.jets(part, middles + way * chords)[..., 0] for way in (1, 0, -1)
    )
    rounding = 1e-13 * (np.abs(ahead) + np.abs(behind) + 1)
    curvature = (ahead + behind - 2 * centre + rounding) / lengths**2
    least = np.where(np.isfinite(curvature), curvature, np.inf).min(axis=1)
    return float(least.min()), middles[least.argmin(), 0]


def _find_flaws(problem: PlaneProblem, box: Box, heights: Array) -> tuple[Flaw, ...]:
    found = []
    for part in "gh":
        curvature, where = _least_curvature(problem, part, box, _CURVATURE_SIDE)
        if curvature < 0:
            found.append((f"{part} is not convex", where))
    if len(kinks := _find_kinks(problem, "h", box)):
        found.append(("h is not smooth", kinks[np.abs(kinks).sum(axis=1).argmin()]))
    if len(undefined := grid(box, len(heights))[np.isnan(heights)]):
        found.append(("g − h has no finite value", undefined[len(undefined) // 2]))
    return tuple(Flaw(f"{text} at {point_text(at)}.", (at[0], at[1])) for text, at in found)


def _find_critical_points(
    problem: PlaneProblem, box: Box, cancelled: CancelCheck
) -> tuple[CriticalPoint, ...]:
    """Find the critical points, as fixed points of the DCA step.

    Newton's method finds the unstable ones too.
    """
    span = box[1] - box[0]

    def step(points: Array) -> Array:
        ends = dca_ends(problem, points, 1, cancelled)
        return np.where(ends.reasons[:, None] == End.UNBOUNDED, np.nan, ends.points - points)

    def inside(points: Array) -> Array:
        return np.logical_and.reduce((points >= box[::2]) & (points <= box[1::2]), axis=1)

    points = grid(box, 11 if problem.typed else 40, centres=True).reshape(-1, 2)
    points = np.concatenate([points, dca_ends(problem, points, 10, cancelled).points])
    nudge = span * (1e-5 if problem.typed else 1e-7)
    for _ in range(14 if problem.typed else 50):
        points = points[inside(points)]
        points = points[np.unique((points / nudge).round(), axis=0, return_index=True)[1]]
        d = step(points)
        columns = [(step(points + nudge * axis) - d) / nudge for axis in np.eye(2)]
        jacobian = np.nan_to_num(np.stack(columns, axis=-1), posinf=0, neginf=0)
        newton = np.einsum("nij,nj->ni", np.linalg.pinv(jacobian), d)
        points = points - newton.clip(-span / 8, span / 8)
    points = points[inside(points)]
    # A round number that does as well is the true point.
    points = np.concatenate([points.round(2), points]) + 0.0
    residual = np.maximum(np.abs(step(points)).max(axis=1, initial=0), problem.step_tol)
    ring = 0.004 * span * np.exp(2j * np.pi * np.arange(64) / 64).view(float).reshape(-1, 2)
    found: list[CriticalPoint] = []
    for point in points[residual <= problem.step_tol]:
        if len(found) < _MOST_CRITICAL_POINTS and all(
            np.abs(point - other.point).max() > 0.005 * span for other in found
        ):
            energy = float(problem.phi_at(point))
            lowest = not (problem.phi_at(point + ring) < energy - 1e-13 * (1 + abs(energy))).any()
            found.append(CriticalPoint((float(point[0]), float(point[1])), energy, lowest))
    return tuple(sorted(found, key=lambda critical: (round(critical.energy, 9), critical.point)))
