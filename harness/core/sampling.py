"""Unbiased sampling without replacement: capped probabilities, drawn systematically."""

import numpy as np

from harness.core.compiled import compiled, frozen, inlined, internal, vectorised
from harness.core.lanes import LANES, filled, highest, load, most, store, total
from harness.core.scratch import Scratch, empty, new_scratch
from harness.core.summary import Array, Subset

RANKS = 8
# Each rank of a group should get about this many draws, or the order within ranks is wasted.
_DRAWS_PER_RANK = 3
_GOLDEN = 0.6180339887498949
# Running sums of probabilities are whole numbers, with this many binary places.
_PLACES = 52
_ONE = 1 << _PLACES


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
    rows, grown = np.empty(min(size, count), np.intp), np.empty(min(size, count))
    drawn = _draw(
        frozen(np.ascontiguousarray(weights, np.float64)),
        frozen(np.ascontiguousarray(scores, np.float64)),
        np.ascontiguousarray(groups, np.int32),
        np.ascontiguousarray(ranks, np.uint8),
        rng.random(),
        rows,
        grown,
    )
    return Subset(rows[:drawn], grown[:drawn])


@compiled
def _draw(
    weights: Array,
    scores: Array,
    groups: Array,
    ranks: Array,
    start: float,
    rows: Array,
    grown: Array,
) -> int:
    n = len(scores)
    padded, strata = np.zeros(n + LANES), np.empty(n, np.uint32)
    invalid = lowest = last = 0
    for i in range(n):
        padded[i], strata[i] = scores[i], groups[i] * RANKS + min(ranks[i], RANKS - 1)
        invalid += not scores[i] >= 0.0
        lowest, last = min(lowest, groups[i]), max(last, groups[i])
    if invalid:
        raise ValueError("scores must be finite and not negative")
    if lowest < 0:
        raise ValueError("groups are numbered from 0")
    scratch = new_scratch()
    return draw_into(scratch, weights, padded, strata, last + 1, start, rows, grown)


@internal
def draw_into(
    scratch: Scratch,
    weights: Array,
    scores: Array,
    strata: Array,
    groups: int,
    start: float,
    rows: Array,
    grown: Array,
) -> int:
    """Fill `rows` and `grown` as `draw` does, and return how many were drawn.

    A row's stratum is its group times `RANKS`, plus its rank. `scores` ends in a tile of zeros.
    Both arrays are used up. Nothing is sorted: each stratum keeps a running sum of its own.
    """
    n, size = len(weights), len(rows)
    if size == n:
        for i in range(n):
            rows[i], grown[i] = i, weights[i]
        return n
    top = _normalise(scores, n)
    # Rows of probability 1 move to a last stratum. With few draws, all groups count as one.
    certain = groups * RANKS
    span = RANKS if 2 * groups <= size else certain
    sums, tops, rates = (
        empty(scratch, certain + 1, np.float64),
        empty(scratch, certain + 1, np.float64),
        empty(scratch, certain + 1, np.float64),
    )
    members, own = empty(scratch, certain + 1, np.int64), empty(scratch, n, np.uint32)
    expected, room = (
        empty(scratch, certain // span, np.float64),
        empty(scratch, certain // span, np.int64),
    )

    aim = size
    while True:
        rate = _rate(scores, n, aim) if top * aim >= 1.0 else aim
        for i in range(n):
            own[i] = certain if scores[i] * rate >= 1.0 else strata[i]
        _tally(scores, own, sums, tops, members)
        short = members[certain] - size
        for group in range(len(room)):
            expected[group], room[group] = 0.0, 0
            for stratum in range(np.uint64(group * span), np.uint64((group + 1) * span)):
                expected[group] += sums[stratum] * rate
                room[group] += members[stratum]
            short += room[group] > 0
        if short <= 0:
            break
        aim -= short  # The certain rows left too few draws for each group to have one.
    draws = empty(scratch, len(room), np.int64)
    _allot(expected, room, size - members[certain], draws)

    rates[certain] = np.inf
    while _set_rates(draws, span, sums, tops, members, rates):
        for i in range(n):
            stratum = own[i]
            if scores[i] * rates[stratum] > 1.0 and stratum != certain:
                draws[stratum // RANKS if span == RANKS else 0] -= 1
                own[i] = certain
        _tally(scores, own, sums, tops, members)

    slots, reach = empty(scratch, certain + 1, np.uint32), empty(scratch, certain + 1, np.int64)
    _line_up(sums, rates, span, start, slots, reach)
    drawn = np.uint64(0)
    for i in range(n):
        stratum = own[i]
        slot = slots[stratum]
        passed = reach[slot] + np.int64(min(scores[i] * rates[stratum], 1.0) * _ONE)
        reach[slot] = passed & (_ONE - 1)
        strata[drawn] = i
        drawn += np.uint64(passed >> _PLACES)
    count = min(int(np.int64(drawn)), size)
    for i in range(count):
        row = strata[i]
        rows[i], grown[i] = row, weights[row] / min(scores[row] * rates[own[row]], 1.0)
    return count


@inlined
def _normalise(scores: Array, n: int) -> float:
    """Scale the scores to a sum of 1, and return the greatest."""
    mass = top = filled(scores, 0.0)
    for at in range(0, n, LANES):
        mass = mass + load(scores, at)
    if not total(mass) < np.inf:
        raise ValueError("scores must be finite and not negative")
    scale = 1.0 / max(total(mass), 1e-300)
    for at in range(0, n, LANES):
        shares = load(scores, at) * scale + 1e-200  # No row may have probability 0.
        store(scores, at, shares)
        top = most(top, shares)
    store(scores, n, filled(scores, 0.0))
    return highest(top) if total(mass) >= 1e-300 else 1.0


@inlined
def _rate(scores: Array, n: int, size: int) -> float:
    """The r for which min(1, r * score) sums to `size`, by Newton's method from below."""
    rate, capped_before = 0.0, -1.0
    while True:
        capped, rest = _split(scores, n, rate)
        if capped <= capped_before or capped >= size or rest == 0.0:
            return rate
        rate, capped_before = max(rate, (size - capped) / rest), capped


@vectorised
def _split(scores: Array, n: int, rate: float) -> tuple[int, float]:
    """How many rows are certain at this rate, and the sum of the others' scores."""
    capped, rest = 0, 0.0
    for i in range(n):
        is_certain = scores[i] * rate >= 1.0
        capped += is_certain
        rest += 0.0 if is_certain else scores[i]
    return capped, rest


@inlined
def _tally(scores: Array, strata: Array, sums: Array, tops: Array, members: Array) -> None:
    for stratum in range(len(sums)):
        sums[stratum], tops[stratum], members[stratum] = 0.0, 0.0, 0
    for i in range(len(strata)):
        stratum, score = strata[i], scores[i]
        sums[stratum] += score
        tops[stratum] = max(score, tops[stratum])
        members[stratum] += 1


@inlined
def _allot(expected: Array, members: Array, size: int, draws: Array) -> None:
    """Whole numbers of draws near `expected`: one or more for each group, `size` in all."""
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


@inlined
def _set_rates(
    draws: Array, span: int, sums: Array, tops: Array, members: Array, rates: Array
) -> bool:
    """Give each group the rate that yields its draws. True if that takes some row past 1."""
    overflows = False
    for group in range(len(draws)):
        mass, top, count = 1e-300, 0.0, 0
        for stratum in range(np.uint64(group * span), np.uint64((group + 1) * span)):
            mass, top, count = (
                mass + sums[stratum],
                max(top, tops[stratum]),
                count + members[stratum],
            )
        rate = draws[group] / mass
        overflows |= top * rate > 1.0
        for stratum in range(np.uint64(group * span), np.uint64((group + 1) * span)):
            rates[stratum] = rate
    return overflows


@inlined
def _line_up(
    sums: Array, rates: Array, span: int, start: float, slots: Array, reach: Array
) -> None:
    """Lay each group's ranks end to end: where in `reach` a stratum's sum runs, and its start."""
    certain, passed = len(sums) - 1, np.int64(0)
    for first in range(0, certain, RANKS):
        if span == RANKS or first == 0:
            # Each group starts at its own offset, so that their errors don't line up.
            start += _GOLDEN
            start -= int(start)
            passed = np.int64(start * _ONE)
        mass = 0.0
        for stratum in range(np.uint64(first), np.uint64(first + RANKS)):
            mass += sums[stratum]
        width = 1  # Ranks are joined until each gets enough draws.
        while width < RANKS and mass * rates[first] * width < _DRAWS_PER_RANK * RANKS:
            width *= 2
        for stratum in range(np.uint64(first), np.uint64(first + RANKS)):
            slots[stratum], reach[stratum] = np.int64(stratum) & -width, passed
            expected = sums[stratum] * rates[stratum]
            passed = (passed + np.int64((expected - int(expected)) * _ONE)) & (_ONE - 1)
    slots[certain], reach[certain] = certain, 0
