"""The stream that users hold."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness.core.decay import Decay, DecayFunction, parse_decay
from harness.core.scaling import Scaling
from harness.core.spec import whole_number
from harness.core.summary import Array, Summary, named
from harness.core.traits import is_on
from harness.frameworks.base import Framework, Rows
from harness.stream import archive, inputs, merging, solutions
from harness.stream.audit_sample import Estimate
from harness.stream.clock import NUMBERS, ROWS
from harness.stream.contents import QUERIES, Contents
from harness.stream.ids import Ledger, as_ids, kind_of
from harness.stream.intake import Intake
from harness.stream.scaling import NamedScaling, reordered
from harness.stream.settings import Settings

FUNCTION = "<function>"  # Stands in a saved file for the user's own decay or metric.
_NDARRAY = np.ndarray  # Python can't cache a look-up in numpy, and single rows feel that.


def without_functions(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: FUNCTION if callable(value) else value for name, value in arguments.items()}


class UpdateError(ValueError, RuntimeError):
    """A plugin failed in mid-batch. The first `rows_taken` rows are in, and the rest are not."""

    def __init__(self, cause: Exception, rows_taken: int, rows: int) -> None:
        super().__init__(cause, rows_taken, rows)
        self.rows_taken = rows_taken

    def __str__(self) -> str:
        cause, taken, rows = self.args
        text = ", ".join([f"{type(cause).__name__}: {cause}", *getattr(cause, "__notes__", ())])
        return f"{text} ({taken} of the batch's {rows} rows were taken)"


class Stream:
    """A summary of a decayed stream. Make one with `open_stream`. Threads must share a lock."""

    def __init__(self, settings: Settings) -> None:
        self._contents = Contents(settings)
        self.problem = self._contents.problem
        self._admit = self.problem.admit

    def update(self, X: Any, weights: Any = None, times: Any = None, ids: Any = None) -> None:
        """Add one row or a batch. Bad input raises ValueError, and changes nothing."""
        contents = self._contents
        intake, clock = contents.intake, contents.clock
        if intake is None:
            self._follow_order(inputs.column_names(X))
        elif weights is ids is contents.ledger is None and self._update_one(intake, X, times):
            return
        points = inputs.as_points(X, contents.width, contents.columns)
        count = len(points)
        if self._admit and count:
            points = self._admit(points)
        checked = inputs.ones(count) if weights is None else inputs.as_weights(weights, count)
        if not count:
            return
        if intake is None and times is not None:
            contents.settings.check_fit(timed=True)  # before any advice on the times' unit
        kind, stamps = clock.read(times, count)
        if ids is not None or contents.ledger is not None:
            ids = self._read_ids(ids, count)
        if intake is None:
            contents.settings.check_fit(kind != ROWS, points.shape[1])
        if stamps is not None:
            clock.watch(stamps)
        if intake is None:
            intake = contents.start(points.shape[1], None if ids is None else Ledger(kind_of(ids)))
            contents.columns = contents.columns or inputs.column_names(X)

        positions, counted = inputs.positions(clock.rows, count)
        rows = named(Rows, (points, checked, counted if stamps is None else stamps, positions))
        if weights is not None and not checked.all():
            rows = rows.part(checked > 0)
        try:
            intake.insert(rows)
        except BaseException as error:
            done = intake.taken
            accepted = int(rows.positions[done]) - clock.rows if done < len(rows.times) else count
            self._move_on(kind, accepted, stamps, rows.times[:done], ids)
            if isinstance(error, Exception):
                raise UpdateError(error, accepted, count) from error
            raise
        self._move_on(kind, count, stamps, rows.times, ids)

    def _move_on(
        self, kind: str, count: int, stamps: Array | None, weighted: Array, ids: Array | None
    ) -> None:
        """Past the first `count` rows of a batch. `weighted` are the times of those with weight."""
        contents, first = self._contents, self._contents.clock.rows
        if ids is not None and contents.ledger is not None:
            contents.ledger.add(np.arange(first, first + count), ids[:count])
            contents.sweep_ids()
        contents.clock.advance(kind, count, stamps, weighted)

    def _follow_order(self, names: list[str] | None) -> None:
        """Named figures take the order of the first rows, whose last column may be a target."""
        scale = self._settings.scale
        if names and self.columns and names != self.columns and not isinstance(scale, str):
            inputs.order_of(self.columns, names)  # for its error, which speaks of the rows
            order = inputs.order_of(names, self.columns)
            self._contents.settings = replace(self._settings, scale=reordered(scale, order))
            self.columns = names

    def _read_ids(self, given: Any, count: int) -> Array | None:
        ids, contents = None if given is None else as_ids(given, count), self._contents
        if contents.intake is not None and kind_of(ids) != contents.kind_of_ids:
            raise ValueError(
                f"these rows carry {kind_of(ids)}, but the stream's first rows carried "
                f"{contents.kind_of_ids}; a stream can't mix the two"
            )
        return ids

    def _update_one(self, intake: Intake, row: Any, time: Any) -> bool:
        """The short path for a single plain row. False leaves it to the long one."""
        if type(row) is not _NDARRAY:
            if type(row) is not list or not row or type(row[0]) is not float:
                return False
            row = inputs.as_points(row, self._contents.width, None)
        if row.ndim != 1:
            if row.ndim != 2 or len(row) != 1:
                return False
            row = row[0]
        if self._admit and row.size:
            row = self._admit(inputs.as_points(row, self._contents.width, None))[0]
        clock = self._contents.clock
        if clock.weighted_at is not None:
            return False
        if time is None:
            if clock.kind != ROWS:
                return False
        elif clock.kind != NUMBERS or not clock.takes_plainly(time):
            return False
        try:
            if not intake.gather(row, time, clock.rows):
                return False
        except Exception as error:
            raise UpdateError(error, 0, 1) from error
        clock.rows += 1
        if time is not None and time > clock.latest:
            clock.latest = float(time)
        return True

    def summary(self, decay: str | DecayFunction | None = None, now: Any = None) -> Summary:
        """The rows held, with decayed weights. `now` ages a stream that has gone silent."""
        held = self._held(decay, now)
        # When even the newest row's weight has run out, all rows stay, at weight 0.
        live = np.flatnonzero(held.weights > 0 if held.weights.any() else held.weights == 0)
        return self._for_user(held, live)

    def _held(self, decay: str | DecayFunction | None, now: Any) -> Summary:
        framework, aging = self._queried(decay)
        if not self.has_summary:
            raise ValueError(f"{self._settings.framework.name} keeps no summary; call solve()")
        return framework.summary(aging, self._contents.clock.moment(now))

    def _for_user(self, held: Summary, rows: Array) -> Summary:
        points = held.points[rows]
        positions = None if held.positions is None else held.positions[rows]
        clock, ledger = self._contents.clock, self._contents.ledger
        return Summary(
            points if (scaling := self.scaling) is None else scaling.undo(points),
            held.weights[rows],
            float(held.offset),
            None if held.times is None else clock.to_user(held.times[rows]),
            positions,
            None if ledger is None or positions is None else ledger.of(positions),
        )

    def solve(
        self, decay: str | DecayFunction | None = None, now: Any = None, *, init: Any = None
    ) -> Array:
        """A solution fitted to the summary. With `init`, the local optimum near that solution."""
        framework, aging = self._queried(decay)
        moment, rng = self._contents.clock.moment(now), self._contents.generator(QUERIES)
        start = None if init is None else self._checked(init)
        if start is not None and not self.has_summary:
            raise ValueError(f"{self._settings.framework.name} keeps no summary, so takes no init")
        solution = framework.solve(rng) if aging == self._settings.decay and start is None else None
        if solution is None:
            if aging.memoryless:  # Silence scales all weights alike, and would underflow them.
                moment = self._contents.clock.latest_weighted
            held = framework.summary(aging, moment)
            if not held.weights.any():
                raise ValueError(f"the stream is empty: no row has weight under {aging.spelling}")
            if start is None:
                solution = self.problem.solve(held.points, held.weights, rng)
            else:
                solution = solutions.descend(self.problem, held.points, held.weights, start, rng)
        if (scaling := self.scaling) is not None:
            solution = self.problem.definition.unscale(solution, scaling)
        return solution

    def estimate(self, solution: Any, now: Any = None) -> Estimate:
        """The decayed stream's cost, and a 95% interval, also for a solution from `solve`."""
        if not self._settings.audit:
            raise ValueError("estimate needs a stream that was opened with audit=True")
        audited: Any = self._queried(None)[0]
        estimate: Estimate = audited.estimate(
            self._checked(solution), self._contents.clock.moment(now)
        )
        return estimate

    def typical(self, solution: Any, count: int = 5) -> list[Summary]:
        """For each cluster of a solution, up to `count` rows held, the most central first."""
        held, solution = self._held(None, None), self._checked(solution)
        if not self.problem.space.has_members(solution):
            raise ValueError(f"a solution of {self.problem.objective} has no clusters")
        count = whole_number("count", count, 1)
        found = solutions.typical(self.problem, held.points, held.weights, solution, count)
        return [replace(self._for_user(held, rows), offset=0.0) for rows in found]

    def _checked(self, solution: Any) -> Array:
        assert self._contents.width is not None
        if inputs.column_names(solution):
            solution = inputs.as_points(solution, self._contents.width, self.columns)
        return solutions.checked(self.problem, solution, self._contents.width, self.scaling)

    def _queried(self, decay: str | DecayFunction | None) -> tuple[Framework, Decay]:
        if self._contents.intake is None or self._contents.clock.latest_weighted == -np.inf:
            raise ValueError("the stream is empty: it has no rows with weight yet")
        own = self._settings.decay
        aging = own if decay is None else parse_decay(decay)
        if aging != own:
            if not self._settings.framework.entry.target.answers_other_decays:  # type: ignore[attr-defined]
                name = self._settings.framework.name
                raise ValueError(f"{name} answers only for its own decay; stamped does for others")
            self._contents.clock.check_decay(aging, self._contents.clock.kind)
        return self._contents.intake.answering(), aging

    def merge(self, other: "Stream") -> None:
        """Take in another shard of the same timestamped stream. `other` stays as it is."""
        if not isinstance(other, Stream) or other is self:
            raise ValueError("merge takes another stream")
        self._contents = merging.merged(self._contents, other._contents)
        self.problem = self._contents.problem

    def save(self, path: archive.File) -> None:
        """Write what `load_stream` goes on from: to a path, atomically, or to a binary file."""
        archive.write(path, self._content())

    def _content(self) -> dict[str, Any]:
        arguments = self._settings.arguments(with_defaults=True)
        return {"settings": without_functions(arguments), "state": self._contents.state()}

    @classmethod
    def from_state(cls, arguments: dict[str, Any], state: dict[str, Any]) -> "Stream":
        stream = cls(Settings.read(**arguments))
        stream._contents.restore(state)
        return stream

    def __reduce__(self) -> tuple[Callable[..., "Stream"], tuple[Any, ...]]:
        """Copies and pickles go by way of the saved state."""
        return Stream.from_state, (self.settings, copy.deepcopy(self._contents.state()))

    @property
    def _settings(self) -> Settings:
        return self._contents.settings

    @property
    def columns(self) -> list[str] | None:
        return self._contents.columns

    @columns.setter
    def columns(self, names: list[str] | None) -> None:
        self._contents.columns = names

    @property
    def notes(self) -> dict[str, Any]:
        return self._contents.notes

    @notes.setter
    def notes(self, notes: dict[str, Any]) -> None:
        self._contents.notes = notes

    @property
    def has_summary(self) -> bool:
        framework = self._settings.framework
        return is_on(framework.entry.traits.summary, framework.params)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `open_stream` that make an equal, empty stream."""
        return self._settings.arguments()

    @property
    def params(self) -> dict[str, Any]:
        """Every parameter of the framework, the coreset and the objective, as resolved."""
        settings, intake = self._settings, self._contents.intake
        chosen = intake.framework.resolved if intake else {}
        return {
            "framework": {**settings.framework.params, **chosen},
            "coreset": dict(settings.coreset.params) if settings.coreset else {},
            "objective": dict(settings.objective.params),
        }

    @property
    def scaling(self) -> Scaling | None:
        stage = self._contents.intake and self._contents.intake.standardiser
        if not stage:
            return None
        scaling = NamedScaling(*stage.scaling)
        scaling.columns = self.columns
        return scaling

    @property
    def rows_seen(self) -> int:
        return self._contents.clock.rows

    @property
    def stored(self) -> int:
        return self._contents.intake.stored if self._contents.intake else 0

    @property
    def nbytes(self) -> int:
        intake = self._contents.intake
        return (intake.nbytes if intake else 0) + self._bytes_of_ids

    @property
    def peak_stored(self) -> int:
        return self._contents.intake.peaks[0] if self._contents.intake else 0

    @property
    def peak_nbytes(self) -> int:
        intake = self._contents.intake
        return (intake.peaks[1] if intake else 0) + self._bytes_of_ids

    @property
    def _bytes_of_ids(self) -> int:
        return self._contents.ledger.nbytes if self._contents.ledger else 0

    def __repr__(self) -> str:
        settings = self._settings
        return (
            f"<Stream {settings.framework.spelling}, {settings.objective.spelling}, "
            f"{settings.decay.spelling}: {self.stored} of {self.rows_seen} rows>"
        )
