"""Unbiased sampling without replacement: capped probabilities, drawn systematically."""

import numpy as np

from harness.core.compiled import compiled, frozen, vectorised
from harness.core.summary import Array, Subset

RANKS = 8
# Each rank of a group should get about this many draws, or the order within ranks is wasted.
_DRAWS_PER_RANK = 3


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
    rows, factors = _draw(
        frozen(np.ascontiguousarray(scores, np.float64)),
        np.ascontiguousarray(groups, np.int32),
        np.ascontiguousarray(ranks, np.uint8),
        int(size),
        rng.random(),
    )
    factors *= np.asarray(weights).take(rows)
    return Subset(rows, factors)


@vectorised
def _rate(scores: Array, size: int) -> float:
    """The r for which min(1, r * score) sums to `size`, by Newton's method from below."""
    rate, capped_before = 0.0, -1
    while True:
        capped, rest = 0, 0.0
        for i in range(len(scores)):
            certain = scores[i] * rate >= 1.0
            capped += certain
            rest += 0.0 if certain else scores[i]
        if capped <= capped_before or capped >= size or rest == 0.0:
            return rate
        rate, capped_before = max(rate, (size - capped) / rest), capped


@vectorised
def _normalised(scores: Array) -> Array:
    total, invalid = 0.0, 0
    for i in range(len(scores)):
        total += scores[i]
        invalid += not scores[i] >= 0.0
    if invalid or not total < np.inf:
        raise ValueError("scores must be finite and not negative")
    scale = 1.0 / max(total, 1e-300)
    shares = np.empty(len(scores))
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
    scores: Array, groups: Array, ranks: Array, size: int, start: float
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
    rate = _rate(shares, size)
    expected, members = np.zeros(count), np.zeros(count, np.int64)
    for i in range(n):
        group = np.uint32(groups[i])
        expected[group] += min(1.0, shares[i] * rate)
        members[group] += 1
    coarsen = np.zeros(count, np.uint8)
    for g in range(count):
        while coarsen[g] < 3 and expected[g] < _DRAWS_PER_RANK * (RANKS >> coarsen[g]):
            coarsen[g] += 1
    keys, ends = np.empty(n, np.uint32), np.zeros(count * RANKS + 1, np.uint32)
    for i in range(n):
        group = np.uint32(groups[i])
        keys[i] = group * RANKS + (min(ranks[i], RANKS - 1) >> coarsen[group])
        ends[keys[i] + np.uint32(1)] += 1
    for key in range(1, len(ends)):
        ends[key] += ends[key - 1]
    order, ordered = np.empty(n, np.uint32), np.empty(n)
    for i in range(n):
        slot = ends[keys[i]]
        ends[keys[i]] = slot + 1
        order[slot], ordered[slot] = i, shares[i]

    if 2 * count > size:  # Too few draws to promise each group its own.
        expected, members = np.full(1, float(size)), np.full(1, n)
    draws = _allot(expected, members, size)

    chance = np.empty(n)
    first = 0
    for g in range(len(draws)):
        own, rows = ordered[first : first + members[g]], order[first : first + members[g]]
        first += members[g]
        rate = np.inf if draws[g] == members[g] else _rate(own, draws[g])
        # Each group starts at its own offset, so that their errors don't line up.
        start = (start + 0.6180339887498949) % 1.0
        reach, taken = start, 0
        for i in range(len(own)):
            probability = min(1.0, own[i] * rate)
            reach += probability
            passed = min(int(reach), draws[g])
            chance[rows[i]] = probability * (passed > taken)
            taken = passed

    kept, factors = np.empty(size + 1, np.intp), np.empty(size + 1)
    m = np.uint64(0)
    for i in range(n):
        kept[m], factors[m] = i, chance[i]
        m += np.uint64(chance[i] > 0.0)
    for i in range(m):
        factors[i] = 1.0 / factors[i]
    return kept[:m], factors[:m]
