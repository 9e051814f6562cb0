import numpy as np

import harness
from harness.core.summary import Array


@harness.coreset("sensitivity", objectives=["any"], unbiased=True)
def sensitivity(
    points: Array, weights: Array, size: int, problem: harness.Problem, rng: np.random.Generator
) -> harness.Subset:
    """Rows drawn by their greatest share of the cost (Feldman and Langberg), without replacement.

    Independent draws would add error at every reduce. These are spread evenly over a rough
    solution's clusters, and over the distances within each.
    """
    # Rows that are only trimmed will be trimmed again and again, and repay finer clusters.
    is_trim = size > 0.6 * len(points)
    clusters = min(size // 12, 6 * problem.k) if is_trim else 0
    return problem.sample(points, weights, size, rng, clusters)
