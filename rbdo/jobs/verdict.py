"""A run's status, and the sentence that explains it."""

from rbdo.analysis.assessment import BY_DESIGN_POINTS
from rbdo.analysis.verification import Verification
from rbdo.jobs.planning import Budget
from rbdo.jobs.session import Job
from rbdo.optimization.wide import MOST_COMBINATIONS
from rbdo.problem.options import SAMPLING_METHODS
from rbdo.results import LimitStateResult, Status
from rbdo.results.labels import METHOD_NAMES
from rbdo.search.base import Search


def verdict(
    job: Job, search: Search, verification: Verification, budget: Budget
) -> tuple[Status, str]:
    by, solution, cut_short = _method_and_model(job), search.solution, ""
    if budget.exhausted and not search.is_finished:
        cut_short = f"the search reached the limit of {budget.limit:,} model calls"
    if verification.obstacle:
        return "unverified", f"Unverified: {verification.obstacle}"
    if not verification.passed and not verification.missed:
        status: Status = "not_converged" if job.options.surrogate == "none" else "unverified"
        return status, f"No answer {by}: {_left_open(job, verification, budget)}."
    if verification.passed:
        if cut_short or not solution.converged or verification.is_wasteful:
            why = cut_short or search.obstacle or "the optimiser did not converge"
            if verification.is_wasteful:
                why = "the search held it back for a limit state that proves to be far from failing"
            if job.options.surrogate == "none":
                return "not_converged", f"Not converged: {why}. The last design is safe {by}."
            job.warnings.append(f"The design is safe, but a cheaper one may exist: {why}.")
        elif search.optimality == "better_basin_unconfirmed":
            job.warnings.append(
                "The design is safe, but the surrogate hints at a cheaper one elsewhere, which the "
                "rounds for exploring did not settle."
            )
        if search.history and job.compiled.space.combination_count > MOST_COMBINATIONS:
            job.warnings.append(
                f"There are over {MOST_COMBINATIONS} combinations of discrete values, so not all "
                "were tried. No neighbouring one is better."
            )
        return "verified", f"Verified {by}: {_what_holds(job)}."
    misses = "; ".join(_miss(job, verification, name) for name in verification.missed)
    if _is_blind(job, verification):
        return "not_converged", (
            f"Not converged {by}: at the last design, {misses}. With no design point, the exact "
            "search has nothing to follow; use a surrogate, and the reliability auto."
        )
    if not solution.feasible and solution.converged and not cut_short:
        if search.obstacle:
            return "infeasible", f"Infeasible: {search.obstacle}."
        bounds = job.compiled.space.active_bounds(solution.design)
        binding = ", ".join(f"{name} ({side})" for name, side in bounds.items())
        return "infeasible", (
            f"Infeasible: no design was found within the bounds that meets everything {by}. "
            f"At the best one, {misses}." + (f" Bounds that bind: {binding}." if binding else "")
        )
    why = cut_short or search.obstacle
    if verification.unchecked:
        why = _left_open(job, verification, budget)
    tail = f" {why[0].upper()}{why[1:]}." if why else ""
    if job.options.surrogate == "none" and (cut_short or not solution.converged):
        return "not_converged", f"Not converged {by}: at the last design, {misses}.{tail}"
    return "unverified", f"Unverified {by}: {misses}.{tail}"


def _is_blind(job: Job, verification: Verification) -> bool:
    """Whether an exact search has missed a limit state that only sampling can see."""

    def is_unseen(result: LimitStateResult) -> bool:
        if job.options.reliability == "auto":
            return result.converged
        is_by_form = job.options.reliability in BY_DESIGN_POINTS
        return is_by_form and result.beta is None and (result.g_at_means or 0.0) > 0

    return (
        job.options.surrogate == "none"
        and job.compiled.has_model
        and any(
            assessment.result.met is False
            and is_unseen(assessment.result)
            and not assessment.points
            for name, assessment in verification.assessments.items()
            if not job.simulator.trees[name].has_parallel and name not in job.compiled.systems
        )
    )


def _left_open(job: Job, verification: Verification, budget: Budget) -> str:
    left = [*verification.unchecked][:8] + ["..."] * (len(verification.unchecked) > 8)
    left += ["other regions of failure"] * verification.is_unsurveyed
    if not budget.limit or job.evaluator.spent < budget.limit / 2:
        return (
            f"the true model kept contradicting the surrogate on {', '.join(left) or 'the design'}"
        )
    shown = [name for name, a in verification.assessments.items() if a.result.met][:8]
    return (
        f"the limit of {budget.limit:,} model calls leaves too few to verify the design. "
        f"Left unchecked: {', '.join(left) or 'the design at its means'}"
        + (f". Checked, and met: {', '.join(shown)}" if shown else "")
    )


def _method_and_model(job: Job) -> str:
    model = job.compiled.model
    on = "on the true model"
    if model.reduction and model.verify_on_full_model:
        on = "on the full model"
    elif model.reduction:
        on = f"on the reduced model ({model.reduction})"
    if job.options.method == "deterministic":
        return f"at the means (deterministic) {on}"
    if not job.problem.limit_states:
        averages = any(kind == "mean" for kind, _ in job.compiled.statistics.values())
        samples = f"by Latin hypercube sampling ({job.options.expectation_samples:,} samples) "
        return (samples if averages else "") + on
    method = job.options.reliability
    names = {**METHOD_NAMES, "form": "FORM and HMV"}
    if method in SAMPLING_METHODS and job.options.fit == "response":
        return "by sampling the surrogate, corrected by fresh calls of the true model"
    return f"by {names[method]} {on}"


def _what_holds(job: Job) -> str:
    holds = []
    if job.options.method == "deterministic" and job.problem.limit_states:
        holds.append("every g is at least 0, with no allowance for scatter")
    elif job.targets:
        is_sampled = job.options.reliability in ("importance", "subset")
        within = " (within the sampling error of fresh random numbers)" if is_sampled else ""
        if job.options.reliability == "auto":
            within = f" (the sampled β to within {job.options.beta_tolerance:g})"
        holds.append(f"every β meets its target{within}")
    if job.problem.constraints:
        holds.append("every constraint holds")
    return " and ".join(holds) or "the design is within its bounds"


def _miss(job: Job, verification: Verification, name: str) -> str:
    assessment = verification.assessments.get(name)
    if assessment is None or assessment.result.met is not False:
        return f"{name} is missed by {-verification.constraints[name].margin:.4g}"
    result = assessment.result
    if job.options.method == "deterministic":
        return f"{name} has g {result.g_at_means:.4g}"
    if result.beta is None:
        return f"{name} has no β ({result.reason})"
    error = f" ± {result.beta_error:.3f}" if result.beta_error else ""
    return f"{name} has β {result.beta:.3f}{error} against the target {result.target:.4g}"
