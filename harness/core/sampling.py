"""Unbiased sampling without replacement: capped probabilities, drawn systematically."""

import numpy as np

from harness.core.compiled import compiled, frozen, inlined, vectorised
from harness.core.lanes import LANES, filled, if_less, load, total
from harness.core.summary import Array, Subset

RANKS = 8
# Each rank of a group should get about this many draws, or the order within ranks is wasted.
_DRAWS_PER_RANK = 3
_LANE_NUMBERS = np.arange(float(LANES))


def draw(
    weights: Array,
    size: int,
    rng: np.random.Generator,
    scores: Array | None = None,
    groups: Array | None = None,
    ranks: Array | None = None,
) -> Subset:
    """At most `size` distinct rows, in their order, each with its weight over its probability.

    Probabilities follow `scores` (default: the weights) and are capped at 1. Each of the `groups`
    (labels from 0) gets a whole number of draws. Within a group the draws are spread evenly over
    the `ranks` (0 to 7) and then over the rows' order. A row's expected weight is its own.
    """
    count = len(weights)
    scores = weights if scores is None else scores
    groups = np.zeros(count, np.int32) if groups is None else groups
    ranks = np.zeros(count, np.uint8) if ranks is None else ranks
    if not len(scores) == len(groups) == len(ranks) == count or size < 1:
        raise ValueError("draw needs a size of 1 or more, and a score, group and rank for each row")
    rows, grown = _draw(
        frozen(np.ascontiguousarray(weights, np.float64)),
        frozen(np.ascontiguousarray(scores, np.float64)),
        np.ascontiguousarray(groups, np.int32),
        np.ascontiguousarray(ranks, np.uint8),
        int(size),
        rng.random(),
    )
    return Subset(rows, grown)


@inlined
def _rate(scores: Array, first: int, count: int, size: int) -> float:
    """The r for which min(1, r * score) sums to `size`, by Newton's method from below.

    `scores` has a lane's worth of room after its end.
    """
    rate, capped_before = 0.0, -1.0
    while True:
        certain, uncertain = filled(scores, 0.0), filled(scores, 0.0)
        for at in range(0, count, LANES):
            values = if_less(load(_LANE_NUMBERS, 0), count - at, load(scores, first + at), 0.0)
            certain = certain + if_less(values * rate, 1.0, 0.0, 1.0)
            uncertain = uncertain + if_less(values * rate, 1.0, values, 0.0)
        capped, rest = total(certain), total(uncertain)
        if capped <= capped_before or capped >= size or rest == 0.0:
            return rate
        rate, capped_before = max(rate, (size - capped) / rest), capped


@vectorised
def _normalised(scores: Array) -> Array:
    mass, invalid = 0.0, 0
    for i in range(len(scores)):
        mass += scores[i]
        invalid += not scores[i] >= 0.0
    if invalid or not mass < np.inf:
        raise ValueError("scores must be finite and not negative")
    scale = 1.0 / max(mass, 1e-300)
    shares = np.empty(len(scores) + LANES)
    for i in range(len(scores)):
        shares[i] = scores[i] * scale + 1e-200  # No row may have probability 0.
    return shares


@compiled
def _allot(expected: Array, members: Array, size: int) -> Array:
    """Whole numbers of draws near `expected`: one or more for each group, `size` in all."""
    draws = np.empty(len(expected), np.int64)
    spare = size
    for g in range(len(draws)):
        draws[g] = min(members[g], max(1, int(expected[g] + 0.5)))
        spare -= draws[g]
    while spare != 0:
        step = 1 if spare > 0 else -1
        best, best_gain = -1, -np.inf
        for g in range(len(draws)):
            after = draws[g] + step
            if 1 <= after <= members[g]:
                gain = step * expected[g] ** 2 / (draws[g] * after)  # The fall in variance.
                if gain > best_gain:
                    best, best_gain = g, gain
        draws[best] += step
        spare -= step
    return draws


@compiled
def _draw(
    weights: Array, scores: Array, groups: Array, ranks: Array, size: int, start: float
) -> tuple[Array, Array]:
    n = len(scores)
    size = min(size, n)
    shares = _normalised(scores)
    lowest, highest = 0, 0
    for i in range(n):
        lowest, highest = min(lowest, groups[i]), max(highest, groups[i])
    if lowest < 0:
        raise ValueError("groups are numbered from 0")
    count = highest + 1

    # A counting sort by group and rank. Unsigned indices spare numba its check for negative ones.
    rate = _rate(shares, 0, n, size)
    keys, tally = np.empty(n, np.uint32), np.zeros(count * RANKS, np.uint32)
    for i in range(n):
        keys[i] = groups[i] * RANKS + min(ranks[i], RANKS - 1)
    expected_by_key = np.zeros(count * RANKS)
    for i in range(n):
        tally[keys[i]] += 1
        expected_by_key[keys[i]] += min(1.0, shares[i] * rate)
    expected, members = np.zeros(count), np.zeros(count, np.int64)
    joined, slots = np.empty(count * RANKS, np.uint32), np.empty(count * RANKS, np.uint32)
    first = 0
    for g in range(count):
        for key in range(g * RANKS, (g + 1) * RANKS):
            expected[g] += expected_by_key[key]
            members[g] += tally[key]
        width = 1  # Ranks are joined until each gets enough draws.
        while width < RANKS and expected[g] * width < _DRAWS_PER_RANK * RANKS:
            width *= 2
        for key in range(g * RANKS, (g + 1) * RANKS):
            joined[key], slots[key] = key & -width, first
            first += tally[key]
    order, ordered = np.empty(n, np.uint32), np.empty(n + LANES)
    for i in range(n):
        slot = slots[joined[keys[i]]]
        slots[joined[keys[i]]] = slot + 1
        order[slot], ordered[slot] = i, shares[i]

    if 2 * count > size:  # Too few draws to promise each group its own.
        expected, members = np.full(1, float(size)), np.full(1, n)
    draws = _allot(expected, members, size)

    chance, first = shares, 0
    for g in range(len(draws)):
        most, stop = draws[g], first + members[g]
        rate = np.inf if most == members[g] else _rate(ordered, first, members[g], most)
        # Each group starts at its own offset, so that their errors don't line up.
        start += 0.6180339887498949
        start -= int(start)
        reach, taken = start, 0
        for at in range(np.uint64(first), np.uint64(stop)):
            probability = min(1.0, ordered[at] * rate)
            reach += probability
            passed = min(int(reach), most)
            chance[order[at]] = probability * min(passed - taken, 1)
            taken = passed
        first = stop

    kept, factors = np.empty(size + 1, np.intp), np.empty(size + 1)
    m = np.uint64(0)
    for i in range(n):
        kept[m], factors[m] = i, chance[i]
        m += np.uint64(chance[i] > 0.0)
    for i in range(np.int64(m)):
        factors[i] = weights[np.uint64(kept[i])] / factors[i]
    return kept[:m], factors[:m]
