"""Verification on the true model alone: for formulas, exact searches, and fits of β."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from rbdo.analysis.assessment import Assessment
from rbdo.analysis.limit_state import Linearization, StandardLimitState
from rbdo.analysis.verification import Verification, verify_by_subsets, verify_limit_state
from rbdo.arrays import Array
from rbdo.errors import CallLimitError
from rbdo.results import LimitStateResult
from rbdo.search.state import Proposal
from rbdo.verification import settings
from rbdo.verification.base import Verifier
from rbdo.verification.decision import decide
from rbdo.verification.model_sampling import ModelSampling


class VerifierOnModel(Verifier):
    def _verify(self, proposal: Proposal, is_last: bool) -> Verification:
        setup, design = self.setup, proposal.design
        is_deterministic = setup.options.method == "deterministic"
        targets = {} if is_deterministic else setup.targets
        assessments: dict[str, Assessment] = {}
        lowest: dict[str, Linearization] = {}
        unsampled: list[str] = []
        with suppress(CallLimitError):
            self._at_means(proposal).everything(design[None], model=setup.compiled.has_model)
            ordered = sorted(enumerate(self.names), key=lambda n: n[1] not in proposal.active)
            if setup.options.reliability == "subset" and setup.compiled.random:
                each = {name: targets.get(name) for _, name in ordered}
                assessments.update(
                    verify_by_subsets(setup.simulator, design, each, setup.options, self._rng(0))
                )
            for number, name in [(n, name) for n, name in ordered if name not in assessments]:
                if not setup.compiled.random:
                    assessments[name] = Assessment(
                        LimitStateResult(converged=False, reason="no scatter")
                    )
                    continue
                if self._is_sampled_alone(name):
                    reason = "a system has no one design point"
                    assessments[name] = Assessment(LimitStateResult(converged=False, reason=reason))
                else:
                    g = StandardLimitState(setup.simulator, design, name)
                    options = setup.options
                    options = (
                        options.updated({"reliability": "form"})
                        if options.reliability == "auto"
                        else options
                    )
                    assessments[name], minimum = verify_limit_state(
                        g,
                        targets.get(name),
                        self._starts(proposal, name),
                        options,
                        self._rng(number),
                    )
                    lowest |= {} if minimum is None else {name: minimum}
                is_auto = setup.options.reliability == "auto" and not is_deterministic
                unsampled += [name] if is_auto or self._is_sampled_alone(name) else []
            assessments |= self._sampled(proposal, {name: assessments[name] for name in unsampled})
            unsampled = []
        checked = {name: found for name, found in assessments.items() if name not in unsampled}
        verification = self._concluded(proposal, checked, lowest)
        may_return = verification.passed and not is_last and self._wasteful < settings.LOOSE_RETURNS
        if may_return and (
            loose := [n for n in checked if self._overshoots(proposal, checked[n], n)]
        ):
            self._wasteful += 1
            return replace(verification, is_stale=True, overshot=loose)
        return verification

    def _overshoots(self, proposal: Proposal, assessment: Assessment, name: str) -> bool:
        """Whether FORM's target was raised for sampling's sake, and by too much."""
        result, keys = assessment.result, {name, *self.setup.simulator.trees[name].keys}
        aims = [
            (result.target or 0.0) - proposal.offsets[key] for key in keys & {*proposal.offsets}
        ]
        if result.form_beta is None or result.sampled_beta is None or result.target is None:
            return False
        is_held = (
            bool(aims)
            and result.target + settings.NEEDS_GRADIENT
            < min(aims)
            > result.form_beta - settings.NEAR
        )
        allowed = settings.LOOSE_SAMPLED + 2 * (result.sampled_beta_error or 0.0)
        return is_held and result.sampled_beta > result.target + allowed

    def _is_sampled_alone(self, name: str) -> bool:
        setup, method = self.setup, self.setup.options.reliability
        if method in ("subset", "mc", "lhs", "adaptive"):
            return False
        is_parallel = setup.simulator.trees[name].has_parallel and method in ("auto", "importance")
        return is_parallel or name in setup.compiled.systems

    def _starts(self, proposal: Proposal, name: str) -> Sequence[Array]:
        keys = dict.fromkeys([name, *self.setup.simulator.trees[name].keys])
        return [u for key in keys for u in proposal.starts.get(key, ())]

    def _sampled(
        self, proposal: Proposal, assessments: Mapping[str, Assessment]
    ) -> dict[str, Assessment]:
        setup = self.setup
        by_form = [a.result for a in assessments.values() if a.result.converged]
        # A design that FORM refuses goes back to the search, and needs no more calls.
        is_refused = any(result.met is False for result in by_form) and setup.compiled.has_model
        sampling = ModelSampling(setup, proposal.design, self._rng(len(setup.compiled.g)))
        starts = {name: self._starts(proposal, name) for name in assessments}
        if is_refused:
            found = dict.fromkeys(assessments)
        else:
            assessments, found = sampling.run(assessments, starts)
        results = {}
        for name, assessment in assessments.items():
            by_sampling = self._is_sampled_alone(name) or name in proposal.without_form
            sampled = found[name]
            result = decide(
                assessment.result,
                sampled,
                setup.targets.get(name),
                setup.options,
                by_sampling=by_sampling,
            )
            results[name] = replace(
                assessment, result=result, centres=sampled.centres if sampled else ()
            )
        return results
