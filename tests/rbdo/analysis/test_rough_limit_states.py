"""FORM and HMV on black boxes with kinks, rounding and noise, and on smooth ones that seem so."""

import math
import zlib

import numpy as np
import pytest
from scipy.optimize import minimize

import rbdo
from rbdo import Design, LimitState, Problem, Random
from rbdo.analysis.hmv import UnsettledError, find_minimum
from rbdo.analysis.limit_state import StandardLimitState
from rbdo.jobs.session import open_job
from tests.flutter.study_files import SECTION, study


def hidden(g, count, **more):
    """`g` of standard normal variables, as a model that shows only its value."""
    names = [f"u{i}" for i in range(count)]
    return Problem(
        random={name: Random("normal", mean=0, std=1) for name in names},
        model=lambda x: {"r": float(g(np.array([x[name] for name in names])))},
        **{"limit_states": {"g": "r"}} | more,
    )


def form(problem, **options):
    result = rbdo.reliability(problem, **{"method": "form"} | options)
    return result.limit_states["g"], any("noisy" in warning for warning in result.warnings)


def nearest_failure(members, count):
    """By SLSQP, which is given each member as a smooth constraint."""
    constraints = {"type": "ineq", "fun": lambda u: -np.array(members(u))}
    found = minimize(lambda u: u @ u, np.ones(count), constraints=constraints, tol=1e-10)
    return math.sqrt(found.fun)


PARALLEL = {
    "planes": (2, lambda u: [3 - u[0], 2.5 - u[1]]),
    "tied at the means": (2, lambda u: [3 - u[0], 3 - u[1]]),
    "a narrow wedge": (2, lambda u: [3 - u[0] + 2 * u[1], 3.2 - 0.7 * u[0] - 2 * u[1]]),
    "a slight knot": (2, lambda u: [2.96 - u[0] - 0.25 * u[1], 3.04 - u[0] - 0.35 * u[1]]),
    "curved, in other units": (
        3,
        lambda u: [3 - u[0] + 0.1 * u[2] ** 2 - 0.3 * u[2], 100 * (2 - u[1] - 0.08 * u[2] ** 2)],
    ),
    "ten members": (
        10,
        lambda u: 2 + np.arange(10) / 10 - u / 2 - u.sum() / 5 + 0.03 * np.roll(u, 1) ** 2,
    ),
}


@pytest.mark.parametrize("name", PARALLEL)
def test_form_converges_on_a_kink_and_calls_it_no_noise(name):
    count, members = PARALLEL[name]
    found, is_noisy = form(hidden(lambda u: max(members(u)), count))
    assert found.beta == pytest.approx(nearest_failure(members, count), abs=1e-3)
    assert not is_noisy


@pytest.mark.parametrize("name", PARALLEL)
def test_hmv_finds_zero_at_the_distance_of_the_kink(name):
    count, members = PARALLEL[name]
    with open_job(hidden(lambda u: max(members(u)), count), {}, optimises=False) as job:
        g = StandardLimitState(job.simulator, np.empty(0), "g")
        lowest = find_minimum(g, nearest_failure(members, count))
    assert lowest.g / lowest.slope == pytest.approx(0, abs=2e-3)


def test_hmv_that_scans_does_not_step_over_a_thin_band():
    def band(u):
        return 4 - u[0] - 6 * math.exp(-(((u[1] - 2) / 0.1) ** 2))

    with open_job(hidden(band, 2), {}, optimises=False) as job:
        g, start = StandardLimitState(job.simulator, np.empty(0), "g"), np.array([0.0, 2.0])
        assert find_minimum(g, 3, start).g == pytest.approx(1, abs=0.01)
        try:
            lowest = find_minimum(g, 3, start, scans=True)
        except UnsettledError as error:  # along the band's floor; a search takes its best point
            lowest = error.best
    assert lowest.g <= band(start) == -2


def test_a_kink_that_fails_at_the_means():
    found, _ = form(hidden(lambda u: min(u[0] - 3, u[1] - 2.5), 2))
    assert found.beta == pytest.approx(-math.hypot(3, 2.5), abs=1e-3)


def test_the_corner_of_two_tied_modes_in_series_is_no_design_point():
    found, _ = form(hidden(lambda u: min(3 - u[0], 3 - u[1]), 2), probes=False)
    assert found.beta == pytest.approx(3, abs=1e-3)


def test_sorm_refuses_a_kink():
    found, _ = form(hidden(lambda u: max(3 - u[0], 2.5 - u[1]), 2), method="sorm")
    assert found.beta is None
    assert "kink" in found.reason


@pytest.mark.parametrize("method", ["sora", "pma", "ria"])
def test_a_hidden_parallel_system_is_sized(method):
    problem = Problem(
        design={"d": Design(1, 6)},
        random={name: Random("normal", mean=0, std=1) for name in "ab"},
        model=lambda x: {"r": max(x["d"] - x["a"], 0.75 * x["d"] - x["b"])},
        minimize="d",
        limit_states={"g": LimitState("r", beta=3)},
    )
    result = rbdo.run(problem, method=method, reliability="form", surrogate="none")
    assert result.status == "verified"
    assert result.design["d"] == pytest.approx(3 / math.hypot(1, 0.75), abs=2e-3)


def test_a_design_point_on_a_knot_of_a_derivative_table(tmp_path, shared_data):
    changes = {
        "model.scatter": {"cov": 0.15, "at_reduced_velocity": 30},
        "random.wind.approximation": "normal-at-mean",
    }
    table = str(shared_data / "storebaelt_polimi.csv")
    problem = study(tmp_path, SECTION, changes, derivatives=table, convention="polimi")
    found = rbdo.reliability(problem, method="form").limit_states["flutter"]

    with open_job(problem, {}, optimises=False) as job:
        g = StandardLimitState(job.simulator, np.empty(0), "flutter")
        wind = job.simulator.column_names.index("wind")
        mean, std = g.joint.mean[wind], g.joint.std[wind]

        def squared_distance(u):
            """With the wind at the flutter speed. BFGS copes with a kink of this function."""
            u = np.where(np.arange(len(u)) == wind, 0.0, u)
            plane = g.tangent(u)
            u_wind, slopes = plane.g * mean / std, plane.gradient * mean / std
            slopes[wind] = 0
            return u @ u + u_wind**2, 2 * u + 2 * u_wind * slopes

        direct = minimize(squared_distance, g.origin, jac=True, options={"maxiter": 25})
    assert found.beta == pytest.approx(math.sqrt(direct.fun), abs=1e-3)


def test_stopping_early_costs_no_accuracy():
    rng = np.random.default_rng(0)
    for count in rng.integers(2, 12, 25):
        slopes, bends = rng.normal(size=count), rng.normal(size=(count, count))
        slopes /= np.linalg.norm(slopes)
        bends *= rng.uniform(0.002, 0.05) / math.sqrt(count)

        def g(u, slopes=slopes, bends=bends):
            return 3.5 - slopes @ u + u @ bends @ u

        found, is_noisy = form(hidden(g, count), probes=False)
        exact = minimize(lambda u: u @ u, slopes, constraints={"type": "eq", "fun": g}, tol=1e-10)
        assert found.beta == pytest.approx(math.sqrt(exact.fun), abs=5e-4)
        assert not is_noisy


@pytest.mark.parametrize(
    "g",
    [
        lambda u: 3 - u[0] + 8 * (u[1] - 0.2) ** 2,
        lambda u: 3 - u[0] + 1e-3 * u[1] ** 6 + 20 * u[1] ** 8,
        lambda u: (10 + 5 * u[0]) ** 4 + 2 * (10 + 5 * u[1]) ** 4 - 20,
        lambda u: 3 - u[0] - 2 * max(u[1] - 0.2, 0),
    ],
)
def test_what_is_curved_or_flat_in_places_is_not_noisy(g):
    found, is_noisy = form(hidden(g, 2))
    assert found.converged
    assert not is_noisy


def rounded(digits):
    return lambda value, u: float(f"{value:.{digits}g}")


def noisy(share):
    return lambda value, u: value * (1 + share * np.random.default_rng(zlib.crc32(u)).normal())


@pytest.mark.parametrize(
    ("spoil", "error"),
    [(rounded(3), 0.04), (rounded(4), 4e-3), (rounded(5), 1e-3), (rounded(6), 1e-3),
     (noisy(1e-5), 1e-3), (noisy(1e-3), 0.06)],
)  # fmt: skip
def test_rounding_and_noise_are_found_even_on_a_plane(spoil, error):
    def g(u):
        return 47 - 1.1 * spoil((39.851 + 1.177 * u[0] + 1.581 * u[1]) / 1.1, u)

    found, is_noisy = form(hidden(g, 2), probes=False)
    assert found.beta == pytest.approx(7.149 / math.hypot(1.177, 1.581), abs=error)
    assert is_noisy
