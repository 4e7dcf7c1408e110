"""RIA, PMA, SORA and deterministic optimisation, with any optimiser."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from rbdo.analysis.responses import ModelResponses
from rbdo.arrays import Array
from rbdo.optimization import local, wide
from rbdo.optimization.measures import Performance, common_sampler, index_of
from rbdo.optimization.nominal import AtMeans, AtPoints, Linearised
from rbdo.optimization.program import Observer, Part, Program, Solution
from rbdo.optimization.scaling import Box
from rbdo.optimization.targets import Targets, TrackedDesignPoint
from rbdo.problem.options import Options

_CYCLES = 30
_FORGETFUL_CYCLES = 3


def _unobserved(design: Array, cost: float, feasible: bool) -> None:
    pass


class Solver:
    """Optimises on one simulator. `targets` keeps the design points from one search to the next."""

    def __init__(
        self,
        simulator: ModelResponses,
        options: Options,
        targets: Targets,
        observe: Observer = _unobserved,
    ) -> None:
        self.simulator, self.options, self.targets, self.observe = (
            simulator,
            options,
            targets,
            observe,
        )
        self.space = simulator.space
        self.box = (self.space.lower, self.space.upper)
        self.is_deterministic = options.method == "deterministic"
        self.at_means: Part = AtMeans(simulator, options, targets, with_g=self.is_deterministic)

    def program(self) -> Program:
        """The nested problem, in which each design has its own reliability analysis."""
        by_index = self.options.method == "ria" or self.options.reliability in ("fosm", "subset")
        sampler = common_sampler(self.simulator, self.options, self.targets.tracks)
        measure = partial(index_of, sampler=sampler) if by_index else Performance
        measures = [
            measure(self.simulator, self.options, track, self.targets.beta(track.name))
            for track in self.targets.tracks
            if not self.is_deterministic
        ]
        return Program(self.simulator, [self.at_means, *measures])

    def solve(self, start: Array) -> Solution:
        """The optimum by the chosen optimiser: the swarm's, or the one nearest to `start`."""
        many = self.space.combination_count > wide.MOST_COMBINATIONS
        if self.options.optimizer == "pso" and self.space.free.any():
            found = wide.swarm(self.program(), start, self.options, self.observe)
            if self.options.pso.polish is False and found.feasible:
                return found
            return self.best_from([found.design])
        if many:
            start = self.screened_starts(1, 50 * int(self.space.free.sum()), start)[0]
        return self.best_from([start])

    def screened_starts(self, count: int, among: int, also: Array) -> list[Array]:
        designs = np.vstack([also, wide.spread_designs(self.space, among, self.options.seed)])
        return wide.promising(self.program(), designs, count) or [also]

    def best_from(
        self,
        starts: Sequence[Array],
        *,
        vary_discrete: bool = True,
        most_combinations: int = wide.MOST_COMBINATIONS,
    ) -> Solution:
        """The best local optimum. `targets` is left with its design points."""
        first = [copy(track) for track in self.targets.tracks]
        ends: dict[Solution, list[TrackedDesignPoint]] = {}

        def refine(start: Array) -> Solution:
            self.targets.tracks = [copy(track) for track in first]
            solution = self.refine(start)
            ends[solution] = self.targets.tracks
            return solution

        def program_at(solution: Solution) -> Program:
            self.targets.tracks = [copy(track) for track in ends[solution]]
            return self.program()

        for start in starts:
            if vary_discrete:
                wide.over_combinations(self.space, start, refine, most_combinations, program_at)
            else:
                refine(start)
        best = min(ends, key=lambda solution: solution.rank)
        self.targets.tracks = ends[best]
        return best

    def refine(self, start: Array) -> Solution:
        """The continuous variables' optimum near `start`."""
        program = self.program()
        if len(program.parts) == 1 or not self.space.continuous.any():
            return self._descend(program, start, self.box, self.observe)
        if self.options.reliability == "subset":
            if self.options.optimizer == "interior":
                return local.interior(program, start, self.box, self.observe, tolerance=2e-3)
            return self._by_move_limits(program, start)
        if self.options.method == "sora" and self.options.reliability != "fosm":
            return self._sora(program, start)
        return self._descend(program, start, self.box, self.observe)

    def _descend(self, program: Program, start: Array, box: Box, observe: Observer) -> Solution:
        optimise = local.interior if self.options.optimizer == "interior" else local.sqp
        return optimise(program, start, box, observe)

    def _sora(self, nested: Program, design: Array) -> Solution:
        """Fixed design points relax the problem, so an optimum that HMV finds safe is final."""
        checked = local.judge(nested, design, converged=False)
        points: list[TrackedDesignPoint] = []
        for cycle in range(_CYCLES):
            self.observe(checked.design, checked.cost, checked.feasible)
            if np.isnan(checked.cost):
                break
            # Points that swap places would cycle for ever, so from here on the old ones stay.
            points = points if cycle >= _FORGETFUL_CYCLES else []
            missed = nested.value(checked.design)[-len(self.targets.tracks) :] < 0
            tracks = zip(self.targets.tracks, missed | (not points), strict=True)
            points = points + [copy(track) for track, is_needed in tracks if is_needed]
            relaxed = Program(self.simulator, [self.at_means, AtPoints(self.simulator, points)])
            found = self._descend(relaxed, checked.design, self.box, _unobserved)
            following = self._checked_step(nested, checked.design, found)
            is_stuck = self.space.distance(following.design, checked.design) < 1e-6
            is_tight = following.violation <= 1.001 * found.violation
            if is_stuck or (is_tight and following.design is found.design):
                self.observe(following.design, following.cost, following.feasible)
                return following
            checked = following
        return replace(checked, converged=False)

    def _checked_step(self, nested: Program, last: Array, found: Solution) -> Solution:
        """`found` by HMV, or a design on the way there if the model fails around it."""
        checked = local.judge(nested, found.design, found.converged)
        for share in (0.7, 0.3, 0.1):
            if np.isnan(checked.cost):
                checked = local.judge(nested, last + share * (found.design - last), False)
        return checked

    def _by_move_limits(self, nested: Program, design: Array) -> Solution:
        """Optimise on tangents of sampled βs, whose noise would defeat a line search."""
        space, count = self.space, len(nested.parts) - 1
        limits, last_step = np.full(len(design), 0.25), np.zeros(len(design))
        for _ in range(_CYCLES):
            here = local.judge(nested, design, converged=False)
            self.observe(design, here.cost, here.feasible)
            if np.isnan(here.cost):
                return here
            slopes = np.zeros((count, len(design)))
            slopes[:, space.continuous] = np.nan_to_num(nested.gradient(design)[-count:])
            tangents = Linearised(design, nested.value(design)[-count:], slopes)
            box = space.around(design, limits)
            found = local.sqp(
                Program(self.simulator, [self.at_means, tangents]), design, box, _unobserved
            )
            step = found.design - design
            limits = limits * np.where(step * last_step < 0, 0.4, 1.0)
            is_settled = abs(found.cost - here.cost) <= 5e-3 * abs(here.cost) and found.feasible
            if space.distance(found.design, design) < (0.05 if is_settled else 0.01):
                return found
            design, last_step = found.design, step
        return replace(found, converged=False)
