"""Reduced against full models under earthquakes. The whole studies are in `release`."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.harness import Row, at_least, at_most, best_seconds, numpy_alone
from rbdo.studyfile.loader import load
from structures import Assembly
from structures.reduction import compare_modes

Design = Mapping[str, float]

_MOTIONS = 100
_BRIDGE = {
    **{f"pier_{number}": 1.7 for number in range(1, 5)},
    **{"bearing_1": 0.85, "bearing_2": 0.85, "rubber_1": 0.16, "rubber_2": 0.16},
}


def measure() -> Iterator[Row]:
    yield from _accuracy("frame", _corners("frame"), modes=4, tolerance=0.1)
    # Every 17th of the 256 corners: each corner of the piers, and of the bearings, once.
    yield from _accuracy("isolated-bridge", _corners("isolated-bridge")[::17], 6, tolerance=0.5)
    yield from _new_design("frame", "frame", {"lower_side": 0.68, "upper_side": 0.38})
    yield from _new_design("isolated-bridge", "isolated-bridge", _BRIDGE, published=95)
    finer = {"model.element_length": 0.042}
    yield from _new_design("isolated-bridge", "isolated-bridge, finer", _BRIDGE, changes=finer)
    yield from _histories("frame")
    yield from _histories("isolated-bridge")


def _model(study: str, changes: Mapping[str, Any] | None = None) -> Any:
    return load(study, changes).model


def _corners(study: str) -> list[Design]:
    variables = load(study).design
    ends = itertools.product(*(variable.bounds for variable in variables.values()))
    return [dict(zip(variables, corner, strict=True)) for corner in ends]


def _accuracy(study: str, designs: Sequence[Design], modes: int, tolerance: float) -> Iterator[Row]:
    model = _model(study)
    noise = np.random.default_rng(0).standard_normal((_MOTIONS, model.motion.samples))
    records = model.motion.accelerations(noise)
    frequencies, assurance, peaks = [], [], []
    for design in designs:
        full = model.full_model().modes(design, all_nodes=True)
        comparison = compare_modes(model.modes(design, all_nodes=True), full, modes)
        frequencies.append(comparison.frequency_errors)
        assurance.append(comparison.assurance)
        watched = replace(full, shapes=full.shapes[:, model.layout(design).watched])
        exact = model.system(watched, design).peaks(records)
        peaks.append(model.prepare(design).system.peaks(records) / exact - 1)
    case = f"{study}, reduced against full at {len(designs)} corners"
    worst = 100 * np.abs(frequencies).max()
    yield at_most(f"{case}: worst of {modes} frequencies", worst, tolerance, "%")
    yield at_least(f"{case}: least modal assurance", np.min(assurance), 0.99)
    yield at_most(f"{case}: worst peak in {_MOTIONS} motions", 100 * np.abs(peaks).max(), 1, "%")


def _new_design(
    study: str,
    label: str,
    design: Design,
    published: float | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Iterator[Row]:
    """The full model is sparse, and Lanczos finds just the modes that the reduced one uses."""
    reduced, full = (_model(study, {**(changes or {}), "model.reduce": on}) for on in (True, False))
    size = Assembly(full.layout(design).structure).size
    slow = best_seconds(lambda: full.modes(design), 2)
    set_up = best_seconds(lambda: reduced.parametric, 1)
    fast = best_seconds(lambda: reduced.modes(design))
    unknowns = len(reduced.parametric.at(design).mass)
    yield Row(
        f"{label}, modes of a new design: full ({size:,} unknowns), reduced ({unknowns}), set-up",
        f"{1e3 * slow:.0f} ms, {1e3 * fast:.2g} ms, {set_up:.2g} s",
    )
    case, ratio = f"{label}, modes of a new design: full over reduced", slow / fast
    yield (
        at_least(case, ratio, published, "times") if published else Row(case, f"{ratio:.3g} times")
    )


def _histories(study: str) -> Iterator[Row]:
    """From noise to peaks, in a batch of the size that a level's chains ask for."""
    problem = load(study)
    model, count = problem.model, 200
    prepared = model.prepare({name: variable.start for name, variable in problem.design.items()})
    batch = {"noise": np.random.default_rng(0).standard_normal((count, model.motion.samples))}
    fast = best_seconds(lambda: model.evaluate(batch, prepared))
    with numpy_alone():
        slow = best_seconds(lambda: model.evaluate(batch, prepared))
    times = f"{1e6 * fast / count:.0f} µs, {1e6 * slow / count:.0f} µs"
    yield Row(f"{study}, one time history: with the kernel, in NumPy alone", times)
