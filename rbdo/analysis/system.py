"""All limit states of one design, and their series system."""

from collections.abc import Callable, Mapping

import numpy as np

import sampling
from rbdo.analysis.assessment import (
    Assessment,
    assess,
    default_samples,
    from_estimate,
    from_samples,
)
from rbdo.analysis.limit_state import StandardLimitState
from rbdo.analysis.responses import ModelResponses, Output
from rbdo.analysis.subset import SubsetSampler, subset_estimate
from rbdo.arrays import Array
from rbdo.problem.options import Options
from rbdo.results import LimitStateResult

_PLANE_SAMPLES = 100_000


def assess_all(
    simulator: ModelResponses, design: Array, options: Options, samples: int | None
) -> tuple[dict[str, Assessment], LimitStateResult | None]:
    """Each limit state, and the failure of any of them where there are several."""
    method, rng = options.reliability, np.random.default_rng(options.seed)
    compiled = simulator.compiled
    # A system has no one design point, so only some methods can take it.
    names = compiled.g if method in ("mc", "lhs", "subset") else compiled.limit_states
    states = {name: StandardLimitState(simulator, design, name) for name in names}
    several = len(states) > 1 and not compiled.systems

    def with_system(u: Array) -> Array:
        values = simulator.values(design, simulator.physical(design, u), sampling=True)
        columns = [simulator.output(Output("g", name), values) for name in states]
        return np.column_stack([*columns, np.min(columns, axis=0)] if several else columns)

    if method in ("mc", "lhs"):
        estimator = sampling.monte_carlo if method == "mc" else sampling.latin_hypercube_sampling
        count = samples or (10_000 if simulator.compiled.has_model else 1_000_000)
        results = [
            from_estimate(e) for e in estimator(with_system, simulator.dimension, count, rng)
        ]
        each = {name: Assessment(result) for name, result in zip(states, results, strict=False)}
        return each, results[-1] if several else None

    if method == "subset":
        count = samples or options.subset_samples
        sampler = SubsetSampler(simulator, names, count, rng.spawn(1)[0])
        each = {name: from_samples(sampler.estimate(name, design)) for name in names}
    else:
        each = {name: assess(g, method, options, rng, samples) for name, g in states.items()}
    if not several or method in ("fosm", "adaptive"):
        return each, None
    if method == "subset":
        scales = _scales(with_system, simulator.dimension, rng)
        estimate = subset_estimate(
            lambda u: (with_system(u)[:, :-1] / scales).min(axis=1), simulator.dimension, count, rng
        )
        return each, from_estimate(estimate)
    if not all(assessment.result.converged for assessment in each.values()):
        return each, LimitStateResult(converged=False, reason="not every limit state has a β")
    if method == "importance":
        count = samples or default_samples(simulator.compiled)
        centres = _centres(np.array([p.u * (p.beta > 0) for a in each.values() for p in a.points]))
        count = max(count, 2 * len(centres) + 1)
        estimates = sampling.importance_sampling(
            with_system, simulator.dimension, count, rng, centres
        )
        return each, from_estimate(estimates[-1])
    return each, union_of_planes(each, options.seed)


def _scales(g: Callable[[Array], Array], dimension: int, rng: np.random.Generator) -> Array:
    """Each g's spread, so that the one in the smallest unit does not lead every level."""
    values = g(rng.standard_normal((50, dimension)))[:, :-1]
    spreads = np.where(np.isfinite(values), values, 0.0).std(axis=0)
    return np.where(spreads > 0, spreads, 1.0)


def _centres(points: Array) -> Array:
    radii = np.linalg.norm(points, axis=1)
    return points[radii <= radii.min() + 3]


def union_of_planes(each: Mapping[str, Assessment], seed: int) -> LimitStateResult:
    """The first-order series system. The planes are sampled, which costs no model call."""
    planes = [
        (point.alpha, point.beta + (len(a.points) == 1) * ((a.result.beta or 0) - point.beta))
        for a in each.values()
        for point in a.points
    ]
    betas = np.array([beta for _, beta in planes])
    # Only the space that the normals span matters.
    normals = np.linalg.qr(np.array([alpha for alpha, _ in planes]).T)[1].T
    estimate = sampling.importance_sampling(
        lambda u: (betas - u @ normals.T).min(axis=1, keepdims=True),
        normals.shape[1],
        _PLANE_SAMPLES,
        np.random.default_rng(seed),
        _centres(np.maximum(betas, 0)[:, None] * normals),
    )[0]
    return from_estimate(estimate)
