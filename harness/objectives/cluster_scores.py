"""Sensitivities for clustering, from a rough solution."""

import numpy as np

from harness.core.compiled import vectorised
from harness.core.sampling import RANKS
from harness.core.summary import Array

# Rows that cost less than this many times their cluster's mean all get the same score for each
# unit of weight. A sample then has the cluster's weight exactly.
_FLAT_UP_TO = 2.0
# A cluster whose share of the cost is below this, over k, is not ranked by distance. Its draws
# are then spread over time, which matters more to it.
_RANKED_FROM = 0.1
_BY_WEIGHT = 0.1  # The part of the scores that goes by weight alone.


@vectorised
def _shares_if_abandoned(between: Array, mass: Array, cost: float) -> Array:
    """Each cluster's greatest share of the cost if it, and up to two others, lose their centres."""
    count = len(mass)
    # The prices at the three nearest other centres, and the masses of the nearest two.
    near = np.empty((5, count))
    near[:3], near[3:] = np.inf, 0.0
    for other in range(count):
        for c in range(count):
            price = between[other, c] if between[other, c] > 0.0 else np.inf
            first, second, first_mass = near[0, c], near[1, c], near[3, c]
            near[2, c] = min(near[2, c], max(second, price))
            near[1, c] = min(second, max(first, price))
            near[0, c] = min(first, price)
            runner_up = mass[other] if price < second else near[4, c]
            near[4, c] = first_mass if price < first else runner_up
            near[3, c] = mass[other] if price < first else first_mass
    shares = np.zeros(count)
    for c in range(count):
        lost = mass[c]
        for rank in range(3):
            if near[rank, c] < np.inf:
                shares[c] = max(shares[c], mass[c] * near[rank, c] / (cost + lost * near[rank, c]))
            lost += near[3 + min(rank, 1), c]
    return shares


@vectorised
def scores(
    weights: Array, labels: Array, costs: Array, between: Array, k: int
) -> tuple[Array, Array]:
    """Each row's sensitivity, and its rank: below its cluster's mean cost, above, or far above.

    `between` is what a row at each centre would cost at each other. A cluster scores its share of
    the cost, or a part of its share if it were left without a centre, whichever is more.
    """
    n, count = len(weights), len(between)
    # Four sums for each cluster, or a run of its rows would each wait for the one before.
    sums = np.zeros((count, 4, 2))
    for i in range(n):
        label = np.uint32(labels[i])
        sums[label, i & 3, 0] += weights[i]
        sums[label, i & 3, 1] += weights[i] * costs[i]
    mass, cost = np.zeros(count), np.zeros(count)
    total = total_mass = 1e-300
    for c in range(count):
        for part in range(4):
            mass[c] += sums[c, part, 0]
            cost[c] += sums[c, part, 1]
        total += cost[c]
        total_mass += mass[c]
    abandoned = _shares_if_abandoned(between, mass, total)
    # For each cluster: the cost up to which scores are flat, the rest of its score, and the cost
    # at which its ranks begin.
    table = np.empty((count, 4))
    for c in range(count):
        share, own = cost[c] / total, max(mass[c], 1e-300)
        table[c, 0] = _FLAT_UP_TO * cost[c] / own
        table[c, 1] = max(abandoned[c] / k - share, 0.0) / own + _BY_WEIGHT / total_mass
        table[c, 2] = cost[c] / own if share * k > _RANKED_FROM else np.inf
    result, ranks, for_cost = np.empty(n), np.empty(n, np.uint8), 1.0 / (_FLAT_UP_TO * total)
    for i in range(n):
        label, own_cost = np.uint32(labels[i]), costs[i]
        result[i] = weights[i] * (max(own_cost, table[label, 0]) * for_cost + table[label, 1])
        step = table[label, 2]
        ranks[i] = (own_cost > step) * (RANKS // 2) + (own_cost > _FLAT_UP_TO * step) * (RANKS // 4)
    return result, ranks
