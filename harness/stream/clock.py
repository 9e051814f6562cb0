"""What age means on one stream: rows, numbers or dates."""

import datetime
import math
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from harness.core.decay import Decay, parse_duration
from harness.core.fit import Misfit
from harness.core.saveable import Saveable
from harness.core.spec import positive_number
from harness.core.summary import Array
from harness.stream.inputs import one_for_each_row, refuse_masked

ROWS, NUMBERS, DATES = "rows", "numbers", "dates"
_EPOCH = np.datetime64(0, "us")
_NOTHING = 1e-3  # A jump is suspect if it leaves a row less weight than this, and all less than 1.
_AGES = np.geomspace(1e-3, 1e9, 241)  # In units of the decay's span.
# Numbers this large, taken as seconds, lie past the year 5000.
_FINER_UNITS = {
    1e17: ("nanoseconds", "1e9"),
    1e14: ("microseconds", "1e6"),
    1e11: ("milliseconds", "1000"),
}
_CARRY = {ROWS: "no times", NUMBERS: "numbers as times", DATES: "dates as times"}


class Clock(Saveable):
    """Times are floats: a row's position, the user's number, or seconds since 1970 in UTC."""

    saved = ("kind", "rows", "latest", "weighted_at", "jumped_to")

    def __init__(self, decay: Decay, max_gap: float | None) -> None:
        self._decay, self._max_gap = decay, max_gap
        self.kind: str | None = None
        self.rows = 0
        self.latest = -math.inf  # Kept only for rows with times.
        # The latest time of a row with weight, if rows without have moved the clock on since.
        self.weighted_at: float | None = -math.inf
        # Where the last jump that aged everything to nothing ended, until a warning names it.
        self.jumped_to = -math.inf

    @property
    def now(self) -> float:
        return self.rows - 1.0 if self.kind == ROWS else self.latest

    @property
    def latest_weighted(self) -> float:
        return self.now if self.weighted_at is None else self.weighted_at

    def read(self, times: Any, count: int) -> tuple[str, Array | None]:
        """The kind of these times, and their values. The clock doesn't move."""
        kind, values = (ROWS, None) if times is None else _as_times(times)
        if kind != self.kind:
            self._check_kind(kind)
        if values is not None:
            values = one_for_each_row("times", values, count)
            self._check_gaps(values)
            if self.kind is None and kind == NUMBERS and self._decay.dated:
                self._check_unit(float(values.min()))
        return kind, values

    def watch(self, times: Array) -> None:
        """Warn if these rows show that a jump of the clock was one row's bad stamp."""
        harmless, end, after = self._harmless_gap, self.jumped_to, times
        start = self.latest if self.rows else times[0]
        if times.max() - start > harmless:
            clock = np.maximum.accumulate(np.concatenate(([start], times)))
            rows = np.flatnonzero(np.diff(clock) > harmless)
            left = self._decay(clock[rows + 1] - clock[rows])
            rows = rows[(left < _NOTHING) & (left * (self.rows + rows) < 1)]
            if len(rows):
                end, after = float(times[rows[-1]]), times[rows[-1] :]
        if end > -math.inf and after.min() < end - harmless:
            jump, late = self.to_user(np.array([end, after.min()]))
            warnings.warn(
                f"the clock jumped to {jump}, which aged all earlier rows to nothing, and a later "
                f"row comes from before that, at {late}. If the jump was a bad stamp, start again "
                "with max_gap, which refuses such a row",
                stacklevel=3,
            )
            end = -math.inf
        self.jumped_to = end

    @cached_property
    def _harmless_gap(self) -> float:
        ages = self._decay.span * _AGES
        is_gone = self._decay(ages) < _NOTHING
        return float(ages[max(int(is_gone.argmax()) - 1, 0)]) if is_gone.any() else math.inf

    @cached_property
    def _plain_gap(self) -> float:
        return min(self._harmless_gap, self._max_gap or math.inf)

    def _check_unit(self, earliest: float) -> None:
        for least, (unit, divisor) in _FINER_UNITS.items():
            if earliest >= least:
                warnings.warn(
                    f"under the decay {self._decay.spelling}, numbers count as seconds, but times "
                    f"such as {earliest:.0f} look like {unit}: divide them by {divisor}, "
                    "or pass dates",
                    stacklevel=4,
                )
                return

    def takes_plainly(self, time: Any) -> bool:
        """Whether this is one number that needs no further check."""
        is_number = isinstance(time, float) or type(time) is int
        if not (is_number and abs(time) <= 1e300):
            return False
        gap = self._plain_gap
        return bool(time - self.latest <= gap and self.jumped_to - time <= gap)

    def advance(self, kind: str, count: int, times: Array | None, weighted: Array) -> None:
        """Past the first `count` rows of a batch. `weighted` are the times of those with weight."""
        if not count:
            return
        has_weightless = len(weighted) < count or self.weighted_at is not None
        before = self.latest_weighted if has_weightless else 0.0
        self.kind = kind
        self.rows += count
        if times is not None:
            self.latest = max(self.latest, float(times[:count].max()))
        if has_weightless:
            self._note_weighted(float(weighted.max(initial=before)))

    def merge(self, other: "Clock") -> None:
        weighted = max(self.latest_weighted, other.latest_weighted)
        self.kind = self.kind or other.kind
        self.rows += other.rows
        self.latest = max(self.latest, other.latest)
        self._note_weighted(weighted)

    def _note_weighted(self, time: float) -> None:
        self.weighted_at = None if time == self.now > -math.inf else time

    def moment(self, now: Any) -> float:
        """The time of a query."""
        if now is None:
            return self.now
        kind, value = _as_times(now)
        if (kind == DATES) != (self.kind == DATES) or value.ndim:
            raise ValueError(f"now must be one {'date' if self.kind == DATES else 'number'}")
        if value < self.now:
            latest = self.to_user(np.array([self.now]))[0]
            raise ValueError(f"now ({now}) is before the latest time seen ({latest})")
        return float(value)

    def to_user(self, times: Array) -> Array:
        if self.kind != DATES:
            return times
        dates: Array = _EPOCH + np.round(times * 1e6).astype("timedelta64[us]")
        return dates

    def check_decay(self, decay: Decay, kind: str | None) -> None:
        if kind == ROWS and decay.dated:
            raise Misfit(f"the decay {decay.spelling} names a unit, so the rows need times")
        if kind == DATES and not (decay.dated or decay.counts_in_any_unit):
            raise Misfit(
                f"with dates, the decay {decay.spelling} must name its unit, as in exp:6h, "
                "window:30d or poly:1,unit=1h"
            )

    def _check_kind(self, kind: str) -> None:
        if self.kind is not None:
            raise ValueError(
                f"these rows carry {_CARRY[kind]}, but the stream's first rows carried "
                f"{_CARRY[self.kind]}; a stream can't mix the two"
            )
        self.check_decay(self._decay, kind)

    def _check_gaps(self, times: Array) -> None:
        if self._max_gap is None or not len(times):
            return
        first = self.latest if self.rows else times[0]
        gaps = np.diff(np.maximum.accumulate(np.concatenate(([first], times))))
        if gaps.max() > self._max_gap:
            row = int(np.argmax(gaps > self._max_gap))
            raise ValueError(
                f"row {row} is stamped {gaps[row]:.6g} ahead of the latest time, more than "
                f"max_gap ({self._max_gap:.6g}; with dates, both are seconds)"
            )


def as_gap(max_gap: Any) -> float | None:
    if max_gap is None:
        return None
    if isinstance(max_gap, str):
        return parse_duration("max_gap", max_gap)[0]
    if isinstance(max_gap, datetime.timedelta):
        max_gap = max_gap.total_seconds()
    elif isinstance(max_gap, np.timedelta64):
        max_gap = max_gap / np.timedelta64(1, "s")
    return positive_number("max_gap", max_gap)


def _as_times(times: Any) -> tuple[str, Array]:
    refuse_masked("times", times)
    # pandas gives dates with a time zone as objects, unless asked for UTC.
    zoned = getattr(getattr(times, "dtype", None), "tz", None) is not None
    values = np.asarray(times, dtype="datetime64[us]" if zoned else None)
    try:
        if values.dtype.kind in "OUS":
            values = np.array([_as_time(value) for value in values.flat]).reshape(values.shape)
        if values.dtype.kind == "M":
            kind, seconds = DATES, (values.astype(_EPOCH.dtype) - _EPOCH) / np.timedelta64(1, "s")
        elif values.dtype.kind in "iuf":
            kind, seconds = NUMBERS, values.astype(np.float64)
        else:
            raise TypeError(f"they hold {values.dtype}")
    except (TypeError, ValueError) as error:
        raise ValueError(f"times must be all numbers or all dates: {error}") from None
    known = np.abs(seconds) <= 1e300
    if not known.all():
        raise ValueError(f"row {np.argmin(known)} has a time that is missing, NaN or infinite")
    return kind, np.asarray(seconds)


def _as_time(value: Any) -> Any:
    if value is None or value != value:
        raise ValueError("one is missing")
    if isinstance(value, str):
        value = datetime.datetime.fromisoformat(value)
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.UTC).replace(tzinfo=None)
    return np.datetime64(value, "us") if isinstance(value, datetime.date) else value
