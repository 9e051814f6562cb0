"""A plugin in a package of its own."""

import numpy as np

import harness


@harness.coreset("my-uniform", objectives=["kmedian", "kmeans"])
def my_uniform(points, weights, size, problem, rng):
    """Independent draws by weight."""
    rows = rng.choice(len(points), size, p=weights / weights.sum())
    return harness.Subset(rows, np.full(size, weights.sum() / size))
