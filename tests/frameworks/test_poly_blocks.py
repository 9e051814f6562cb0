import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.frameworks.block_schedule import marker


@pytest.mark.parametrize("s", [0, 1, 2, 3])
@pytest.mark.parametrize("epsilon", ["0.05", "0.1", "0.2", "0.5", "0.6"])
def test_markers_match_their_definition_in_exact_arithmetic(s, epsilon):
    r = (1 + Fraction(epsilon)) / (1 - Fraction(epsilon))
    for width in (2**i for i in range(30)):
        x = marker(width, s, float(epsilon))
        assert Fraction(x, x - width + 1) ** s <= r
        assert x == width or Fraction(x - 1, x - width) ** s > r


def test_blocks_grow_as_the_logarithm():
    stream = harness.open_stream("poly-blocks", "uniform", k=1, epsilon=0.1, size=32)
    for power in range(10, 19):
        stream.update(np.zeros((2**power - stream.rows_seen, 1)))
        assert stream.peak_stored / 32 <= (1 / (2 * 0.1) + 1) * (power - 3)


@given(st.integers(300, 3000), st.integers(1000, 30_000), st.sampled_from([0, 0.5, 1, 2]))
def test_the_budget_holds_up_to_the_horizon(budget, horizon, s):
    stream = harness.open_stream(
        "poly-blocks", "uniform", k=2, decay=f"poly:{s}", budget=budget, horizon=horizon
    )
    with warnings.catch_warnings(action="error"):
        stream.update(np.zeros((horizon, 1)))
    assert min(budget, horizon) / 2 < stream.peak_stored <= budget


def test_it_warns_once_past_the_horizon():
    stream = harness.open_stream("poly-blocks", "uniform", k=2, budget=300, horizon=1000)
    with pytest.warns(UserWarning, match="horizon") as caught:
        stream.update(np.zeros((5000, 1)))
    assert len(caught) == 1


def test_too_small_a_budget_names_one_that_fits():
    with pytest.raises(ValueError, match="too small for k = 10") as caught:
        harness.open_stream("poly-blocks", budget=100)
    least = int(str(caught.value).split("at least ")[1].split(",")[0])
    assert harness.open_stream("poly-blocks", budget=least).settings["budget"] == least
