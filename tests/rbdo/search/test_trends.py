"""Shapes that a smooth surrogate cannot follow, against their own formulas and quadrature."""

import numpy as np
import pytest
from scipy import optimize, stats

import rbdo
from rbdo.optimization.targets import Targets
from rbdo.search.jumps import Jump
from rbdo.search.resonance import Resonance
from rbdo.search.ridges import Ridges
from rbdo.search.trends import best_trend
from rbdo.search.warp import Warp, power_law


def amplification(ratio):
    return 1 / np.hypot(1 - ratio**2, 0.04 * ratio)


def trend_of(response, count=70):
    """The trend, and its relative errors at other points."""
    x, elsewhere = np.exp(np.random.default_rng(0).normal(0, 0.25, (2, count, 4)))
    y, plain = response(*x.T), Warp.none(4)
    warps = [plain, power_law(x, y, np.ones(4, bool), plain)]
    found = best_trend(x, y, warps, float(y.std()), (plain, None), seed=0)
    if found is None:
        return None, None
    warp, trend = found
    return trend, warp.restored(trend(warp.inputs(elsewhere))) / response(*elsewhere.T) - 1


@pytest.mark.parametrize("join", [np.add, np.hypot, np.maximum, lambda a, b: -a - b])
def test_a_resonance_is_recovered_however_it_joins_the_static_part(join):
    def response(load, speed, stiffness, mass):
        return join(load, 0.3 * amplification(speed * np.sqrt(mass / stiffness))) / stiffness

    trend, errors = trend_of(response)
    assert isinstance(trend, Resonance)
    assert np.abs(errors).max() < 0.03


def test_a_power_law_has_no_trend():
    assert trend_of(lambda a, b, c, d: a * b**2 / c)[0] is None


def test_a_few_extreme_runs_are_a_kink_and_no_jump():
    trend, errors = trend_of(lambda a, b, c, d: np.maximum(a / b, (c / 1.25) ** 12))
    assert isinstance(trend, Ridges)
    assert np.median(np.abs(errors)) < 0.01


def test_a_jump_is_no_kink():
    trend, _ = trend_of(lambda a, b, c, d: (a + 0.1 * b) * np.where(c > d, 3, 1))
    assert isinstance(trend, Jump)


def test_a_design_point_that_verification_found_is_sought_there_again():
    targets, found = Targets({"g": 3}), np.array([0.0, 2.0])
    targets.follow("g", np.array([3.0, 0.0]), alike=0.97)
    targets.follow("g", found, alike=0.97)
    track = targets.tracks[1]
    track.u = np.array([0.3, 3.0])
    assert track.start(may_go_back=True) is track.u
    track.u = np.array([3.0, 0.1])
    assert track.start(may_go_back=True) is found
    assert track.start(may_go_back=False) is track.u


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_optimum_beside_a_narrow_resonance(seed):
    """The least static design, 1.45, is on the resonance. The next that is safe lies above it."""

    def stress(size, load, speed):
        return (load + 0.05 * amplification(1.4 * speed / size)) / size

    def true_beta(size):
        v = np.linspace(-7, 7, 20_001)
        room = size * (1 - stress(size, 0, 1 + 0.05 * v))
        pf = np.trapezoid(stats.norm.pdf(v) * stats.norm.sf(room, 1, 0.15), v)
        return stats.norm.isf(pf)

    result = rbdo.run(
        rbdo.Problem(
            design={"size": (1.0, 4.0)},
            random={
                "load": rbdo.Random("normal", mean=1, std=0.15),
                "speed": rbdo.Random("normal", mean=1, std=0.05),
            },
            model=lambda x: {"stress": stress(x["size"], x["load"], x["speed"])},
            minimize="size",
            limit_states={"g": rbdo.LimitState("1 - stress", beta=3)},
        ),
        seed=seed,
    )
    best = optimize.brentq(lambda size: true_beta(size) - 3, 1.5, 3)
    assert (result.status, result.objective) == ("verified", pytest.approx(best, rel=0.01))
    assert true_beta(result.objective) > 2.94
    assert result.calls.total < 100
