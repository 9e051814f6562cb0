"""`scale="standard"`: any framework, on rows scaled by the figures of the first 10,000."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harness.core.decay import Decay
from harness.core.scaling import SCALING_ROWS, Scaling
from harness.core.summary import Array, Summary
from harness.frameworks.base import Framework, Rows, Setup
from harness.frameworks.pool import Pool


class Standardised(Framework):
    """Holds the first rows back until the figures are known. Its answers are in scaled units."""

    def __init__(self, setup: Setup, build: Callable[[Setup], Framework]) -> None:
        super().__init__(setup)
        self._build = build
        self._held: Pool | None = Pool(SCALING_ROWS, setup.columns)
        self._inner = build(setup)
        self._scaling = Scaling(np.zeros(setup.columns), np.ones(setup.columns))

    @property
    def scaling(self) -> Scaling:
        if self._held is None or not self._held.count:
            return self._scaling
        # Subspaces pass through the origin, so only a clustering may be shifted.
        return Scaling.fit(self._held.rows.points, self.setup.problem.family == "clustering")

    def insert(self, rows: Rows) -> int | None:
        if self._held is not None:
            if self._held.count < SCALING_ROWS:
                return self._held.append(rows)
            self._inner, self._scaling, self._held = self._replay(self.setup), self.scaling, None
        rows = rows.part(slice(2048))  # It may take only a few, and the rest be scaled in vain.
        taken = self._inner.insert(rows._replace(points=self._scaling.apply(rows.points)))
        return len(rows.weights) if taken is None else taken

    def _replay(self, setup: Setup) -> Framework:
        assert self._held is not None
        inner, rows = self._build(setup), self._held.rows
        rows = rows._replace(points=self.scaling.apply(rows.points))
        while len(rows.weights) and (taken := inner.insert(rows)) is not None:
            rows = rows.part(slice(taken, None))
        return inner

    def _current(self) -> Framework:
        if self._held is None:
            return self._inner
        return self._replay(replace(self.setup, rng=copy.deepcopy(self.setup.rng)))

    def summary(self, decay: Decay, now: float) -> Summary:
        return self._current().summary(decay, now)

    def solve(self, rng: np.random.Generator) -> Array | None:
        has_own_solver = type(self._inner).solve is not Framework.solve
        return self._current().solve(rng) if has_own_solver else None

    def state(self) -> dict[str, Any]:
        return {
            "held": None if self._held is None else self._held.state(),
            "scaling": self._scaling._asdict(),
            "inner": self._inner.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        assert self._held is not None
        if state["held"] is None:
            self._held, self._scaling = None, Scaling(**state["scaling"])
            self._inner.restore(state["inner"])
        else:
            self._held.restore(state["held"])

    @property
    def resolved(self) -> Mapping[str, Any]:
        return self._inner.resolved

    @property
    def stored(self) -> int:
        return self._inner.stored if self._held is None else self._held.count

    @property
    def nbytes(self) -> int:
        return self._inner.nbytes + (0 if self._held is None else self._held.nbytes)
