"""A narrow peak along one direction: the trend of a response that passes through a resonance.

A smooth surrogate can follow a peak that lies across its axes only with hundreds of points. But
a damped oscillator amplifies by 1 / (2r·√(sinh²t + ζ²)), where t = ln r, and a frequency ratio r
is nearly a power law of the inputs. So are the static response and the amplitude beside it:

    yᵖ = exp(static·x)ᵖ + (exp(dynamic·x) / √(sinh²(detuning·x) + ζ²))ᵖ,    x = ln(inputs)

The power p is 1 for a sum, 2 for a root of squares, and large for the greater of the two.
A peak of another shape is near enough to this for the surrogate to fit the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rbdo.arrays import Array
from rbdo.search.warp import Warp

_STARTS, _FINALISTS = 48, 4
_ROUGH_STEPS, _FINE_STEPS = 25, 40
_FIRST_DAMPING = 0.15  # a wide peak feels the points that a narrow one would pass by
_SHAPE_BOUNDS = np.log([[1e-3, 1.0], [1.0, 30.0]])  # the least ζ and p, then the greatest
_LEAST_SCATTER = 1e-3  # of ln y; below it the surrogate does as well
_USUAL_SLOPE = 0.3  # of any part over an input's spread, before any data
_LEAST_FREEDOM = 8  # runs beyond the weights
_LEAST_RISE = 0.2  # in ln y, from the flanks to the peak


@dataclass(frozen=True, eq=False)
class Resonance:
    """In inputs that are centred and scaled."""

    weights: Array
    """Those of the static part, the dynamic part and the detuning, and then ln ζ and ln p."""
    side: float
    """The warp's: −1 for a response that is negative."""
    centre: Array
    scale: Array
    loss: float = np.inf
    scatter: float = np.inf
    """Of the data about it, allowing for its freedom."""
    optimism: float = 1.0
    """The factor by which its misses at the data understate those elsewhere."""

    def __call__(self, x: Array) -> Array:
        return self.side * _logarithm(self._terms(x), self.weights)

    def at_data(self, x: Array) -> Array:
        return self(x)

    def refitted(self, x: Array, z: Array) -> Resonance | None:
        return self._best_of(x, self.side * z, self.weights[None])

    def uncertainty(self, data: Array) -> Callable[[Array], Array]:
        """Its standard error, given these inputs of the data."""
        slopes = _slopes(self._terms(data), self.weights) / self.scatter
        precision = slopes.T @ slopes + np.diag(_prior(self.weights, self.scatter**2))
        factor = np.linalg.inv(np.linalg.cholesky(precision)).T

        def std(x: Array) -> Array:
            errors = np.linalg.norm(_slopes(self._terms(x), self.weights) @ factor, axis=1)
            # Among its data, the surrogate of the rest accounts for the scatter.
            return np.sqrt(np.clip(errors**2 - self.scatter**2, 0, 1))

        return std

    def _terms(self, x: Array) -> Array:
        return np.column_stack([np.ones(len(x)), (x - self.centre) / self.scale])

    def _best_of(self, x: Array, z: Array, starts: Array) -> Resonance | None:
        terms = self._terms(x)
        weights, losses = _descended(terms, z, starts, _FINE_STEPS)
        best = weights[np.argmin(losses)]
        if not _is_peak(terms, best):
            return None
        variance = float(np.mean((z - _logarithm(terms, best)) ** 2)) + _LEAST_SCATTER**2
        slopes = _slopes(terms, best)
        information = slopes.T @ slopes / variance
        shares = np.linalg.solve(information + np.diag(_prior(best, variance)), information)
        optimism = len(z) / max(len(z) - float(np.trace(shares)), 1e-9)
        scatter = variance**0.5 * optimism
        return replace(self, weights=best, loss=losses.min(), scatter=scatter, optimism=optimism)


def best_resonance(
    x: Array, y: Array, warps: Sequence[Warp], last: tuple[Warp, Resonance] | None, seed: int
) -> tuple[Warp, Resonance, float] | None:
    """The likeliest peak, under the last warp that takes a logarithm of y; and its scatter in y."""
    warp = next((warp for warp in reversed(warps) if warp.side), None)
    if warp is None or len(y) < 3 * (x.shape[1] + 1) + _LEAST_FREEDOM:
        return None
    rng, inputs = np.random.default_rng([seed, len(y)]), warp.inputs(x)
    spread, z = inputs.std(axis=0), warp.side * warp.output(y)
    blank = Resonance(np.empty(0), warp.side, inputs.mean(axis=0), np.where(spread, spread, 1.0))
    terms = blank._terms(inputs)
    weights, losses = _descended(terms, z, _starts(terms, z, rng), _ROUGH_STEPS)
    found = [(warp, blank._best_of(inputs, z, weights[np.argsort(losses)[:_FINALISTS]]))]
    if last and last[0].admits(y):
        found.append((last[0], last[1].refitted(last[0].inputs(x), last[0].output(y))))
    fits = [(warp, peak, peak.scatter / warp.usual_slope(y)) for warp, peak in found if peak]
    return min(fits, key=lambda fit: fit[1].loss, default=None)


class _Parts(NamedTuple):
    """At each point, for each set of weights. The first two are logarithms."""

    static: Array
    dynamic: Array
    detuning: Array
    squared_damping: Array
    power: Array

    @classmethod
    def of(cls, terms: Array, weights: Array) -> _Parts:
        planes = weights[..., :-2].reshape(*weights.shape[:-1], 3, -1) @ terms.T
        static, amplitude, detuning = np.moveaxis(planes, -2, 0)
        detuning, squared = np.clip(detuning, -30, 30), np.exp(2 * weights[..., -2:-1])
        dynamic = amplitude - np.log(np.sinh(detuning) ** 2 + squared) / 2
        return cls(static, dynamic, detuning, squared, np.exp(weights[..., -1:]))

    @property
    def total(self) -> Array:
        return np.logaddexp(self.power * self.static, self.power * self.dynamic) / self.power


def _logarithm(terms: Array, weights: Array) -> Array:
    return _Parts.of(terms, weights).total


def _slopes(terms: Array, weights: Array) -> Array:
    """Of ln y at each point, by each weight."""
    static, dynamic, detuning, squared, power = parts = _Parts.of(terms, weights)
    share = expit(power * (dynamic - static))
    fall = -share / (np.sinh(detuning) ** 2 + squared)
    by_planes = [f[..., None] * terms for f in (1 - share, share, fall * np.sinh(2 * detuning) / 2)]
    by_power = static + share * (dynamic - static) - parts.total
    return np.concatenate([*by_planes, np.stack([fall * squared, by_power], -1)], -1)


def _is_slope(count: int) -> Array:
    return np.append(np.tile(np.arange((count - 2) // 3) > 0, 3), [False, False])


def _prior(weights: Array, variance: float | Array) -> Array:
    """The precision of each weight. It switches off the slopes that the data do not call for."""
    return _is_slope(weights.shape[-1]) / (weights**2 + variance / 4) + 0.01 / _USUAL_SLOPE**2


def _descended(terms: Array, z: Array, weights: Array, steps: int) -> tuple[Array, Array]:
    """Levenberg–Marquardt from all starts at once; the weights, and minus the log evidence."""
    is_slope, restraint = _is_slope(weights.shape[1]), np.full((len(weights), 1), 1.0)

    def judged(weights: Array) -> tuple[Array, Array, Array]:
        misses = z - _logarithm(terms, weights)
        variance = np.mean(misses**2, axis=1, keepdims=True) + _LEAST_SCATTER**2
        occam = np.log1p(4 * weights**2 / variance) @ is_slope
        return misses, variance, (len(z) * np.log(variance[:, 0]) + occam) / 2

    for _ in range(steps):
        (misses, variance, losses), slopes = judged(weights), _slopes(terms, weights)
        prior = variance * is_slope / (weights**2 + variance / 4)
        matrix = slopes.mT @ slopes + (prior + restraint)[:, None] * np.eye(len(is_slope))
        pull = slopes.mT @ misses[..., None] - (prior * weights)[..., None]
        trial = weights + np.linalg.solve(matrix, pull)[..., 0]
        trial[:, -2:] = np.clip(trial[:, -2:], *_SHAPE_BOUNDS)
        is_better = (judged(trial)[2] < losses)[:, None]
        weights = np.where(is_better, trial, weights)
        restraint = np.maximum(restraint * np.where(is_better, 0.3, 5.0), 1e-8)
    return weights, judged(weights)[2]


def _starts(terms: Array, z: Array, rng: np.random.Generator) -> Array:
    """Peaks through the runs that stand highest above a plane, which they lie along."""
    trust = np.ones(len(z))
    for _ in range(8):
        plane = np.linalg.lstsq(terms * trust[:, None], z * trust)[0]
        rises = z - terms @ plane
        trust = 1 / np.hypot(1, np.maximum(rises, 0) / (np.median(np.abs(rises)) + 1e-9))
    x, starts = terms[:, 1:], []
    for _ in range(_STARTS):
        shares = np.maximum(rises, 1e-9) ** rng.uniform(1, 3) * rng.exponential(size=len(z))
        shares /= shares.sum()
        middle = shares @ x
        spread = ((x - middle).T * shares) @ (x - middle) + 0.03 * np.eye(x.shape[1])
        # A direction in which those runs spread least.
        direction = np.linalg.solve(spread @ spread, rng.standard_normal(x.shape[1]))
        direction *= rng.uniform(0.2, 1) / (np.std(x @ direction) + 1e-12)
        height = np.log(np.expm1(np.clip(shares @ rises, 0, 30) + 1e-3) * _FIRST_DAMPING)
        dynamic = plane + height * np.eye(len(plane))[0]
        starts.append(
            [
                *plane,
                *dynamic,
                -middle @ direction,
                *direction,
                *np.log([_FIRST_DAMPING, rng.uniform(1, 3)]),
            ]
        )
    return np.array(starts)


def _is_peak(terms: Array, weights: Array) -> bool:
    """Whether the runs show a rise, and a fall on both sides of it."""
    parts = _Parts.of(terms, weights)
    gain, detuning = (
        np.log1p(np.sinh(parts.detuning) ** 2 / parts.squared_damping) / 2,
        parts.detuning,
    )
    is_below = parts._replace(dynamic=parts.dynamic + gain).total - parts.total > _LEAST_RISE
    return all(np.sum(is_below & (side * detuning > 0)) >= 2 for side in (1, -1))
