"""Inverse FORM: the least g within a given distance of the origin."""

import math

import numpy as np

from rbdo.analysis.design_points import require_form_size, scouting_directions
from rbdo.analysis.form import ANGLE
from rbdo.analysis.kinks import minimum_on_kink
from rbdo.analysis.limit_state import Linearization, SearchError, StandardLimitState
from rbdo.arrays import Array

_MOST_STEPS = 60
_FACTORS = (0.02, 4.0)  # on AMV's step: enough for a curvature times β from -0.75 to 50
_TRIALS, _SHORTER = 6, 0.35  # the last trial is half a percent of the step
_SCANNED = 24  # points on a ray
_SETTLED = 1e-3  # in β: a fall that no verdict depends on
_CLEARANCE = 0.02
"""Where g is far from zero, its minimum is needed only to this share."""


class UnsettledError(SearchError):
    """HMV did not converge; `best` is the lowest point that it saw."""

    def __init__(self, reason: str, best: Linearization) -> None:
        super().__init__(reason)
        self.best = best


def find_minimum(
    g: StandardLimitState,
    radius: float,
    start: Array | None = None,
    *,
    angle: float = ANGLE,
    damping: float | None = None,
    scans: bool = False,
) -> Linearization:
    """The hybrid mean value search.

    A secant picks the length of each step, and a step that raises g is shortened. Where that
    does not converge, cutting planes look for a minimum on a kink.

    Args:
        g: The limit state.
        radius: The distance from the origin within which g is minimised.
        start: The direction of the first point. By default the search starts at the origin.
        angle: The tolerance, between the point and its gradient.
        damping: If given, the steps follow the textbook rule instead, AMV where g is convex and
            CMV where it is concave, damped by this factor.
        scans: Whether to start from the lowest point on the way to `start`, so as not to step
            over a thin band of failure.

    Raises:
        SearchError: If the model fails, or as `UnsettledError` if nothing converges.
    """
    require_form_size(g)
    here = _first_tangent(g, radius, start, scans)
    visited: list[Linearization] = []
    for _ in range(_MOST_STEPS if damping is None else 10 * _MOST_STEPS):
        tolerance = max(angle, g.simulator.differences.finest_angle)
        if _remaining_fall(here, radius) <= max(
            radius * here.slope * tolerance**2 / 2, _CLEARANCE * here.g
        ):
            return here
        visited.append(here)
        if damping is None:
            following = _descend(g, radius, here, _secant_factor(visited, radius))
            if following is None:
                # At a minimum inside the sphere, or on a kink, no tangent shows convergence.
                if _remaining_fall(here, radius) <= max(here.g, _SETTLED * here.slope):
                    return here
                break
            here = following
        else:
            here = _checked(g, g.tangent(radius * _hybrid_direction(visited, damping)))
    best = min(visited, key=lambda tangent: tangent.g)
    found = minimum_on_kink(g, best.u, radius) if damping is None else None
    if found is not None and found.g <= best.g + tolerance * best.slope / 4:
        return found
    raise UnsettledError("HMV does not converge: g is too noisy, or jumps", best)


def _remaining_fall(here: Linearization, radius: float) -> float:
    """How much lower the tangent plane gets within the sphere."""
    return float(here.gradient @ here.u) + radius * here.slope


def _checked(g: StandardLimitState, tangent: Linearization) -> Linearization:
    if math.isnan(tangent.g):
        raise g.failure_at(tangent.u)
    return tangent


def _first_tangent(
    g: StandardLimitState, radius: float, start: Array | None, scans: bool
) -> Linearization:
    if start is not None and start.any():
        u = radius * start / np.linalg.norm(start)
        if scans:
            ray = np.outer(np.linspace(1, 0, _SCANNED, endpoint=False), u)
            u = ray[np.argmin(np.nan_to_num(g(ray), nan=np.inf))]
        tangent = g.tangent(u)
        if tangent.is_usable:
            return tangent
    tangent = _checked(g, g.tangent(g.origin))
    if tangent.is_usable and _remaining_fall(tangent, radius) > _CLEARANCE * tangent.g:
        return tangent
    if not len(g.columns):
        return tangent
    # A g that is flat at the origin may still fall away from it.
    scouts = radius * scouting_directions(g)
    if tangent.is_usable:
        scouts = np.vstack([radius * tangent.alpha, scouts])
    values = g(scouts)
    if np.isnan(values).all():
        raise g.failure_at(scouts[0])
    lowest = int(np.nanargmin(values))
    return g.tangent(scouts[lowest]) if values[lowest] < tangent.g else tangent


def _secant_factor(visited: list[Linearization], radius: float) -> float:
    if len(visited) < 2 or not visited[-2].u.any():
        return 1.0
    before, here = visited[-2:]
    moved = here.u - before.u
    change = radius * (here.alpha - before.alpha) - moved
    if moved @ change >= 0:
        return 1.0
    return float(np.clip(-(moved @ change) / (change @ change), *_FACTORS))


def _descend(
    g: StandardLimitState, radius: float, here: Linearization, factor: float
) -> Linearization | None:
    step = factor * (radius * here.alpha - here.u)
    for attempt in range(_TRIALS):
        u = here.u + step
        length = float(np.linalg.norm(u))
        # The search leaves the sphere only where g falls towards the inside.
        if length > radius or (length > 0 and here.gradient @ here.u < 0):
            u *= radius / length
        # The first try is nearly always kept, so its gradient goes into the same batch.
        trial = g.tangent(u) if attempt == 0 else None
        value = trial.g if trial else g.value(u)
        if value < here.g:
            return trial or g.tangent(u)
        step *= _SHORTER
    if math.isnan(value):
        raise g.failure_at(u)
    return None


def _hybrid_direction(visited: list[Linearization], damping: float) -> Array:
    normals = [tangent.alpha for tangent in visited[-3:]]
    direction = normals[-1]
    if len(visited) > 3 and (normals[2] - normals[1]) @ (normals[1] - normals[0]) < 0:
        direction = np.sum(normals, axis=0)
        direction /= np.linalg.norm(direction)
    if (length := np.linalg.norm(visited[-1].u)) > 0:
        direction = (1 - damping) * visited[-1].u / length + damping * direction
    return direction / np.linalg.norm(direction)
