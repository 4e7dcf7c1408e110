"""The optimum on a fit, as acquisition rules see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from rbdo.arrays import Array
from rbdo.optimization.program import Solution
from rbdo.optimization.quantile import Joined
from rbdo.optimization.scaling import Box
from rbdo.optimization.solve import Solver
from rbdo.optimization.targets import Targets
from rbdo.search import settings
from rbdo.search.crashes import KeepOut
from rbdo.search.fit import Fit
from rbdo.search.state import Query
from rbdo.search.trust_region import TrustRegion


class Optimum:
    """`design`, `tried`, `rng` and `query` are for users' rules; the rest may change."""

    def __init__(self, fit: Fit, start: Array) -> None:
        self.fit, self.rng = fit, fit.rng
        self.solution = Solution(start, np.nan, False)
        self.trust_region: TrustRegion | None = None
        self.leads: list[Array] = []
        """Further starts for the next optimisation."""
        self.costs: list[float] = []
        self._feasible: Array | None = None
        self.is_exact = True
        """Whether sampled βs are worth their full precision yet."""

    @property
    def design(self) -> dict[str, float | str]:
        """The best design by the present fit."""
        return self.fit.space.decode(self.solution.design)

    @property
    def tried(self) -> list[dict[str, float | str]]:
        """The design of every run that has given an answer."""
        return [self.fit.space.decode(design) for design in self.fit.designs]

    def query(self, design: Mapping[str, float | str], score: float = 2.0) -> Query:
        """A run at the optimum with these values changed, at its most critical design point."""
        space, focus = self.fit.space, self.fit.focus
        codes = np.clip(space.encode({**self.design, **design}, "query"), space.lower, space.upper)
        points = [query.u for query in sorted(focus, key=lambda query: not query.is_active)]
        return Query(codes, next((u for u in points if u is not None), None), score=score)

    def update(self, is_wide: bool) -> None:
        """Refit, and optimise from the last optimum; if `is_wide`, from all over the bounds too."""
        fit, last = self.fit, self.solution.design
        fit.refit()
        self.solution = self._solved(last, is_wide)
        if fit.promote(query.output for query in fit.focus if query.matters):
            self.solution = self._solved(self.solution.design, is_wide=False)
        if is_wide and self._feasible is not None and not self.solution.feasible:
            # Among discrete designs above all, a search can lose its way back.
            other = self._solved(self._feasible, is_wide=True, goes_wide=False)
            self.solution = other if other.feasible else self._solved(self.solution.design, False)
        self._feasible = self.solution.design if self.solution.feasible else self._feasible
        if self.trust_region:
            self.trust_region.follow(float(fit.space.distance(self.solution.design, last)))
        self.costs += [self.solution.cost] if np.isfinite(self.solution.cost) else []

    def _solved(self, start: Array, is_wide: bool, goes_wide: bool = True) -> Solution:
        """If `is_wide`, discrete values vary; if it also `goes_wide`, from further starts."""
        fit, requirements = self.fit, self.fit.requirements
        leads, self.leads = self.leads, []
        is_first, is_final = True, self.is_exact

        def solve(start: Array, box: Box | None) -> Solution:
            nonlocal is_first
            solver = self._solver(requirements.form, start, 0.0, box)
            is_free, is_first = is_first and not box, False
            starts = [start, *(leads if is_free else ())]
            if is_free and is_wide and goes_wide:
                starts += self._further_starts(solver, start)
                if fit.setup.options.optimizer == "pso":
                    starts.append(solver.solve(start).design)
            return self._best(solver, starts, is_wide)

        optimise = partial(requirements.optimise, fit.responses, solve=solve, bias=fit.bias)
        found = optimise(start, is_rough=not is_final)
        if requirements.sampled and leads:
            # Samples serve only near their own design, so each start gathers its own.
            parts = requirements.quantiles.parts
            other = optimise(leads[0], is_rough=not is_final)
            found = min(found, other, key=lambda solution: solution.rank)
            requirements.quantiles.parts = requirements.quantiles.parts if found is other else parts
        fit.focus = fit.deciding(found.design, requirements.form)
        return found

    def optimistic(self) -> tuple[Solution, list[Query]]:
        """The optimum if the fit errs in its favour, and the queries that would decide that."""
        fit, design = self.fit, self.solution.design
        solver = self._solver(fit.requirements.form.copy(), design, settings.KAPPA)
        is_wide = not (self.trust_region or fit.requirements.has_working_set)
        starts = self._further_starts(solver, design) if is_wide else []
        found = self._best(solver, [design, *starts], not self.trust_region)
        safety_margins = dict(fit.safety_margins)
        queries = fit.deciding(found.design, solver.targets)
        fit.safety_margins.update(safety_margins)
        return found, queries

    def under(self, targets: Targets) -> Solution:
        """The nearest optimum under other targets."""
        return self._best(self._solver(targets, self.solution.design, 0.0), [self.solution.design])

    def _further_starts(self, solver: Solver, start: Array) -> list[Array]:
        among = settings.STARTS_AMONG * int(self.fit.space.free.sum())
        return solver.screened_starts(settings.STARTS, among, start)

    def _best(self, solver: Solver, starts: Sequence[Array], is_wide: bool = False) -> Solution:
        space = self.fit.space
        found = solver.best_from(starts, vary_discrete=False)
        if is_wide and space.discrete.any():
            found = solver.best_from([found.design], most_combinations=settings.FEW_COMBINATIONS)
        return found

    def _solver(
        self, targets: Targets, centre: Array, kappa: float, box: Box | None = None
    ) -> Solver:
        fit = self.fit
        solver = fit.solver(targets, kappa)
        if fit.crashes.designs:
            # At 1 the model has run; at 0 it is as likely to fail.
            solver.at_means = Joined(solver.at_means, KeepOut(fit.crashes, 0.0 if kappa else 1.0))
        if self.trust_region:
            box = fit.space.around(centre, self.trust_region.radius)
        solver.box = box or solver.box
        return solver
