"""Subset simulation runs the model once for the first level of all limit states."""

import numpy as np
import pytest

import rbdo


def two_limit_states(seen):
    """β is `size` for one, and `size` + 0.3 for the other."""

    def model(x):
        seen.extend(zip(*np.broadcast_arrays(x["size"], x["u"], x["v"]), strict=True))
        return {"a": x["size"] - x["u"], "b": x["size"] + 0.3 - x["v"]}

    return rbdo.Problem(
        design={"size": rbdo.Design(lower=1, upper=4, start=2.5)},
        random={name: rbdo.Random("normal", mean=0, std=1) for name in "uv"},
        model=rbdo.FunctionModel(model, vectorized=True),
        minimize="size",
        limit_states={name: rbdo.LimitState(name, beta=2) for name in "ab"},
    )


def test_each_limit_state_keeps_its_own_beta():
    result = rbdo.reliability(two_limit_states([]), method="subset", samples=4000)
    assert [state.beta for state in result.limit_states.values()] == pytest.approx(
        [2.5, 2.8], abs=0.1
    )


@pytest.mark.parametrize(
    "search", [{"fit": "beta", "surrogate": "polynomial"}, {"surrogate": "none"}]
)
def test_a_design_costs_one_first_level(search):
    seen = []
    result = rbdo.run(two_limit_states(seen), reliability="subset", method="ria", **search)
    assert result.design["size"] == pytest.approx(2, abs=0.15)
    # At β 2 and 2.3, each needs one level beyond the first, of nine tenths of its size.
    assert result.calls.verification % (4000 + 2 * 3600) < 10
    # A first level for each would repeat a quarter of the search's points.
    assert len(seen) - len(set(seen)) < 0.12 * result.calls.search
