"""Time and memory at the usual size and at ten times that.

Degrees of freedom are in `bridges` and `seismic`, modes in `flutter_solver`, and samples in
`estimators`.
"""

import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

import rbdo
from benchmarks.harness import Row, best_seconds
from surrogates import FAMILIES


def measure() -> Iterator[Row]:
    yield _growth("FORM on a formula, random variables", _form, 50)
    yield _growth("100,000 Monte Carlo samples, random variables", _monte_carlo, 50)
    yield _growth("Monte Carlo on formulas, limit states", _many_formulas, 20)
    yield _growth("A whole search on a black box, limit states", _members, 12)
    for family in FAMILIES:
        yield _growth(f"Fit of {family} in 7 inputs, points", partial(_fit, family), 100)


def _growth(case: str, prepare: Callable[[int], Callable[[], object]], size: int) -> Row:
    costs = []
    for count in (size, 10 * size):
        action = prepare(count)
        seconds = best_seconds(action, 2)
        tracemalloc.start()
        action()
        costs.append(f"{seconds:.2g} s, {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()
    return Row(f"{case}: {size} → {10 * size:,}", " → ".join(costs))


def _sum_of(count: int) -> rbdo.Problem:
    names = [f"x{i}" for i in range(count)]
    return rbdo.Problem(
        random={name: rbdo.Random("lognormal", mean=1, std=0.1) for name in names},
        limit_states={"g": f"{count + 0.3 * count**0.5} - ({' + '.join(names)})"},
    )


def _form(count: int) -> Callable[[], object]:
    return partial(rbdo.reliability, _sum_of(count))


def _monte_carlo(count: int) -> Callable[[], object]:
    return partial(rbdo.reliability, _sum_of(count), method="mc", samples=100_000)


def _many_formulas(count: int) -> Callable[[], object]:
    problem = rbdo.Problem(
        random={name: rbdo.Random("normal", mean=0, std=1) for name in "uv"},
        limit_states={f"g{i}": f"3 - u * {np.cos(i)} - v * {np.sin(i)}" for i in range(count)},
    )
    return partial(rbdo.reliability, problem, method="mc", samples=100_000)


def _members(count: int) -> Callable[[], object]:
    """Members of three sizes, each with its own share of two loads."""
    dead, live = np.random.default_rng(0).uniform(0.3, 1, (2, count))

    def analyse(x: Mapping[str, Any]) -> dict[str, np.ndarray]:
        areas = np.resize([x["a"], x["b"], x["c"]], count)
        return {"stress": (dead * x["G"] + live * x["Q"]) / areas}

    problem = rbdo.Problem(
        design=dict.fromkeys("abc", (0.5, 4.0)),
        random={
            "G": rbdo.Random("normal", mean=100, std=10),
            "Q": rbdo.Random("gumbel", mean=100, std=25),
            "fy": rbdo.Random("lognormal", mean=300, std=20),
        },
        model=analyse,
        minimize="a + b + c",
        limit_states={"members": rbdo.LimitState("fy - stress", beta=3.8)},
    )
    return partial(rbdo.run, problem)


def _fit(family: str, count: int) -> Callable[[], object]:
    x = np.random.default_rng(0).random((count, 7))
    return lambda: FAMILIES[family]().fit(x, np.sin(x @ np.arange(7) / 4) + x[:, 0] ** 2)
