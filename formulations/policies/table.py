"""A policy given as a table of states, and carried on sensibly beyond the table.

A state outside the table acts like the nearest one inside on the way to the hedging point. The
way keeps each backlog a backlog and each surplus a surplus for as long as it can, and shortens
the most extreme stock first. Two rules then correct the borrowed action: nothing is added to a
stock that was lowered on the way, and the line never idles while a backorder waits.

On a line with changeovers the way keeps the mode, and ends at the state of that mode which is
nearest to the hedging point. Such a line may let backorders gather before it changes over, so
there the second rule holds only for a backlog that was shortened on the way.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import Decisions
from formulations.plant import Plant
from formulations.plant.changeovers import supplied_products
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

    @cached_property
    def _centres(self) -> Integers:
        """Where the way ends, for each mode. A mode that the table lacks borrows `centre`."""
        centres = np.tile(self.centre, (self.model.num_modes, 1))
        distances = np.abs(self.states - self.centre)[:, :MODE].sum(axis=1)
        by_distance = self.states[np.argsort(distances, kind="stable")]
        modes, nearest = np.unique(by_distance[:, MODE], return_index=True)
        centres[modes] = by_distance[nearest]
        return centres

    @cached_property
    def _supplied(self) -> Integers:
        return supplied_products(self.plant, self.model)

    def _nearest_rows(self, states: Integers) -> Integers:
        low, high = self._extent
        near, centres = np.clip(states, low, high), np.broadcast_to(self.centre, states.shape)
        if self.model.num_modes:
            centres = self._centres[states[:, MODE]]
            near[:, MODE] = centres[:, MODE]
        rows = self.rows(near)
        same_sign = np.clip(near, np.minimum(centres, -1), np.maximum(centres, 1))
        for goals in (same_sign, centres):
            while len(left := np.flatnonzero((rows == NONE) & (near != goals).any(axis=1))):
                gaps = near[left] - goals[left]
                spans = np.where(gaps < 0, goals[left] - low, high - goals[left])
                stock = (np.abs(gaps) / np.maximum(spans, 1)).argmax(axis=1)
                gap = gaps[np.arange(len(left)), stock]
                near[left, stock] -= np.sign(gap) * (1 + np.abs(gap) // 8)
                rows[left] = self.rows(near[left])
        return rows

    def _corrected(self, states: Integers, rows: Integers) -> Integers:
        model, choices, borrowed = self.model, self.table.choices[rows], self.states[rows]
        surplus, owed = (states > borrowed) & (states >= self.centre), states < 0
        if model.num_modes:
            owed &= (states < borrowed) | (states != borrowed)[:, [MODE]]
        for option in np.unique(choices[choices != NONE]).tolist():
            target, column = self._supplied[option], choices[:, model.event_of[option]]
            wrong = ~model.available(states, option) | (surplus[:, target] & (target != NONE))
            column[wrong & (column == option)] = NONE
        for option in self._supply_by_urgency:
            column = choices[:, model.event_of[option]]
            idle = (column == NONE) & owed[:, self._supplied[option]]
            column[idle & model.available(states, option)] = option
        return choices

    @cached_property
    def _supply_by_urgency(self) -> list[int]:
        """The choices that end a backlog: changeovers last, and the largest b·μ first."""
        model, activity = self.model, self.model.options["activity"]
        making = np.isin(activity, (Activity.MAKE, Activity.FINISH))
        rates = np.zeros(len(model.stocks))
        rates[model.options["target"][making]] = model.options["rate"][making]
        urgency = (model.stocks["backlog_cost"] * rates)[self._supplied]
        order = np.lexsort((-urgency, activity == Activity.CHANGE_OVER))
        return [o for o in order.tolist() if model.is_instant[o] or making[o] & model.controlled[o]]
