"""A summary and its stream, flattened to two dimensions for the report."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
ROWS = 1000


@dataclass(frozen=True)
class Picture:
    """Points are (m, 2), on the decayed stream's two principal axes. Weights are decayed."""

    cell_id: str
    position: int
    stream_points: Floats
    stream_weights: Floats
    summary_points: Floats
    summary_weights: Floats
    centres: Floats  # no rows unless the objective is a clustering


def principal_plane(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The origin and the (d, 2) axes. The second axis of a single column is zero."""
    share = weights / weights.sum()
    origin = share @ points
    centred = points - origin
    directions = np.linalg.eigh(centred.T @ (centred * share[:, None]))[1][:, ::-1][:, :2]
    axes = np.zeros((points.shape[1], 2))
    axes[:, : directions.shape[1]] = directions
    return origin, axes
