import tracemalloc

import numpy as np
import pytest
from scipy.special import gammaincc, ndtr

import sampling
from sampling.subset import FirstLevel


def plane(beta):
    return lambda u: beta - u.sum(axis=1) / np.sqrt(u.shape[1])


def rng(seed=0):
    return np.random.default_rng(seed)


ESTIMATORS = {
    "mc": lambda g, seed: sampling.monte_carlo(g, 4, 4000, rng(seed))[0],
    "lhs": lambda g, seed: sampling.latin_hypercube_sampling(g, 4, 4000, rng(seed))[0],
    "importance": lambda g, seed: sampling.importance_sampling(
        g, 4, 1000, rng(seed), [[1.2, 0.8, 1.0, 1.0]]
    )[0],
    "subset": lambda g, seed: sampling.subset_simulation(g, 4, 500, rng(seed)),
}


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    return ESTIMATORS[request.param]


def assert_honest(estimates, pf):
    """No bias, a cov within 20% of the scatter, and an upper bound that holds."""
    ratios = np.array([estimate.pf for estimate in estimates]) / pf
    assert all(estimate.converged for estimate in estimates)
    assert ratios.mean() == pytest.approx(1, abs=3.5 * ratios.std() / np.sqrt(len(ratios)))
    assert np.mean([estimate.cov for estimate in estimates]) == pytest.approx(ratios.std(), rel=0.2)
    assert np.mean([estimate.pf_upper >= pf for estimate in estimates]) > 0.88


def test_is_unbiased_and_reports_its_scatter(estimator):
    assert_honest([estimator(plane(2), seed) for seed in range(400)], ndtr(-2))


def test_counts_its_calls_and_repeats_with_its_seed(estimator):
    rows = []
    found = estimator(lambda u: rows.append(len(u)) or plane(2)(u), 0)
    assert found.samples == sum(rows)
    assert found == estimator(plane(2), 0) != estimator(plane(2), 1)
    assert ndtr(-found.beta) == pytest.approx(found.pf)
    assert np.abs(plane(2)(found.critical[:5])).max() < 0.05


@pytest.mark.parametrize("g", [lambda u: 1 + u[:, 0] ** 2, lambda u: np.full(len(u), np.inf)])
def test_g_that_cannot_fail_gives_a_bound(estimator, g):
    found = estimator(g, 0)
    assert (found.converged, found.pf) == (False, 0)
    assert 0 < found.pf_upper < 0.25
    assert "pf is below" in found.reason


def test_g_that_always_fails(estimator):
    assert estimator(lambda u: -1 - u[:, 0] ** 2, 0).pf == 1


def test_nan_counts_as_failure_and_leaves_pf_open(estimator):
    found = estimator(lambda u: np.where(u[:, 0] > 1.5, np.nan, plane(2)(u)), 0)
    assert not found.converged
    assert "g is NaN" in found.reason
    assert found.pf_bounds[0] < 0.03 < 0.05 < found.pf_bounds[1] == found.pf


def test_a_wrong_shape_is_refused(estimator):
    with pytest.raises(ValueError, match="a row for each"):
        estimator(lambda u: 1.0, 0)


def test_the_bound_without_failures_is_the_rule_of_three():
    assert ESTIMATORS["mc"](plane(9), 0).pf_upper == pytest.approx(3 / 4000, rel=0.01)


@pytest.mark.parametrize("method", [sampling.monte_carlo, sampling.latin_hypercube_sampling])
def test_several_limit_states_share_batches_of_bounded_size(method):
    rows = []

    def both(u):
        rows.append(len(u))
        return np.column_stack([1 - u[:, 0], 2 - u[:, 1]])

    found = method(both, 2, 600_001, rng())
    assert [estimate.pf for estimate in found] == pytest.approx(ndtr([-1, -2]), rel=0.03)
    assert sum(rows) == 600_001
    assert max(rows) <= 2**15


@pytest.mark.parametrize("beta", [-6.0, 5.0, 30.0])
def test_importance_sampling_far_out_on_either_side(beta):
    (found,) = sampling.importance_sampling(plane(beta), 4, 2000, rng(), [[beta / 2] * 4])
    assert found.beta == pytest.approx(beta, abs=0.005)


def test_importance_sampling_adds_up_several_design_points():
    def two_sided(u):
        return np.minimum(4 - u[:, 0], 4.2 + u[:, 0])

    centres = [[4, 0], [-4.2, 0]]
    found = [
        sampling.importance_sampling(two_sided, 2, 500, rng(s), centres)[0] for s in range(200)
    ]
    assert_honest(found, ndtr(-4) + ndtr(-4.2))


@pytest.mark.parametrize(
    ("g", "dimension", "pf"),
    [
        (plane(3.719), 50, ndtr(-3.719)),
        (lambda u: 22 - np.sum(u**2, axis=1), 5, gammaincc(2.5, 11)),
        (lambda u: np.ceil(2 * (3 - u[:, 0])), 2, ndtr(-3)),
    ],
    ids=["plane", "sphere", "stairs"],
)
def test_subset_simulation_over_several_levels(g, dimension, pf):
    assert_honest([sampling.subset_simulation(g, dimension, 1000, rng(s)) for s in range(100)], pf)


def test_common_random_numbers_steady_the_difference_between_designs():
    def beta(level, seed):
        return sampling.subset_simulation(plane(level), 20, 500, rng(seed)).beta

    def tilted(seed):
        def g(u):
            return plane(3.72)(u) + 0.002 * (u[:, 0] - u[:, 1])

        return sampling.subset_simulation(g, 20, 500, rng(seed)).beta

    base = np.array([beta(3.7, seed) for seed in range(30)])
    independent = np.sqrt(2) * base.std()
    assert np.std([beta(3.72, seed) for seed in range(30)] - base) < independent / 4
    assert np.std([tilted(seed) for seed in range(30)] - base) < 0.75 * independent


def test_the_exceedance_curve_gives_beta_at_other_thresholds():
    curve = sampling.subset_simulation(plane(3.5), 3, 4000, rng()).exceedance
    assert [curve.beta_at(t) for t in (-0.5, 0, 2)] == pytest.approx([4, 3.5, 1.5], abs=0.12)


def test_subset_simulation_states_its_limits():
    assert "after 3 levels" in sampling.subset_simulation(plane(9), 2, 100, rng(), 3).reason
    with pytest.raises(ValueError, match="at most 1,342 samples a level"):
        sampling.subset_simulation(plane(3), 100_000, 2000, rng())
    with pytest.raises(ValueError, match="at least 20"):
        sampling.subset_simulation(plane(3), 2, 5, rng())


def test_limit_states_that_share_a_first_level_get_the_estimates_of_their_own():
    states = [plane(3), lambda u: 2.5 + u[:, 0], lambda u: -u[:, 1], lambda u: 1 + u[:, 0] ** 2]
    first = FirstLevel(lambda u: np.column_stack([g(u) for g in states]), 4, 500, rng())
    for state in (1, 0, 3, 2, 1):
        shared = first.estimate(state, states[state])
        alone = sampling.subset_simulation(states[state], 4, 500, rng())
        assert shared == alone
        assert np.array_equal(shared.critical, alone.critical)


def test_subset_simulation_is_the_same_on_any_number_of_threads(monkeypatch):
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(sampling.subset_simulation(plane(3), 1000, 400, rng()))
    assert found[0] == found[1]
    assert found[0].beta == pytest.approx(3, abs=0.3)


def test_subset_simulation_holds_one_level_at_a_time():
    tracemalloc.start()
    try:
        found = sampling.subset_simulation(plane(3), 500, 4000, rng())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.samples > 2 * 4000
    assert peak < 1.6 * 4000 * 500 * 8
