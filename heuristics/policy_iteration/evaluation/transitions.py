"""The transition rates and cost rates of one policy on a truncation."""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel
from formulations.mdp.compiled_moves import lump_cost_in
from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.moves import CHOICE, SHARED
from formulations.mdp.truncation import OFF, Decisions, Tables, Truncation
from formulations.threads import over_rows
from heuristics.policy_iteration.evaluation.instants import StandIns
from heuristics.policy_iteration.evaluation.sparse import Rates


class Escapes(NamedTuple):
    """A very slow jump from some states to the reference state."""

    sources: Flags
    reference: int
    rate: float


class _Policy(NamedTuple):
    """`mixed` has each state's row in `shares`, or NONE if its `choices` hold."""

    choices: Integers
    mixed: Integers
    shares: Floats


def transitions(
    truncation: Truncation, decisions: Decisions, escapes: Escapes
) -> tuple[Rates, Floats, StandIns | None]:
    """The rates between states, each state's cost with its lump costs, and any stand-ins."""
    model, count = truncation.model, len(truncation.states)
    mixed, shares = np.full(count, NONE, np.int32), np.zeros((1, len(model.options)))
    room = 1 + model.most_running
    if decisions.mixed:
        mixed[list(decisions.mixed)] = np.arange(len(decisions.mixed))
        shares = np.array(list(decisions.mixed.values()))
        room += int((shares > 0).sum(axis=1).max())
    entries = np.empty(count * room, np.uint32), np.empty(count * room)
    rates = Rates(np.empty((count, 3), np.uint32), *entries, np.empty(count), True)
    policy, costs = _Policy(decisions.choices, mixed, shares), truncation.cost_rates.copy()
    later = np.empty(room, np.int64), np.empty(room)
    over_rows(_fill_rows, count, truncation.tables, policy, escapes, rates, costs, scratch=later)
    if model.instant_event == NONE:
        return rates, costs, None
    stand_ins = StandIns.of(truncation, decisions, rates.out_rates)
    return *stand_ins.applied(rates, costs, model.options["lump_cost"]), stand_ins


@in_place_kernel
def _fill_rows(
    begin: int,
    end: int,
    tables: Tables,
    policy: _Policy,
    escapes: Escapes,
    rates: Rates,
    costs: Floats,
    later: Integers,
    later_rates: Floats,
) -> None:
    stocks, events, options, states, successors = tables
    choices, mixed, shares = policy
    bounds, columns, values, out_rates, _ = rates
    place, one = np.uint64(begin * len(later)), np.uint64(1)
    for row in range(begin, end):
        x = np.uint64(row)
        bounds[x, 0], out_rate, cost, held_back = place, 0.0, costs[x], np.uint64(0)
        for e in range(np.uint64(len(events))):
            rule, first, stop = events[e]["rule"], events[e]["start"], events[e]["stop"]
            weight = 0.0
            if rule == CHOICE and mixed[x] == NONE:
                first = choices[x, e]
                if first == NONE:
                    continue
                stop = first + 1
            elif rule == SHARED:
                for o in range(first, stop):
                    weight += options[o]["weight"] * (successors[x, o] != OFF)
            for o in range(np.uint64(first), np.uint64(stop)):
                option, y = options[o], successors[x, o]
                rate = option["rate"]
                if rule == SHARED:
                    rate *= option["weight"] / weight
                elif rule == CHOICE and mixed[x] != NONE:
                    rate *= shares[mixed[x], o]
                if y == OFF or rate == 0:
                    continue
                cost += rate * lump_cost_in(option, stocks, states, x)
                y = y if y >= 0 else row
                rate = rate if y != row else 0.0
                out_rate += rate
                if y <= row:
                    columns[place], values[place] = y, rate
                    place += one
                else:
                    later[held_back], later_rates[held_back] = y, rate
                    held_back += one
        if escapes.sources[x]:
            out_rate += escapes.rate
            if escapes.reference < row:
                columns[place], values[place] = escapes.reference, escapes.rate
                place += one
            else:
                later[held_back], later_rates[held_back] = escapes.reference, escapes.rate
                held_back += one
        bounds[x, 1] = place
        for k in range(held_back):
            columns[place], values[place] = later[k], later_rates[k]
            place += one
        bounds[x, 2], out_rates[x], costs[x] = place, out_rate, cost
