"""A step across a surface: the trend of a response that jumps, or that only passes or fails.

A smooth surrogate rings around a step, and puts failure where there is none. Here the runs are
sorted into two regimes, and a classifier parts them. Of all the surfaces that do, it is the
analytic centre, whose Dikin ellipsoid says how far the others may lie (Trafalis and Malyscheff,
2002). The surrogate is left with what remains once the step is taken out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from rbdo.arrays import Array, Mask
from rbdo.search.warp import Warp

_CLEAR_STEP = 7.0  # times the scatter about a plane; twice that if one regime has under three runs
_UNMISTAKABLE = 20.0  # times that scatter: no smooth function splits so cleanly
_LEAST_FREEDOM = 8  # runs beyond the planes' coefficients
_LEAST_WIDTH = 0.02  # of the inputs' spread: an optimiser needs a slope across the step
_CURVATURE = 0.2  # the weight of squares and products, where no plane parts the regimes
_MOST_TERMS = 80


@dataclass(frozen=True, eq=False)
class Jump:
    height: float
    is_above: Mask
    """For each run."""
    centre: Array
    scale: Array
    degree: int
    weights: Array
    """Of the surface's terms, which sum to more than 0 in the upper regime."""
    spread: Array
    """A factor of their covariance."""
    optimism = 1.0

    def __call__(self, x: Array) -> Array:
        side, error = self._side(x)
        width = _LEAST_WIDTH * np.linalg.norm(self.weights[1:])
        return self.height * ndtr(side / np.hypot(error / 3, width))

    def at_data(self, x: Array) -> Array:
        return np.where(self.is_above, self.height, 0.0)

    def uncertainty(self, data: Array) -> Callable[[Array], Array]:
        def std(x: Array) -> Array:
            side, error = self._side(x)
            wrong = ndtr(-1.5 * np.abs(side) / error)
            return self.height * np.sqrt(wrong * (1 - wrong))

        return std

    def refitted(self, x: Array, z: Array) -> Jump | None:
        return find_jump(x, z)[0]

    def _side(self, x: Array) -> tuple[Array, Array]:
        terms = _terms((x - self.centre) / self.scale, self.degree)
        return terms @ self.weights, np.linalg.norm(terms @ self.spread, axis=1)


def best_jump(
    x: Array, y: Array, warps: Sequence[Warp], least: float
) -> tuple[Warp, Jump, float] | None:
    """The clearest step under any of the warps, if at least so high; and its scatter. Both in y."""
    found = []
    for warp in warps:
        (jump, scatter), slope = find_jump(warp.inputs(x), warp.output(y)), warp.usual_slope(y)
        if jump and jump.height > min(least * slope, _UNMISTAKABLE * scatter):
            found.append((warp, jump, scatter / slope))
    return min(found, key=lambda fit: fit[2], default=None)


def find_jump(x: Array, z: Array) -> tuple[Jump | None, float]:
    centre, scale = x.mean(axis=0), np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
    standard = (x - centre) / scale
    is_above, height, scatter = _regimes(_terms(standard, 1), z)
    fewest = min(is_above.sum(), (~is_above).sum())
    # Among the 2ⁿ splits of n runs, chance alone cuts the scatter by about 2^(n/freedom).
    chance = 2 ** min(len(z) / max(len(z) - x.shape[1] - 2, 1) - 1, 10)
    if not fewest or height <= _CLEAR_STEP * chance * (1 + (fewest < 3)) * scatter:
        return None, np.inf
    for degree in (1, 2):
        signed = _terms(standard, degree) * np.where(is_above, 1.0, -1.0)[:, None]
        # With as many terms as runs, any split can be parted.
        most = (
            _MOST_TERMS if degree == 1 or scatter < 1e-9 * height else min(len(z) // 2, _MOST_TERMS)
        )
        if signed.shape[1] <= most and (found := _analytic_centre(signed)):
            return Jump(height, is_above, centre, scale, degree, *found), scatter
    return None, np.inf


def _terms(x: Array, degree: int) -> Array:
    first, second = np.triu_indices(x.shape[1] * (degree - 1))
    return np.column_stack([np.ones(len(x)), x, _CURVATURE * x[:, first] * x[:, second]])


def _regimes(terms: Array, z: Array) -> tuple[Mask, float, float]:
    """The split for which two parallel planes fit best; their distance, and the scatter."""
    best = np.zeros(len(z), bool), 0.0, np.inf
    misses = z - terms @ np.linalg.lstsq(terms, z)[0]
    starts = [values > cut for values in (z, misses) for cut in _widest_gaps(values)]
    for is_above in starts:
        for _ in range(8):
            *slopes, height = np.linalg.lstsq(np.column_stack([terms, is_above]), z)[0]
            rises, before = z - terms @ slopes, is_above
            is_above = rises > height / 2
            if (is_above == before).all():
                break
        freedom = len(z) - terms.shape[1] - 1
        squares = float(np.sum((rises - height * is_above) ** 2))
        is_exact = freedom > 0 and squares < 1e-20 * height**2
        scatter = (squares / freedom) ** 0.5 if is_exact or freedom >= _LEAST_FREEDOM else np.inf
        best = min(best, (is_above, float(height), scatter), key=lambda split: split[2])
    return best


def _widest_gaps(values: Array) -> Array:
    ordered = np.sort(values)
    rows = np.argsort(-np.diff(ordered))[:3]
    return np.append((ordered[rows] + ordered[rows + 1]) / 2, [np.median(values), values.mean()])


def _analytic_centre(signed: Array) -> tuple[Array, Array] | None:
    """Maximises Σ log(signed·w) − |w|²/2 by damped Newton steps; None if no w parts the runs."""
    from scipy.optimize import linprog

    count, size = signed.shape
    start = linprog(np.zeros(size), -signed, -np.ones(count), bounds=(-1e5, 1e5))
    if not start.success:
        return None
    weights = start.x * count**0.5 / np.linalg.norm(start.x)
    for _ in range(100):
        rows = signed / (signed @ weights)[:, None]
        curvature, slope = rows.T @ rows + np.eye(size), rows.sum(axis=0) - weights
        step = np.linalg.solve(curvature, slope)
        weights = weights + step / (1 + (decrement := float(slope @ step) ** 0.5))
        if decrement < 0.01:
            break
    return weights, np.linalg.inv(np.linalg.cholesky(curvature)).T
