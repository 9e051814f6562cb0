"""A whole streaming algorithm: keep the latest rows."""

import numpy as np

import harness


@harness.framework("latest", decays="any")
class Latest(harness.Framework):
    """The latest `budget` rows, with their decayed weights."""

    saved = ("points", "weights", "times")  # what Stream.save keeps

    def __init__(self, setup):
        super().__init__(setup)
        self.points = np.empty((0, setup.columns))
        self.weights = np.empty(0)
        self.times = np.empty(0)

    def insert(self, rows):
        last = slice(-self.setup.budget, None)
        self.points = np.concatenate([self.points, rows.points[last]])[last].copy()
        self.weights = np.concatenate([self.weights, rows.weights[last]])[last].copy()
        self.times = np.concatenate([self.times, rows.times[last]])[last].copy()

    def summary(self, decay, now):
        return harness.Summary(self.points.copy(), self.weights * decay(now - self.times))

    @property
    def stored(self):
        return len(self.points)

    @property
    def nbytes(self):
        return self.points.nbytes + self.weights.nbytes + self.times.nbytes
