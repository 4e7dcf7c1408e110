"""The proof of a design on the true model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rbdo.analysis.assessment import (
    BY_DESIGN_POINTS,
    Assessment,
    assess,
    from_design_points,
    from_samples,
)
from rbdo.analysis.design_points import DesignPointSearch, scouting_directions
from rbdo.analysis.hmv import UnsettledError, find_minimum
from rbdo.analysis.limit_state import Linearization, SearchError, StandardLimitState
from rbdo.analysis.responses import ModelResponses
from rbdo.analysis.subset import SubsetSampler
from rbdo.arrays import Array
from rbdo.problem.options import Options
from rbdo.results import BETA_TOLERANCE, ConstraintResult, LimitStateResult

_FAR = 1.5
"""Where HMV puts β this much above its target, a costly model is spared FORM."""
_SUBSET_FACTOR = 4
_FREE_PROBES = 200


@dataclass(frozen=True)
class Verification:
    design: Array
    assessments: Mapping[str, Assessment]
    constraints: Mapping[str, ConstraintResult]
    lowest: Mapping[str, Linearization] = field(default_factory=dict)
    """HMV's minima."""
    unchecked: Sequence[str] = ()
    """The limit states and systems for which the calls ran out."""
    is_unsurveyed: bool = False
    """Whether they ran out before the look for other regions of failure was complete."""
    is_stale: bool = False
    """Whether it ended early, because its first calls moved the optimum."""
    overshot: Sequence[str] = ()
    """Those whose raised target for FORM has left the sampled β too high."""
    is_wasteful: bool = False
    """Whether what held the design back in the search has far more than enough to spare."""
    has_nominal: bool = True
    """Whether the model has run at the design's means."""
    obstacle: str = ""
    """What makes any verdict impossible."""

    @property
    def is_final(self) -> bool:
        """Whether another proposal would fare no better."""
        return bool(self.obstacle) or not (self.missed or self.is_stale)

    @property
    def passed(self) -> bool:
        is_complete = self.has_nominal and not (self.unchecked or self.is_unsurveyed)
        return is_complete and not (self.missed or self.is_stale or self.obstacle)

    @property
    def missed(self) -> list[str]:
        """The limit states and constraints that are not shown to hold."""
        states = [name for name, a in self.assessments.items() if a.result.met is False]
        return states + [name for name, c in self.constraints.items() if not c.satisfied]


def verify_limit_state(
    g: StandardLimitState,
    target: float | None,
    starts: Sequence[Array],
    options: Options,
    rng: np.random.Generator,
) -> tuple[Assessment, Linearization | None]:
    """The assessment against the target, and HMV's minimum where there is one."""
    method, lowest = options.reliability, None
    if method in BY_DESIGN_POINTS and target is not None:
        assessment, lowest = _by_design_points(g, target, starts, options, rng)
    else:
        assessment = assess(g, method, options, rng, options.samples)
    return replace(assessment, result=assessment.result.against(target)), lowest


def verify_by_subsets(
    responses: ModelResponses,
    design: Array,
    targets: Mapping[str, float | None],
    options: Options,
    rng: np.random.Generator,
) -> Iterator[tuple[str, Assessment]]:
    """Each assessment against its target, one by one, since the calls may run out."""
    sampler = SubsetSampler(responses, targets, _SUBSET_FACTOR * options.subset_samples, rng)
    for name, target in targets.items():
        enough = None if target is None else target + 0.5
        assessment = from_samples(sampler.estimate(name, design, enough))
        yield name, replace(assessment, result=assessment.result.against(target))


def _by_design_points(
    g: StandardLimitState,
    target: float,
    starts: Sequence[Array],
    options: Options,
    rng: np.random.Generator,
) -> tuple[Assessment, Linearization | None]:
    """HMV starts afresh and FORM where the search ended, so that each checks the other."""
    compiled = g.simulator.compiled
    lowest, is_settled = _lowest(g, target, options)
    is_clear = lowest is not None and is_settled and lowest.g > 0
    if is_clear and lowest is not None and not lowest.is_usable:
        is_clear = not _jumps_to_failure(g, target + _FAR, starts)
    search = DesignPointSearch(g, step_divisor=options.form_step_divisor)
    if lowest is not None and lowest.u.any():
        is_new = all(u @ lowest.u < 0.97 * target * np.linalg.norm(u) for u in starts)
        starts = [*starts, lowest.u] if is_new else starts
    is_far = is_clear and lowest is not None and lowest.g > _FAR * lowest.slope
    if is_far and not compiled.model.cheap and not _fails_elsewhere(g, target, starts):
        return _at_least(target, "far from failing"), lowest
    try:
        search.begin(starts)
        search.look_further(0 if compiled.has_model else _FREE_PROBES)
    except SearchError as error:
        if is_clear and not _fails_elsewhere(g, target, starts):
            return _at_least(target, str(error)), lowest
        return Assessment(LimitStateResult(converged=False, reason=str(error))), lowest
    beta = search.points[0].beta
    if lowest is not None and lowest.g < 0 and beta > target:
        # FORM overlooked a point that fails. Within the tolerance that is rounding.
        search.try_from(lowest.u)
        if search.points[0].beta > target and lowest.g < -BETA_TOLERANCE * lowest.slope:
            reason = f"HMV finds failure within β {target:g}, where FORM finds none"
            return Assessment(LimitStateResult(converged=False, reason=reason)), lowest
    assessment = from_design_points(g, search.points, options.reliability, rng, options.samples)
    if not assessment.result.converged and is_far:
        return _at_least(target, assessment.result.reason or ""), lowest
    return assessment, lowest


def _at_least(target: float, reason: str) -> Assessment:
    return Assessment(LimitStateResult(converged=False, beta_at_least=target, reason=reason))


def _lowest(
    g: StandardLimitState, radius: float, options: Options
) -> tuple[Linearization | None, bool]:
    """The lowest of HMV's minima on every branch that could fail, and whether all converged."""
    minima: list[Linearization] = []
    is_settled = True
    try:
        branches = [b.alpha for b in g.branch_tangents() if 0 < b.beta < radius + _FAR]
    except SearchError:
        branches = []
    for start in (None, *branches):
        if start is not None and any(m.is_usable and m.alpha @ start > 0.9 for m in minima):
            continue
        try:
            minima.append(find_minimum(g, max(radius, 1e-3), start, damping=options.hmv_damping))
        except UnsettledError as error:
            minima.append(error.best)
            is_settled = False
        except SearchError:
            is_settled = False
    return min(minima, key=lambda tangent: tangent.g, default=None), is_settled


def _jumps_to_failure(g: StandardLimitState, radius: float, starts: Sequence[Array]) -> bool:
    """Whether a flat g, or its model, fails this near. If so, its flatness bounds no β."""
    if not len(g.columns):
        return False
    known = [u / np.linalg.norm(u) for u in starts if u.any()]
    return not (g(radius * np.vstack([*known, scouting_directions(g)])) >= 0).all()


def _fails_elsewhere(g: StandardLimitState, radius: float, starts: Sequence[Array]) -> bool:
    """A look at the search's own points, and at the side that HMV turned its back on."""
    directions = [u / np.linalg.norm(u) for u in starts if u.any()]
    if not directions:
        return False
    probes = [-directions[0], *(directions if len(directions) > 1 else ())]
    return bool((g(radius * np.array(probes)) < 0).any())
