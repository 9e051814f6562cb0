"""How a stream's time for each row changes as it grows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.bench.verify.claim import Claim, at_most, exponent
from harness.core.summary import Array
from harness.stream.stream import Stream

Clock = Callable[[], float]
# Time as log n has an exponent near 0.1 at these lengths, and time as √n has 0.5.
MOST_EXPONENT = 0.3
_DOUBLINGS, _WINDOWS, _REPEATS = 5, 4, 3


class Pace(NamedTuple):
    lengths: Array
    microseconds: Array  # For each row.
    peak_stored: Array


def measure_pace(open_one: Callable[[], Stream], points: Array, clock: Clock) -> Pace:
    """Feed the rows in equal windows, and take the median window of each doubling of n.

    Each window counts at its fastest of several equal runs, since a busy machine only adds time.
    """
    windows = np.split(points, _WINDOWS << _DOUBLINGS)
    seconds, stored = np.full(len(windows), np.inf), np.zeros(len(windows), int)
    for _ in range(_REPEATS):
        stream = open_one()
        for index, window in enumerate(windows):
            began = clock()
            stream.update(window)
            seconds[index] = min(seconds[index], clock() - began)
            stored[index] = stream.peak_stored
    ends, width = _WINDOWS << np.arange(1, _DOUBLINGS + 1), len(windows[0])
    medians = np.array([np.median(seconds[end // 2 : end]) for end in ends])
    return Pace(ends * width, medians / width * 1e6, stored[ends - 1])


def steady_pace(name: str, claim: str, pace: Pace) -> Claim:
    first, last = (f"{pace.microseconds[i]:.2g} µs at n = {pace.lengths[i]:,}" for i in (0, -1))
    growth = exponent(pace.lengths, pace.microseconds)
    return at_most(name, f"{claim}: exponent of n", growth, MOST_EXPONENT, f"{first}, {last}")
