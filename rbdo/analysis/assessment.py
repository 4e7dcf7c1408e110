"""The reliability of one limit state by a named method, as a result."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, ndtri_exp

import sampling
from rbdo.analysis.design_points import DesignPointSearch
from rbdo.analysis.limit_state import Linearization, SearchError, StandardLimitState
from rbdo.analysis.moments import first_order_moments, second_order_log_probability
from rbdo.analysis.sensitivities import at_design_point
from rbdo.analysis.subset import SubsetSampler
from rbdo.arrays import Array
from rbdo.problem.compiled import CompiledProblem
from rbdo.problem.options import Options
from rbdo.results import DesignPoint, LimitStateResult

BY_DESIGN_POINTS = ("form", "sorm", "importance")


@dataclass(frozen=True)
class Assessment:
    result: LimitStateResult
    points: Sequence[Linearization] = ()
    """The design points, nearest first, where the method found any."""
    critical: Array | None = None
    """The samples nearest to failure, where it sampled."""
    modes: Sequence[str] = ()
    """The failure mode of each design point, where that is known."""
    centres: Sequence[Array] = ()
    """Of the regions in which a sampled β found failure."""


def assess(
    g: StandardLimitState,
    method: str,
    options: Options,
    rng: np.random.Generator,
    samples: int | None = None,
) -> Assessment:
    """`samples` is the total, or for subset simulation the number a level."""
    try:
        if method in BY_DESIGN_POINTS:
            search = DesignPointSearch(g, step_divisor=options.form_step_divisor)
            search.begin()
            search.look_further()
            return from_design_points(g, search.points, method, rng, samples)
        if method == "fosm":
            beta, shares = first_order_moments(g)
            return Assessment(_of_beta(beta, **_importance(g, shares)))
    except SearchError as error:
        return Assessment(LimitStateResult(converged=False, reason=str(error)))
    if method == "subset":
        sampler = SubsetSampler(g.simulator, [g.name], samples or options.subset_samples, rng)
        return from_samples(sampler.estimate(g.name, g.design))
    from rbdo.analysis.adaptive import adaptive_estimate

    evaluator = g.simulator.evaluator
    budget = evaluator.max_calls and max(evaluator.max_calls - evaluator.spent, 1)
    batch = options.batch or 1
    return from_samples(
        adaptive_estimate(g, g.origin.size, rng, max_calls=budget, batch=batch, samples=samples)
    )


def from_samples(estimate: sampling.Estimate) -> Assessment:
    return Assessment(from_estimate(estimate), critical=estimate.critical)


def from_design_points(
    g: StandardLimitState,
    points: Sequence[Linearization],
    method: str,
    rng: np.random.Generator,
    samples: int | None = None,
) -> Assessment:
    nearest = points[0]
    details: dict[str, Any] = {
        "design_point": _physical(g, nearest.u),
        "further_design_points": [
            DesignPoint(beta=point.beta, values=_physical(g, point.u)) for point in points[1:]
        ],
        **_importance(g, g.joint.importance(nearest.u, nearest.alpha)),
        **at_design_point(g.simulator.compiled, g.design, nearest.u, nearest.alpha, nearest.beta),
    }
    if method == "importance":
        estimate = sample_around(
            g, [point.u for point in points], samples or default_samples(g.simulator.compiled), rng
        )
        return Assessment(replace(from_estimate(estimate), **details), points, estimate.critical)
    beta = nearest.beta
    if method == "sorm":
        try:
            logs = [second_order_log_probability(g, point) for point in points]
        except SearchError as error:
            return Assessment(LimitStateResult(converged=False, reason=str(error)), points)
        beta = -math.copysign(1, beta) * float(ndtri_exp(min(np.logaddexp.reduce(logs), -1e-9)))
    return Assessment(_of_beta(beta, **details), points)


def default_samples(compiled: CompiledProblem) -> int:
    """Enough for pf within about 1% on formulas, and 5% on a model."""
    return 1000 if compiled.has_model else 50_000


def sample_around(
    g: StandardLimitState, centres: Sequence[Array], samples: int, rng: np.random.Generator
) -> sampling.Estimate:
    samples = max(samples, 2 * len(centres) + 1)
    return sampling.importance_sampling(
        lambda u: g.sample(u)[:, None], g.origin.size, samples, rng, centres
    )[0]


def from_estimate(estimate: sampling.Estimate) -> LimitStateResult:
    if estimate.converged:
        return LimitStateResult(
            converged=True, beta=estimate.beta, pf=estimate.pf, cov=estimate.cov
        )
    # Subset simulation that is stopped early may have seen a few failures; its bound counts them.
    is_subset = estimate.exceedance is not None
    bounded = (is_subset or estimate.failures == 0) and estimate.failed_samples == 0
    return LimitStateResult(
        converged=False,
        reason=estimate.reason,
        pf_at_most=estimate.pf_upper if bounded else None,
        beta_at_least=float(-ndtri(estimate.pf_upper)) if bounded else None,
    )


def _of_beta(beta: float, **details: Any) -> LimitStateResult:
    return LimitStateResult(converged=True, beta=beta, pf=float(ndtr(-beta)), **details)


def _physical(g: StandardLimitState, u: Array) -> dict[str, Any]:
    columns = g.simulator.compiled.columns(g.joint, g.joint.from_standard(u))
    return {name: value.tolist() for name, value in columns.items()}


def _importance(g: StandardLimitState, shares: Array) -> dict[str, dict[str, float]]:
    by_name = {name: float(shares[columns].sum()) for name, columns in g.joint.slices.items()}
    groups = g.simulator.compiled.model.groups
    by_group: dict[str, float] = defaultdict(float)
    for name, share in by_name.items() if groups else ():
        by_group[groups.get(name, name)] += share
    return {"importance": by_name, "importance_by_group": dict(by_group)}
