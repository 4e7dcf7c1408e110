"""The greatest of several planes: the trend of a response that is the worst of several members.

A `max` or `min` inside a model puts kinks in its response, which a smooth surrogate follows only
with many points. In logarithms each member is nearly a plane of a few inputs, so this trend
(max-affine regression; Magnani and Boyd, 2009) leaves the surrogate little to do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from rbdo.arrays import Array
from rbdo.search import settings
from rbdo.search.warp import Warp

_TRIES = 4  # of a further plane, each started at another badly fitted point
_SOFTNESS = np.geomspace(0.15, 0.005, 14)  # of the maximum, as it hardens from step to step
_USUAL_SLOPE = 0.3  # of the output's spread for an input's, before any data
_CLEAR_GAIN = 4.0  # in log evidence, for which another plane is taken


@dataclass(frozen=True, eq=False)
class Ridges:
    """side · max(planes), in inputs that are centred and scaled."""

    planes: Array
    side: float
    centre: Array
    scale: Array
    unit: float
    """Of the output."""
    loss: float = np.inf
    scatter: float = np.inf
    """Of the data about it, in the output's units, allowing for its freedom."""
    optimism: float = 1.0
    """The factor by which its misses at the data understate those elsewhere."""

    def __call__(self, x: Array) -> Array:
        return (
            self.side * self.unit * (_terms(x, self.centre, self.scale) @ self.planes).max(axis=1)
        )

    def at_data(self, x: Array) -> Array:
        return self(x)

    def refitted(self, x: Array, z: Array) -> Ridges:
        return self.fitted(x, z, self.planes)

    def uncertainty(self, data: Array) -> Callable[[Array], Array]:
        """Its standard error, given these inputs of the data.

        A plane whose own points all share one value of an input knows nothing of that slope.
        """
        terms = _terms(data, self.centre, self.scale)
        owners, noise = (terms @ self.planes).argmax(axis=1), self.scatter / self.unit + 1e-6
        factors = []
        for plane in range(self.planes.shape[1]):
            own = terms[owners == plane] / noise
            precision = own.T @ own + np.eye(len(self.planes)) / _USUAL_SLOPE**2
            factors.append(np.linalg.inv(np.linalg.cholesky(precision)).T)

        def std(x: Array) -> Array:
            terms = _terms(x, self.centre, self.scale)
            owners, errors = (terms @ self.planes).argmax(axis=1), np.zeros(len(x))
            for plane, factor in enumerate(factors):
                errors[owners == plane] = np.linalg.norm(terms[owners == plane] @ factor, axis=1)
            # Among its data, the surrogate of the rest accounts for the scatter.
            return self.unit * np.sqrt(np.maximum(errors**2 - noise**2, 0))

        return std

    @classmethod
    def plane(cls, x: Array, z: Array, side: float) -> Ridges:
        centre, scale = x.mean(axis=0), np.where(x.std(axis=0) > 0, x.std(axis=0), 1.0)
        start = cls(np.zeros((x.shape[1] + 1, 1)), side, centre, scale, float(z.std()))
        terms = _terms(x, centre, scale)
        return start.fitted(
            x, z, np.linalg.lstsq(terms, side * z / start.unit)[0][:, None].astype(float)
        )

    def grown(self, x: Array, z: Array, rng: np.random.Generator) -> Ridges:
        """Fitted again, with planes added or exchanged for as long as the data call for them."""
        best = self.fitted(x, z, self.planes)
        terms, target = _terms(x, self.centre, self.scale), self.side * z / self.unit
        while True:
            misses = np.abs(target - (terms @ best.planes).max(axis=1)) ** 2 + 1e-30
            tries = []
            for row in rng.choice(len(z), _TRIES, p=misses / misses.sum()):
                tries.append(best.fitted(x, z, _split(terms, target, best.planes, row, rng)))
            better = min(tries, key=lambda ridges: ridges.loss)
            if (
                better.loss > best.loss - _CLEAR_GAIN
                or better.planes.shape[1] > settings.MOST_PLANES
            ):
                return best
            best = better

    def fitted(self, x: Array, z: Array, planes: Array) -> Ridges:
        """By Gauss–Newton steps on a soft maximum, with a prior that switches inputs off."""
        terms, target = _terms(x, self.centre, self.scale), self.side * z / self.unit
        count, is_slope = len(z), np.repeat(np.arange(len(planes)) > 0, planes.shape[1])
        for softness in _SOFTNESS:
            heights = terms @ planes
            shares = softmax(heights / softness, axis=1)
            misses = target - (shares * heights).sum(axis=1)
            variance = float(np.mean(misses**2)) + (softness / 5) ** 2
            trust = 1 / (1 + misses**2 / (4 * variance))
            slopes = (terms[:, :, None] * shares[:, None, :]).reshape(count, -1)
            prior = is_slope * variance / (planes.ravel() ** 2 + variance / 4)
            matrix = (slopes.T * trust) @ slopes + np.diag(prior + 0.1 * softness)
            step = np.linalg.solve(matrix, slopes.T @ (trust * misses) - prior * planes.ravel())
            planes = planes + step.reshape(planes.shape)
        owners = np.bincount((terms @ planes).argmax(axis=1), minlength=planes.shape[1])
        planes, owners = planes[:, owners > 1], owners[owners > 1]
        if not len(owners):
            return self
        variance = float(np.mean((target - (terms @ planes).max(axis=1)) ** 2)) + 1e-8
        signals = planes[1:] ** 2 * owners / variance
        freedom = float(np.sum(signals / (signals + 4))) + len(owners)
        # Minus the log evidence: the misfit, and Occam's factor of each coefficient.
        loss = (
            count * np.log(variance)
            + np.log1p(signals).sum()
            - len(owners) * np.log(variance / count)
        )
        optimism = count / max(count - freedom, 1e-9)
        scatter = self.unit * variance**0.5 * optimism
        return Ridges(
            planes, self.side, self.centre, self.scale, self.unit, loss / 2, scatter, optimism
        )


def best_ridges(
    x: Array, y: Array, warps: Sequence[Warp], last: tuple[Warp, Ridges] | None, seed: int
) -> tuple[Warp, Ridges, float]:
    """The likeliest greatest or least of planes under any of the warps, and its scatter in y."""
    rng, found = np.random.default_rng([seed, len(y)]), []
    starts = [
        (warp, Ridges.plane(warp.inputs(x), warp.output(y), side))
        for warp in warps
        for side in (1.0, -1.0)
    ]
    for warp, start in starts + ([last] if last and last[0].admits(y) else []):
        ridges = start.grown(warp.inputs(x), warp.output(y), rng)
        stretch = warp.usual_slope(y)
        found.append((ridges.loss + len(y) * np.log(ridges.unit / stretch), warp, ridges, stretch))
    _, warp, ridges, stretch = min(found, key=lambda fit: fit[0])
    return warp, ridges, ridges.scatter / stretch


def _terms(x: Array, centre: Array, scale: Array) -> Array:
    return np.column_stack([np.ones(len(x)), (x - centre) / scale])


def _split(terms: Array, target: Array, planes: Array, row: int, rng: np.random.Generator) -> Array:
    """The planes, with the one that owns this point parted in two along a direction of bending."""
    heights = terms @ planes
    owner = heights[row].argmax()
    own = terms[heights.argmax(axis=1) == owner]
    misses = (target - heights.max(axis=1))[heights.argmax(axis=1) == owner]
    offsets = own[:, 1:] - own[:, 1:].mean(axis=0)
    # The principal Hessian direction (Li, 1992), or else the way to the point.
    direction = np.linalg.eigh((offsets.T * misses) @ offsets)[1][:, -1]
    towards = terms[row, 1:] - own[:, 1:].mean(axis=0)
    share = rng.random() ** 2
    direction = (1 - share) * direction + share * towards / (np.linalg.norm(towards) + 1e-12)
    along = offsets @ direction
    tilt = (
        2
        * misses.std()
        / (along.std() + 1e-12)
        * np.append(-own[:, 1:].mean(axis=0) @ direction, direction)
    )
    parted = np.column_stack([planes, planes[:, owner] + tilt])
    parted[:, owner] -= tilt
    return parted
