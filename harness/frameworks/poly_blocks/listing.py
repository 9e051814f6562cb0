"""The paper's Algorithm 1: any offline coreset under the decay 1 / t^s.

    for each row p_n:
        insert [n, n] into B as a new block                                  `insert`
        for each block [a, b] in B with a + x_i <= n for some i:             `merge`
            merge the blocks in [a, a + 2^i - 1], and reduce them
    give each block [a, b] the weight u(a, b)                                `weighted`

By the marker x_i, all rows of a block of width 2^i weigh the same within 1 ± epsilon.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from harness.core.summary import Array
from harness.frameworks.poly_blocks import block_schedule as schedule


@dataclass(eq=False)
class Block:
    first: int  # a
    last: int  # b
    points: Array
    weights: Array
    offset: float
    positions: Array | None = None  # Kept only for rows with ids.


class Blocks:
    """B, in levels of doubling width. In each, the oldest block comes first."""

    def __init__(self, s: float, epsilon: float, reduce: Callable[[Block, Block], Block]) -> None:
        self.s, self.epsilon, self.merge_and_reduce = s, epsilon, reduce
        self.levels: list[list[Block]] = []
        self._next_merges: list[float] = []  # When each level's two oldest blocks are due.

    def due(self, a: int, b: int) -> float:
        """a + x_i: the n at which the rows from a to b may be one block."""
        return a + schedule.marker(b - a + 1, self.s, self.epsilon)

    def insert(self, block: Block, level: int = 0) -> None:
        while level >= len(self.levels):
            self.levels.append([])
            self._next_merges.append(math.inf)
        blocks = self.levels[level]
        blocks.append(block)
        if len(blocks) == 2:
            self._next_merges[level] = self.due(blocks[0].first, block.last)

    def merge(self, n: int) -> None:
        for level, due in enumerate(self._next_merges):
            while due <= n:
                blocks = self.levels[level]
                self.insert(self.merge_and_reduce(blocks[0], blocks[1]), level + 1)
                del blocks[:2]
                due = self.due(blocks[0].first, blocks[1].last) if len(blocks) > 1 else math.inf
                self._next_merges[level] = due

    def weighted(self, n: float) -> list[tuple[Block, float]]:
        """Each block with u(a, b), oldest first."""
        return [
            (block, schedule.block_weight(n - block.last, n - block.first, self.s, self.epsilon))
            for blocks in reversed(self.levels)
            for block in blocks
        ]
