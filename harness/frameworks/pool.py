"""Buffering, written once: a fixed store of rows, and the frameworks that fill one."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from harness.core.compiled import compiled, inlined
from harness.core.lanes import LANES, QUAD, load, load_quad, store
from harness.core.summary import Array, Subset
from harness.frameworks.base import Framework, Rows, Setup

LARGEST_VALUE = 1e100
_NO_UNITS = np.empty(0)


class Pool:
    """Room for `capacity` rows. It holds float32 until it is given something wider."""

    def __init__(self, capacity: int, columns: int, dtype: DTypeLike = np.float32) -> None:
        self.capacity = capacity
        self.count = 0
        self.points = np.empty((capacity, columns), dtype)
        self.weights = np.empty(capacity)
        self.times = np.empty(capacity)
        self.positions = np.empty(capacity, np.int64)

    @classmethod
    def of(cls, rows: Rows) -> "Pool":
        pool = cls(*rows.points.shape)
        pool.append(rows)
        return pool

    @property
    def rows(self) -> Rows:
        """Views of the rows held."""
        n = self.count
        return Rows(self.points[:n], self.weights[:n], self.times[:n], self.positions[:n])

    @property
    def nbytes(self) -> int:
        return self.points.nbytes + 24 * self.capacity

    def append(self, rows: Rows, first: int = 0) -> int:
        """Copy in as many rows as fit, from the `first` on, and return how many."""
        points, start = self.points, self.count
        if rows.points.itemsize > points.itemsize:
            self.points = np.empty(points.shape, rows.points.dtype)
            self.points[:start] = points[:start]
        taken = _copy_in(self.points, self.weights, self.times, self.positions, start, *rows, first)
        self.count = start + taken
        return taken

    def append_one(self, point: Array, time: float, position: int) -> bool:
        """The short path for one row of weight 1. False means: take the long one."""
        at, points = self.count, self.points
        if at == self.capacity or point.itemsize > points.itemsize:
            return False
        if not _put(points, at, point):
            return False
        self.weights[at] = 1.0
        self.times[at] = time
        self.positions[at] = position
        self.count = at + 1
        return True

    def thin(self, start: int, stop: int, kept: Subset, units: Array = _NO_UNITS) -> None:
        """Of the rows from `start` to `stop`, keep `kept`: ascending, counted from `start`.

        With `units`, one for each row of the pool, the new weights are divided by them.
        """
        self.count = _thin(
            self.points,
            self.weights,
            self.times,
            self.positions,
            self.count,
            start,
            stop,
            *kept,
            units,
        )

    def replace(self, rows: Rows) -> None:
        self.count = 0
        self.append(rows)

    def state(self) -> dict[str, Any]:
        return self.rows._asdict()

    def restore(self, state: dict[str, Any]) -> None:
        self.replace(Rows(**state))


class PoolFramework(Framework):
    """Copies rows into a pool, and calls `make_room` when a row finds it full.

    So reduces happen at positions that don't depend on how the rows were batched.
    """

    saved: ClassVar[tuple[str, ...] | None] = ("pool",)

    def __init__(self, setup: Setup, capacity: int | None = None) -> None:
        """The pool is the whole budget, unless `capacity` is given."""
        super().__init__(setup)
        capacity = setup.budget if capacity is None else capacity
        assert capacity is not None
        self.pool = Pool(capacity, setup.columns)

    def make_room(self) -> None:
        """Free some of the pool. If this raises, what is held must still be valid."""
        raise NotImplementedError

    def insert(self, rows: Rows) -> int:
        return self.insert_from(rows, 0)

    def insert_from(self, rows: Rows, first: int) -> int:
        if self.pool.count == self.pool.capacity:
            self.make_room()
        return self.pool.append(rows, first)

    @property
    def stored(self) -> int:
        return self.pool.count

    @property
    def nbytes(self) -> int:
        return self.pool.nbytes


class HalvingFramework(PoolFramework):
    """A reduce frees about half of its budget."""

    @classmethod
    def least_budget(cls, k: int) -> int:
        return 2 * k + 2  # Half of it must still be more than k rows.


def joined(first: Rows, second: Rows) -> Rows:
    return Rows(*(np.concatenate(pair) for pair in zip(first, second, strict=True)))


@compiled
def _put(points: Array, at: int, point: Array) -> bool:
    if len(point) != points.shape[1]:
        return False
    for j in range(len(point)):
        if not abs(point[j]) <= LARGEST_VALUE:
            return False
        points[at, j] = point[j]
    return True


@compiled
def _copy_in(
    points: Array,
    weights: Array,
    times: Array,
    positions: Array,
    start: int,
    new_points: Array,
    new_weights: Array,
    new_times: Array,
    new_positions: Array,
    first: int,
) -> int:
    count, d = min(len(points) - start, len(new_points) - first), points.shape[1]
    if new_points.shape[1] != d or min(len(new_weights), len(new_times), len(new_positions)) < len(
        new_points
    ):
        raise ValueError("the rows don't fit the pool")
    _copy(points.ravel(), start * d, new_points.ravel(), first * d, count * d)
    _copy(weights, start, new_weights, first, count)
    _copy(times, start, new_times, first, count)
    _copy(positions, start, new_positions, first, count)
    return count


@inlined
def _copy(target: Array, start: int, source: Array, first: int, count: int) -> None:
    for i in range(count):
        target[np.uint64(start + i)] = source[np.uint64(first + i)]


@compiled
def _thin(
    points: Array,
    weights: Array,
    times: Array,
    positions: Array,
    count: int,
    start: int,
    stop: int,
    kept: Array,
    kept_weights: Array,
    units: Array,
) -> int:
    d = points.shape[1]
    for i in range(len(kept)):
        source, target = np.uint64(start + kept[i]), np.uint64(start + i)
        weights[target] = kept_weights[i] / units[source] if len(units) else kept_weights[i]
        times[target], positions[target] = times[source], positions[source]
        if d >= QUAD:
            for quad in range(0, d, QUAD):
                j = min(quad, d - QUAD)
                store(points, (start + i) * d + j, load_quad(points, (start + kept[i]) * d + j))
        else:
            for j in range(d):
                points[target, j] = points[source, j]
    freed = stop - start - len(kept)
    _shift(points.ravel(), stop * d, count * d, freed * d)
    _shift(weights, stop, count, freed)
    _shift(times, stop, count, freed)
    _shift(positions, stop, count, freed)
    return count - freed


@inlined
def _shift(values: Array, start: int, stop: int, by: int) -> None:
    whole = stop - (stop - start) % LANES
    for at in range(start, whole, LANES):
        store(values, at - by, load(values, at))
    for at in range(whole, stop):
        values[at - by] = values[at]
