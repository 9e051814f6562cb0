"""Scores for what methods answered at their checkpoints. One pass serves any number of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.bench.scoring.attack import attack
from harness.bench.scoring.decayed import CostSheet, DecayedStream, Weighted
from harness.bench.scoring.proxy import Purpose, generator
from harness.bench.scoring.ratio import cost_ratio, distortion
from harness.bench.scoring.reference import Reference
from harness.core.summary import Array, Chunk, Summary
from harness.objectives.problem import Problem

# With the method's own solution, these are the five standard queries fitted to the summary.
_EXTRA_FITS = 4
_FIT_EFFORT = 0.1


@dataclass(frozen=True)
class Answer:
    position: int
    solution: Array
    summary: Summary | None
    seed: int = 0


@dataclass(frozen=True)
class Score:
    cost: float
    next_cost: float | None = None
    distortion: float | None = None
    attack_distortion: float | None = None
    worst_query: Array | None = None


def score_answers(
    stream: DecayedStream,
    problem: Problem,
    references: Sequence[Reference],
    answers: Sequence[Answer],
    proxies: Mapping[int, Weighted] | None = None,
    next_rows: int = 0,
) -> list[Score]:
    """One score for each answer. The attack needs `proxies`, and `next_cost` needs `next_rows`."""
    reference_at = {reference.position: reference for reference in references}
    trials = [_Trial(problem, answer, reference_at[answer.position], proxies) for answer in answers]
    asked: dict[int, list[Array]] = {position: [] for position in stream.positions}
    for trial in trials:
        asked[trial.answer.position] += trial.fitted + trial.attacks
    sheet = CostSheet(problem, asked)
    for start, chunk in stream.blocks():
        for position, rows in stream.live_in(start, chunk):
            sheet.add(position, rows)
        for trial in trials:
            trial.meet_next_rows(start, chunk, next_rows)
    return [trial.score(sheet) for trial in trials]


class _Trial:
    """One answer, and the queries put to its summary."""

    def __init__(
        self,
        problem: Problem,
        answer: Answer,
        reference: Reference,
        proxies: Mapping[int, Weighted] | None,
    ) -> None:
        self.problem, self.answer, self.reference = problem, answer, reference
        self.fitted = [answer.solution]
        self.attacks: list[Array] = []
        self._next_cost = self._next_weight = 0.0
        summary = answer.summary
        if summary is None:
            return
        self._on_reference = self._estimates(summary, reference.queries)
        rng = generator(Purpose.QUERIES, answer.position, answer.seed)
        live = summary.weights > 0
        if live.any():
            rows = summary.points[live], summary.weights[live]
            self.fitted += [problem.solve(*rows, rng, _FIT_EFFORT) for _ in range(_EXTRA_FITS)]
        if proxies is not None:
            # The reference's true costs are known, so only its two extremes need be tried.
            gaps = cost_ratio(self._on_reference, reference.costs, reference.zero_cost)
            starts = [reference.queries[gaps.argmin()], reference.queries[gaps.argmax()]]
            proxy, zero = proxies[answer.position], reference.zero_cost
            self.attacks = attack(problem, summary, proxy, starts + self.fitted, zero, rng)

    def _estimates(self, summary: Summary, queries: list[Array]) -> list[float]:
        held = Weighted(summary.points, summary.weights)
        return [held.cost(self.problem, query) + summary.offset for query in queries]

    def meet_next_rows(self, start: int, chunk: Chunk, next_rows: int) -> None:
        first = self.answer.position - start
        coming = slice(max(first, 0), max(first + next_rows, 0))
        points = np.asarray(chunk.points[coming], dtype=np.float64)
        weights = np.ones(len(points)) if chunk.weights is None else chunk.weights[coming]
        self._next_cost += Weighted(points, weights).cost(self.problem, self.answer.solution)
        self._next_weight += float(weights.sum())

    def score(self, sheet: CostSheet) -> Score:
        reference, summary = self.reference, self.answer.summary
        own_truths = sheet.costs(self.answer.position, self.fitted + self.attacks)
        cost = float(own_truths[0])
        next_cost = self._next_cost / self._next_weight if self._next_weight else None
        if summary is None:
            return Score(cost, next_cost)
        queries = reference.queries + self.fitted + self.attacks
        estimates = self._on_reference + self._estimates(summary, self.fitted + self.attacks)
        gaps = distortion(estimates, np.append(reference.costs, own_truths), reference.zero_cost)
        standard = float(gaps[: len(queries) - len(self.attacks)].max())
        if not self.attacks:
            return Score(cost, next_cost, standard)
        return Score(cost, next_cost, standard, float(gaps.max()), queries[int(gaps.argmax())])
