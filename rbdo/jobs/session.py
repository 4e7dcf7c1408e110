"""One job: a problem, its options, and the gate to its model."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any, TypeVar

from rbdo.analysis.responses import NOISY, ROUNDED, ModelResponses
from rbdo.errors import located
from rbdo.evaluation import Evaluator
from rbdo.evaluation.first_call import learn_responses
from rbdo.jobs.inputs import inputs_of
from rbdo.jobs.progress import Announcer, Listener
from rbdo.problem import Problem
from rbdo.problem.options import Options
from rbdo.results import Result
from rbdo.search.state import Setup
from rbdo.studyfile.loader import Study, as_problem

SomeResult = TypeVar("SomeResult", bound=Result)


class Job:
    """Counts its calls from zero. Several jobs may use one evaluator in turn."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        evaluator: Evaluator,
        announce: Callable[[str, float | None], None] | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        computes: bool = True,
    ) -> None:
        self.problem, self.options, self.evaluator = problem, options, evaluator
        self.compiled = problem._compiled
        self.warnings: list[str] = []
        self.inputs: Mapping[str, Any] = {}
        """For the result; a job that is one of many in a sweep or a comparison needs none."""
        self._announce = announce
        self._began = time.perf_counter()
        evaluator.begin_job(options.max_calls)
        if computes:
            learn_responses(self.compiled, evaluator, at)
        self.simulator = self._responses(evaluator)

    def _responses(self, evaluator: Evaluator) -> ModelResponses:
        responses = ModelResponses(self.compiled, evaluator)
        responses.may_probe = self.options.probes
        return responses

    @property
    def targets(self) -> dict[str, float]:
        """The β of each limit state and system that has a target."""
        beta, compiled = self.options.beta, self.compiled
        members = {member for system in compiled.systems.values() for member in system.members}
        targets = {n: state.target for n, state in compiled.limit_states.items()}
        targets |= {name: system.target for name, system in compiled.systems.items()}
        if beta is not None:
            return {n: beta for n, own in targets.items() if own is not None or n not in members}
        return {name: target for name, target in targets.items() if target is not None}

    def setup(self, on_full_model: bool = False) -> Setup:
        """What the layers below need of this job, with its options as they now stand."""
        simulator = self.full_simulator if on_full_model else self.simulator
        return Setup(simulator, self.options, self.targets, self.warnings, self.announce)

    @cached_property
    def full_simulator(self) -> ModelResponses:
        """On the original of a reduced model."""
        return self._responses(self.evaluator.with_model(self.problem.model.full_model()))

    def saved(self, result: SomeResult, out: str | Path | None) -> SomeResult:
        if out is not None:
            self.announce("writing the report")
            result.save(out)
        return result

    @property
    def batch(self) -> int:
        """The points of a round. A built-in model's answer must not depend on the workers."""
        model = self.compiled.model
        return self.options.batch or (1 if model.parallel or model.cheap else self.evaluator.jobs)

    def announce(self, text: str, fraction: float | None = None) -> None:
        if self._announce is not None:
            self._announce(text, fraction)

    def common(self) -> dict[str, Any]:
        """The fields that every result has."""
        calls, warnings = (
            self.evaluator.calls,
            [*self.warnings, *self.simulator.sentinels.warnings()],
        )
        if calls.failed:
            first = self.evaluator.first_error
            warnings.append(
                f"{calls.failed:,} of {calls.total:,} model calls failed. The first said: {first}"
            )
        if self.simulator.differences in (ROUNDED, NOISY):
            warnings.append(
                "The model's output is rounded or noisy, so gradients were taken with long "
                "steps and β is less exact than usual. Have it write more digits if it can."
            )
        return {
            "title": self.problem.title,
            "warnings": tuple(dict.fromkeys(warnings)),
            "assumptions": self.problem.assumptions,
            "calls": calls,
            "seconds": time.perf_counter() - self._began,
            "options": self.options.model_dump(),
            "overrides": self.problem.overrides,
            "versions": _versions(),
            "inputs": self.inputs,
            "problem": self.problem,
        }


@cache
def _versions() -> dict[str, str]:
    packages = ("rbdo", "numpy", "scipy", "scikit-learn", "smt", "pyswarms")
    return {"python": python_version(), **{name: version(name) for name in packages}}


def _import_rich() -> None:
    """scikit-learn would import it later, and it draws from the global generator on import."""
    state = random.getstate()
    import_module("rich.style")
    random.setstate(state)


@contextmanager
def open_job(
    study: Study,
    changes: Mapping[str, Any],
    *,
    out: str | Path | None = None,
    fresh: bool = False,
    progress: Listener | None = None,
    optimises: bool = True,
    at: Mapping[str, Any] | None = None,
    computes: bool = True,
) -> Iterator[Job]:
    """A job with the study's options and these changes, which keeps its store in `out`.

    Unless it `optimises`, the `samples` and `max_calls` of `[solver]`, which are sized for
    `run`, do not apply, and the default method is FORM.
    `at` is the design of a job about only one. A job that merely holds the
    evaluator for others never `computes`, and makes no first call.
    """
    from threadpoolctl import threadpool_limits

    _import_rich()
    problem = as_problem(study)
    defaults = problem.solver
    if not optimises:
        defaults = defaults.model_copy(update={"samples": None, "max_calls": None})
        if "reliability" not in problem.solver.model_fields_set:
            defaults = defaults.model_copy(update={"reliability": "form"})
    options = defaults.updated(changes)
    sets_jobs = changes.get("jobs") is not None or "jobs" in problem.solver.model_fields_set
    announcer = Announcer(progress)
    with (
        located(file=problem.file),
        # Our matrices are small, and threads only slow them; a user's model keeps its own.
        threadpool_limits(1 if problem.model.cheap or problem.model.parallel else None),
        Evaluator(
            problem.model,
            store=None if out is None else Path(out),
            fresh=fresh,
            jobs=options.jobs if sets_jobs else None,
            scheduler=options.scheduler,
            on_progress=announcer.calls,
        ) as evaluator,
    ):
        job = Job(problem, options, evaluator, announcer.stage, at=at, computes=computes)
        job.inputs = inputs_of(problem, options)  # now, since a file may be edited during the job
        yield job
