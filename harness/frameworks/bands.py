"""How `stamped` cuts its rows into bands of similar age, and shares its budget among them."""

import numpy as np

from harness.core.compiled import vectorised
from harness.core.summary import Array

# A band's oldest age over its youngest. A plugin that moves weight needs narrow bands.
WIDE, NARROW = 6.0, 2.0
_UNREDUCED = 1 / 32  # Of the budget: the newest rows, which are left whole.
_EVEN = 0.15  # Of the quotas: split evenly, so that ages that are light today stay covered.
_SLACK = 0.32  # Of the rest: what bands may hold beyond their quotas, so that few need a reduce.


@vectorised
def cuts(
    ages: Array,
    multipliers: Array,
    factors: Array,
    design: Array,
    budget: int,
    k: int,
    ratio: float,
) -> Array:
    """(start, stop, quota) of each band to reduce, the newest first. Rows come oldest first.

    Quotas go half by today's weights (`factors`), and half by those the plugin sees (`design`).
    """
    n = len(ages)
    # The less that new rows weigh, the less room is left free to buffer them.
    fresh = _mass(multipliers, factors, max(0, n - budget // 2), n)
    kept = min(0.7, max(0.5, 0.75 - 0.5 * fresh / _mass(multipliers, factors, 0, n)))
    unreduced = int(_UNREDUCED * budget)
    quotas = int(kept * budget) - unreduced
    edges = _edges(ages[: n - unreduced], ratio, max(1, quotas // (4 * k)))
    count, total = len(edges) - 1, _mass(multipliers, factors, 0, n - unreduced)
    design_total = _mass(multipliers, design, 0, n - unreduced)
    even = max(1, int(_EVEN * quotas / count))

    surplus, chosen = np.empty(count, np.int64), np.zeros(count, np.int64)
    for band in range(count):
        share = _mass(multipliers, factors, edges[band], edges[band + 1]) / total
        share = (
            share + _mass(multipliers, design, edges[band], edges[band + 1]) / design_total
        ) / 2
        surplus[band] = edges[band + 1] - edges[band] - even - int(share * (quotas - even * count))
    excess = n - int((kept + _SLACK * (1 - kept)) * budget)
    while excess > 0:
        fullest = 0
        for band in range(count):
            fullest = band if surplus[band] > surplus[fullest] else fullest
        if surplus[fullest] <= 0:
            break
        chosen[fullest], surplus[fullest] = surplus[fullest], 0
        excess -= chosen[fullest]

    result, found = np.empty((count, 3), np.int64), 0
    for band in range(count - 1, -1, -1):
        if chosen[band]:
            result[found, 0], result[found, 1] = edges[band], edges[band + 1]
            result[found, 2] = edges[band + 1] - edges[band] - chosen[band]
            found += 1
    return result[:found]


@vectorised
def _mass(multipliers: Array, factors: Array, start: int, stop: int) -> float:
    mass = 1e-300
    for i in range(np.uint64(start), np.uint64(stop)):
        mass += multipliers[i] * factors[i]
    return mass


@vectorised
def _edges(ages: Array, ratio: float, most_bands: int) -> Array:
    """Indices that cut falling `ages` into bands whose ages span `ratio`, from the youngest up."""
    youngest = len(ages) - 1
    while youngest > 0 and ages[youngest] == 0.0:
        youngest -= 1
    limit = max(ages[youngest], 1e-300)
    ratio = max(ratio, (ages[0] / limit) ** (1.0 / most_bands))
    edges = np.zeros(most_bands + 1, np.int64)
    edges[-1], slot = len(ages), most_bands - 1
    limit *= ratio
    # The oldest band may be somewhat wider, rather than leave a sliver with a quota of its own.
    while slot > 0 and ages[0] > limit * ratio**0.25:
        edge = edges[slot + 1]
        while ages[edge - 1] <= limit:
            edge -= 1
        if edge < edges[slot + 1]:
            edges[slot] = edge
            slot -= 1
        limit *= ratio
    return edges[slot:]
