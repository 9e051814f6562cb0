"""Costs and reference solutions in plain numpy.

This repeats the harness's objectives on purpose. A denominator that came from the code under test
would get worse along with it, and the ratio would hide the loss. After any edit here, raise
`VERSION` in tracked.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .streams import Array

Rng = np.random.RandomState


class Centres:
    """A solution is k points."""

    k = 8

    def distances(self, points: Array, solution: Array) -> Array:
        """A column of distances for each part of the solution."""
        return np.stack([np.linalg.norm(points - centre, axis=1) for centre in solution], axis=1)

    def start(self, points: Array, weights: Array, rng: Rng) -> Array:
        chosen, odds = [], weights
        nearest = np.full(len(points), np.inf)
        for _ in range(self.k):
            chosen.append(points[rng.choice(len(points), p=odds / odds.sum())])
            nearest = np.minimum(nearest, ((points - chosen[-1]) ** 2).sum(axis=1))
            odds = weights * nearest
        return np.array(chosen)

    def fit(self, points: Array, pulls: Array, solution: Array) -> Array:
        """The least-squares solution when part j weighs the rows by column j of `pulls`."""
        mass = pulls.sum(axis=0)[:, None]
        return np.where(mass > 0, pulls.T @ points / np.maximum(mass, 1e-300), solution)

    def weakened(self, solution: Array) -> list[Array]:
        return [np.delete(solution, part, axis=0) for part in range(len(solution))]


class Subspaces(Centres):
    """A solution is `count` linear subspaces, each given by orthonormal rows."""

    def __init__(self, count: int, dimension: int) -> None:
        self.count, self.dimension = count, dimension
        self.k = count if count > 1 else dimension

    def distances(self, points: Array, solution: Array) -> Array:
        bases = solution if solution.ndim == 3 else solution[None]
        return np.stack([np.linalg.norm(points - points @ b.T @ b, axis=1) for b in bases], axis=1)

    def start(self, points: Array, weights: Array, rng: Rng) -> Array:
        rows = rng.choice(len(points), (self.count, self.dimension), p=weights / weights.sum())
        bases = np.array([np.linalg.qr(points[spanning].T)[0].T for spanning in rows])
        return bases if self.count > 1 else bases[0]

    def fit(self, points: Array, pulls: Array, solution: Array) -> Array:
        axes = [np.linalg.eigh(points.T * pull @ points)[1] for pull in pulls.T]
        return np.array([each[:, -self.dimension :].T for each in axes]).reshape(solution.shape)


class Hyperplane(Centres):
    """A solution is one row: the coefficients that predict the last column, then the intercept."""

    k = 1

    def distances(self, points: Array, solution: Array) -> Array:
        predicted = points[:, :-1] @ solution[0, :-1] + solution[0, -1]
        return np.asarray(np.abs(predicted - points[:, -1])[:, None])

    def start(self, points: Array, weights: Array, rng: Rng) -> Array:
        return np.zeros((1, points.shape[1]))

    def fit(self, points: Array, pulls: Array, solution: Array) -> Array:
        design = np.column_stack([points[:, :-1], np.ones(len(points))])
        return np.asarray(
            np.linalg.solve((design * pulls).T @ design, (design * pulls).T @ points[:, -1])[None],
            float,
        )

    def weakened(self, solution: Array) -> list[Array]:
        return [solution * mask for mask in 1 - np.eye(solution.shape[1])]


@dataclass(frozen=True)
class Yardstick:
    """An objective: its spelling in the harness, the shape of a solution and a distance's loss."""

    spelling: str
    shape: Centres
    loss: Callable[[Array], Array]

    def cost(self, points: Array, weights: Array, solution: Array) -> float:
        distances = self.shape.distances(np.asarray(points, float), np.asarray(solution, float))
        return float(weights @ self.loss(distances.min(axis=1)))

    def reference(self, points: Array, weights: Array) -> Array:
        """The best of several reweighted least-squares descents on a sample, then polished."""
        rng = Rng(0)
        spread = ((points - np.average(points, axis=0, weights=weights)) ** 2).sum(axis=1)
        odds = weights / weights.sum() + weights * spread / (weights @ spread)
        rows = rng.choice(len(points), 1000, p=odds / odds.sum())
        sample = points[rows], weights[rows] / odds[rows]
        tries = [self._descend(*sample, self.shape.start(*sample, rng), 8) for _ in range(8)]
        best = min(tries, key=lambda solution: self.cost(*sample, solution))
        return self._descend(points, weights, best, 6)

    def _descend(self, points: Array, weights: Array, solution: Array, steps: int) -> Array:
        for _ in range(steps):
            distances = self.shape.distances(points, solution)
            r = np.maximum(distances.min(axis=1), 1e-4)
            slope_over_r = (self.loss(r * 1.001) - self.loss(r)) / r**2
            pulls = np.eye(distances.shape[1])[distances.argmin(axis=1)]
            solution = self.shape.fit(points, pulls * (weights * slope_over_r)[:, None], solution)
        return solution


def _huber(r: Array) -> Array:
    return np.where(r <= 1, r**2 / 2, r - 0.5)


def _tukey(r: Array) -> Array:
    return np.asarray((1 - (1 - np.minimum(r, 1) ** 2) ** 3) / 6)


YARDSTICKS = {
    "kmeans": Yardstick("kmeans", Centres(), np.square),
    "kmedian": Yardstick("kmedian", Centres(), np.abs),
    "huber": Yardstick("huber:1", Centres(), _huber),
    "cauchy": Yardstick("cauchy:1", Centres(), lambda r: np.log1p(r**2) / 2),
    "tukey": Yardstick("tukey:1", Centres(), _tukey),
    "lowrank": Yardstick("lowrank", Subspaces(1, 3), np.square),
    "subspace": Yardstick("subspace", Subspaces(1, 3), np.abs),
    "projective": Yardstick("projective:2", Subspaces(2, 2), np.abs),
    "regression": Yardstick("regression", Hyperplane(), np.square),
}
