"""The worst of many members inside one response, whose pf is 1 − Φ(capacity)ⁿ."""

import numpy as np
import pytest
from scipy import stats

import rbdo
from rbdo.steps import complete
from rbdo.verification.hidden_modes import HiddenModes, Surprise, pared


def worst_of(members, variables):
    return rbdo.Problem(
        design={"capacity": (1, 8)},
        random={f"x{i}": rbdo.Random("normal", mean=0, std=1) for i in range(variables)},
        model=lambda x: {
            "use": (max(x[f"x{i}"] for i in range(members)) + 4) / (x["capacity"] + 4)
        },
        minimize="capacity",
        limit_states={"g": rbdo.LimitState("1 - use", beta=3)},
    )


def fails(g):
    return g <= 0


def test_a_far_probe_is_pared_to_the_variables_that_fail_a_member():
    u = np.random.default_rng(0).choice([-4.0, 4.0], 40)
    u[[7, 31]] = 3.0, -3.0
    found = complete(pared(u, fails, reach=4.5), lambda u: 5 - u[:, 7] + u[:, 31])
    assert np.flatnonzero(found).tolist() == [7, 31]


def follow_up(hidden, g, believed, probes, name="g"):
    surprises = [Surprise(name, u, fails, believed, beta=3.0) for u in probes]
    complete(hidden.follow_up(surprises), g)


def test_a_failure_that_needs_most_variables_is_no_hidden_region():
    hidden = HiddenModes(most=3)
    follow_up(hidden, lambda u: 150 - u.sum(axis=1), lambda u: np.ones(len(u)), [np.full(40, 4.0)])
    assert (hidden.is_finding, hidden.obstacle) == (False, "")


def test_a_crash_is_no_hidden_member():
    hidden, crash = HiddenModes(most=0), Surprise("g", 4 * np.eye(30)[0], fails, np.abs, 3.0, False)
    complete(hidden.follow_up([crash]), lambda u: 3.4 - u[:, 0])
    assert (hidden.is_finding, hidden.obstacle) == (False, "")


def test_more_regions_than_the_fit_can_hold_end_the_verification():
    hidden, probes = HiddenModes(most=3), 4.5 * np.eye(30) - 2 * (1 - np.eye(30))

    def g(u):
        return 3.4 - u.max(axis=1)

    def believed(u):
        return 3.4 - u[:, 0]

    follow_up(hidden, g, believed, probes[1:4])
    assert (hidden.is_finding, hidden.obstacle) == (True, "")
    follow_up(hidden, g, believed, probes[:1])
    assert not hidden.is_finding
    follow_up(hidden, g, believed, probes[5:6], name="another")
    assert (hidden.is_finding, hidden.obstacle) == (True, "")
    follow_up(hidden, g, believed, probes[4:5])
    assert "4 so far" in hidden.obstacle


@pytest.mark.slow
@pytest.mark.parametrize(("members", "variables"), [(12, 12), (3, 30)])
def test_hidden_members_are_all_counted(members, variables):
    result = rbdo.run(worst_of(members, variables))
    true_beta = stats.norm.ppf(stats.norm.cdf(result.objective) ** members)
    assert (result.status, true_beta) == ("verified", pytest.approx(3, abs=0.08))


@pytest.mark.slow
def test_too_many_hidden_members_get_no_beta():
    result = rbdo.reliability(worst_of(30, 30), {"capacity": 3.9}, method="auto")
    state = result.limit_states["g"]
    assert state.beta is None
    assert "as a vector" in state.reason
