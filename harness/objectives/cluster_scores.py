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
_NEIGHBOURS = 3


@vectorised
def _share_if_abandoned(between: Array, mass: Array, cost: float, c: int) -> float:
    """Cluster c's greatest share of the cost, if it and its neighbours lose their centres."""
    share, lost, passed = 0.0, mass[c], 0.0
    for _ in range(_NEIGHBOURS):
        nearest, price = -1, np.inf
        for other in range(len(mass)):
            closer = (passed < between[c, other]) & (between[c, other] < price)
            nearest, price = (other, between[c, other]) if closer else (nearest, price)
        if nearest < 0:
            break
        share = max(share, mass[c] * price / (cost + lost * price))
        lost, passed = lost + mass[nearest], price
    return share


@vectorised
def scores(
    weights: Array, labels: Array, costs: Array, between: Array, k: int
) -> tuple[Array, Array]:
    """Each row's sensitivity, and its rank: below its cluster's mean cost, above, or far above.

    `between` is what a row at each centre would cost at each other. A cluster scores its share of
    the cost, or a part of its share if it were left without a centre, whichever is more.
    """
    n, count = len(weights), len(between)
    mass, cost = np.zeros(count), np.zeros(count)
    for i in range(n):
        label = np.uint32(labels[i])
        mass[label] += weights[i]
        cost[label] += weights[i] * costs[i]
    total = total_mass = 1e-300
    for c in range(count):
        total += cost[c]
        total_mass += mass[c]
    # For each cluster: its mean cost, its score beyond the cost, and where its ranks begin.
    table = np.empty((count, 3))
    for c in range(count):
        share, own = cost[c] / total, max(mass[c], 1e-300)
        top_up = max(_share_if_abandoned(between, mass, total, c) / k - share, 0.0)
        table[c, 0] = cost[c] / own
        table[c, 1] = top_up / own + _BY_WEIGHT / total_mass
        table[c, 2] = table[c, 0] if share * k > _RANKED_FROM else np.inf
    result, ranks = np.empty(n), np.empty(n, np.uint8)
    for_cost = 1.0 / (_FLAT_UP_TO * total)
    for i in range(n):
        label = np.uint32(labels[i])
        raised = max(costs[i], _FLAT_UP_TO * table[label, 0])
        result[i] = weights[i] * (raised * for_cost + table[label, 1])
        step = table[label, 2]
        ranks[i] = (costs[i] > step) * (RANKS // 2) + (costs[i] > _FLAT_UP_TO * step) * (RANKS // 4)
    return result, ranks
