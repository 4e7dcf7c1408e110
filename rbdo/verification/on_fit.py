"""Verification that starts from a fit of the responses, and lets true calls check it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rbdo.analysis.verification import Verification
from rbdo.arrays import Array
from rbdo.errors import CallLimitError
from rbdo.search.response_fit import ResponseFit
from rbdo.search.state import Observation, Proposal, Query
from rbdo.steps import Steps, complete, together, translated
from rbdo.verification import settings
from rbdo.verification.base import Verifier
from rbdo.verification.crash_mass import crash_mass
from rbdo.verification.evidence import Evidence
from rbdo.verification.lines import Lines
from rbdo.verification.reconnaissance import Reconnaissance
from rbdo.verification.warm_form import WarmForm


class VerifierOnFit(Verifier):
    """Survey, refine, FORM, blind check; each step only if those before it leave the design be."""

    def __init__(self, fit: ResponseFit, names: Sequence[str] | None = None) -> None:
        super().__init__(fit.setup, names)
        self.fit, self._form = fit, WarmForm(fit)
        self._scout = Reconnaissance(fit, self.names, self._rng(0))
        self._evidence: list[Evidence] = []
        """The most critical first."""
        self._blind: list[Observation] = []

    def _verify(self, proposal: Proposal, is_last: bool) -> Verification:
        self._proposal, self._evidence, is_stale = proposal, [], False
        self._scout.begin(proposal.design, proposal.starts)
        with suppress(CallLimitError):
            # The calls may have run out before there was anything to fit.
            if len(self.fit.designs) > 1:
                is_stale = complete(self._steps(may_return=not is_last), self.fit.observer)
        known = {e.name: e.assessment() for e in self._evidence if e.is_complete or is_stale}
        if is_stale:
            found = Verification(proposal.design, known, {}, is_stale=True, has_nominal=False)
        else:
            found = self._concluded(proposal, known)
            is_due = self.setup.options.probes and not found.missed
            found = replace(found, is_unsurveyed=is_due and not self._scout.is_surveyed)
            # The true model may accept a design that the fit had given up.
            is_welcome = not (proposal.feasible or found.missed or found.unchecked or is_last)
            found = replace(found, is_stale=is_welcome)
        held = [e.forecast.slack for e in self._evidence if e.name in proposal.active]
        is_wasteful = min(held, default=0.0) > settings.NEAR and not self.fit.space.discrete.any()
        found = replace(found, obstacle=self._obstacle, is_wasteful=is_wasteful)
        self._take_in()
        if not found.passed and not found.obstacle:
            self._learn_bias()
        return found

    def _steps(self, may_return: bool) -> Steps:
        """Returns True if the fit has changed its mind, so that the search must go on first."""
        scout, proposal, fit, options = self._scout, self._proposal, self.fit, self.setup.options
        spare, surveys = self._spare_calls(), proposal.feasible and options.probes
        is_tight = spare < settings.most_probes(fit.responses.dimension)
        at_means = [Query(proposal.design)]
        yield from self._survey(at_means) if surveys and not is_tight else scout.learn(at_means)
        if fit.crashes.fails_at(proposal.design):
            return may_return
        yield from fit.measure_noise(proposal.design)
        is_aside = options.reliability == "form" and not self.setup.compiled.systems
        most = min(spare / 2, fit.responses.dimension if is_aside else settings.MOST_REFINEMENTS)
        while True:
            yield from scout.refine(int(most) if proposal.feasible and not is_tight else 0)
            forecasts = sorted(scout.forecasts.values(), key=lambda forecast: forecast.slack)
            self._evidence = [Evidence(forecast, proposal) for forecast in forecasts]
            yield from self._weigh_crashes()
            if is_tight:
                return (yield from self._check_in_turn(surveys, may_return))
            if may_return and self._has_changed():
                return True
            if self._obstacle or not surveys:
                break
            # No probe goes where the fit expects failure, but it may have changed its mind since.
            if not (yield from scout.survey(self._betas(), anew=scout.hidden.is_finding)):
                break
        near = [evidence for evidence in self._evidence if evidence.is_near]
        checks = [self._spot_check(), *(evidence.check_form(self._form) for evidence in near)]
        is_surprised, *_ = yield from self._blindly(together(checks))
        if may_return and (is_surprised or self._has_changed()):
            return True
        yield from self._check_lines(near)
        return may_return and self._has_changed()

    def _check_in_turn(self, surveys: bool, may_return: bool) -> Steps:
        """With few calls left: the governing limit state first, and the survey last."""
        for evidence in (evidence for evidence in self._evidence if evidence.is_near):
            yield from self._blindly(evidence.check_form(self._form))
            if may_return and evidence.fails_already and self._spare_calls() > 0:
                return True
            yield from self._check_lines([evidence])
        yield from self._blindly(self._spot_check())
        if surveys:
            betas = {evidence.name: evidence.forecast.beta for evidence in self._evidence}
            self._take_in()
            yield from self._survey()
            self._scout.forecast()
            for evidence in self._evidence:
                # A region that shows only now is in none of the checks.
                now = self._scout.forecasts[evidence.name]
                is_lower = now.beta < betas[evidence.name] - settings.LARGEST_ERROR
                evidence.is_complete &= not (is_lower and now.slack < 0)
        return False

    def _spare_calls(self) -> float:
        """Those beyond what FORM and the blind check will need."""
        evaluator, each = self.setup.simulator.evaluator, self.fit.responses.dimension + 2
        if evaluator.max_calls is None:
            return np.inf
        needed = (len(self._proposal.active) or 1) * (each + settings.FIRST_LINES)
        return evaluator.max_calls - evaluator.spent - needed

    def _survey(self, also: Sequence[Query] = ()) -> Steps:
        scout = self._scout
        if self.fit.at is not None:
            yield from scout.refine(2 * self.fit.dimension + 8)
            if not any(forecast.samples.pf for forecast in scout.forecasts.values()):
                yield from scout.survey(dict.fromkeys(self.names, settings.USUAL_BETA))
                yield from scout.refine(2 * self.fit.dimension + 8)
        self.setup.announce("verifying: looking for other regions of failure", 0.0)
        yield from scout.survey(self._betas(), also)

    def _betas(self) -> dict[str, float]:
        """Within which other regions of failure matter."""
        if self.fit.at is None:
            return dict(self.setup.targets)
        forecasts = self._scout.forecasts.items()
        return {name: min(abs(f.samples.beta), settings.LARGEST_SURVEY) for name, f in forecasts}

    def _weigh_crashes(self) -> Steps:
        wanted = [evidence for evidence in self._evidence if evidence.is_wanted]
        for number, evidence in enumerate(wanted if self._proposal.feasible else ()):
            if self.fit.crashes.points and (evidence.is_near or not number) and not self._obstacle:
                rng = self._rng(1000 + number)
                evidence.crash_mass = yield from crash_mass(self._scout, evidence.forecast, rng)

    def _spot_check(self) -> Steps:
        """A call at the worst point of the nearest inactive limit states. True if one surprises."""
        far = [evidence for evidence in self._evidence if not evidence.is_near]
        points: list[Array] = []
        for evidence in far:
            for u in (u for u in evidence.forecast.points[:1] if evidence.target and u.any()):
                u = u * (evidence.target or 0.0) / np.linalg.norm(u)
                points += [u] if all(np.linalg.norm(u - other) > 1 for other in points) else []
        points = points[: settings.SPOT_CHECKS]
        values = self.fit.true_values((yield points)) if points else None
        for evidence in far:
            evidence.is_complete, forecast = True, evidence.forecast
            if values and evidence.target:
                true, fitted = forecast.margin.of(values), forecast.margin(np.array(points))
                least = np.minimum(fitted / 2, settings.NEAR * forecast.usual_slope)
                evidence.is_complete = not np.any((fitted > 0) & (true < least))
        return not all(evidence.is_complete for evidence in far)

    def _check_lines(self, group: Sequence[Evidence]) -> Steps:
        leaders, checks = list[Lines](), []
        is_due = not (self._obstacle or any(evidence.fails_by_form for evidence in group))
        for number, evidence in enumerate(group):
            forecast = evidence.forecast
            if is_due and 0 < forecast.samples.pf < settings.NEARLY_CERTAIN:
                lines = Lines(forecast.margin, forecast.samples, self._rng(1 + number))
                leaders += [] if any(map(lines.follow, leaders)) else [lines]
                checks.append(evidence.check_lines(lines))
        self.setup.announce("verifying: checking the fit with fresh calls", 0.7)
        yield from self._blindly(together(checks))
        for evidence in group:
            evidence.is_complete = True

    def _blindly(self, steps: Steps) -> Steps:
        """The fit must not learn from these calls until they have judged it."""

        def ask(queries: list[Query]) -> Steps:
            observations = yield queries
            self._blind += observations
            return observations

        return translated(steps, partial(Query, self._proposal.design), ask)

    def _take_in(self) -> None:
        blind, self._blind = self._blind, []
        self.fit.tell(blind)
        self.fit.crashes.note(blind)
        self._scout.calls += blind

    def _learn_bias(self) -> None:
        """What the fit still lacks of each corrected β, now that it has those calls too."""
        checked = {e.name: e.checked for e in self._evidence if e.checked}
        if checked:
            self._scout.forecast(list(checked))
        for name, sampled in checked.items():
            gap = sampled.beta - self._scout.forecasts[name].sampled.beta
            self.fit.bias[name] = gap if sampled.error < abs(gap) < settings.LARGEST_BIAS else 0.0

    def _has_changed(self) -> bool:
        """Whether what is known by now fails the design, or shows it to be wasteful."""
        if not self._proposal.feasible or self._obstacle:
            return False
        if any(evidence.fails_already for evidence in self._evidence):
            return True
        if self._wasteful >= settings.LOOSE_RETURNS:
            return False
        is_wasteful = any(evidence.is_wasteful for evidence in self._evidence)
        self._wasteful += is_wasteful
        return is_wasteful

    @property
    def _obstacle(self) -> str:
        crashes = (e.obstacle for e in self._evidence if e.crash_mass)
        return next(filter(None, crashes), self._scout.hidden.obstacle)
