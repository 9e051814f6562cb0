"""Real streams with their insides in view. No other file here touches a stream's private parts."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from harness.core.summary import Array
from harness.frameworks.exp_facility.facility_run import FacilityRun
from harness.frameworks.exp_facility.framework import ExpFacility
from harness.frameworks.poly_blocks.framework import PolyBlocks
from harness.frameworks.reducer import Reduced, Reducer
from harness.stream.opening import open_stream
from harness.stream.stream import Stream


class KeepAll(Reducer):
    """A coreset of every row, which errs by exactly `error`. It lays the block weights bare."""

    def __init__(self, error: float = 0.0) -> None:
        self.error = error

    def reduce(self, points: Array, weights: Array, size: int, rng: np.random.Generator) -> Reduced:
        return points.copy(), weights * (1 + self.error), 0.0


class KeepOne(Reducer):
    """The cheapest reduce, for counting blocks: their number doesn't depend on their content."""

    def __init__(self) -> None:
        self.calls = 0

    def reduce(self, points: Array, weights: Array, size: int, rng: np.random.Generator) -> Reduced:
        self.calls += 1
        return points[:1].copy(), weights[:1].copy(), 0.0


def open_blocks(
    s: float, epsilon: float, size: int, reducer: Reducer, columns: int = 1
) -> tuple[Stream, PolyBlocks]:
    """Algorithm 1, with `reducer` as its offline coreset."""
    stream = open_stream("poly-blocks", k=1, decay=f"poly:{s}", epsilon=epsilon, size=size)
    framework = _started(stream, columns)
    framework.setup = replace(framework.setup, reducer=reducer)
    return stream, framework


class PhaseChange(NamedTuple):
    """Guesses are in units where the newest row weighs 1."""

    rows: int
    is_forced: bool  # By the second sub-phase, not by the cost or the number of facilities.
    old_guess: float
    new_guess: float
    facilities: Array
    centres: Array


class WatchedRun(FacilityRun):
    """Keeps a record of its phase changes."""

    def __init__(self, owner: ExpFacility, run: FacilityRun) -> None:
        super().__init__(run.setup, run.limits, run.size)
        self.owner, self.rows = owner, 0
        self.changes: list[PhaseChange] = []

    @property
    def unit(self) -> float:
        """The weight that the run gives its newest row."""
        return float(2.0 ** ((self.rows - 1 - self.owner.base) / self.owner.h))

    def apply(self, plan: Any, points: Array, weights: Array) -> None:
        super().apply(plan, points, weights)
        self.rows += len(points)

    def change_phase(self) -> None:
        guess, facilities, is_forced = self.guess, self.points, self.verbatim > 0
        super().change_phase()
        guesses = guess / self.unit, self.guess / self.unit
        self.changes.append(PhaseChange(self.rows, is_forced, *guesses, facilities, self.points))


class PlainOnlineRun(WatchedRun):
    """Meyerson's algorithm alone: one first sub-phase that never ends, with the L it is given."""

    def __init__(self, owner: ExpFacility, run: FacilityRun) -> None:
        super().__init__(owner, run)
        self.limits = self.limits._replace(facilities=np.inf, online_rows=np.inf)

    def change_phase(self) -> None:
        pass


def open_facilities(
    columns: int, kind: type[WatchedRun] = WatchedRun, **settings: Any
) -> tuple[Stream, list[WatchedRun]]:
    """Algorithm 2 as listed, with no plugin, and its copies."""
    stream = open_stream("exp-facility", None, **settings)
    framework = _started(stream, columns)
    framework.runs = [kind(framework, run) for run in framework.runs]
    return stream, framework.runs


def _started(stream: Stream, columns: int) -> Any:
    return stream._contents.start(columns).framework
