"""A policy given as a table of states, and carried on sensibly beyond the table.

A state outside the table acts like the nearest one inside on the way to the hedging point. The
way keeps each backlog a backlog and each surplus a surplus for as long as it can, and shortens
the most extreme stock first. Two rules then correct the borrowed action: nothing is added to a
stock that was lowered on the way, and the line never idles while a backorder waits.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers
from formulations.mdp.model import Model
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import Decisions
from formulations.plant import Plant
from formulations.plant.events import StaticLevels, build_model
from formulations.policies.policy import Policy


@dataclass(frozen=True, eq=False, repr=False)
class TablePolicy(Policy):
    """`table` holds the decisions for `states`, which include `centre`, the hedging point."""

    plant: Plant
    states: Integers
    table: Decisions
    centre: Integers
    levels: StaticLevels = field(default_factory=StaticLevels)
    name: str = "optimal"

    def __repr__(self) -> str:
        return f"<TablePolicy {self.name!r} on {len(self.states):,} states>"

    @cached_property
    def model(self) -> Model:  # type: ignore[override]
        """The events that the choices refer to."""
        return build_model(self.plant, self.levels)

    def choose(self, states: Integers) -> Integers:
        """The choices for any states."""
        rows = self._nearest_rows(states)
        choices = self.table.choices[rows]
        beyond = np.flatnonzero((self.states[rows] != states).any(axis=1))
        if len(beyond):
            choices[beyond] = self._corrected(states[beyond], rows[beyond])
        return choices

    def decisions(self, states: Integers) -> Decisions:
        """The choices, with the split of time in the table's randomised states."""
        rows, mixed = self.rows(states), self.table.mixed
        found = np.flatnonzero(np.isin(rows, list(mixed)))
        return Decisions(self.choose(states), {int(k): mixed[rows[k]] for k in found})

    def rows(self, states: Integers) -> Integers:
        """Each state's row in the table, or NONE."""
        return self._index.rows(states)

    @cached_property
    def _index(self) -> StateIndex:
        return StateIndex.of(self.states)

    @cached_property
    def _extent(self) -> tuple[Integers, Integers]:
        return self.states.min(axis=0), self.states.max(axis=0)

    def _nearest_rows(self, states: Integers) -> Integers:
        low, high = self._extent
        near = np.clip(states, low, high)
        rows = self.rows(near)
        same_sign = np.clip(near, np.minimum(self.centre, -1), np.maximum(self.centre, 1))
        for goals in (same_sign, np.broadcast_to(self.centre, near.shape)):
            while len(left := np.flatnonzero((rows == NONE) & (near != goals).any(axis=1))):
                gaps = near[left] - goals[left]
                spans = np.where(gaps < 0, goals[left] - low, high - goals[left])
                stock = (np.abs(gaps) / np.maximum(spans, 1)).argmax(axis=1)
                gap = gaps[np.arange(len(left)), stock]
                near[left, stock] -= np.sign(gap) * (1 + np.abs(gap) // 8)
                rows[left] = self.rows(near[left])
        return rows

    def _corrected(self, states: Integers, rows: Integers) -> Integers:
        model, choices = self.model, self.table.choices[rows]
        surplus = (states > self.states[rows]) & (states >= self.centre)
        for option in np.unique(choices[choices != NONE]).tolist():
            target, column = model.options["target"][option], choices[:, model.event_of[option]]
            wrong = ~model.available(states, option) | (surplus[:, target] & (target != NONE))
            column[wrong & (column == option)] = NONE
        supply = np.isin(model.options["activity"], (Activity.MAKE, Activity.FINISH))
        urgency = model.stocks["backlog_cost"][model.options["target"]] * model.options["rate"]
        for option in sorted(
            np.flatnonzero(supply & model.controlled).tolist(), key=lambda o: -urgency[o]
        ):
            owed = states[:, model.options["target"][option]] < 0
            column = choices[:, model.event_of[option]]
            column[(column == NONE) & owed & model.available(states, option)] = option
        return choices
