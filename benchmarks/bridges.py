"""The two suspension bridges: one structural analysis. The whole commands are in `release`."""

import time
import tracemalloc
from collections.abc import Iterator, Mapping
from typing import Any

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

import rbdo
from benchmarks.harness import Row, at_most, best_seconds
from rbdo.evaluation import Evaluator

TEN_TIMES = {"model.hangers.spacing": 2.2, "model.hangers.area": 0.007 * 2.2 / 24}


def measure() -> Iterator[Row]:
    seconds, size = _analysis("great-belt", {})
    yield at_most(f"Great Belt: one structural analysis, {size}", seconds, 0.5, "s")
    larger, size = _analysis("great-belt", TEN_TIMES)
    yield Row(f"The same, {size}", f"{larger:.3g} s, {larger / seconds:.1f} times as long")
    yield _on_all_cores("great-belt", TEN_TIMES, designs=16)
    seconds, size = _analysis("messina", {})
    yield Row(f"Messina: one structural analysis, {size}", f"{seconds:.3g} s")


def _analysis(study: str, overrides: Mapping[str, Any]) -> tuple[float, str]:
    """Form finding, cable sizing, every traffic case and the modes."""
    result = rbdo.evaluate(rbdo.load(study, overrides))
    model, case = result.problem.model, result.case
    assert model and case
    seconds = best_seconds(lambda: model.prepare(case.point), repeats=2 if overrides else 5)
    tracemalloc.start()
    model.prepare(case.point)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    size = case.prepared.detail.degrees_of_freedom
    return seconds, f"{size:,} degrees of freedom, {peak / 1e6:.0f} MB in arrays"


def _on_all_cores(study: str, overrides: Mapping[str, Any], designs: int) -> Row:
    """One batch of designs, as a command runs it without --jobs and with --jobs 1."""
    result = rbdo.evaluate(rbdo.load(study, overrides))
    assert result.case
    batch = {name: np.full(designs, value) for name, value in result.case.point.items()}
    batch["d1"] = np.linspace(8, 16, designs)
    seconds, speeds = [], []
    for jobs in (None, 1):
        start = time.perf_counter()
        with threadpool_limits(1), Evaluator(result.problem.model, jobs=jobs) as evaluator:
            speeds.append(evaluator.evaluate(batch).responses["critical_speed"])
        seconds.append(time.perf_counter() - start)
    measured = f"{seconds[0]:.3g} s by default, {seconds[1]:.3g} s with --jobs 1"
    case = f"The same, {designs} designs on {joblib.cpu_count()} cores"
    return Row(case, measured, "the same answers", np.array_equal(*speeds))
