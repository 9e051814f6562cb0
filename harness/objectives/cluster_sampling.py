"""Clustering, scoring and drawing in one compiled call, since three calls cost as much again."""

import numpy as np

from harness.core.compiled import internal, lean
from harness.core.sampling import draw_into
from harness.core.scratch import new_scratch
from harness.core.summary import Array, Subset
from harness.objectives.cluster_scores import RANKS, scores_in
from harness.objectives.rough_clusters import FLOAT32, FLOAT64, clusters_in
from harness.objectives.sketching import workable


def sample(
    points: Array,
    weights: Array,
    size: int,
    count: int,
    k: int,
    power: int,
    rng: np.random.Generator,
) -> Subset:
    points, random = workable(points, rng), rng.random()
    rows, grown = np.empty(size, np.intp), np.empty(size)
    drawn = _sample(FLOAT32, points, weights, count, k, power, random, rows, grown)
    if drawn == size:
        return Subset(rows, grown)
    drawn = drawn or _sample(FLOAT64, points, weights, count, k, power, random, rows, grown)
    return Subset(rows[:drawn], grown[:drawn])


@lean
def _sample(
    precision: Array,
    points: Array,
    weights: Array,
    count: int,
    k: int,
    power: int,
    random: float,
    rows: Array,
    grown: Array,
) -> int:
    """The way in from Python, which is cheaper for a function that can't itself allocate."""
    return _sample_with_scratch(precision, points, weights, count, k, power, random, rows, grown)


@internal
def _sample_with_scratch(
    precision: Array,
    points: Array,
    weights: Array,
    count: int,
    k: int,
    power: int,
    random: float,
    rows: Array,
    grown: Array,
) -> int:
    """How many rows were drawn: none if `precision` was too low."""
    scratch, drawn = new_scratch(), 0
    labels, costs, between, resolved = clusters_in(
        scratch, precision, points, weights, count, power, random
    )
    if resolved or precision.itemsize == 8:
        shares, strata = scores_in(scratch, weights, labels, costs, between, k)
        start = random * 2.0**24 % 1.0
        drawn = draw_into(scratch, weights, shares, strata, len(between), RANKS, start, rows, grown)
    return drawn
