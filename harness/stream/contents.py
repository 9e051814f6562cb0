"""All that a stream has learnt from its rows, and that as plain values for a file."""

import copy
from functools import partial
from typing import Any

import numpy as np

from harness.frameworks.base import Setup
from harness.frameworks.reducer import Reducer
from harness.objectives.problem import Problem
from harness.stream.audit import Audited
from harness.stream.clock import Clock
from harness.stream.ids import Ledger, kind_of
from harness.stream.intake import Intake
from harness.stream.settings import Settings

UPDATES, QUERIES = range(2)  # Each has its own generator, so a query never changes a summary.


class Contents:
    """`intake` and `width` are None until the first rows come, and `ledger` unless they had ids."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.problem = Problem(settings.objective, settings.k, settings.metric, settings.solver)
        self.clock = Clock(settings.decay, settings.max_gap)
        self.rng = self.generator(UPDATES)
        self.columns: list[str] | None = None
        self.notes: dict[str, Any] = {}
        self.intake: Intake | None = None
        self.ledger: Ledger | None = None
        self.width: int | None = None

    def generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.settings.seed, purpose, 0x68617273])

    def start(self, width: int, ledger: Ledger | None = None) -> Intake:
        """Build the framework, now that the rows' width is known."""
        settings = self.settings
        reducer = Reducer(settings.coreset, self.problem) if settings.coreset else None
        memory = settings.budget, settings.horizon
        setup = Setup(self.problem, settings.decay, width, *memory, reducer, self.rng, bool(ledger))
        build = partial(settings.framework.entry.target, **settings.framework.params)
        if settings.audit:
            build = partial(Audited, build=build)
        before = self.rng.bit_generator.state
        intake = Intake(setup, build, settings.scale)
        if ledger is not None and intake.held_positions() is None:
            self.rng.bit_generator.state = before
            maker = (
                reducer.name if reducer and not reducer.returns_subset else settings.framework.name
            )
            raise ValueError(
                f"{maker} can't carry ids: it makes new rows, or has no held_positions() to trace "
                "its own. Leave ids out, or use a method such as stamped with sensitivity"
            )
        self.intake, self.width, self.ledger = intake, width, ledger
        return intake

    @property
    def kind_of_ids(self) -> str:
        return self.ledger.kind if self.ledger else kind_of(None)

    def sweep_ids(self) -> None:
        """Now and then, forget the ids of rows that are no longer held."""
        intake: Any = self.intake
        if self.ledger is not None and self.ledger.is_due(intake.stored):
            self.ledger.keep(intake.held_positions())

    def state(self) -> dict[str, Any]:
        intake: Any = self.intake
        return {
            "clock": self.clock.state(),
            "width": self.width,
            "columns": self.columns,
            "notes": self.notes,
            "peaks": list(intake.peaks) if intake else [0, 0],
            "rng": self.rng.bit_generator.state,
            "framework": intake and intake.state(),
            "origin": intake and intake.origin.state(),
            "ids": self.ledger and self.ledger.state(intake.held_positions()),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.clock.restore({"jumped_to": -np.inf} | state["clock"])
        if state["framework"] is not None:
            ids = state.get("ids")  # Formats 1 and 2 have no ids, origin or jump.
            intake = self.start(state["width"], ids and Ledger.from_state(ids))
            intake.restore(state["framework"], state["peaks"])
            if "origin" in state:
                intake.origin.restore(state["origin"])
            else:
                intake.origin.stand_in(state)
        self.columns, self.notes = state["columns"], state["notes"]
        self.rng.bit_generator.state = state["rng"]

    def copy(self) -> "Contents":
        twin = Contents(self.settings)
        twin.restore(copy.deepcopy(self.state()))
        return twin
