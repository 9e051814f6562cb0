"""A dataset: clusters that circle the origin."""

import numpy as np

import harness


@harness.dataset("orbit", rows=50_000)
def orbit(n, rng, *, clusters=4, period=20_000):
    """Clusters that circle the origin once in `period` rows."""
    for start in range(0, n, 10_000):  # chunks keep memory bounded
        position = np.arange(start, min(start + 10_000, n))
        turn = position / period + rng.integers(clusters, size=len(position)) / clusters
        centres = 20 * np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
        yield centres + rng.normal(size=centres.shape)
