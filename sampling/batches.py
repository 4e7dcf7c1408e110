"""Evaluating g a batch at a time, and keeping count."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sampling._numerics import Array

LimitStates = Callable[[Array], ArrayLike]

_CRITICAL_POINTS = 100  # their mean slope steers a search, and fewer make it noisy


def batch_rows(dimension: int) -> int:
    """Few enough to stay in the processor's cache, yet for long points enough to share out.

    A batch takes 8 MB at most, or up to 32 MB where that would be fewer than 512 points.
    """
    within_8_mb = 2**20 // max(dimension, 1)
    return min(max(within_8_mb, min(4 * within_8_mb, 512), 1), 2**13)


def standard_normals(count: int, dimension: int, rng: np.random.Generator) -> Array:
    # Formulas read a few variables a column at a time, and models a long vector row by row.
    if dimension <= 64:
        return rng.standard_normal((dimension, count)).T
    return rng.standard_normal((count, dimension))


class Tally:
    """Calls g, and keeps for each limit state its counts and its points nearest to g = 0."""

    def __init__(self, g: LimitStates) -> None:
        self._g = g
        self.samples = 0
        self.failures: list[int] = []
        self.failed_samples: list[int] = []
        self.critical: list[Array] = []
        self._distances: list[Array] = []

    def __call__(self, u: Array) -> Array:
        """The values of g, with a row for each limit state."""
        values = np.asarray(self._g(u), dtype=float)
        if values.ndim not in (1, 2) or len(values) != len(u):
            raise ValueError(
                f"g must return a row for each of its {len(u)} points, not the shape {values.shape}"
            )
        values = np.ascontiguousarray(np.atleast_2d(values.T))
        if not self.samples:
            self.failures, self.failed_samples = [0] * len(values), [0] * len(values)
            self.critical = [np.empty((0, u.shape[1]))] * len(values)
            self._distances = [np.empty(0)] * len(values)
        self.samples += len(u)
        for state, row in enumerate(values):
            self.failures[state] += len(row) - int(np.count_nonzero(row > 0))
            self.failed_samples[state] += int(np.count_nonzero(np.isnan(row)))
            self._keep_nearest(state, u, np.abs(row))
        return values

    def branch(self, state: int, g: LimitStates) -> Tally:
        """A tally that goes on from here with one of the limit states, which is `g`."""
        branch, one = Tally(g), slice(state, state + 1)
        branch.samples, branch.failures = self.samples, self.failures[one]
        branch.failed_samples = self.failed_samples[one]
        branch.critical, branch._distances = self.critical[one], self._distances[one]
        return branch

    def _keep_nearest(self, state: int, u: Array, distances: Array) -> None:
        known = self._distances[state]
        nearer = np.flatnonzero(
            distances < (known[-1] if len(known) == _CRITICAL_POINTS else np.inf)
        )
        if nearer.size:
            nearer = nearer[np.argsort(distances[nearer])[:_CRITICAL_POINTS]]
            merged = np.concatenate([known, distances[nearer]])
            order = np.argsort(merged, kind="stable")[:_CRITICAL_POINTS]
            self._distances[state] = merged[order]
            self.critical[state] = np.concatenate([self.critical[state], u[nearer]])[order]
