"""Logarithms that straighten a response, since so many are close to power laws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbdo.arrays import Array

_CLEAR_GAIN = 2.0  # how much smaller a plane's errors must get, for each logarithm taken
_SPARE_POINTS = 4
_DECADES = 1e3  # a response that spans this ratio is logged before there are points to judge by
_PREFER_ZERO = 1.05
_LARGEST_EXPONENT = 200.0


@dataclass(frozen=True, eq=False)
class Warp:
    floors: Array
    """For each input, where its logarithm gives way to a tangent; NaN to leave it as it is."""
    side: float = 0.0
    """The output becomes side·log(side·(y − pole)), or stays as it is for 0."""
    pole: float = 0.0

    @classmethod
    def none(cls, inputs: int) -> "Warp":
        return cls(np.full(inputs, np.nan))

    def inputs(self, x: Array) -> Array:
        logged = ~np.isnan(self.floors)
        if not logged.any():
            return x
        warped, held = x.copy(), np.maximum(x[:, logged], self.floors[logged])
        warped[:, logged] = np.log(held) + x[:, logged] / held - 1
        return warped

    def input_slopes(self, x: Array) -> Array:
        return np.where(np.isnan(self.floors), 1.0, 1 / np.maximum(x, self.floors))

    def output(self, y: Array) -> Array:
        return self.side * np.log(self.side * (y - self.pole)) if self.side else y

    def output_slope(self, y: Array) -> Array:
        return self.side / (y - self.pole) if self.side else np.ones(len(y))

    def usual_slope(self, y: Array) -> float:
        """The geometric mean, which makes errors under different warps comparable."""
        return float(np.exp(np.log(self.output_slope(y)).mean()))

    def admits(self, y: Array) -> bool:
        return not self.side or bool(np.all(self.side * (y - self.pole) >= 1e-300))

    def restored(self, z: Array) -> Array:
        if not self.side:
            return z
        return self.pole + self.side * np.exp(np.minimum(self.side * z, _LARGEST_EXPONENT))


def straightest(x: Array, y: Array, numeric: NDArray[np.bool_], plain: Warp) -> Warp:
    """The warp under which a plane fits best, by Box and Cox's likelihood.

    It takes at least the logarithms of `plain`.
    """
    if not np.isfinite(y).all() or not np.ptp(y):
        return plain
    if len(y) < x.shape[1] + _SPARE_POINTS:
        spans_decades = y.min() * y.max() > 0 and np.abs(y).max() > _DECADES * np.abs(y).min()
        return Warp(plain.floors, float(np.sign(y[0]))) if spans_decades else plain
    floors = power_law(x, y, numeric, plain).floors
    best, least = plain, np.inf
    for warp, handicap in ((plain, 1.0), (Warp(floors), _CLEAR_GAIN**0.5)):
        basis = _plane_basis(warp.inputs(x))
        candidates = [(float(_scatter(basis, y[:, None])[0]), warp)]
        for side in (1.0, -1.0):
            scatter, pole = _best_pole(basis, side * y)
            candidates.append((_CLEAR_GAIN * scatter, Warp(warp.floors, side, side * pole)))
        for scatter, candidate in candidates:
            if handicap * scatter < least - 1e-12 * np.ptp(y):
                best, least = candidate, handicap * scatter
    return best


def power_law(x: Array, y: Array, numeric: NDArray[np.bool_], plain: Warp) -> Warp:
    """The logarithm of every input, and of the output, that keeps to one side of zero."""
    lowest = x.min(axis=0)
    floors = np.where(numeric & (lowest > 0), lowest / 2, np.nan)
    side = float(np.sign(y[0])) if y.min() * y.max() > 0 else 0.0
    return Warp(np.where(np.isnan(plain.floors), floors, plain.floors), side)


def _plane_basis(x: Array) -> Array:
    spread = np.ptp(x, axis=0)
    terms = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / np.where(spread, spread, 1)])
    left, singular, _ = np.linalg.svd(terms, full_matrices=False)
    return left[:, singular > 1e-9 * singular[0]]


def _scatter(basis: Array, columns: Array) -> Array:
    return np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)


def _best_pole(basis: Array, y: Array) -> tuple[float, float]:
    """The pole below the data that leaves the least scatter, in the units of y."""
    rises = y - y.min()
    # The likelihood grows without bound as the pole meets the lowest point, so it keeps clear.
    typical = float(np.median(rises[rises > 0]))
    ends = np.log([1e-3 * typical, 10 * rises.max()])
    for _ in range(4):
        gaps = np.linspace(ends[0], ends[1], 25)
        logs = np.log(rises[:, None] + np.exp(gaps))
        scatters = _scatter(basis, logs) * np.exp(logs.mean(axis=0))
        best = int(np.argmin(scatters))
        ends = gaps[[max(best - 1, 0), min(best + 1, len(gaps) - 1)]]
    if y.min() > 0:
        # A true power law has its pole at zero, which for a response that spans decades is
        # nearer to the lowest point than any of those tried.
        logs = np.log(y[:, None])
        at_zero = float(_scatter(basis, logs)[0] * np.exp(logs.mean()))
        if at_zero <= _PREFER_ZERO * scatters[best]:
            return at_zero, 0.0
    return float(scatters[best]), float(y.min() - np.exp(gaps[best]))
