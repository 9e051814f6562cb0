"""Compiled distance loops. Rows come as columns, (d, n), so that the loops over rows vectorise."""

import numpy as np

from harness.core.compiled import compiled
from harness.core.summary import Array

EUCLIDEAN, MANHATTAN, CHEBYSHEV, ANGULAR = range(4)
_BLOCK = 256  # Rows at a time: they stay in the first-level cache while the centres go by.


@compiled
def as_columns(points: Array) -> Array:
    n, d = points.shape
    columns = np.empty((d, n))
    for start in range(0, n, 64):
        rows = points[start : start + 64]
        for j in range(d):
            column = columns[j, start : start + 64]
            for i in range(len(rows)):
                column[i] = rows[i, j]
    return columns


@compiled
def _gaps(columns: Array, start: int, centre: Array, metric: int, out: Array) -> None:
    """Values in the same order as the distances, from rows `start` onward to `centre`."""
    d, first = len(centre), np.uint64(start)
    count = np.uint64(len(out))
    for i in range(count):
        out[i] = 0.0
    done = 0
    if metric in (EUCLIDEAN, ANGULAR):
        done = d - d % 4
        for j in range(0, done, 4):
            c0, c1, c2, c3 = centre[j], centre[j + 1], centre[j + 2], centre[j + 3]
            for i in range(count):
                g0, g1 = columns[j, first + i] - c0, columns[j + 1, first + i] - c1
                g2, g3 = columns[j + 2, first + i] - c2, columns[j + 3, first + i] - c3
                out[i] = out[i] + g0 * g0 + g1 * g1 + g2 * g2 + g3 * g3
    for j in range(done, d):
        c0 = centre[j]
        if metric == MANHATTAN:
            for i in range(count):
                out[i] += abs(columns[j, first + i] - c0)
        elif metric == CHEBYSHEV:
            for i in range(count):
                out[i] = max(out[i], abs(columns[j, first + i] - c0))
        else:
            for i in range(count):
                g0 = columns[j, first + i] - c0
                out[i] += g0 * g0


@compiled
def _to_distances(gaps: Array, metric: int) -> None:
    if metric in (EUCLIDEAN, ANGULAR):
        for i in range(len(gaps)):
            gaps[i] = np.sqrt(gaps[i])
    if metric == ANGULAR:  # From the chord between unit vectors, which is exact for small angles.
        for i in range(len(gaps)):
            gaps[i] = 2.0 * np.arcsin(min(1.0, gaps[i] / 2.0))


@compiled
def matrix(columns: Array, centres: Array, metric: int) -> Array:
    """The distance from each centre to each row, as (centres, rows)."""
    n = columns.shape[1]
    distances = np.empty((len(centres), n))
    for start in range(0, n, _BLOCK):
        for c in range(len(centres)):
            out = distances[c, start : start + _BLOCK]
            _gaps(columns, start, centres[c], metric, out)
            _to_distances(out, metric)
    return distances


@compiled
def nearest(columns: Array, centres: Array, metric: int) -> tuple[Array, Array]:
    """Each row's nearest centre, the first among equals, and its distance."""
    n = columns.shape[1]
    labels, distances = np.zeros(n, np.intp), np.full(n, np.inf)
    scratch = np.empty(_BLOCK)
    for start in range(0, n, _BLOCK):
        label, least = labels[start : start + _BLOCK], distances[start : start + _BLOCK]
        gaps = scratch[: len(label)]
        for c in range(len(centres)):
            _gaps(columns, start, centres[c], metric, gaps)
            for i in range(len(gaps)):
                closer = gaps[i] < least[i]
                label[i] = c if closer else label[i]
                least[i] = gaps[i] if closer else least[i]
    _to_distances(distances, metric)
    return labels, distances
