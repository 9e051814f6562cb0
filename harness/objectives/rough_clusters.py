"""A quick Euclidean clustering: the hot loop of a reduce.

It only guides the sampling, so an error here adds variance and never bias. That lets it work in
float32, and on a sketch of wide rows. Rows lie in tiles, (tiles, d, LANES), a row to a lane.
"""

from typing import Any

import numpy as np

from harness.core.compiled import compiled, frozen, inlined, vectorised
from harness.core.lanes import (
    LANES,
    filled,
    if_less,
    least,
    load,
    load_strided,
    most,
    root,
    store,
    total,
)
from harness.core.summary import Array
from harness.objectives.distances import as_tiles

SKETCH_COLUMNS = 64
_FARTHEST = 1e15  # In typical distances. Its square still fits float32.
# Below this ratio of squared distance to squared magnitude, float32 shows mostly rounding.
_FLOAT32_RESOLUTION = 1e-11
_ROWS_FOR_A_MEAN = 16
_TILES_IN_A_BLOCK = 4
_FLOAT32, _FLOAT64 = np.empty(0, np.float32), np.empty(0)


def cluster(
    points: Array, weights: Array, count: int, power: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """D-sampling to the `power`, then a step of Lloyd's: each row's centre and its distance.

    Also the distances between the centres. All distances are in one arbitrary unit.
    """
    points, weights, randoms = frozen(points), frozen(weights), rng.random(count + 1)
    labels, distances, between, resolved = _cluster(points, weights, randoms, power, _FLOAT32)
    if not resolved:
        labels, distances, between, _ = _cluster(points, weights, randoms, power, _FLOAT64)
    return labels, distances, between


def seeds(points: Array, weights: Array, count: int, power: int, rng: np.random.Generator) -> Array:
    """Rows by D-sampling to the `power`, in full precision."""
    randoms = rng.random(min(count, len(points)))
    return _seed(as_tiles(np.array(points)), frozen(weights), randoms, power)[0]


@compiled
def _cluster(
    points: Array, weights: Array, randoms: Array, power: int, like: Array
) -> tuple[Array, Array, Array, bool]:
    n, d = points.shape
    tiles = _aligned((n + LANES - 1) // LANES * min(d, SKETCH_COLUMNS) * LANES, like)
    tiles = tiles.reshape(-1, min(d, SKETCH_COLUMNS), LANES)
    origin, scale = _frame(points)
    if d <= SKETCH_COLUMNS:
        _lay_out(points, origin, scale, tiles)
    else:
        _fold(points, origin, scale, randoms[-1], tiles)
    rows, labels = _seed(tiles, weights, randoms[:-1], power)
    return _reassign(tiles, n, _means(tiles, weights, labels, rows))


@compiled
def _aligned(size: int, like: Array) -> Array:
    """Loads that straddle two cache lines take twice as long."""
    room = np.empty(size + LANES, like.dtype)
    skip = -np.int64(room.ctypes.data) % 64 // room.itemsize
    return room[skip : skip + size]


@compiled
def _frame(points: Array) -> tuple[Array, float]:
    """A typical row and the inverse of a typical distance, which an outlier can't move."""
    n, d = points.shape
    origin, spread = np.empty(d, points.dtype), 0.0
    for j in range(d):
        a, b, c = points[n // 6, j], points[n // 2, j], points[5 * n // 6, j]
        origin[j] = max(min(a, b), min(max(a, b), c))
        spread = max(spread, min(origin[j] - min(a, b, c), max(a, b, c) - origin[j]))
    if spread == 0.0:
        for i in range(n):
            for j in range(d):
                spread = max(spread, abs(points[i, j] - origin[j]))
    return origin, 1.0 / max(spread, 1e-300 if points.itemsize == 8 else 1e-37)


@compiled
def _lay_out(points: Array, origin: Array, scale: float, tiles: Array) -> None:
    n, d = points.shape
    whole = n // LANES
    for tile in range(whole):
        for j in range(d):
            values = (load_strided(points, tile * LANES * d + j, d) - origin[j]) * scale
            store(tiles, (tile * d + j) * LANES, most(least(values, _FARTHEST), -_FARTHEST))
    for i in range(whole * LANES, len(tiles) * LANES):
        for j in range(d):
            value = (points[min(i, n - 1), j] - origin[j]) * scale
            tiles[whole, j, i % LANES] = max(-_FARTHEST, min(_FARTHEST, value))


@compiled
def _fold(points: Array, origin: Array, scale: float, random: float, tiles: Array) -> None:
    """A count sketch: each run of columns is added, with random signs, at a random place."""
    n, d = points.shape
    state = np.uint64(random * 2.0**53)
    signs, places = np.empty(d, points.dtype), np.empty(d, np.int64)
    for j in range(d):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        signs[j] = 1.0 if state >> np.uint64(63) else -1.0
        if j % SKETCH_COLUMNS == 0:
            turn = np.int64(state >> np.uint64(40))
        places[j] = (j + turn * LANES) % SKETCH_COLUMNS
    folded, whole = np.empty((LANES, SKETCH_COLUMNS), points.dtype), d - d % LANES
    for tile in range(len(tiles)):
        folded[:] = 0.0
        for lane in range(LANES):
            i = min(tile * LANES + lane, n - 1)
            for j in range(0, whole, LANES):
                at = lane * SKETCH_COLUMNS + places[j]
                values = (load(points, i * d + j) - load(origin, j)) * load(signs, j)
                store(folded, at, load(folded, at) + values)
            for j in range(whole, d):
                folded[lane, places[j]] += (points[i, j] - origin[j]) * signs[j]
        for j in range(SKETCH_COLUMNS):
            values = load_strided(folded, j, SKETCH_COLUMNS) * scale
            at = (tile * SKETCH_COLUMNS + j) * LANES
            store(tiles, at, most(least(values, _FARTHEST), -_FARTHEST))


@inlined
def _squares(tiles: Array, tile: int, centres: Array, c: int) -> Any:
    d = np.uint64(tiles.shape[1])
    squares, first = filled(tiles, 0.0), tile * tiles.shape[1] * LANES
    for j in range(d):
        gap = load(tiles, first + np.int64(j) * LANES) - centres[np.uint64(c), j]
        squares = squares + gap * gap
    return squares


@inlined
def _walk(masses: Array, start: int, stop: int, target: float) -> tuple[int, float]:
    """The index at which the running sum passes `target`, and what is left of the target there."""
    last = start
    for i in range(start, stop):
        if masses[i] > 0.0:
            last = i
            if target < masses[i]:
                break
            target -= masses[i]
    return last, target


@vectorised
def _seed(tiles: Array, weights: Array, randoms: Array, power: int) -> tuple[Array, Array]:
    """The seeds' rows, and each row's nearest seed, as a float."""
    n, d, size = len(weights), tiles.shape[1], len(tiles) * LANES
    light, masses = _aligned(size, tiles), _aligned(size, tiles)
    nearest, labels = _aligned(size, tiles), _aligned(size, tiles)
    mass = 0.0
    for i in range(n):
        mass += weights[i]
    scale = 1.0 / max(mass, 1e-300)
    for i in range(n):
        light[i] = weights[i] * scale + 1e-30  # Denormal numbers are slow.
    light[n:] = 0.0
    for tile in range(len(tiles)):
        store(nearest, tile * LANES, filled(tiles, np.inf))
        store(labels, tile * LANES, filled(tiles, 0.0))
    blocks = np.empty((len(tiles) + _TILES_IN_A_BLOCK - 1) // _TILES_IN_A_BLOCK)
    tile_masses = np.empty(_TILES_IN_A_BLOCK)
    rows, centre = np.empty(len(randoms), np.intp), np.empty((1, d), tiles.dtype)
    for seed in range(len(rows)):
        mass = 0.0
        for block in range(len(blocks)):
            block_mass, first = filled(tiles, 0.0), block * _TILES_IN_A_BLOCK
            for tile in range(first, min(first + _TILES_IN_A_BLOCK, len(tiles))):
                at = tile * LANES
                costs = filled(tiles, 1.0)
                if seed:  # Take in the seed before, to draw this one.
                    squares, before = _squares(tiles, tile, centre, 0), load(nearest, at)
                    store(labels, at, if_less(squares, before, seed - 1, load(labels, at)))
                    squares = least(squares, before)
                    store(nearest, at, squares)
                    costs = root(squares) if power == 1 else squares
                costs = costs * load(light, at)
                store(masses, at, costs)
                block_mass = block_mass + costs
            blocks[block] = total(block_mass)
            mass += blocks[block]
        if seed and mass == 0.0:
            return rows[:seed], labels
        block, rest = _walk(blocks, 0, len(blocks), randoms[seed] * mass)
        at = block * _TILES_IN_A_BLOCK * LANES
        stop = min(at + _TILES_IN_A_BLOCK * LANES, size)
        for tile in range((stop - at) // LANES):
            tile_masses[tile] = total(load(masses, at + tile * LANES))
        tile, rest = _walk(tile_masses, 0, (stop - at) // LANES, rest)
        row = rows[seed] = _walk(masses, at + tile * LANES, at + (tile + 1) * LANES, rest)[0]
        for j in range(d):
            centre[0, j] = tiles[row // LANES, j, row % LANES]
    for tile in range(len(tiles)):
        at = tile * LANES
        squares = _squares(tiles, tile, centre, 0)
        store(labels, at, if_less(squares, load(nearest, at), len(rows) - 1, load(labels, at)))
    return rows, labels


@compiled
def _means(tiles: Array, weights: Array, labels: Array, seeds: Array) -> Array:
    """Of each cluster's seed and its rows in a sample."""
    n, d, count = len(weights), tiles.shape[1], len(seeds)
    sums, mass = np.zeros((count, d)), np.zeros(count)
    stride = max(1, n // (_ROWS_FOR_A_MEAN * count)) | 1
    for turn in range(count + (n + stride - 1) // stride):
        row = np.uint64(seeds[turn] if turn < count else (turn - count) * stride)
        label = np.uint64(turn if turn < count else labels[row])
        tile, lane, weight = row // np.uint64(LANES), row % np.uint64(LANES), weights[row] + 1e-300
        mass[label] += weight
        for j in range(d):
            sums[label, j] += weight * tiles[tile, j, lane]
    means = np.empty((count, d), tiles.dtype)
    for c in range(count):
        for j in range(d):
            means[c, j] = sums[c, j] / mass[c]
    return means


@compiled
def _reassign(tiles: Array, n: int, centres: Array) -> tuple[Array, Array, Array, bool]:
    """Also says whether the numbers' precision was enough."""
    size = len(tiles) * LANES
    labels, distances = np.empty(size, np.int32), np.empty(size)
    for tile in range(len(tiles)):
        label, best = filled(tiles, 0.0), filled(tiles, np.inf)
        for c in range(len(centres)):
            squares = _squares(tiles, tile, centres, c)
            label, best = if_less(squares, best, c, label), least(squares, best)
        store(labels, tile * LANES, label)
        store(distances, tile * LANES, root(best))
    blurred = 0
    for sample in range(8):
        i, square = sample * n // 8, 0.0
        for j in range(centres.shape[1]):
            square += float(centres[labels[i], j]) ** 2
        blurred += distances[i] ** 2 < _FLOAT32_RESOLUTION * square
    return labels[:n], distances[:n], _between(centres), blurred < 2


@compiled
def _between(centres: Array) -> Array:
    count, d = centres.shape
    tiles = np.zeros(((count + LANES - 1) // LANES, d, LANES), centres.dtype)
    for c in range(count):
        for j in range(d):
            tiles[c // LANES, j, c % LANES] = centres[c, j]
    between = np.empty(count * count + LANES)
    for c in range(count):
        for tile in range(len(tiles)):
            store(between, c * count + tile * LANES, root(_squares(tiles, tile, centres, c)))
    return between[: count * count].reshape(count, count)
