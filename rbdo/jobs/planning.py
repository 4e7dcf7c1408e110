"""The choices that `run` makes before it starts, and the studies that it refuses."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rbdo.errors import CallLimitError, InputError
from rbdo.jobs.session import Job
from rbdo.problem import Problem
from rbdo.problem.options import Options
from rbdo.results import RunResult
from rbdo.search.base import Search
from rbdo.search.direct import DirectSearch
from rbdo.search.observer import Observer
from rbdo.search.own_optimum import OwnOptimum
from rbdo.verification.base import Verifier
from rbdo.verification.on_model import VerifierOnModel

MAX_DESIGN_VARIABLES = 200


def require_runnable(problem: Problem, options: Options) -> None:
    compiled = problem._compiled
    if not problem.design:
        raise InputError("there is nothing to optimise; add a design variable", "design")
    if compiled.objective is None:
        raise InputError('there is nothing to optimise; add minimize = "..."', "objective")
    if options.beta is not None and not problem.limit_states:
        raise InputError("the study has no limit state whose target this could set", "beta")
    if options.method == "deterministic":
        return
    is_exact = (options.surrogate or ("kriging" if compiled.has_model else "none")) == "none"
    if options.reliability == "adaptive" or (options.reliability in ("mc", "lhs") and is_exact):
        raise InputError(
            f"'{options.reliability}' assesses one design; to optimise, choose auto, form, fosm, "
            "sorm, importance or subset",
            "reliability",
        )
    if problem.limit_states and not problem.random:
        raise InputError("a β needs random variables; or use the method 'deterministic'", "random")
    members = {member for system in problem.systems.values() for member in system.members}
    for section, states in (("limit_states", problem.limit_states), ("systems", problem.systems)):
        for name, state in states.items():
            is_used = name in compiled.indexed or any(m.partition("[")[0] == name for m in members)
            if state.target is None and options.beta is None and not is_used:
                raise InputError("give a target: beta or pf", f"{section}.{name}")


def resolve_options(job: Job) -> None:
    require_runnable(job.problem, job.options)
    surrogate = job.options.surrogate or ("kriging" if job.compiled.has_model else "none")
    job.options = job.options.updated({"surrogate": surrogate, "batch": job.batch})
    if surrogate == "none" and job.options.runs:
        job.warnings.append("The table of earlier runs is unused, since there is no surrogate.")


def reserve_for_verification(job: Job) -> int:
    """The part of `max_calls` that the search must leave."""
    differenced = job.simulator.dimension - len(job.simulator.gradient_inputs)
    usual = 2 + len(job.targets) * (6 * max(differenced + 1, 1) + 6)
    half = (job.options.max_calls or 0) // 2
    return min(usual, half) if job.options.reliability in ("form", "fosm") else half


class Budget:
    attempts = 14
    """Proposals at most. Most verifications that fail end early, at the cost of a few calls."""

    def __init__(self, job: Job) -> None:
        self._job, self.limit, self.batch = job, job.options.max_calls, job.options.batch or 1
        self._reserve = reserve_for_verification(job)
        self.exhausted = False
        """Whether the search has run out of calls."""

    @contextmanager
    def searching(self) -> Iterator[None]:
        evaluator = self._job.evaluator
        if self.limit:
            # Later verifications build on the first, and need less.
            self._reserve = min(self._reserve, 2 * (self.limit - evaluator.spent) // 3)
            evaluator.max_calls = self.limit - self._reserve
        try:
            yield
        except CallLimitError:
            self.exhausted = True
        finally:
            evaluator.max_calls = self.limit


def plan(job: Job, earlier: RunResult | None) -> tuple[Search, Observer, Verifier]:
    """The parts of the loop. `earlier` is the result of a related problem."""
    space, model = job.compiled.space, job.compiled.model
    job.announce("searching")
    own = OwnOptimum(job.setup(), job.problem)
    on_full_model = bool(model.reduction and model.verify_on_full_model)
    if own.best is not None:
        job.options = job.options.updated({"surrogate": "none"})
        return own, Observer(job.setup()), VerifierOnModel(job.setup(on_full_model))
    if space.free.sum() > MAX_DESIGN_VARIABLES:
        raise InputError(f"at most {MAX_DESIGN_VARIABLES} variables can be optimised", "design")
    start = space.start
    if earlier is not None:
        try:
            start = np.clip(space.encode(earlier.design), space.lower, space.upper)
        except InputError:
            earlier = None
    setup, on_model = job.setup(), VerifierOnModel(job.setup(on_full_model))
    if job.options.surrogate == "none":
        return DirectSearch(setup, start), Observer(setup), on_model

    from rbdo.search.acquisition.own_rules import own_rules
    from rbdo.search.choice import choose_fit
    from rbdo.search.response_fit import ResponseFit
    from rbdo.search.surrogate import SurrogateSearch
    from rbdo.verification.on_fit import VerifierOnFit

    fit, reason = choose_fit(setup)
    job.options = job.options.updated({"fit": fit.kind})
    samples = earlier.surrogate.samples if earlier and earlier.surrogate else None
    search = SurrogateSearch(fit, reason, start, samples, own_rules(job.options.acquisition))
    is_on_fit = fit.requirements.can_sample and bool(job.targets) and not on_full_model
    if isinstance(fit, ResponseFit) and is_on_fit:
        return search, fit.observer, VerifierOnFit(fit)
    return search, fit.observer, on_model
