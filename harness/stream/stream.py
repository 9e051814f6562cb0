"""The stream that users hold."""

import copy
import hashlib
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from harness.core.decay import Decay, DecayFunction, parse_decay
from harness.core.scaling import Scaling
from harness.core.summary import Array, Summary
from harness.frameworks.base import Framework, Rows, Setup
from harness.frameworks.pool import PoolFramework
from harness.frameworks.reducer import Reducer
from harness.frameworks.standardised import Standardised
from harness.objectives.problem import Problem
from harness.stream import archive, inputs
from harness.stream.clock import NUMBERS, ROWS, Clock
from harness.stream.settings import Settings

FUNCTION = "<function>"  # Stands in a saved file for the user's own decay or metric.
_UPDATES, _QUERIES = range(2)  # Each has its own generator, so a query never changes a summary.
_MAY_DIFFER_IN_A_MERGE = ("budget", "seed", "horizon", "max_gap")


class UpdateError(ValueError, RuntimeError):
    """A plugin failed in mid-batch. The first `rows_taken` rows are in, and the rest are not."""

    rows_taken = 0


class Stream:
    """A summary of a decayed stream. Make one with `open_stream`. Threads must share a lock."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.problem = Problem(settings.objective, settings.k, settings.metric, settings.solver)
        self.columns: list[str] | None = None
        self.notes: dict[str, Any] = {}
        self._clock = Clock(settings.decay, settings.max_gap)
        self._rng = self._generator(_UPDATES)
        self._framework: Framework | None = None
        self._pooled: PoolFramework | None = None
        self._width: int | None = None
        self._peak_stored = self._peak_nbytes = 0
        # The latest time of a row with weight, if rows without have moved the clock on since.
        self._weighted_at: float | None = -math.inf

    def update(self, X: Any, weights: Any = None, times: Any = None) -> None:
        """Add one row or a batch. Bad input raises ValueError, and changes nothing."""
        if weights is None and self._pooled is not None and self._update_one(X, times):
            return
        points = inputs.as_points(X, self._width, self.columns)
        count, clock = len(points), self._clock
        checked = np.ones(count) if weights is None else inputs.as_weights(weights, count)
        if not count:
            return
        kind, stamps = clock.read(times, count)
        if self._framework is None:
            self._settings.check_fit(kind != ROWS, points.shape[1])
            self._start(points.shape[1])
            self.columns = inputs.column_names(X)

        start = clock.rows
        positions = np.arange(start, start + count)
        rows = Rows(
            points, checked, positions.astype(float) if stamps is None else stamps, positions
        )
        if weights is not None and not checked.all():
            rows = rows.part(checked > 0)
        self._insert(rows, kind, count, stamps, weights is not None)

    def _update_one(self, row: Any, time: Any) -> bool:
        """The short path for a single plain row. False leaves it to the long one."""
        if type(row) is not np.ndarray:
            if type(row) is not list or not row or type(row[0]) is not float:
                return False
            row = inputs.as_points(row, self._width, None)
        if row.ndim != 1:
            if row.ndim != 2 or len(row) != 1:
                return False
            row = row[0]
        clock = self._clock
        if row.dtype not in inputs.FLOATS or self._weighted_at is not None:
            return False
        if time is None:
            if clock.kind != ROWS:
                return False
        elif clock.kind != NUMBERS or not clock.takes_plainly(time):
            return False
        assert self._pooled is not None
        if not self._pooled.pool.append_one(row, clock.rows if time is None else time, clock.rows):
            return False
        clock.rows += 1
        if time is not None and time > clock.latest:
            clock.latest = float(time)
        return True

    def _insert(self, rows: Rows, kind: str, count: int, stamps: Array | None, gaps: bool) -> None:
        framework, clock = self._framework, self._clock
        assert framework is not None
        left, done, total = rows, 0, len(rows.weights)
        try:
            while done < total:
                self._note_peak(framework)
                taken = framework.insert(left)
                if taken is not None and taken < 1:
                    raise ValueError("insert took no row")
                done += total - done if taken is None else taken
                if done < total:
                    left = rows.part(slice(done, None))
        except Exception as error:
            failure = UpdateError(
                f"{type(error).__name__}: {error} "
                f"({rows.positions[done] - clock.rows} of the batch's {count} rows were taken)"
            )
            failure.rows_taken = int(rows.positions[done] - clock.rows)
            raise failure from error
        finally:
            weighted_at = clock.now if self._weighted_at is None else self._weighted_at
            clock.advance(
                kind, count if done >= total else int(rows.positions[done]) - clock.rows, stamps
            )
            if gaps or self._weighted_at is not None:
                weighted_at = float(rows.times[:done].max(initial=weighted_at))
                self._weighted_at = None if weighted_at == clock.now > -math.inf else weighted_at

    def _start(self, width: int) -> None:
        settings = self._settings
        reducer = Reducer(settings.coreset, self.problem) if settings.coreset else None
        setup = Setup(
            self.problem,
            settings.decay,
            width,
            settings.budget,
            settings.horizon,
            reducer,
            self._rng,
        )

        def build(setup: Setup) -> Framework:
            built: Framework = settings.framework.entry.target(setup, **settings.framework.params)
            return built

        framework = Standardised(setup, build) if settings.scale == "standard" else build(setup)
        self._framework, self._width = framework, width
        if isinstance(framework, PoolFramework) and type(framework).insert is PoolFramework.insert:
            self._pooled = framework

    def _note_peak(self, framework: Framework) -> None:
        if (stored := framework.stored) > self._peak_stored:
            self._peak_stored = stored
        if (nbytes := framework.nbytes) > self._peak_nbytes:
            self._peak_nbytes = nbytes

    def summary(self, decay: str | DecayFunction | None = None, now: Any = None) -> Summary:
        """The rows held, with decayed weights. `now` ages a stream that has gone silent."""
        framework, aging = self._queried(decay)
        if not self.has_summary:
            raise ValueError(f"{self._settings.framework.name} keeps no summary; call solve()")
        held = framework.summary(aging, self._clock.moment(now))
        # When even the newest row's weight has run out, all rows stay, at weight 0.
        live = np.flatnonzero(held.weights > 0 if held.weights.any() else held.weights == 0)
        points = held.points[live]
        return Summary(
            framework.scaling.undo(points) if isinstance(framework, Standardised) else points,
            held.weights[live],
            float(held.offset),
            None if held.times is None else self._clock.to_user(held.times[live]),
            None if held.positions is None else held.positions[live],
        )

    def solve(self, decay: str | DecayFunction | None = None, now: Any = None) -> Array:
        """A solution fitted to the summary."""
        framework, aging = self._queried(decay)
        moment, rng = self._clock.moment(now), self._generator(_QUERIES)
        solution = framework.solve(rng) if aging == self._settings.decay else None
        if solution is None:
            if aging.memoryless:  # Silence scales all weights alike, and would underflow them.
                moment = self._clock.now if self._weighted_at is None else self._weighted_at
            held = framework.summary(aging, moment)
            if not held.weights.any():
                raise ValueError(f"the stream is empty: no row has weight under {aging.spelling}")
            solution = self.problem.solve(held.points, held.weights, rng)
        if isinstance(framework, Standardised):
            solution = self.problem.definition.unscale(solution, framework.scaling)
        return solution

    def _queried(self, decay: str | DecayFunction | None) -> tuple[Framework, Decay]:
        if self._framework is None or self._weighted_at == -math.inf:
            raise ValueError("the stream is empty: it has no rows with weight yet")
        own = self._settings.decay
        aging = own if decay is None else parse_decay(decay)
        if aging != own:
            if not self._framework_class.answers_other_decays:
                name = self._settings.framework.name
                raise ValueError(f"{name} answers only for its own decay; stamped does for others")
            self._clock.check_decay(aging, self._clock.kind)
        return self._framework, aging

    def merge(self, other: "Stream") -> None:
        """Take in another shard of the same timestamped stream. `other` stays as it is."""
        self._check_merge(other)
        if other._framework is None:
            return
        # On a copy, so that a failure loses nothing.
        merged = copy.deepcopy(self)
        if merged._framework is None:
            assert other._width is not None
            merged._start(other._width)
            merged.columns = other.columns
        assert merged._framework is not None
        # With equal seeds, our next draws could be ones that the other shard has already used.
        history = repr([(s._rng.bit_generator.state, s.rows_seen) for s in (self, other)])
        fresh = np.random.default_rng(list(hashlib.sha256(history.encode()).digest()))
        merged._rng.bit_generator.state = fresh.bit_generator.state
        if other.stored:
            merged._framework.merge(other._framework, self.rows_seen)
        weighted_at = max(
            s._clock.now if s._weighted_at is None else s._weighted_at for s in (self, other)
        )
        assert other._clock.kind is not None
        merged._clock.advance(other._clock.kind, other.rows_seen, np.array([other._clock.latest]))
        merged._weighted_at = None if weighted_at == merged._clock.now else weighted_at
        vars(self).update(vars(merged))

    def _check_merge(self, other: "Stream") -> None:
        if not isinstance(other, Stream) or other is self:
            raise ValueError("merge takes another stream")
        if self._framework_class.merge is Framework.merge:
            name = self._settings.framework.name
            raise ValueError(f"{name} can't merge streams; use stamped or exp-forward")
        if self._settings.scale != "none":
            raise ValueError("streams with scale='standard' have each their own, so can't merge")
        ours, theirs = self.settings, other.settings
        if self.rows_seen and other.rows_seen:
            ours |= {"width": self._width, "kind of times": self._clock.kind}
            theirs |= {"width": other._width, "kind of times": other._clock.kind}
        if self.columns and other.columns:
            ours["columns"], theirs["columns"] = self.columns, other.columns
        for name, value in ours.items():
            if name not in _MAY_DIFFER_IN_A_MERGE and value != theirs[name]:
                raise ValueError(
                    f"can't merge streams with other settings: {name} is {value} here, "
                    f"and {theirs[name]} there"
                )
        if ROWS in (self._clock.kind, other._clock.kind) and self._settings.decay.kind != "none":
            raise ValueError("merging needs rows with times: row counts of two shards don't align")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, atomically, that `load_stream` goes on from."""
        arguments = self._settings.arguments(with_defaults=True)
        plain = {name: FUNCTION if callable(value) else value for name, value in arguments.items()}
        archive.write(path, {"settings": plain, "state": self._state()})

    def _state(self) -> dict[str, Any]:
        clock = self._clock
        return {
            "clock": {"kind": clock.kind, "rows": clock.rows, "latest": clock.latest},
            "weighted_at": self._weighted_at,
            "width": self._width,
            "columns": self.columns,
            "notes": self.notes,
            "peaks": [self._peak_stored, self._peak_nbytes],
            "rng": self._rng.bit_generator.state,
            "framework": None if self._framework is None else self._framework.state(),
        }

    @classmethod
    def from_state(cls, arguments: dict[str, Any], state: dict[str, Any]) -> "Stream":
        stream = cls(Settings.read(**arguments))
        if state["framework"] is not None:
            stream._start(state["width"])
            assert stream._framework is not None
            stream._framework.restore(state["framework"])
        clock, saved = stream._clock, state["clock"]
        clock.kind, clock.rows, clock.latest = saved["kind"], saved["rows"], saved["latest"]
        stream._weighted_at = state["weighted_at"]
        stream.columns, stream.notes = state["columns"], state["notes"]
        stream._peak_stored, stream._peak_nbytes = state["peaks"]
        stream._rng.bit_generator.state = state["rng"]
        return stream

    def __reduce__(self) -> tuple[Callable[..., "Stream"], tuple[Any, ...]]:
        """Copies and pickles go by way of the saved state."""
        return Stream.from_state, (self.settings, copy.deepcopy(self._state()))

    def _generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._settings.seed, purpose, 0x68617273])

    @property
    def _framework_class(self) -> Any:
        return self._settings.framework.entry.target

    @property
    def has_summary(self) -> bool:
        return self._framework_class.summary is not Framework.summary

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `open_stream` that make an equal, empty stream."""
        return self._settings.arguments()

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter of the framework, the coreset and the objective, as resolved."""
        settings = self._settings
        chosen = self._framework.resolved if self._framework else {}
        return {
            "framework": {**settings.framework.params, **chosen},
            "coreset": dict(settings.coreset.params) if settings.coreset else {},
            "objective": dict(settings.objective.params),
        }

    @property
    def scaling(self) -> Scaling | None:
        return self._framework.scaling if isinstance(self._framework, Standardised) else None

    @property
    def rows_seen(self) -> int:
        return self._clock.rows

    @property
    def stored(self) -> int:
        return self._framework.stored if self._framework else 0

    @property
    def nbytes(self) -> int:
        return self._framework.nbytes if self._framework else 0

    @property
    def peak_stored(self) -> int:
        return max(self._peak_stored, self.stored)

    @property
    def peak_nbytes(self) -> int:
        return max(self._peak_nbytes, self.nbytes)

    def __repr__(self) -> str:
        settings = self._settings
        return (
            f"<Stream {settings.framework.spelling}, {settings.objective.spelling}, "
            f"{settings.decay.spelling}: {self.stored} of {self.rows_seen} rows>"
        )
