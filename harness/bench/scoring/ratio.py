"""Ratios of costs that stay finite when a cost is zero."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_TINY, _HUGE = 1e-300, 1e300


def cost_ratio(cost: ArrayLike, other: ArrayLike, zero: ArrayLike) -> Any:
    """`cost / other`, elementwise, where all costs up to `zero` count as the same."""
    floor = np.maximum(zero, _TINY)
    with np.errstate(over="ignore"):
        return np.minimum(np.maximum(cost, floor) / np.maximum(other, floor), _HUGE)


def distortion(estimate: ArrayLike, truth: ArrayLike, zero: ArrayLike) -> Any:
    """The larger of `estimate / truth` and its inverse, elementwise."""
    return cost_ratio(np.maximum(estimate, truth), np.minimum(estimate, truth), zero)
