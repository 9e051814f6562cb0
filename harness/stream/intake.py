"""The one way into a framework: single rows are gathered, rows are scaled, `insert` is called."""

from collections.abc import Callable
from typing import Any

import numpy as np

from harness._kernels.checks import put_if_in_range
from harness.core.summary import Array, named
from harness.frameworks.base import Framework, Rows, Setup
from harness.stream import inputs
from harness.stream.origin import Origin
from harness.stream.scaling import Figures, Standardiser

_MOST_GATHERED = 128
_NO_ROWS = np.empty((0, 0))


class Intake:
    """Feeds a framework, and notes the most that it holds."""

    def __init__(
        self, setup: Setup, build: Callable[[Setup], Framework], scale: str | Figures
    ) -> None:
        self._framework = build(setup)
        figures = None if isinstance(scale, str) else scale
        self.standardiser = None if scale == "none" else Standardiser(setup, build, figures)
        self.origin = Origin()
        self.taken = self._peak_stored = self._peak_nbytes = 0
        self._columns, self._dtype = setup.columns, np.dtype(np.float64)
        # Single rows for which the framework has promised room. They go in together.
        self._gathered: Array = _NO_ROWS
        self._gathered_times: list[float | None] = []  # None where rows are the clock
        self._room = self._first_position = 0

    @property
    def framework(self) -> Framework:
        if self._gathered_times:
            self._insert_gathered()
        return self._framework

    def answering(self) -> Framework:
        """The framework to put a query to. Its answers are in scaled units."""
        if self.standardiser is not None and self.standardiser.held is not None:
            return self.standardiser.preview()
        return self.framework

    def gather(self, row: Array, time: float | None, position: int) -> bool:
        """The short path for one row of weight 1. False means: check it, and call `insert`."""
        times = self._gathered_times
        if not times or (count := len(times)) == self._room:
            if not self._start_gathering(row.dtype, position):
                return False
            times, count = self._gathered_times, 0
        elif position != self._first_position + count or row.dtype is not self._dtype:
            return False
        if not put_if_in_range(self._gathered, count, row):
            return False
        times.append(time)
        return True

    def _start_gathering(self, dtype: np.dtype[Any], position: int) -> bool:
        if self.standardiser or dtype not in inputs.FLOATS:
            return False
        framework = self.framework  # This hands over the rows gathered so far.
        self._room = min(framework.room, _MOST_GATHERED)
        self._gathered = np.empty((self._room, self._columns), dtype)
        self._dtype, self._first_position = dtype, position
        return self._room > 0

    def _insert_gathered(self) -> None:
        given, count = self._gathered_times, len(self._gathered_times)
        positions, counted = inputs.positions(self._first_position, count)
        times = counted if given[0] is None else np.fromiter(given, np.float64, count)
        rows = named(Rows, (self._gathered[:count], inputs.ones(count), times, positions))
        self._gathered, self._gathered_times = _NO_ROWS, []
        try:
            self.insert(rows)
        except BaseException:  # Their updates have returned, so the rest wait for another try.
            rest = rows.part(slice(self.taken, None))
            self._gathered, self._gathered_times = rest.points, rest.times.tolist()
            self._room, self._first_position = len(rest.points), self._first_position + self.taken
            raise

    def insert(self, rows: Rows) -> None:
        """Hand over all the rows. If that fails, `taken` says how many went in."""
        try:
            if self._gathered_times:
                self._insert_gathered()
        finally:
            self.taken = 0
        stage, left = self.standardiser, len(rows.weights)
        while left:
            taken: int | None
            if stage is not None and (held := stage.held) and held.count < held.capacity:
                taken = held.append(rows)
            else:
                offered = rows if stage is None else self._scaled(stage, rows)
                framework = self._framework
                if (stored := framework.stored) > self._peak_stored:
                    self._peak_stored = stored
                if (nbytes := framework.nbytes) > self._peak_nbytes:
                    self._peak_nbytes = nbytes
                if (taken := framework.insert(offered)) is None:
                    taken = len(offered.weights)
                elif type(taken) is not int or taken < 1:
                    taken = _count_of_rows(taken)
            self.taken += taken
            if self.origin.rows_missing:
                self.origin.note(rows.part(slice(taken)))
            if (left := left - taken) <= 0:
                return
            rows = rows.part(slice(taken, None))

    def _scaled(self, stage: Standardiser, rows: Rows) -> Rows:
        if stage.held is not None:
            self._peak_stored, self._peak_nbytes = self.peaks
            self._framework = stage.release()
        return stage.scaled(rows)

    def held_positions(self) -> Array | None:
        held = self.standardiser and self.standardiser.held
        return held.rows.positions if held and held.count else self.framework.held_positions()

    @property
    def peaks(self) -> tuple[int, int]:
        """The most rows and bytes held so far."""
        return max(self.stored, self._peak_stored), max(self.nbytes, self._peak_nbytes)

    @property
    def stored(self) -> int:
        held = self.standardiser and self.standardiser.held
        return held.count if held else self.framework.stored

    @property
    def nbytes(self) -> int:
        held = self.standardiser and self.standardiser.held
        return self.framework.nbytes + (held.nbytes if held else 0)

    def state(self) -> dict[str, Any]:
        state = self.framework.state()
        return state if self.standardiser is None else self.standardiser.state() | {"inner": state}

    def restore(self, state: dict[str, Any], peaks: list[int]) -> None:
        self._peak_stored, self._peak_nbytes = peaks
        if self.standardiser is None:
            self._framework.restore(state)
            return
        self.standardiser.restore(state)
        if state["held"] is None:
            self._framework.restore(state["inner"])


def _count_of_rows(answer: Any) -> int:
    if not isinstance(answer, int | np.integer):
        raise ValueError(f"insert returned {answer!r}, not None or a whole number of rows")
    if answer < 1:
        raise ValueError("insert took no row")
    return int(answer)
