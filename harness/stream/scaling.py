"""`scale`: a stage that rows pass on their way into the framework."""

import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness.core import defaults
from harness.core.scaling import SCALING_ROWS, Scaling
from harness.core.spec import unknown
from harness.frameworks.base import Framework, Rows, Setup
from harness.frameworks.pool import Pool
from harness.stream import inputs

Figures = tuple[tuple[float, ...], tuple[float, ...]]  # Each column's mean, and its deviation.
SCALES = ("none", "standard")
_LEAST_DEVIATION = 1e-50  # Squares of scaled values must not overflow.
_ROWS_AT_ONCE = 2048  # A framework may take only a few, and the rest be scaled in vain.


class NamedScaling(Scaling):
    """A stream's scaling, which another stream can match to its own columns."""

    columns: list[str] | None = None


def figure_names(scale: Any) -> list[str] | None:
    if isinstance(scale, NamedScaling):
        return scale.columns
    return inputs.column_names(scale[0]) if isinstance(scale, tuple | list) else None


def reordered(figures: Figures, order: list[int]) -> Figures:
    means, deviations = (tuple(part[column] for column in order) for part in figures)
    return means, deviations


def as_scale(scale: Any, names: list[str] | None = None) -> str | Figures:
    """Figures with names come in the order of `names`, or else of the means."""
    if scale is None or isinstance(scale, str):
        if scale and scale not in SCALES:
            raise unknown("scale", scale, SCALES)
        return scale or defaults.SCALE
    if not isinstance(scale, tuple | list | np.ndarray) or len(scale) != 2:
        raise ValueError("scale is 'none', 'standard', or a pair: (means, deviations)")
    if isinstance(scale, NamedScaling) and scale.columns:
        scale = [dict(zip(scale.columns, part, strict=True)) for part in scale]
    names = names or inputs.column_names(scale[0])
    try:
        means = inputs.as_points(scale[0], None, names)
        (deviations,) = inputs.as_points(scale[1], means.shape[1], names)
        (means,) = means
    except ValueError as error:
        raise ValueError(
            f"scale needs one mean and one deviation for each column: {error}"
        ) from None
    for column in np.flatnonzero((deviations != 0) & (deviations < _LEAST_DEVIATION)):
        raise ValueError(
            f"scale has the deviation {deviations[column]:g} for column {column}: "
            f"give 0, or at least {_LEAST_DEVIATION:g}"
        )
    return tuple(means.tolist()), tuple(deviations.tolist())


class Standardiser:
    """Holds the first rows back for each column's mean and deviation, unless it is given them."""

    def __init__(
        self, setup: Setup, build: Callable[[Setup], Framework], figures: Figures | None
    ) -> None:
        self._setup, self._build = setup, build
        self.held: Pool | None = None if figures else Pool(SCALING_ROWS, setup.columns)
        means, deviations = figures or (np.zeros(setup.columns), np.ones(setup.columns))
        problem = setup.problem
        self._settled = Scaling.of(means, deviations, problem.space.is_centred, problem.targets)
        if guess := setup.problem.definition.scaling_guess():
            warnings.warn(f"the objective {setup.problem.objective} {guess}", stacklevel=5)

    @property
    def scaling(self) -> Scaling:
        if self.held is None or not self.held.count:
            return self._settled
        problem = self._setup.problem
        return Scaling.fit(self.held.rows.points, problem.space.is_centred, problem.targets)

    def scaled(self, rows: Rows) -> Rows:
        """The first of these rows, once the figures are settled."""
        rows = rows.part(slice(_ROWS_AT_ONCE))
        return rows._replace(points=self._settled.apply(rows.points))

    def release(self) -> Framework:
        """Settle the figures, and give a framework that has taken the rows held."""
        framework = self._replay(self._setup)
        self._settled, self.held = self.scaling, None
        return framework

    def preview(self) -> Framework:
        """A framework that has taken the rows held, scaled by their figures so far."""
        return self._replay(replace(self._setup, rng=copy.deepcopy(self._setup.rng)))

    def _replay(self, setup: Setup) -> Framework:
        assert self.held is not None
        framework, rows = self._build(setup), self.held.rows
        rows = rows._replace(points=self.scaling.apply(rows.points))
        while len(rows.weights) and (taken := framework.insert(rows)) is not None:
            rows = rows.part(slice(taken, None))
        return framework

    def state(self) -> dict[str, Any]:
        return {"held": self.held and self.held.state(), "scaling": self._settled._asdict()}

    def restore(self, state: dict[str, Any]) -> None:
        if state["held"] is None:
            self.held, self._settled = None, Scaling(**state["scaling"])
        elif self.held is not None:
            self.held.restore(state["held"])
