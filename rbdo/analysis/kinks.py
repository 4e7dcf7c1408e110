"""Design points on a kink, where failure needs several smooth conditions at once.

No single tangent holds there, so a bundle of them is kept (Kelley's cutting planes, 1960). The
next point is the best one for all of them together, and each that is not yet exact there is
taken again a little to its own side of the kink.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbdo.analysis.limit_state import Linearization, SearchError, StandardLimitState
from rbdo.arrays import Array

_MOST_ROUNDS = 60
_ASIDE = 12  # steps of the differences, so that none of them reaches across the kink
_LEAST_ASIDE = 4e-3  # in β: farther than the bundle misplaces the kink once it is nearly done
_FRESH = 0.03  # a plane from this near is off by 0.0005 in β, even at a curvature of 1
_GAP = 2e-4  # in β: how well g must agree with the bundle
_TRIES = 3  # at a tangent clear of the kink. If none is, g is rough all over.
_LONE_ROUNDS = 6  # with one active plane, after which there is evidently no kink
_SHARP = 0.02  # radians between active normals, below which they are those of a smooth surface
_HALVINGS = 32


class _Corner(NamedTuple):
    """The best point for a bundle, the g that the bundle gives there, and each plane's weight."""

    u: Array
    level: float
    weights: Array


def design_point_on_kink(g: StandardLimitState, start: Array, reach: float) -> Linearization | None:
    """The design point of `g` near `start` and within the distance `reach`, or None."""
    side = 1.0 if g.value(g.origin) > 0 else -1.0

    def nearest(planes: Sequence[Linearization]) -> _Corner | None:
        corner = _nearest(*_stacked(planes), 0.0)
        return corner if corner and 0 < np.linalg.norm(corner.u) < reach else None

    found = _cutting_planes(g, start, side, nearest)
    if found is None:
        return None
    return replace(found, u=found.beta * found.alpha, g=0.0, gradient=side * found.gradient)


def minimum_on_kink(g: StandardLimitState, start: Array, radius: float) -> Linearization | None:
    """The least `g` near `start` and within the distance `radius`, or None."""

    def lowest(planes: Sequence[Linearization]) -> _Corner | None:
        rows, slopes = _stacked(planes)
        at_origin = rows[-1] * slopes
        low = float(max(at_origin - radius * slopes))
        high, best = float(at_origin.max()), None
        for _ in range(_HALVINGS):
            corner = _nearest(rows, slopes, (low + high) / 2)
            if corner and np.linalg.norm(corner.u) <= radius:
                best, high = corner, corner.level
            else:
                low = (low + high) / 2
        return best

    return _cutting_planes(g, start, 1.0, lowest)


def _stacked(planes: Sequence[Linearization]) -> tuple[Array, Array]:
    """A column of α and β for each plane, and their slopes."""
    rows = np.array([[*plane.alpha, plane.beta] for plane in planes]).T
    return rows, np.array([plane.slope for plane in planes])


def _nearest(rows: Array, slopes: Array, level: float) -> _Corner | None:
    """The point nearest to the origin at which no plane is above `level`.

    This is least-distance programming, by non-negative least squares (Lawson and Hanson, 1974).
    """
    from scipy.optimize import nnls

    rows, unit = rows.copy(), np.zeros(len(rows))
    rows[-1], unit[-1] = rows[-1] - level / slopes, 1.0
    try:
        multipliers, residual = nnls(rows, unit)
    except RuntimeError:
        return None
    if residual < 1e-4 or not multipliers.any():  # the residual is about 1/β
        return None
    weights = multipliers / slopes
    return _Corner(rows[:-1] @ multipliers / residual**2, level, weights / weights.sum())


def _cutting_planes(
    g: StandardLimitState,
    start: Array,
    side: float,
    best_point: Callable[[Sequence[Linearization]], _Corner | None],
) -> Linearization | None:
    """The weighted tangent of `side` times g, at the point that `best_point` settles on."""
    differences = g.simulator.differences
    if differences.central:
        return None
    aside = max(_ASIDE * differences.step, _LEAST_ASIDE)
    fresh, rng = max(_FRESH, 3 * aside), np.random.default_rng(0)

    def clear_tangent(u: Array) -> Linearization:
        for _ in range(_TRIES):
            plane = g.tangent(u)
            if plane.is_usable and g.is_smooth_at(u):
                return Linearization(u, side * plane.g, side * plane.gradient)
            u = u + aside * _unit(rng.standard_normal(len(u)))
        raise SearchError("g is not smooth on either side")

    try:
        planes, lone_rounds = [clear_tangent(start)], 0
        for _ in range(_MOST_ROUNDS):
            if (corner := best_point(planes)) is None:
                return None
            active = [plane for plane, w in zip(planes, corner.weights, strict=True) if w > 0]
            lone_rounds = lone_rounds + 1 if len(active) == 1 else 0
            gradient = corner.weights @ np.array([plane.gradient for plane in planes])
            value = side * g.value(corner.u)
            if not np.isfinite(value) or lone_rounds > _LONE_ROUNDS:
                return None
            gap = (value - corner.level) / min(plane.slope for plane in active)
            stale = [plane for plane in active if np.linalg.norm(plane.u - corner.u) > fresh]
            if gap > _GAP:
                planes.append(clear_tangent(corner.u))
            elif stale or gap < -_GAP:
                taken = [corner.u + aside * _own_side(plane, active) for plane in stale or active]
                planes = [plane for plane in planes if plane not in (stale or active)]
                planes += [clear_tangent(u) for u in taken]
            else:
                turn = max(np.linalg.norm(plane.alpha - active[0].alpha) for plane in active)
                return Linearization(corner.u, value, gradient, on_kink=bool(turn > _SHARP))
    except SearchError:
        pass
    return None


def _own_side(plane: Linearization, active: Sequence[Linearization]) -> Array:
    """The direction in which `plane` rises above all the others alike."""
    leads = [_unit(plane.gradient - other.gradient) for other in active if other is not plane]
    if not leads:
        return np.zeros(len(plane.u))
    return _unit(np.linalg.pinv(np.array(leads), rcond=_SHARP).sum(axis=1))


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1.0)
