"""The columns of the linear program.

With π(x) the share of time in state x, and y(x, o) the share in x with option o running:

    minimise   Σ cost(x)·π(x) + Σ rate(o)·lump(x, o)·y(x, o)
    such that  flow out of x = flow into x          for each state x
               Σ_{o in event} y(x, o) ≤ π(x)        for each x and each controlled event
               Σ π(x) = 1,  usage ≤ bound for each limit,  π, y ≥ 0

A decision that takes no time has a flow and no share of the time, so its y is in no row of the
second kind. That y counts decisions for each lot demanded: its rate is the total rate of demand.

Joint actions are never listed. An option that always runs in a state has no y of its own: it is
*folded* into π(x). That holds for uncontrolled options, and in a reduced program also for a chosen
option whose alternatives the bias has ruled out. If that takes no time, its y stands in for π(x).

A reduced program keeps only some states. A move out of them leads to the reference state r instead,
and pays v(end) − v(r), where v is the starting policy's bias. That policy then has the same gain
and bias as on all states, and every column has the reduced cost that it has in the whole program.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.measures import running_rates
from formulations.mdp.model import Model
from formulations.mdp.truncation import Decisions, Truncation


def rate_unit(model: Model) -> float:
    """The unit of the program's flows: the lots demanded per time unit."""
    return float(model.demand_rates.sum()) or 1.0


def paced(model: Model) -> Model:
    """The model in which each option's rate is its flow for each unit of its y."""
    options = model.options.copy()
    options["rate"][model.is_instant] = rate_unit(model)
    return replace(model, options=options)


def leaves_at_once(model: Model, choices: Integers) -> Flags:
    """In which states the choice is a decision that takes no time."""
    return np.asarray(np.append(model.is_instant, False)[choices].any(axis=1))


def _values(truncation: Truncation, kept: Integers, bias: Floats) -> Floats:
    """What each controlled option adds to the cost by the bias. The last column is for idling."""
    model, states = truncation.model, truncation.states[kept]
    values, rates = np.zeros((len(kept), len(model.options) + 1)), paced(model).options["rate"]
    for option in np.flatnonzero(model.controlled).tolist():
        ends = truncation.successors[kept, option]
        change = bias[ends.clip(0)] - bias[kept] + model.lump_costs(states, option)
        values[:, option] = np.where(ends >= 0, rates[option] * change, np.inf)
    return values


def _if_waiting(model: Model, choices: Integers, values: Floats) -> Integers:
    """The choices, with what would best run in a state that is left at once, if the line waited.

    These never run, but a basis without them would need a pivot in each such state.
    """
    choices, rows = choices.copy(), np.flatnonzero(leaves_at_once(model, choices))
    for event, (_, start, stop) in enumerate(model.events):
        if model.controlled[start] and event != model.instant_event:
            best = start + values[rows, start:stop].argmin(axis=1)
            choices[rows, event] = np.where(values[rows, best] < 0, best, NONE)
    return choices


@dataclass(frozen=True, eq=False)
class Columns:
    """First a π for each kept state, then a y for each true entry of `free`, row by row.

    Attributes
    ----------
    truncation, kept
        The model, and the rows of its states that the program has.
    choices
        The starting policy in the kept states.
    free
        For each kept state and option, whether the option has a column of its own.
    """

    truncation: Truncation
    kept: Integers
    choices: Integers
    free: Flags

    @classmethod
    def complete(
        cls, truncation: Truncation, choices: Integers, bias: Floats | None = None
    ) -> "Columns":
        """Every state, and a column for every controlled option that stays in the set."""
        free = (truncation.successors >= 0) & truncation.model.controlled
        every = np.arange(len(choices), dtype=np.int32)
        if bias is not None and truncation.model.num_modes:
            choices = _if_waiting(truncation.model, choices, _values(truncation, every, bias))
        return cls(truncation, every, choices, free)

    @classmethod
    def reduced(
        cls,
        truncation: Truncation,
        kept: Integers,
        choices: Integers,
        bias: Floats,
        margins: Floats,
    ) -> "Columns":
        """The kept states, with the options that lose at most `margins` against the chosen ones."""
        model, values = truncation.model, _values(truncation, kept, bias)
        successors, choices = truncation.successors[kept], _if_waiting(model, choices[kept], values)
        ceilings = np.take_along_axis(values, choices, axis=1) + margins[:, None]
        near = (successors >= 0) & model.controlled
        near &= values[:, :NONE] <= ceilings[:, model.event_of]
        # The bias of a state that is left at once does not show what waiting there would lose.
        at_once = leaves_at_once(model, choices)
        may_wait = ~at_once | (margins == np.inf)
        free = np.zeros_like(near)
        for event, (_, start, stop) in enumerate(model.events):
            idling = (ceilings[:, event] >= 0) & may_wait
            contested = near[:, start:stop].sum(axis=1) + idling > 1
            free[:, start:stop] = near[:, start:stop] & contested[:, None]
        free[at_once & ~free[:, model.is_instant].any(axis=1)] = False
        return cls(truncation, kept, choices, free)

    @property
    def model(self) -> Model:
        """The events behind the columns."""
        return self.truncation.model

    @cached_property
    def states(self) -> Integers:
        """The kept states."""
        return self.truncation.states[self.kept]

    @cached_property
    def entries(self) -> tuple[Integers, Integers]:
        """The state and the option of each y."""
        rows, options = np.nonzero(self.free)
        return rows.astype(np.int32), options.astype(np.int32)

    @cached_property
    def groups(self) -> tuple[Integers, Integers, Integers]:
        """The state and the event of each group of y that compete, and the group of each y."""
        rows, options = self.entries
        width = max(1, len(self.model.events))
        keys, members = np.unique(
            rows * np.int64(width) + self.model.event_of[options], return_inverse=True
        )
        return (keys // width).astype(np.int32), (keys % width).astype(np.int32), members

    @cached_property
    def capped(self) -> Flags:
        """Which groups take time, and so have a capacity row."""
        return self.groups[1] != self.model.instant_event

    def __len__(self) -> int:
        return len(self.kept) + len(self.entries[0])

    @cached_property
    def _folded(self) -> Integers:
        folded = self.choices.copy()
        folded[self.groups[0], self.groups[1]] = NONE
        return folded

    @cached_property
    def times(self) -> Floats:
        """1 for each column that is a state's share of the time, and 0 for the others."""
        waits = ~leaves_at_once(self.model, self._folded)
        return np.append(waits, np.zeros(len(self.entries[0])))

    @cached_property
    def _moves(self) -> list[tuple[int, Integers, Integers, Floats]]:
        """For each option: the states in which it can run, and the column and rate in each."""
        model, waits, moves = paced(self.model), self.times[: len(self.kept)], []
        for option, rates in running_rates(model, self.states, Decisions(self._folded)):
            rates = rates if self.model.is_instant[option] else rates * waits
            always, own = np.flatnonzero(rates), np.flatnonzero(self.entries[1] == option)
            rows = np.concatenate([always, self.entries[0][own]])
            columns = np.concatenate([always, len(self.kept) + own])
            full = np.full(len(own), model.options["rate"][option])
            moves.append((option, rows, columns, np.concatenate([rates[always], full])))
        return moves

    @cached_property
    def _flows(self) -> tuple[Integers, Integers, Floats, Integers]:
        """Each move within the truncation: its state, its column, its rate and its end there."""
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0, int))]
        for option, rows, columns, rates in self._moves:
            ends = self.truncation.successors[self.kept[rows], option]
            real = ends >= 0
            parts.append((rows[real], columns[real], rates[real], ends[real]))
        rows, columns, rates, ends = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, rates, ends

    @cached_property
    def _positions(self) -> Integers:
        positions = np.full(len(self.truncation.states), NONE, np.int32)
        positions[self.kept] = np.arange(len(self.kept))
        return positions

    def costs(self, model: Model) -> Floats:
        """Each column's cost under a model with the same events, without any boundary term."""
        costs = self._over_time(model.cost_rates(self.states))
        for option, rows, columns, rates in self._moves:
            costs[columns] += rates * model.lump_costs(self.states[rows], option)
        return costs

    def penalties(self) -> Floats:
        """What each column pays for the orders that the truncation drops."""
        return self._over_time(self.truncation.penalty_rates[self.kept])

    def _over_time(self, cost_rates: Floats) -> Floats:
        return self.times * np.append(cost_rates, np.zeros(len(self.entries[0])))

    def exit_costs(self, bias: Floats, reference: int) -> Floats:
        """What each column pays, by this bias, for its moves out of the kept states."""
        _, columns, rates, ends = self._flows
        paid = rates * (self._positions[ends] == NONE) * (bias[ends] - bias[self.kept[reference]])
        return np.bincount(columns, paid, len(self)).astype(np.float64)

    def balance(self, reference: int) -> csr_array:
        """The flow out of each kept state less the flow into it."""
        rows, columns, rates, ends = self._flows
        ends = np.where(self._positions[ends] == NONE, reference, self._positions[ends])
        real = ends != rows
        places = (np.append(rows[real], ends[real]), np.tile(columns[real], 2))
        shape = (len(self.kept), len(self))
        return coo_array((np.append(rates[real], -rates[real]), places), shape=shape).tocsr()

    def capacity(self) -> csr_array:
        """The time given to each event's options less the time in the state."""
        rows, _, members = self.groups
        values = np.concatenate([np.ones(len(members)), -np.ones(len(rows))])
        places = np.concatenate([members, np.arange(len(rows))])
        columns = np.concatenate([np.arange(len(self.kept), len(self)), rows])
        every = coo_array((values, (places, columns)), shape=(len(rows), len(self))).tocsr()
        return every[np.flatnonzero(self.capped)]

    def basis(self) -> tuple[Flags, Flags]:
        """The starting policy's basic columns, and its capacity rows that have no slack."""
        (rows, options), (owners, events, _) = self.entries, self.groups
        chosen = self.choices[rows, self.model.event_of[options]] == options
        basic = np.append(np.ones(len(self.kept), bool), chosen)
        basic[rows[chosen & self.model.is_instant[options]]] = False
        return basic, (self.choices[owners, events] != NONE)[self.capped]

    def decisions(self, values: Floats, least_share: float) -> Decisions:
        """The policy of a solution. Time below `least_share` is taken for rounding."""
        model, count, choices = self.model, len(self.kept), self.choices.copy()
        (rows, options), (owners, events, members) = self.entries, self.groups
        # A decision's share is of the events that lead into its state, and so out of it.
        leaving = np.zeros(count)
        for _, states, columns, rates in self._moves if model.is_instant.any() else ():
            leaving[states] += rates * values[columns].clip(0) / rate_unit(model)
        wholes = np.where(self.capped, values[owners], leaving[owners])
        shares = np.clip(values[count:] / np.maximum(wholes[members], 1e-300), 0, 1)
        idle = 1 - np.bincount(members, shares, len(owners))
        largest, best = idle.copy(), np.full(len(owners), NONE)
        np.maximum.at(largest, members, shares)
        winners = shares >= largest[members]
        best[members[winners]] = options[winners]
        sure = wholes > least_share
        choices[owners[sure], events[sure]] = best[sure]
        mixed = {}
        for row in np.unique(owners[(1 - largest) * wholes > least_share]):
            split = np.isin(np.arange(len(model.options)), choices[row]).astype(np.float64)
            own = (rows == row) & sure[members]
            split[options[own]] = shares[own]
            mixed[int(row)] = split
        skipped = leaves_at_once(model, choices)[:, None] & ~model.is_instant[choices]
        return Decisions(np.where(skipped, NONE, choices), mixed)
