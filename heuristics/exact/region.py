"""A set of states with a policy on it, and the latest estimates of its bias and time shares."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from formulations.errors import OutOfReachError
from formulations.events import NONE, Floats, Integers, Model
from formulations.truncation import (
    OUTSIDE,
    Decisions,
    Truncation,
    edge_charge,
    idle_choices,
)
from heuristics.exact.chain import Chain
from heuristics.exact.state_index import StateIndex, distinct

Chooser = Callable[[Integers], Integers]
"""A policy as a function from states, one a row, to choices (see `formulations.events.Model`)."""


@dataclass(eq=False)
class Region:
    """The states are sorted by total stock, and closed under every option that has to run."""

    truncation: Truncation
    levels: Integers
    decisions: Decisions
    bias: Floats
    masses: Floats
    gain: float = 0.0
    caution: float = 1.0

    def __post_init__(self) -> None:
        self.edge_rates = self.truncation.edge_rates().sum(axis=1)
        self.cost_rates = self.model.cost_rates(self.states)

    @classmethod
    def around(cls, model: Model, centre: Integers, chooser: Chooser, most_states: int) -> "Region":
        """The smallest region that holds `centre`."""
        states = np.array([centre], np.int32)
        successors = np.full((1, len(model.options)), OUTSIDE, np.int32)
        truncation = Truncation(model, states, successors, edge_charge(model, states[0]))
        decisions = Decisions(chooser(states))
        seed = cls(truncation, np.zeros(1, np.int32), decisions, np.zeros(1), np.ones(1))
        nothing = np.zeros(0)
        return seed.extended(
            states[:0], nothing.astype(int), nothing, nothing, chooser, most_states
        )

    @property
    def model(self) -> Model:
        """The model that the region truncates."""
        return self.truncation.model

    @property
    def states(self) -> Integers:
        """The states, one a row."""
        return self.truncation.states

    def chain(self) -> Chain:
        """The Markov chain of the region's policy."""
        base_rates = self.cost_rates + self.edge_rates
        return Chain(self.truncation, self.decisions, self.levels, base_rates, self.masses)

    def resting_point(self) -> Integers:
        """The likeliest state in which nothing runs but demand, or else the likeliest state."""
        resting = self.decisions.at_rest(self.truncation) & (self.masses > 0)
        return self.states[(self.masses + resting).argmax()]

    def with_model(self, model: Model) -> "Region":
        """The region for a model that differs only in its costs."""
        charge = edge_charge(model, self.truncation.charge.centre, self.caution)
        return replace(self, truncation=replace(self.truncation, model=model, charge=charge))

    def extended(
        self,
        states: Integers,
        parents: Integers,
        masses: Floats,
        bias: Floats,
        chooser: Chooser | None,
        most_states: int,
    ) -> "Region":
        """The region with new states, and whatever they force.

        With a `chooser`, the new states follow it. Without one they start from their parents'
        choices, which the caller has to improve.

        Raises
        ------
        OutOfReachError
            If the options that have to run lead to more than `most_states` states.
        """
        model, count = self.model, len(self.states)
        states, masses = np.concatenate([self.states, states]), np.append(self.masses, masses)
        parents, bias = np.append(np.arange(count), parents), np.append(self.bias, bias)
        choices = self.decisions.choices[parents]
        forced = ~model.is_demand & ~model.controlled
        if chooser is not None or forced.any():
            unchecked = count if count > 1 else 0
            index, room = None, 0
            while unchecked < len(states):
                if len(states) > most_states:
                    raise OutOfReachError(f"the policy visits more than {most_states:,} states.")
                fresh = states[unchecked:]
                if chooser is not None:
                    choices[unchecked:] = chooser(fresh)
                if index is None or len(states) > room:
                    room = 2 * len(states)
                    index = StateIndex.of(states, room)
                index.add(states, unchecked)
                running = choices[unchecked:] if chooser else idle_choices(model, len(fresh))
                found, origins = _forced_exits(model, index, fresh, running)
                origins, unchecked = origins + unchecked, len(states)
                states, choices = (
                    np.concatenate([states, found]),
                    np.concatenate([choices, choices[origins]]),
                )
                masses, bias = (
                    np.append(masses, masses[origins] / 2),
                    np.append(bias, bias[origins]),
                )
        order = _by_total_stock(states)
        states = states[order]
        successors = StateIndex.of(states).successors(model, states)
        totals = states.sum(axis=1, dtype=np.int32)
        charge = edge_charge(model, self.resting_point(), self.caution)
        return replace(
            self,
            truncation=Truncation(model, states, successors, charge),
            levels=_ranks(totals),
            decisions=Decisions(choices[order]),
            bias=bias[order],
            masses=masses[order] / masses.sum(),
        )


def _ranks(totals: Integers) -> Integers:
    """Number sorted totals from 0 without gaps, as orders of several lots can skip some."""
    return np.cumsum(np.diff(totals, prepend=totals[0]) > 0, dtype=np.int32)


def _forced_exits(
    model: Model, index: StateIndex, states: Integers, choices: Integers
) -> tuple[Integers, Integers]:
    """The states outside the index that a running option other than a forced order leads to."""
    running = np.zeros((len(states), len(model.options) + 1), bool)
    running[np.arange(len(states))[:, None], choices] = True
    running = np.where(model.controlled, running[:, :NONE], ~model.is_demand)
    rows, options = np.nonzero(running & (index.successors(model, states) == OUTSIDE))
    found = model.after(states[rows], options)
    first = distinct(found)
    return found[first], rows[first]


def _by_total_stock(states: Integers) -> Integers:
    """An order by total stock and then by coordinates, which keeps neighbours close in memory."""
    keys, room = states.sum(axis=1, dtype=np.int64), 2.0**40
    for column in states.T[:-1]:
        span = int(column.max()) - int(column.min()) + 1
        room /= span
        if room >= 1:
            keys = keys * span + (column - column.min())
    return np.argsort(keys)
