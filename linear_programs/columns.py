"""The columns of the linear program.

With π(x) the share of time in state x, and y(x, o) the share in x with option o running:

    minimise   Σ cost(x)·π(x) + Σ rate(o)·lump(x, o)·y(x, o)
    such that  flow out of x = flow into x          for each state x
               Σ_{o in event} y(x, o) ≤ π(x)        for each x and each controlled event
               Σ π(x) = 1,  usage ≤ bound for each limit,  π, y ≥ 0

Joint actions are never listed. An option that always runs in a state has no y of its own: it is
*folded* into π(x). That holds for uncontrolled options, and in a reduced program also for a
chosen option whose rivals the bias has ruled out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.measures import running_rates
from formulations.mdp.model import Model
from formulations.mdp.truncation import Decisions, Truncation

# At exactly the change in bias, staying at the edge for good would tie with the optimum.
_SURCHARGE = 2e-3  # of the state's cost between two orders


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
    bias
        If given, a folded move out of the kept states is dropped and pays the change in bias.
    """

    truncation: Truncation
    kept: Integers
    choices: Integers
    free: Flags
    bias: Floats | None = None

    @classmethod
    def complete(cls, truncation: Truncation, choices: Integers) -> "Columns":
        """Every state, and a column for every controlled option that stays in the set."""
        free = (truncation.successors >= 0) & truncation.model.controlled
        return cls(truncation, np.arange(len(choices), dtype=np.int32), choices, free)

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
        model, states, choices = truncation.model, truncation.states[kept], choices[kept]
        successors = truncation.successors[kept]
        inside = np.append(np.isin(np.arange(len(bias)), kept), [False, False])[successors]
        values = np.zeros((len(kept), len(model.options) + 1))  # the last column is for idling
        for option in np.flatnonzero(model.controlled).tolist():
            change = (
                bias[successors[:, option].clip(0)] - bias[kept] + model.lump_costs(states, option)
            )
            values[:, option] = model.options["rate"][option] * change
        ceilings = np.take_along_axis(values, choices, axis=1) + margins[:, None]
        near = inside & model.controlled & (values[:, :NONE] <= ceilings[:, model.event_of])
        free = np.zeros_like(near)
        for event, (_, start, stop) in enumerate(model.events):
            contested = near[:, start:stop].sum(axis=1) + (ceilings[:, event] >= 0) > 1
            stays = (choices[:, event] == NONE) | inside[np.arange(len(kept)), choices[:, event]]
            free[:, start:stop] = near[:, start:stop] & (contested & stays)[:, None]
        return cls(truncation, kept, choices, free, bias)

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
        """The state and the event of each capacity row, and the capacity row of each y."""
        rows, options = self.entries
        width = max(1, len(self.model.events))
        keys, members = np.unique(
            rows * np.int64(width) + self.model.event_of[options], return_inverse=True
        )
        return (
            (keys // width).astype(np.int32),
            (keys % width).astype(np.int32),
            members.astype(np.int32),
        )

    def __len__(self) -> int:
        return len(self.kept) + len(self.entries[0])

    @cached_property
    def _moves(self) -> list[tuple[int, Integers, Integers, Floats]]:
        """For each option: the states in which it can run, and the column and rate in each."""
        folded = self.choices.copy()
        folded[self.groups[0], self.groups[1]] = NONE
        moves = []
        for option, rates in running_rates(self.model, self.states, Decisions(folded)):
            always, own = np.flatnonzero(rates), np.flatnonzero(self.entries[1] == option)
            rows = np.concatenate([always, self.entries[0][own]])
            columns = np.concatenate([always, len(self.kept) + own])
            full = np.full(len(own), self.model.options["rate"][option])
            moves.append((option, rows, columns, np.concatenate([rates[always], full])))
        return moves

    @cached_property
    def _positions(self) -> Integers:
        positions = np.full(len(self.truncation.states) + 2, NONE, np.int32)
        positions[self.kept] = np.arange(len(self.kept))
        return positions

    def costs(self, model: Model) -> Floats:
        """Each column's cost under a model with the same events, without any edge term."""
        costs = np.zeros(len(self))
        costs[: len(self.kept)] = model.cost_rates(self.states)
        for option, rows, columns, rates in self._moves:
            costs[columns] += rates * model.lump_costs(self.states[rows], option)
        return costs

    @cached_property
    def _dropped(self) -> tuple[Floats, Floats]:
        """The change in bias of each column's moves out of the kept states, and their fee."""
        changes, fees = np.zeros((2, len(self)))
        if self.bias is not None:
            between_orders = 1 / (self.model.demand_rates.sum() or 1.0)
            fee = _SURCHARGE * between_orders * self.model.cost_rates(self.states)
            for option, rows, columns, rates in self._moves:
                ends = self.truncation.successors[self.kept[rows], option]
                dropped = rates * ((ends >= 0) & (self._positions[ends] == NONE))
                changes[columns] += dropped * (self.bias[ends.clip(0)] - self.bias[self.kept[rows]])
                fees[columns] += dropped * fee[rows]
        return changes, fees

    def edge_costs(self) -> Floats:
        """What each column pays for its dropped moves."""
        costs: Floats = np.add(*self._dropped)
        costs[: len(self.kept)] += self.truncation.penalty_rates[self.kept]
        return costs

    def surcharge(self, values: Floats) -> float:
        """The part of a solution's objective that only breaks ties, and is no cost of the plant."""
        return float(self._dropped[1] @ values)

    def balance(self) -> csr_array:
        """The flow out of each kept state less the flow into it."""
        places, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
        for option, rows, owners, rates in self._moves:
            ends = self._positions[self.truncation.successors[self.kept[rows], option]]
            real = (ends != NONE) & (ends != rows)
            places += [rows[real], ends[real]]
            columns += [owners[real]] * 2
            values += [rates[real], -rates[real]]
        entries = (np.concatenate(values), (np.concatenate(places), np.concatenate(columns)))
        return coo_array(entries, shape=(len(self.kept), len(self))).tocsr()

    def capacity(self) -> csr_array:
        """The time given to each event's options less the time in the state."""
        rows, _, members = self.groups
        values = np.concatenate([np.ones(len(members)), -np.ones(len(rows))])
        places = np.concatenate([members, np.arange(len(rows))])
        columns = np.concatenate([np.arange(len(self.kept), len(self)), rows])
        return coo_array((values, (places, columns)), shape=(len(rows), len(self))).tocsr()

    def chosen(self) -> Flags:
        """Which y belong to the starting policy."""
        rows, options = self.entries
        return self.choices[rows, self.model.event_of[options]] == options

    def decisions(self, values: Floats, least_share: float) -> Decisions:
        """The policy of a solution. Time below `least_share` is taken for rounding."""
        model, count, choices = self.model, len(self.kept), self.choices.copy()
        (rows, options), (owners, events, members) = self.entries, self.groups
        shares = np.clip(values[count:] / np.maximum(values[rows], 1e-300), 0, 1)
        idle = 1 - np.bincount(members, shares, len(owners))
        largest, best = idle.copy(), np.full(len(owners), NONE)
        np.maximum.at(largest, members, shares)
        winners = shares >= largest[members]
        best[members[winners]] = options[winners]
        sure = values[owners] > least_share
        choices[owners[sure], events[sure]] = best[sure]
        mixed = {}
        for row in np.unique(owners[(1 - largest) * values[owners] > least_share]):
            split = np.isin(np.arange(len(model.options)), choices[row]).astype(np.float64)
            split[options[rows == row]] = shares[rows == row]
            mixed[int(row)] = split
        return Decisions(choices, mixed)
