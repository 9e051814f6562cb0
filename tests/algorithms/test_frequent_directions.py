import numpy as np
import pytest

import harness


@pytest.mark.parametrize("spread", [1, 1e7])
@pytest.mark.parametrize(
    "settings",
    [
        {"framework": "exp-forward", "decay": "exp:300", "budget": 24},
        {"framework": "poly-blocks", "decay": "none", "epsilon": 0.1, "size": 12},
    ],
)
def test_the_best_subspace_and_its_cost_survive_bad_scaling(settings, spread):
    rng = np.random.default_rng(0)
    scales = np.r_[10 * spread, 10, 8, np.full(37, 0.5)]
    points = rng.normal(size=(2000, 40)) * scales @ np.linalg.qr(rng.normal(size=(40, 40)))[0]
    stream = harness.open_stream(
        coreset="frequent-directions", objective="lowrank", k=3, **settings
    )
    stream.update(points)
    weights = 2 ** (-np.arange(2000)[::-1] / 300) if "budget" in settings else np.ones(2000)
    tail = np.linalg.svd(points * np.sqrt(weights)[:, None], compute_uv=False)[3:]
    summary, basis = stream.summary(), stream.solve()
    estimate = summary.weights @ stream.problem.costs(summary.points, basis) + summary.offset
    assert weights @ stream.problem.costs(points, basis) == pytest.approx(tail @ tail, rel=0.01)
    assert estimate == pytest.approx(tail @ tail, rel=0.01)
