"""k-means on a few heavy groups of rows, searched far harder than the rows themselves could be.

Lloyd's method can't move a group that holds its own centre in place. Hartigan's rule can, since
it prices a move with both centres shifted.
"""

import numpy as np

from harness.core.compiled import vectorised
from harness.core.summary import Array


@vectorised
def _means(points: Array, weights: Array, labels: Array, centres: Array, mass: Array) -> None:
    centres[:], mass[:] = 0.0, 0.0
    for i in range(len(points)):
        mass[labels[i]] += weights[i]
    for i in range(len(points)):
        for j in range(points.shape[1]):
            centres[labels[i], j] += points[i, j] * (weights[i] / mass[labels[i]])


@vectorised
def _square(points: Array, i: int, centres: Array, c: int) -> float:
    total = 0.0
    for j in range(points.shape[1]):
        total += (points[i, j] - centres[c, j]) ** 2
    return total


@vectorised
def _settle(points: Array, weights: Array, labels: Array, centres: Array, mass: Array) -> float:
    """Move single groups while that pays, and return the cost."""
    _means(points, weights, labels, centres, mass)
    for _ in range(20):
        moves = 0
        for i in range(len(points)):
            home, weight = labels[i], weights[i]
            rest = mass[home] - weight
            if rest <= 1e-9 * weight:
                continue
            best, least = home, _square(points, i, centres, home) * mass[home] / rest * (1 - 1e-9)
            for c in range(len(centres)):
                price = _square(points, i, centres, c) * mass[c] / (mass[c] + weight)
                if c != home and price < least:
                    best, least = c, price
            if best != home:
                labels[i], mass[home] = best, rest
                mass[best] += weight
                for j in range(points.shape[1]):
                    centres[home, j] -= (points[i, j] - centres[home, j]) * (weight / rest)
                    centres[best, j] += (points[i, j] - centres[best, j]) * (weight / mass[best])
                moves += 1
        if moves == 0:
            break
    _means(points, weights, labels, centres, mass)
    cost = 0.0
    for i in range(len(points)):
        cost += weights[i] * _square(points, i, centres, labels[i])
    return cost


@vectorised
def regroup(points: Array, weights: Array, k: int, kicks: Array) -> Array:
    """k centres. The first k groups start them; each (cluster, group) of `kicks` is one try of
    dissolving that cluster and founding it again at that group."""
    labels, best = np.zeros(len(points), np.int64), np.zeros(len(points), np.int64)
    for i in range(len(points)):
        best[i] = i % k
    centres, mass = np.empty((k, points.shape[1])), np.empty(k)
    least = _settle(points, weights, best, centres, mass)
    for kick in range(len(kicks)):
        dissolved, founder = kicks[kick, 0], kicks[kick, 1]
        _means(points, weights, best, centres, mass)
        for j in range(points.shape[1]):
            centres[dissolved, j] = points[founder, j]
        for i in range(len(points)):
            nearest = np.inf
            for c in range(k):
                square = _square(points, i, centres, c)
                if square < nearest:
                    labels[i], nearest = c, square
        cost = _settle(points, weights, labels, centres, mass)
        if cost < least:
            least = cost
            for i in range(len(points)):
                best[i] = labels[i]
    _means(points, weights, best, centres, mass)
    return centres
