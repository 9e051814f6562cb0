"""A summary and its stream, flattened to two dimensions for the report."""

from dataclasses import dataclass

import numpy as np

from harness.bench.scoring.decayed import Weighted
from harness.core.summary import Array

_STREAM_ROWS = 1000
_SUMMARY_ROWS = 4000


@dataclass(frozen=True)
class Picture:
    """Points are (m, 2), on the decayed stream's two principal axes. Weights are decayed."""

    cell_id: str
    position: int
    stream_points: Array
    stream_weights: Array
    summary_points: Array
    summary_weights: Array
    centres: Array  # no rows unless the objective is a clustering


def take_picture(
    cell_id: str, position: int, stream: Weighted, summary: Weighted, centres: Array
) -> Picture:
    share = stream.weights / stream.weights.sum()
    origin = share @ stream.points
    centred = stream.points - origin
    directions = np.linalg.eigh(centred.T @ (centred * share[:, None]))[1][:, ::-1][:, :2]
    axes = np.zeros((len(origin), 2))  # A single column leaves the second axis at zero.
    axes[:, : directions.shape[1]] = directions

    def flatten(rows: Weighted, most: int) -> tuple[Array, Array]:
        stride = max(1, -(-len(rows.weights) // most))
        return (rows.points[::stride] - origin) @ axes, rows.weights[::stride] * stride

    flat = *flatten(stream, _STREAM_ROWS), *flatten(summary, _SUMMARY_ROWS)
    return Picture(cell_id, position, *flat, (centres - origin) @ axes)
