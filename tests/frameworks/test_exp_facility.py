import math

import numpy as np
import pytest

import harness


@pytest.mark.parametrize("h", [3, 100, 1000])
@pytest.mark.parametrize("distinct", [4, 10**9])
def test_it_stays_within_the_papers_space(h, distinct):
    points = np.random.default_rng(0).integers(distinct, size=(15_000, 2))
    stream = harness.open_stream("exp-facility", None, k=4, decay=f"exp:{h}")
    stream.update(points)
    log_w = math.log2(1000 / (2 ** (1 / h) - 1))
    assert stream.peak_stored <= min(distinct**2, 9 * 4 * (1 + log_w) + 4 + h)
    assert stream.summary().weights.sum() == pytest.approx(1 / (1 - 2 ** (-1 / h)), rel=1e-4)


@pytest.mark.parametrize("objective", ["kmeans", "huber", "cauchy:3", "tukey:6"])
@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", lambda a, b: abs(a - b).sum()])
def test_other_losses_and_metrics_follow_a_move(objective, metric):
    rng = np.random.default_rng(1)
    places = np.array([[0.0, 0], [50, 0]])
    points = places[rng.integers(2, size=300)] + rng.normal(size=(300, 2))
    points[100:] += 200
    stream = harness.open_stream("exp-facility", None, objective, 2, "exp:8", metric=metric)
    stream.update(points)
    solution = stream.solve()
    np.testing.assert_allclose(solution[solution[:, 0].argsort()], places + 200, atol=2.5)
