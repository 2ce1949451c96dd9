"""A set of states with a policy on it, and the latest estimates of its bias and distribution."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from formulations.errors import OutOfReachError
from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.measures import Measures, measure, work_under_way
from formulations.mdp.model import Model
from formulations.mdp.state_index import StateIndex, distinct
from formulations.mdp.truncation import (
    OUTSIDE,
    Decisions,
    Truncation,
    boundary_penalty,
    idle_choices,
)
from formulations.policies.resting import resting_point
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.evaluation.instants import Started
from heuristics.policy_iteration.evaluation.levels import Levels
from heuristics.policy_iteration.improvement import improve
from heuristics.policy_iteration.state_space import positions
from heuristics.policy_iteration.state_space.ordering import sort_states
from heuristics.policy_iteration.state_space.penalties import OrderCosts, truncate
from heuristics.policy_iteration.state_space.positions import NewStates

Chooser = Callable[[Integers], Integers]
"""A policy as a function from states, one a row, to choices (see `Model`)."""


@dataclass(eq=False)
class TruncatedSpace:
    """The states are sorted by total stock, and closed under every option that has to run.

    `safety_factor` multiplies the boundary penalty. `slow` passes on what the last `Chain` learnt.
    """

    truncation: Truncation
    levels: Levels
    decisions: Decisions
    bias: Floats
    stationary: Floats
    gain: float = 0.0
    safety_factor: float = 1.0
    slow: bool = False

    @classmethod
    def around(
        cls, model: Model, centre: Integers, chooser: Chooser, most_states: int
    ) -> "TruncatedSpace":
        """The smallest space that holds `centre`."""
        states = np.array([centre], np.int32)
        successors = np.full((1, len(model.options)), OUTSIDE, np.int32)
        truncation = truncate(model, states, successors, boundary_penalty(model, states[0]))
        levels, decisions = Levels.of(model, np.zeros(1, np.int64)), Decisions(chooser(states))
        seed = cls(truncation, levels, decisions, np.zeros(1), np.ones(1))
        return seed.extended(NewStates.nothing(len(centre)), most_states, chooser=chooser)

    @property
    def model(self) -> Model:
        """The model that the space truncates."""
        return self.truncation.model

    @property
    def states(self) -> Integers:
        """The states, one a row."""
        return self.truncation.states

    def chain(self, recurrent: bool = True) -> Chain:
        """The policy's Markov chain. Its reference state is likely, and `recurrent` if asked."""
        policy, likeliest = (self.truncation, self.decisions, self.levels), self.stationary.argmax()
        chain = Chain(*policy, self.stationary, int(likeliest), self.slow)
        return chain.with_recurrent_reference() if recurrent else chain

    def occupation(self) -> tuple[Floats, Started]:
        """Each state's true share of the time, and the flows through options that take none.

        `stationary` differs: it books the start of a job on the state that decides on it.
        """
        stand_ins = None if self.model.instant_event == NONE else self.chain(False).stand_ins
        if stand_ins is None:
            return self.stationary, Started(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        return stand_ins.occupation(self.stationary)

    def measures(self) -> Measures:
        """The policy's long-run averages."""
        times, started = self.occupation()
        measures = measure(self.model, self.states, self.decisions, times)
        np.add.at(measures.flows, started.options, started.flows)
        return measures

    def resting_point(self) -> Integers:
        """Where the policy comes to rest, or its likeliest idle state if it never visits that."""
        # Only orders lower the total, so the way from zero stays among these.
        rows = np.flatnonzero(self.states @ np.ones(self.model.width, np.int32) >= 0)
        if not len(rows):
            return self.states[self.likeliest_idle_row()]
        index = StateIndex.of(self.states[rows])
        # The last entries answer for a state outside the set.
        choices = np.concatenate([self.decisions.choices[rows], idle_choices(self.model, 1)])
        visited = np.append(self.stationary[rows] > 0, False)
        rest = resting_point(self.model, lambda states: choices[index.rows(states)])
        if rest is not None and visited[index.rows(rest[None])[0]]:
            return rest
        return self.states[self.likeliest_idle_row()]

    def likeliest_idle_row(self) -> int:
        """The likeliest state in which nothing runs but demand, or else the likeliest state."""
        model, choices = self.model, self.decisions.choices
        busy_choices = np.append(~model.is_demand, False)  # the last entry answers for NONE
        unforced = (model.is_demand | model.controlled).all()
        for least in (1e-3, 0.0):
            rows = np.flatnonzero(self.stationary > least)
            rows = rows[~busy_choices[choices[rows]].any(axis=1)]
            if unforced and len(rows):
                return int(rows[self.stationary[rows].argmax()])
            busy, options = work_under_way(model, self.states[rows], choices[rows])
            if len(rows := np.delete(rows, busy[~model.is_demand[options]])):
                return int(rows[self.stationary[rows].argmax()])
        return int(self.stationary.argmax())

    @property
    def centre(self) -> Integers:
        """The state from which shortfalls are counted: where the policy idles, or ends its runs."""
        centre = self.states[self.likeliest_idle_row()].copy()
        if self.model.num_modes:
            usual = self.stationary >= const.USUAL_STATE * self.stationary.max()
            centre[:-1] = self.states[usual, :-1].max(axis=0)
        return centre

    def with_model(self, model: Model) -> "TruncatedSpace":
        """The space for a model that differs only in its costs."""
        penalty = boundary_penalty(model, self.truncation.penalty.centre, self.safety_factor)
        old = self.truncation
        full = truncate(model, old.states, old.successors, penalty).full_penalty_rates
        repriced = replace(old, model=model, penalty=penalty, full_penalty_rates=full)
        return replace(self, truncation=repriced)

    def with_decisions(
        self, decisions: Decisions, accuracy: float, scale: float
    ) -> tuple["TruncatedSpace", Chain]:
        """The space and chain of another policy, evaluated to `accuracy` of the cost `scale`."""
        space = replace(self, decisions=decisions)
        chain = space.chain()
        chain.solve_stationary(0.1 * accuracy)
        allowed = accuracy * (np.abs(chain.costs) + scale)
        space.stationary = chain.stationary
        space.gain, space.bias = chain.evaluate(space.bias, space.gain, allowed)
        return space, chain

    def extended(
        self,
        grown: NewStates,
        most_states: int,
        *,
        chooser: Chooser | None = None,
        keep: Flags | None = None,
        known: OrderCosts | None = None,
    ) -> "TruncatedSpace":
        """The space with new states and whatever they force; of the old, those in `keep`.

        With a `chooser`, the new states follow it. Without one they take the best choices for
        their guessed bias. `known` costs lower the boundary penalty.

        Raises
        ------
        OutOfReachError
            If the options that have to run lead to more than `most_states` states.
        """
        model, count = self.model, len(self.states)
        old = NewStates(self.states, np.arange(count), self.stationary, self.bias)
        if model.num_modes:
            seeds = grown if count > 1 else grown.joined(old)
            grown = positions.in_every_mode(model, old, StateIndex.of(old.states), seeds)
        old = old if keep is None else old.rows(np.flatnonzero(keep))
        every, kept = old.joined(grown), len(old.states)
        choices = self.decisions.choices.take(every.parents, axis=0)
        forced = ~model.is_demand & ~model.controlled
        if forced.any():
            forced &= positions.moves_position(model)
        if chooser is not None or forced.any():
            closed = count if kept == count > 1 else 0
            every, choices = _closure(model, every, choices, closed, chooser, most_states)
        order, states, totals, successors = sort_states(model, every.states)
        penalty = boundary_penalty(model, self.centre, self.safety_factor)
        earlier = None if known is None else (known, every.parents.take(order))
        truncation = truncate(model, states, successors, penalty, earlier)
        choices, bias, weights = (
            choices.take(order, axis=0),
            every.bias[order],
            every.weights[order],
        )
        if chooser is None:
            margins = np.where(order < kept, np.inf, 0.0)
            choices, _ = improve(truncation, bias, choices, margins, self.gain)
        parts = (truncation, Levels.of(model, totals), Decisions(choices), bias)
        return TruncatedSpace(*parts, weights / weights.sum(), self.gain, self.safety_factor)


def _closure(
    model: Model,
    every: NewStates,
    choices: Integers,
    closed: int,
    chooser: Chooser | None,
    most: int,
) -> tuple[NewStates, Integers]:
    """Add where the running options lead, forced orders aside, from row `closed` on."""
    index = StateIndex.of(every.states)
    while closed < len(every.states):
        count, fresh = len(every.states), every.states[closed:]
        if count > most:
            raise OutOfReachError(f"the policy visits more than {most:,} states.")
        if chooser is not None:
            choices[closed:] = chooser(fresh)
        chosen = choices[closed:] if chooser else idle_choices(model, len(fresh))
        rows, options = work_under_way(model, fresh, chosen)
        found = model.after(fresh[rows], options)
        first = np.flatnonzero(index.rows(found) == OUTSIDE)
        first = first[distinct(found[first])]
        rows, closed = rows[first] + closed, count
        more = NewStates(found[first], rows, every.weights[rows] / 2, every.bias[rows])
        if model.num_modes:
            more = positions.in_every_mode(model, every, index, more)
        index, choices = index.joined(more.states), np.concatenate([choices, choices[more.parents]])
        every = every.joined(more._replace(parents=every.parents[more.parents]))
    return every, choices
