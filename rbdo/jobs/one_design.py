"""The reliability of one design, by the method named."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rbdo.analysis.assessment import Assessment
from rbdo.analysis.system import assess_all, union_of_planes
from rbdo.arrays import Array
from rbdo.jobs.session import Job
from rbdo.problem.options import SAMPLING_METHODS
from rbdo.results import LimitStateResult
from rbdo.search.state import Proposal
from rbdo.verification import settings
from rbdo.verification.on_model import VerifierOnModel


def assess_design(
    job: Job, design: Array, on_surrogate: bool
) -> tuple[dict[str, Assessment], LimitStateResult | None]:
    """Each limit state and system, and the failure of any limit state where there are several.

    `on_surrogate` is whether the user has named a surrogate for this very job.
    """
    options = job.options.updated({"batch": job.batch})
    compiled, method = job.compiled, options.reliability
    is_fitted = on_surrogate and options.surrogate != "none" and method in SAMPLING_METHODS
    if method == "auto" or (is_fitted and method != "adaptive" and _can_fit(job)):
        found = _checked(job, design, list(compiled.g), method, is_fitted)
        has_union = (
            len(found) > 1 and not compiled.systems and all(a.points for a in found.values())
        )
        return found, union_of_planes(found, options.seed) if has_union else None
    found, union = assess_all(job.simulator, design, options, options.samples)
    left = [name for name in compiled.systems if name not in found]
    if method == "adaptive":
        from rbdo.analysis.adaptive.loop import TWO_VALUED

        two_valued = [name for name, a in found.items() if a.result.reason == TWO_VALUED]
        job.warnings += [
            f"{name} takes only two values, so its boundary was placed by bisection along lines."
            for name in two_valued
        ]
        left += two_valued
    return found | (_checked(job, design, left, "importance", False) if left else {}), union


def _can_fit(job: Job) -> bool:
    from rbdo.search.choice import against_responses
    from rbdo.search.features import MOST_SLOPED_INPUTS

    has_few_slopes = len(job.simulator.gradient_inputs) <= MOST_SLOPED_INPUTS
    return job.options.surrogate != "none" and has_few_slopes and not against_responses(job.setup())


def _checked(
    job: Job, design: Array, names: Sequence[str], method: str, must_fit: bool
) -> dict[str, Assessment]:
    """By verification without targets, so that every β gets the full check."""
    options = job.options.updated({"surrogate": job.options.surrogate or "kriging"})
    options = options.updated({"reliability": method, "batch": job.batch})
    setup = replace(job.setup(), targets={}, options=options.updated({"method": "sora"}))
    if must_fit or (job.compiled.has_model and not job.compiled.model.cheap and _can_fit(job)):
        from rbdo.verification.at_design import verify_on_new_fit

        verification = verify_on_new_fit(setup, design, names)
    else:
        setup = replace(setup, options=setup.options.updated({"reliability": "auto"}))
        verification = VerifierOnModel(setup, names).verify(Proposal(design), is_last=True)
    found = dict(verification.assessments)
    if verification.obstacle:
        unknown = LimitStateResult(converged=False, reason=verification.obstacle)
        found = {
            name: Assessment(replace(unknown, crash_probability=a.result.crash_probability))
            for name, a in found.items()
        }
    if verification.is_unsurveyed and not verification.obstacle:
        job.warnings.append("The limit on model calls left other regions of failure unchecked.")
    job.warnings += [
        f"The sampled β of {name} is uncertain by {error:.2f}; the surrogate follows g poorly."
        for name, assessment in found.items()
        if (error := assessment.result.sampled_beta_error or 0.0) > 2 * settings.LARGEST_ERROR
    ]
    return found
