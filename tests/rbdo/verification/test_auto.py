"""What `verified` promises by default, against closed forms and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import rbdo
from benchmarks.problems import black_box
from benchmarks.random_problems import TARGET, outcome
from rbdo.verification.survey import probes
from tests.rbdo.verification.boxes import beta_of, box, capacity_for

YOUN_CHOI = black_box(rbdo.load("youn-choi"), beta=3)
SF = stats.norm.sf


def parabola(bend):
    def pf(capacity):
        return integrate.quad(lambda v: stats.norm.pdf(v) * SF(capacity - bend * v * v), -9, 9)[0]

    return (lambda u, v: u + bend * v * v), pf


UNSAFE_BY_FORM = {
    "curved": parabola(0.12),
    "two-sided": (lambda u, v: abs(u + v) / math.sqrt(2), lambda c: 2 * SF(c)),
    "hidden behind a max": (
        lambda u, v: max(u, 3 + 4 * (v - 3)),
        lambda c: 1 - (1 - SF(c)) * (1 - SF(3 + (c - 3) / 4)),
    ),
}


@pytest.mark.parametrize("name", UNSAFE_BY_FORM)
def test_the_search_goes_on_until_the_true_beta_meets_the_target(name):
    load, pf = UNSAFE_BY_FORM[name]
    result = rbdo.run(box(load))
    state, truth = result.limit_states["g"], beta_of(pf(result.objective))
    assert (result.status, result.contradicted, state.governed_by) == (
        "verified",
        False,
        "sampling",
    )
    assert truth == pytest.approx(3, abs=0.05)
    assert state.beta == state.sampled_beta == pytest.approx(truth, abs=0.04)
    assert state.sampled_beta_error <= 0.03
    assert result.calls.total < 120


def test_directions_that_the_first_survey_left_out_are_probed_later(monkeypatch):
    """As when the fit believes at first that they fail, and then changes its mind."""
    looks = []

    def none_at_first(*arguments):
        looks.append(probes(*arguments))
        return looks[-1][: None if len(looks) > 1 else 0]

    monkeypatch.setattr("rbdo.verification.reconnaissance.probes", none_at_first)
    result = rbdo.run(box(lambda u, v: max(u, 3 + 40 * (-v - 3))))
    pf = 1 - (1 - SF(result.objective)) * (1 - SF(3 + (result.objective - 3) / 40))
    assert result.status != "verified" or beta_of(pf) > 2.93


def test_form_by_name_keeps_its_design_and_is_contradicted():
    load, pf = parabola(0.12)
    result = rbdo.run(box(load), reliability="form")
    assert (result.status, result.contradicted) == ("verified", True)
    assert result.objective == pytest.approx(3, abs=0.005)
    assert result.limit_states["g"].sampled_beta == pytest.approx(beta_of(pf(3)), abs=0.06)
    assert "below the target" in " ".join(result.warnings)


def test_a_wider_tolerance_lets_forms_design_stand():
    result = rbdo.run(box(parabola(0.12)[0]), beta_tolerance=0.5)
    assert (result.status, result.objective) == ("verified", pytest.approx(3, abs=0.005))


def test_where_form_is_cautious_its_design_stands_and_the_saving_is_told():
    load, pf = parabola(-0.3)
    result, best = rbdo.run(box(load)), capacity_for(pf)
    assert result.objective == pytest.approx(3, abs=0.005)
    assert result.limit_states["g"].governed_by == "form"
    (warning,) = result.warnings
    saving = float(warning.rpartition(" ")[2].rstrip("%."))
    assert saving == pytest.approx(100 * (1 - best / 3), abs=0.5)


@pytest.mark.parametrize("method", ["importance", "subset", "mc"])
def test_a_sampling_method_samples_the_fit(method):
    load, pf = parabola(-0.3)
    result = rbdo.run(box(load), reliability=method)
    assert result.status == "verified"
    assert result.objective == pytest.approx(capacity_for(pf), abs=0.02)
    assert result.calls.total < 80


@pytest.mark.parametrize(
    ("method", "objective", "calls"), [("auto", 6.7257, 45), ("importance", 6.7289, 60)]
)
def test_youn_and_choi(method, objective, calls):
    result = rbdo.run(YOUN_CHOI, reliability=method)
    assert (result.status, result.optimality) == ("verified", "converged")
    assert result.objective == pytest.approx(objective, rel=1e-3)
    assert result.calls.total <= calls
    assert [state.on_surrogate for state in result.limit_states.values()] == [False, False, True]


def test_the_exact_search_is_checked_on_the_model_itself():
    load, pf = UNSAFE_BY_FORM["two-sided"]
    result = rbdo.run(box(load), surrogate="none")
    assert result.status == "verified"
    assert beta_of(pf(result.objective)) == pytest.approx(3, abs=0.05)


def test_a_limit_on_calls_names_what_was_left_unchecked():
    result = rbdo.run(YOUN_CHOI, max_calls=22)
    assert (result.status, result.optimality) == ("unverified", None)
    assert result.calls.total <= 22
    assert "Left unchecked" in result.verdict


def test_one_design_by_auto():
    load, pf = parabola(0.12)
    result = rbdo.reliability(box(load), {"capacity": 3}, method="auto")
    state = result.limit_states["g"]
    assert state.form_beta == pytest.approx(3, abs=0.003)
    assert state.beta == pytest.approx(beta_of(pf(3)), abs=0.03)
    assert result.calls.total < 60


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_a_pass_or_fail_output(method):
    problem = box(lambda u, v: 3.5 if u + v > 4 else 2.5)
    state = rbdo.reliability(problem, {"capacity": 3}, method=method).limit_states["g"]
    assert state.beta == pytest.approx(4 / math.sqrt(2), abs=0.07)


@pytest.mark.parametrize("method", ["auto", "adaptive"])
def test_a_pass_or_fail_output_without_design_variables(method):
    problem = rbdo.Problem(
        random={name: rbdo.Random("normal", mean=0, std=1) for name in "uv"},
        model=lambda x: {"holds": float(x["u"] + x["v"] < 4)},
        limit_states={"g": "holds - 0.5"},
    )
    state = rbdo.reliability(problem, method=method).limit_states["g"]
    assert state.beta == pytest.approx(4 / math.sqrt(2), abs=0.1)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"reliability": "form", "surrogate": "none"}, "not_converged"),
        pytest.param({"reliability": "sorm"}, "unverified", marks=pytest.mark.slow),
    ],
)
def test_a_named_method_proves_nothing_of_a_pass_or_fail_output(options, status):
    problem = rbdo.Problem(
        design={"capacity": (1, 8)},
        random={name: rbdo.Random("normal", mean=0, std=1) for name in "uv"},
        model=lambda x: {"holds": float(x["u"] + x["v"] / 2 < x["capacity"])},
        minimize="capacity",
        limit_states={"g": rbdo.LimitState("holds - 0.5", beta=3)},
    )
    result = rbdo.run(problem, **options)
    assert (result.status, result.limit_states["g"].beta_at_least) == (status, None)
    assert "no β" in result.verdict


def test_a_flat_model_that_crashes_nearby_is_not_taken_for_safe():
    problem = rbdo.Problem(
        design={"capacity": (2, 8)},
        random={name: rbdo.Random("normal", mean=0, std=1) for name in "uv"},
        model=lambda x: {"holds": 1.0 if x["u"] + x["v"] / 2 < x["capacity"] else math.nan},
        minimize="capacity",
        limit_states={"g": rbdo.LimitState("holds", beta=3)},
    )
    assert rbdo.run(problem, reliability="form", surrogate="none").status == "not_converged"


def test_noise_is_named_and_sampling_decides():
    def noisy(u, v):
        return u + np.random.default_rng(abs(hash((u, v)))).normal(0, 0.05)

    result = rbdo.run(box(noisy))
    assert (result.status, result.objective) == ("verified", pytest.approx(3, abs=0.06))
    assert "noisy" in " ".join(result.warnings)


@pytest.mark.slow
def test_a_jump_hides_no_region():
    result = rbdo.run(box(lambda u, v: u + 9 * (v > 3.15)))
    pf = SF(result.objective) * (1 - SF(3.15)) + SF(3.15)
    assert result.status == "verified"
    assert beta_of(pf) == pytest.approx(3, abs=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("number", range(5))
def test_random_black_boxes(number):
    result, beta = outcome(number)
    assert result.status == "verified"
    assert beta > TARGET - 0.1


def cheaply(problem):
    model = rbdo.FunctionModel(problem.model.function, cheap=True)
    parts = {name: getattr(problem, name) for name in ("design", "random", "limit_states")}
    return rbdo.Problem(model=model, minimize="capacity", **parts)


@pytest.mark.parametrize(
    ("load", "count", "pf", "lower"),
    [
        pytest.param(max, 10, lambda c: 1 - (1 - SF(c)) ** 10, 1.0, id="many like members"),
        pytest.param(math.hypot, 12, lambda c: stats.chi.sf(c, 12), 5.1, id="far by FORM"),
    ],
)
def test_without_a_fit_of_the_responses_many_regions_still_count(load, count, pf, lower):
    result = rbdo.run(cheaply(box(load, count, bounds=(lower, 9.0))))
    assert result.status == "verified"
    assert beta_of(pf(result.objective)) == pytest.approx(3, abs=0.07)


@pytest.mark.parametrize("options", [{}, {"surrogate": "none"}])
def test_a_flat_g_is_sampled_and_not_taken_on_trust(options):
    def passes(x):
        return {"margin": float(x["capacity"] > (x["u0"] + x["u1"]) / math.sqrt(2)) - 0.5}

    problem = box(max)
    parts = {name: getattr(problem, name) for name in ("design", "random", "limit_states")}
    model = rbdo.FunctionModel(passes, cheap=True)
    result = rbdo.run(rbdo.Problem(model=model, minimize="capacity", **parts), **options)
    assert result.status != "infeasible"
    assert result.status != "verified" or result.objective > 2.9


def test_a_limit_state_that_cannot_fail_is_met():
    state = rbdo.reliability(box(math.tanh, 1), {"capacity": 3}, method="auto").limit_states["g"]
    assert (state.beta, state.met) == (None, True)


def test_a_response_that_nothing_scatters_is_not_noisy():
    problem = rbdo.Problem(
        design={"a": (1, 5), "b": (1, 5)},
        random={"load": rbdo.Random("normal", mean=3, std=0.5)},
        model=lambda x: {
            "weight": x["a"] ** 2 + 2 * x["b"] ** 2,
            "use": x["load"] / (x["a"] + x["b"]),
        },
        minimize="weight",
        limit_states={"g": rbdo.LimitState("1 - use", beta=3)},
    )
    result = rbdo.run(problem)
    assert (result.objective, result.warnings) == (pytest.approx(13.5, rel=3e-3), ())
