"""Any decay, real times and a hard budget: rows keep their own times through every reduce.

A row holds a multiplier, and its weight at a query is that times the decay of its exact age. The
plugin sees one band of similar ages at a time, so it can't move weight between rows that will age
differently, and new rows can't crowd out an old cluster that will outlast them.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from harness.core.compiled import vectorised
from harness.core.decay import Decay
from harness.core.declare import framework
from harness.core.summary import Array, Summary
from harness.frameworks.base import Setup
from harness.frameworks.discarded import check_answerable
from harness.frameworks.pool import Pool, PoolFramework, halving_misfit, joined

# A band's oldest age over its youngest. A plugin that moves weight needs narrow bands.
WIDE_BAND, NARROW_BAND = 32.0, 2.0
# Shares of the budget: the newest rows, left whole; all quotas; and where reducing may stop.
UNREDUCED, QUOTAS, ENOUGH = 1 / 32, 0.5, 0.6
# This share of the quotas is split evenly, so that ages that are light today stay covered.
EVEN_SHARE = 0.25
_DEAD = 1e-250


@framework("stamped", plugin="required", subsets_only=True)
class Stamped(PoolFramework):
    """Rows keep their times, and are reduced in bands of similar age: any decay."""

    saved = ("pool", "earliest", "has_reduced")
    answers_other_decays = True

    def __init__(self, setup: Setup) -> None:
        assert setup.budget is not None
        super().__init__(setup, setup.budget)
        self.earliest = math.inf
        self.has_reduced = False

    @classmethod
    def misfit(
        cls, params: Mapping[str, Any], *, k: int, budget: int | None, decay: Decay, horizon: int
    ) -> str | None:
        return halving_misfit(k, budget)

    def make_room(self) -> None:
        self._reduce(self.pool)

    def summary(self, decay: Decay, now: float) -> Summary:
        points, multipliers, times, positions = self.pool.rows
        if decay != self.setup.decay:
            latest = float(times.max())
            span = latest - min(self.earliest, float(times.min()))
            sampled = self.pool.capacity if self.has_reduced else None
            check_answerable(self.setup.decay, decay, span, now - latest, sampled)
        return Summary(points, multipliers * decay(now - times), 0.0, times, positions)

    def merge(self, other: "Stamped", position_shift: int) -> None:
        theirs = other.pool.rows
        rows = joined(self.pool.rows, theirs._replace(positions=theirs.positions + position_shift))
        both = Pool(len(rows.weights), self.setup.columns)
        both.append(rows)
        if both.count > self.pool.capacity:
            self._reduce(both)
        self.pool.replace(both.rows)
        self.earliest = min(self.earliest, other.earliest)
        self.has_reduced |= other.has_reduced

    def _reduce(self, pool: Pool) -> None:
        reducer, budget = self.setup.reducer, self.pool.capacity
        assert reducer is not None
        times = pool.times[: pool.count]
        if not _in_order(times):
            pool.replace(pool.rows.part(np.argsort(times, kind="stable")))
        self.earliest = min(self.earliest, float(times[0]))
        ages = times[-1] - times
        factors = self.setup.decay(ages)
        if factors[0] < _DEAD:
            dead = int(np.argmax(factors >= _DEAD))
            pool.thin(0, dead, np.zeros(0, np.intp), np.zeros(0))
            ages, factors = ages[dead:], factors[dead:]
        excess = pool.count - int(ENOUGH * budget)
        if excess <= 0:
            return

        weights = pool.weights[: pool.count] * factors
        chosen = []
        for surplus, start, stop in sorted(self._surpluses(ages, weights), reverse=True):
            if excess > 0 and surplus > 0:
                chosen.append((start, stop, stop - start - surplus))
                excess -= surplus
        # The newest band first, so that thinning it moves no band that is still to come.
        for start, stop, quota in sorted(chosen, reverse=True):
            band = slice(start, stop)
            kept, grown = reducer.subset(pool.points[band], weights[band], quota, self.setup.rng)
            pool.thin(start, stop, kept, grown / factors[band].take(kept))
            self.has_reduced = True

    def _surpluses(self, ages: Array, weights: Array) -> list[tuple[int, int, int]]:
        """For each band: its rows beyond its quota, and where it starts and stops."""
        assert self.setup.reducer is not None
        unbiased, budget = self.setup.reducer.unbiased, self.pool.capacity
        quotas = int(QUOTAS * budget)
        if unbiased and self.setup.decay.memoryless:  # All rows age alike: one band will do.
            return [(len(ages) - quotas, 0, len(ages))]

        unreduced = int(UNREDUCED * budget)
        quotas -= unreduced
        most_bands = max(1, quotas // (4 * self.setup.problem.k))
        ratio = WIDE_BAND if unbiased else NARROW_BAND
        edges = _band_edges(ages[: len(ages) - unreduced], ratio, most_bands)
        masses = np.add.reduceat(weights[: edges[-1]], edges[:-1]).tolist()
        even = max(1, int(EVEN_SHARE * quotas / len(masses)))
        by_mass, total = quotas - even * len(masses), sum(masses) or 1.0
        return [
            (stop - start - even - int(mass / total * by_mass), start, stop)
            for mass, (start, stop) in zip(masses, pairwise(edges.tolist()), strict=True)
        ]


@vectorised
def _in_order(times: Array) -> bool:
    late = 0
    for i in range(len(times) - 1):
        late += times[i + 1] < times[i]
    return late == 0


@vectorised
def _band_edges(ages: Array, ratio: float, most_bands: int) -> Array:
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
