"""Subset simulation (Au and Beck): a small probability as a product of larger ones."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sampling._numerics import Array, require_count
from sampling._streams import fill_normal
from sampling.batches import LimitStates, Tally, batch_rows
from sampling.estimate import Estimate, Exceedance, binomial_upper, conclude, lognormal_upper

Indices = NDArray[np.intp]

_CHAIN_LENGTH = 10  # so each level keeps a tenth of the one before
_ACCEPTANCE = 0.44
_MOST_NUMBERS = 2**27  # in one level: 1 GB


@dataclass(frozen=True)
class _Level:
    """Samples of the standard normal within g ≤ threshold, which has this probability."""

    values: Array
    """NaN is stored as −inf, a failure; `is_nan` tells the two apart."""
    is_nan: NDArray[np.bool_]
    keys: NDArray[np.uint64]
    """A label for each sample, which depends on its ancestry alone and seeds its chain."""
    ancestors: Indices
    chains: Indices
    probability: float


@dataclass(frozen=True)
class _Cut:
    """Where the next level begins. Of a level's many points, only these seeds are needed."""

    threshold: float
    inside: NDArray[np.bool_]
    seeds: Indices
    """The sample from which each chain grows."""


def subset_simulation(
    g: LimitStates,
    dimension: int,
    samples_per_level: int,
    rng: np.random.Generator,
    max_levels: int = 20,
) -> Estimate:
    """P[g ≤ 0] for one limit state, as a product of conditional probabilities of 0.1.

    Each level after the first calls g nine times, on a tenth of `samples_per_level` points.
    A chain's random numbers follow its ancestry, not its rank, so equal generators give
    nearly equal samples for nearly equal g.

    Args:
        g: The limit state, from (n, dimension) standard normals to (n,).
        dimension: The number of random variables.
        samples_per_level: At least 20.
        rng: The source of random numbers.
        max_levels: After this many levels, the estimate is only a bound.
    """
    require_count("max_levels", max_levels, 1)
    first = FirstLevel(g, dimension, samples_per_level, rng)
    if first.states != 1:
        raise ValueError(f"subset simulation takes one limit state at a time, not {first.states}")
    return first.estimate(0, g, max_levels)


class FirstLevel:
    """The plain sample with which subset simulation begins, run once for several limit states.

    Args:
        g: The limit states, from (n, dimension) standard normals to (n, states).
        dimension: The number of random variables.
        samples: In this and every later level; at least 20.
        rng: The source of random numbers.
    """

    def __init__(
        self, g: LimitStates, dimension: int, samples: int, rng: np.random.Generator
    ) -> None:
        require_count("samples_per_level", samples, 2 * _CHAIN_LENGTH)
        if samples * dimension > _MOST_NUMBERS:
            raise ValueError(
                f"a level of {samples:,} samples in {dimension:,} variables needs over 1 GB; "
                f"use at most {_MOST_NUMBERS // dimension:,} samples a level"
            )
        blocks = np.empty((samples // _CHAIN_LENGTH, _CHAIN_LENGTH, dimension))
        seeds = rng.integers(2**64, size=(len(blocks), 2), dtype=np.uint64).tolist()
        keys = fill_normal(blocks, seeds, _CHAIN_LENGTH).ravel()
        u, own = blocks.reshape(len(keys), dimension), np.arange(len(keys))
        self._tally = Tally(g)
        values, is_nan = _evaluate(self._tally, u)
        self._levels = [
            _Level(*row, keys, own, own, 1.0) for row in zip(values, is_nan, strict=True)
        ]
        self._cuts = [_cut(level, u) for level in self._levels]
        self._kept = np.unique([cut.seeds for cut in self._cuts if cut]).astype(np.intp)
        self._points = u[self._kept]
        self.states = len(values)

    def estimate(self, state: int, g: LimitStates, max_levels: int = 20) -> Estimate:
        """P[g ≤ 0] for one of the limit states. Its `samples` include this level's.

        Args:
            state: Its column.
            g: That limit state alone, for the later levels.
            max_levels: After this many levels, the estimate is only a bound.
        """
        tally, level, cut = self._tally.branch(state, g), self._levels[state], self._cuts[state]
        curve: list[tuple[Array, Array]] = []
        thresholds: list[float] = []
        variance, boldness, reason = 0.0, 1.6, ""
        # Each level overwrites the last. Pages that are never written take no memory.
        u = np.empty((len(level.values), self._points.shape[1]))
        while cut:
            reason = _obstacle(cut.inside, [*thresholds, cut.threshold], max_levels)
            if reason or cut.threshold <= 0:
                break
            is_first = not thresholds
            u[::_CHAIN_LENGTH] = (
                self._points[np.searchsorted(self._kept, cut.seeds)] if is_first else u[cut.seeds]
            )
            thresholds.append(cut.threshold)
            curve.append(_curve(level, above=int(cut.inside.sum())))
            variance += _relative_variance(cut.inside, level.chains)
            level, boldness = _next_level(tally, level, cut, u, boldness)
            cut = _cut(level, u)
        curve.append(_curve(level, above=0))
        return _estimate(tally, level, variance, curve, reason)


def _evaluate(tally: Tally, u: Array) -> tuple[Array, NDArray[np.bool_]]:
    """g, and where it is NaN, with a row for each limit state."""
    rows = batch_rows(u.shape[1])
    values = np.concatenate([tally(u[i : i + rows]) for i in range(0, len(u), rows)], axis=1)
    is_nan = np.isnan(values)
    return np.where(is_nan, -np.inf, values), is_nan


def _cut(level: _Level, u: Array) -> _Cut | None:
    chains = len(u) // _CHAIN_LENGTH
    # Another level costs more than it gains once half the usual share of samples fails.
    if np.count_nonzero(level.values <= 0) >= chains / 2:
        return None
    threshold, inside = _next_threshold(level, u, chains)
    candidates = np.flatnonzero(inside)
    seeds = np.resize(candidates[np.argsort(level.keys[candidates])], chains)
    return _Cut(threshold, inside, seeds)


def _next_threshold(level: _Level, u: Array, chains: int) -> tuple[float, NDArray[np.bool_]]:
    """The threshold that about `chains` samples meet, and which they are."""
    order = np.lexsort((level.keys, level.values))
    threshold = float(level.values[order[chains]])
    tied = np.flatnonzero(level.values == threshold)
    if all(np.array_equal(u[tied[0]], u[other]) for other in tied[1:]):
        inside = np.zeros(len(order), dtype=bool)  # at most a chain that stood still
        inside[order[:chains]] = True
        return threshold, inside
    # A plateau lies wholly inside the next level or wholly outside it.
    below, within = level.values < threshold, level.values <= threshold
    if below.sum() >= chains / 2 or (below.any() and within.mean() > 0.9):
        return float(np.nextafter(threshold, -np.inf)), below
    return threshold, within


def _obstacle(inside: NDArray[np.bool_], thresholds: list[float], max_levels: int) -> str:
    if inside.all():
        return f"g is {thresholds[-1]:.6g} at every sample of a level, so nothing leads to failure"
    if len(thresholds) >= max_levels:
        return f"g is still {thresholds[-1]:.6g} after {max_levels} levels"
    if len(thresholds) >= 4 and math.isfinite(thresholds[-4]):
        first, second, last = -np.diff(thresholds[-4:])
        if last <= second / 2 <= first / 4 and 100 * last < thresholds[-1]:
            return f"g levels off near {thresholds[-1]:.6g} and may be unable to fail"
    return ""


def _next_level(
    tally: Tally, level: _Level, cut: _Cut, points: Array, boldness: float
) -> tuple[_Level, float]:
    """Grow a Markov chain from each seed, by steps that leave the standard normal unchanged.

    Every tenth row of `points` holds a seed, and the rows after it receive its chain. The step is
    `boldness` over the depth of the level, tuned on the way by the acceptance rate.
    """
    seeds, chains = cut.seeds, np.arange(len(cut.seeds))
    probability = level.probability * float(cut.inside.mean())
    depth = 0.7 + max(-float(ndtri(probability)), 0.5)
    copies = chains // np.count_nonzero(cut.inside)
    streams = list(zip(level.keys[seeds].tolist(), copies.tolist(), strict=True))

    u = points.reshape(len(seeds), _CHAIN_LENGTH, points.shape[1])
    keys = fill_normal(u[:, 1:], streams, _CHAIN_LENGTH)  # noise, until replaced
    values = np.repeat(level.values[seeds, None], _CHAIN_LENGTH, axis=1)
    is_nan = np.repeat(level.is_nan[seeds, None], _CHAIN_LENGTH, axis=1)
    for step in range(1, _CHAIN_LENGTH):
        sine = min(boldness / depth, 1.0)
        proposal = np.array([math.sqrt(1 - sine**2), sine]) @ u[:, step - 1 : step + 1]
        (proposed,), (proposed_nan,) = _evaluate(tally, proposal)
        accepted = proposed <= cut.threshold
        u[accepted, step], u[~accepted, step] = proposal[accepted], u[~accepted, step - 1]
        values[:, step] = np.where(accepted, proposed, values[:, step - 1])
        is_nan[:, step] = np.where(accepted, proposed_nan, is_nan[:, step - 1])
        boldness = sine * depth * math.exp((accepted.mean() - _ACCEPTANCE) / math.sqrt(step))
    grown = _Level(
        values.ravel(),
        is_nan.ravel(),
        keys.ravel(),
        np.repeat(level.ancestors[seeds], _CHAIN_LENGTH),
        np.repeat(chains, _CHAIN_LENGTH),
        probability,
    )
    return grown, boldness


def _relative_variance(chosen: NDArray[np.bool_], groups: Indices) -> float:
    """The squared cov of the share `chosen`, among equal groups that are independent."""
    shares = np.bincount(groups, weights=chosen) / chosen.sum()
    return float(np.sum((shares - 1 / len(shares)) ** 2))


def _curve(level: _Level, above: int) -> tuple[Array, Array]:
    """Points of P[g ≤ t] from this level, leaving its `above` lowest samples to the next."""
    count = len(level.values)
    shares = np.geomspace(max(above, 3) / count, 1, 25)[:-1]
    if level.probability == 1:
        shares = np.append(shares, [share for share in (0.95, 0.98, 0.99) if share > shares[-1]])
    ranks = np.unique(np.minimum(np.ceil(shares * count).astype(int), count - 1))
    thresholds = np.sort(level.values)[ranks]
    finite = np.isfinite(thresholds)
    return thresholds[finite], level.probability * ranks[finite] / count


def _estimate(
    tally: Tally, level: _Level, variance: float, curve: list[tuple[Array, Array]], reason: str
) -> Estimate:
    failing = level.values <= 0
    count, failures = len(failing), int(failing.sum())
    pf = level.probability * failures / count
    if failures:
        # Levels are correlated through their seeds, which the sum over levels leaves out. The
        # families of the first samples are independent, but few are left after many levels.
        families = np.bincount(level.ancestors, weights=failing, minlength=count) / failures
        by_family = float(np.sum((families - 1 / count) ** 2))
        cov = math.sqrt(max(variance + _relative_variance(failing, level.chains), by_family))
        upper = lognormal_upper(pf, cov)
    else:
        cov = math.inf
        unseen = binomial_upper(0, int(level.chains.max()) + 1)
        upper = lognormal_upper(level.probability * unseen, math.sqrt(variance))
    if level.probability == 1:
        upper = binomial_upper(failures, count)
    if reason:
        reason += f": pf is below {upper:.3g} (95% confidence)"
    thresholds, probabilities = (np.concatenate(part[::-1]) for part in zip(*curve, strict=True))
    return conclude(
        pf,
        cov,
        upper,
        pf_without_nan=level.probability * np.count_nonzero(failing & ~level.is_nan) / count,
        samples=tally.samples,
        failures=failures,
        failed_samples=tally.failed_samples[0],
        critical=tally.critical[0],
        reason=reason,
        exceedance=Exceedance(thresholds, probabilities),
    )
