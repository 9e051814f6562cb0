"""Exponential decay for any plugin: scale, merge and reduce.

Time shrinks all weights by one factor, so a summary stays a summary when it is scaled down.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.core.decay import Decay
from harness.core.declare import framework
from harness.core.summary import Array, Summary
from harness.frameworks.base import Rows, Setup
from harness.frameworks.pool import PoolFramework, halving_misfit, joined


@framework("exp-forward", decays=["exp", "none"], plugin="required")
class ExpForward(PoolFramework):
    """Scale, merge and reduce, under exponential decay."""

    saved = ("pool", "offset", "offset_time")

    def __init__(self, setup: Setup) -> None:
        assert setup.budget is not None
        super().__init__(setup, setup.budget)
        self.offset, self.offset_time = 0.0, 0.0

    @classmethod
    def misfit(
        cls, params: Mapping[str, Any], *, k: int, budget: int | None, decay: Decay, horizon: int
    ) -> str | None:
        return halving_misfit(k, budget)

    def make_room(self) -> None:
        self._reduce(self.pool.rows, 0.0)

    def summary(self, decay: Decay, now: float) -> Summary:
        rows = self.pool.rows
        return Summary(rows.points, self._weights(rows, now), self._offset(now))

    def merge(self, other: "ExpForward", position_shift: int) -> None:
        rows = joined(self.pool.rows, other.pool.rows)
        now = float(rows.times.max())
        if len(rows.weights) > self.pool.capacity:
            self._reduce(rows, other._offset(now))
        else:
            self.pool.replace(rows)
            self.offset, self.offset_time = self._offset(now) + other._offset(now), now

    def _reduce(self, rows: Rows, more_offset: float) -> None:
        assert self.setup.reducer is not None
        now = float(rows.times.max())
        weights, size = self._weights(rows, now), self.pool.capacity // 2
        reduced = self.setup.reducer.summary(rows.points, weights, size, self.setup.rng)
        self.offset, self.offset_time = self._offset(now) + more_offset + reduced.offset, now
        count = len(reduced.weights)
        self.pool.replace(
            Rows(reduced.points, reduced.weights, np.full(count, now), rows.positions[:count])
        )

    def _weights(self, rows: Rows, now: float) -> Array:
        weights = self.setup.decay(now - rows.times)
        weights *= rows.weights
        return weights

    def _offset(self, now: float) -> float:
        if not self.offset:
            return 0.0
        return self.offset * float(self.setup.decay(np.array([now - self.offset_time]))[0])
