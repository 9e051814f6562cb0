import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness


@given(st.integers(1, 200), st.integers(1, 220), st.integers(1, 30), st.integers(0, 99))
def test_a_draw_has_the_size_asked_for_and_no_repeats(n, size, groups, seed):
    rng = np.random.default_rng(seed)
    weights = 10.0 ** rng.uniform(-100, 0, n)
    labels, ranks = rng.integers(groups, size=n), rng.integers(8, size=n)
    rows, grown = harness.draw(weights, size, rng, None, labels, ranks)
    assert len(rows) == min(n, size)
    assert (np.diff(rows) > 0).all()
    assert (grown >= weights[rows] * (1 - 1e-12)).all()


@pytest.mark.parametrize("groups", [1, 3, 12])
def test_each_rows_expected_weight_is_its_own(groups):
    rng = np.random.default_rng(0)
    weights, scores = rng.uniform(0.5, 2, 40), rng.uniform(1, 3, 40) ** 2
    labels, ranks = rng.integers(groups, size=40), rng.integers(8, size=40)
    totals = np.zeros(40)
    for _ in range(20_000):
        rows, grown = harness.draw(weights, 12, rng, scores, labels, ranks)
        totals[rows] += grown
    np.testing.assert_allclose(totals / 20_000, weights, rtol=0.1)
    assert totals.sum() / 20_000 == pytest.approx(weights.sum(), rel=0.005)


def test_drawing_by_weight_keeps_each_groups_weight_exactly():
    rng = np.random.default_rng(1)
    weights, labels = rng.lognormal(sigma=2, size=500), rng.integers(7, size=500)
    rows, grown = harness.draw(weights, 50, rng, groups=labels)
    np.testing.assert_allclose(np.bincount(labels[rows], grown), np.bincount(labels, weights))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
def test_bad_scores_are_refused(bad):
    with pytest.raises(ValueError, match="scores"):
        harness.draw(np.ones(3), 2, np.random.default_rng(0), np.array([1.0, bad, 1.0]))


def test_a_draw_from_no_rows_is_empty():
    rows, grown = harness.draw(np.empty(0), 3, np.random.default_rng(0))
    assert len(rows) == len(grown) == 0
