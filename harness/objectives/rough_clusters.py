"""A quick clustering, and the sensitivities that follow from it. This is the hot loop of a reduce.

It only guides the sampling: an error here adds variance and never bias. So it works in float32,
and on a sketch of wide rows.
"""

import numpy as np

from harness.core.compiled import compiled, vectorised
from harness.core.sampling import RANKS
from harness.core.summary import Array

SKETCH_COLUMNS = 64
_BLOCK = 256
_FARTHEST = 1e15  # In typical distances. Its square still fits float32.
# Below this ratio of squared distance to squared magnitude, float32 shows mostly rounding.
_FLOAT32_RESOLUTION = 1e-11
_ROWS_FOR_A_MEAN = 24
# Rows that cost less than this many times their cluster's mean all get the same score for each
# unit of weight. A sample then has the cluster's weight exactly.
_FLAT_UP_TO = 2.0


def cluster(
    points: Array, weights: Array, count: int, root: bool, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Labels from D-sampling (`root`) or D²-sampling, and distances to each cluster's mean.

    The distances are in an arbitrary unit.
    """
    n, d = points.shape
    randoms = rng.random(count + 1)
    for dtype in (np.float32, np.float64):
        columns = np.empty((min(d, SKETCH_COLUMNS), n), dtype)
        _sketch(points, randoms[count], columns)
        _, labels = _seed(columns, weights, randoms[:count], root)
        distances, resolved = _distances_to_means(columns, weights, labels, count)
        if resolved:
            break
    return labels, distances


def seeds(points: Array, weights: Array, count: int, root: bool, rng: np.random.Generator) -> Array:
    """Rows by D-sampling (`root`) or D²-sampling, in full precision."""
    randoms = rng.random(min(count, len(points)))
    return _seed(np.ascontiguousarray(points.T).copy(), weights, randoms, root)[0]


@compiled
def _frame(points: Array) -> tuple[Array, float]:
    """A typical row and the inverse of a typical distance, which a few outliers can't move."""
    n, d = points.shape
    origin, spread = np.empty(d, points.dtype), 0.0
    for j in range(d):
        a, b, c = points[n // 6, j], points[n // 2, j], points[5 * n // 6, j]
        origin[j] = max(min(a, b), min(max(a, b), c))
        spread = max(spread, min(max(abs(a - b), abs(b - c)), max(abs(a - c), abs(b - c))))
    if spread == 0.0:
        for i in range(n):
            for j in range(d):
                spread = max(spread, abs(points[i, j] - origin[j]))
    return origin, 1.0 / max(spread, 1e-300)


@compiled
def _sketch(points: Array, random: float, columns: Array) -> None:
    """Write centred, scaled rows as columns. Wide rows are folded, with random signs and shifts."""
    n, d = points.shape
    width = len(columns)
    origin, scale = _frame(points)
    if d == width:
        for start in range(0, n, _BLOCK):
            rows = points[start : start + _BLOCK]
            for j in range(d):
                column, centre = columns[j, start : start + _BLOCK], origin[j]
                for i in range(len(rows)):
                    column[i] = max(-_FARTHEST, min(_FARTHEST, (rows[i, j] - centre) * scale))
        return

    state = np.uint64(random * 2.0**53)
    signs, shifts = np.empty(d, points.dtype), np.empty(d, np.uint64)
    for j in range(d):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        signs[j] = 1.0 if state >> np.uint64(63) else -1.0
        shifts[j] = (state >> np.uint64(40)) % np.uint64(4) * np.uint64(width // 4)
    span = np.uint64(width)
    folded = np.empty((16, 2 * width), points.dtype)
    for start in range(0, n, 16):
        rows = points[start : start + 16]
        folded[:] = 0.0
        for i in range(len(rows)):
            for fold in range(0, d, width):
                first, shift = np.uint64(fold), shifts[fold]
                for at in range(np.uint64(min(width, d - fold))):
                    gap = rows[i, first + at] - origin[first + at]
                    folded[i, shift + at] += gap * signs[first + at]
        for at in range(span):
            column = columns[at, start : start + 16]
            for i in range(len(rows)):
                value = (folded[i, at] + folded[i, at + span]) * scale
                column[i] = max(-_FARTHEST, min(_FARTHEST, value))


@vectorised
def _squared_gaps(columns: Array, start: int, row: int, out: Array) -> None:
    d, first, count = len(columns), np.uint64(start), np.uint64(len(out))
    for i in range(count):
        out[i] = 0.0
    for j in range(0, d - d % 5, 5):
        c0, c1, c2 = columns[j, row], columns[j + 1, row], columns[j + 2, row]
        c3, c4 = columns[j + 3, row], columns[j + 4, row]
        for i in range(count):
            g0, g1 = columns[j, first + i] - c0, columns[j + 1, first + i] - c1
            g2, g3 = columns[j + 2, first + i] - c2, columns[j + 3, first + i] - c3
            g4 = columns[j + 4, first + i] - c4
            out[i] += g0 * g0 + g1 * g1 + g2 * g2 + g3 * g3 + g4 * g4
    for j in range(d - d % 5, d):
        c0 = columns[j, row]
        for i in range(count):
            g0 = columns[j, first + i] - c0
            out[i] += g0 * g0


@vectorised
def _walk(masses: Array, target: float) -> tuple[int, float]:
    """The index at which the running sum passes `target`, and what is left of the target there."""
    last = 0
    for i in range(len(masses)):
        if masses[i] > 0.0:
            last = i
            if target < masses[i]:
                break
            target -= masses[i]
    return last, target


@vectorised
def _seed(columns: Array, weights: Array, randoms: Array, root: bool) -> tuple[Array, Array]:
    n, real = columns.shape[1], columns.dtype.type
    total = 0.0
    for i in range(n):
        total += weights[i]
    light, masses = np.empty(n, real), np.empty(n, real)
    least, labels = np.full(n, np.inf, real), np.zeros(n, np.int32)
    scale = 1.0 / max(total, 1e-300)
    for i in range(n):
        light[i] = masses[i] = weights[i] * scale + 1e-30  # Denormal numbers are slow.
    scratch, block_masses = np.empty(_BLOCK, real), np.zeros((n + _BLOCK - 1) // _BLOCK, real)
    rows = np.empty(len(randoms), np.intp)
    row = _walk(masses, randoms[0])[0]
    for seed in range(len(rows)):
        rows[seed], total = row, 0.0
        for block in range(len(block_masses)):
            start = block * _BLOCK
            first, count = np.uint64(start), np.uint64(min(_BLOCK, n - start))
            gaps = scratch[:count]
            _squared_gaps(columns, start, row, gaps)
            mass, label = real(0.0), np.int32(seed)
            for i in range(count):
                at = first + i
                labels[at] = label if gaps[i] < least[at] else labels[at]
                gaps[i] = least[at] = min(gaps[i], least[at])
            if root:
                for i in range(count):
                    gaps[i] = np.sqrt(gaps[i])
            for i in range(count):
                masses[first + i] = light[first + i] * gaps[i]
                mass += light[first + i] * gaps[i]
            block_masses[block] = mass
            total += mass
        if seed + 1 == len(rows) or total == 0.0:
            return rows[: seed + 1], labels
        block, rest = _walk(block_masses, randoms[seed + 1] * total)
        row = block * _BLOCK + _walk(masses[block * _BLOCK : (block + 1) * _BLOCK], rest)[0]
    return rows, labels


@vectorised
def _distances_to_means(
    columns: Array, weights: Array, labels: Array, count: int
) -> tuple[Array, bool]:
    """Also says whether the numbers' precision was enough. Means come from some of the rows."""
    d, n = columns.shape
    real = columns.dtype.type
    sums, mass, used = np.zeros((count, d)), np.zeros(count), np.zeros(count, np.int64)
    for sampled in range(0, n, max(1, n // (_ROWS_FOR_A_MEAN * count))):
        row = np.uint64(sampled)
        c = np.uint64(labels[row])
        mass[c] += weights[row]
        used[c] += 1
        for j in range(d):
            sums[c, j] += weights[row] * columns[j, row]
    for row in range(np.uint64(n)):  # A small cluster needs all of its rows.
        c = np.uint64(labels[row])
        if used[c] < _ROWS_FOR_A_MEAN // 3:
            mass[c] += weights[row]
            for j in range(d):
                sums[c, j] += weights[row] * columns[j, row]
    means, magnitude = np.zeros((d, count), real), 0.0
    for c in range(count):
        if mass[c] > 0.0:
            for j in range(d):
                means[j, c] = sums[c, j] / mass[c]
                magnitude += used[c] * float(means[j, c]) ** 2
    squares = np.zeros(n, real)
    for j in range(d):
        for i in range(n):
            gap = columns[j, i] - means[j, np.uint32(labels[i])]
            squares[i] += gap * gap
    distances, spread = np.empty(n), 0.0
    for i in range(n):
        distances[i] = np.sqrt(squares[i])
        spread += squares[i]
    return distances, spread / n > _FLOAT32_RESOLUTION * magnitude / used.sum()


@vectorised
def scores(
    weights: Array, labels: Array, distances: Array, costs: Array, count: int
) -> tuple[Array, Array]:
    """Sensitivities (share of the cost, plus share of the cluster), and ranks by distance."""
    n = len(weights)
    sums = np.zeros((count, 4))
    for i in range(n):
        c, weight = np.uint32(labels[i]), weights[i]
        sums[c, 0] += weight
        sums[c, 1] += weight * costs[i]
        sums[c, 2] += weight * distances[i]
        sums[c, 3] += weight * distances[i] * distances[i]
    total, clusters = 0.0, 0
    for c in range(count):
        total += sums[c, 1]
        clusters += sums[c, 0] > 0.0
    for_cost = 1.0 / max(total, 1e-300)
    for c in range(count):
        mass = max(sums[c, 0], 1e-300)
        mean = sums[c, 2] / mass
        deviation = np.sqrt(max(sums[c, 3] / mass - mean * mean, 1e-300))
        sums[c, 0] = 1.0 / (clusters * mass)
        sums[c, 1] *= _FLAT_UP_TO / mass
        sums[c, 2], sums[c, 3] = mean, 2.0 / deviation  # A rank is half a standard deviation.
    result, ranks = np.empty(n), np.empty(n, np.uint8)
    for i in range(n):
        c = np.uint32(labels[i])
        result[i] = weights[i] * max(costs[i], sums[c, 1]) * for_cost + weights[i] * sums[c, 0]
        rank = (distances[i] - sums[c, 2]) * sums[c, 3] + RANKS / 2
        ranks[i] = np.uint8(max(0.0, min(RANKS - 1.0, rank)))
    return result, ranks
