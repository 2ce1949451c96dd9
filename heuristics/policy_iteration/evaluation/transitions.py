"""The transition rates and cost rates of one policy on a truncation."""

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.compiled_moves import lump_cost
from formulations.mdp.events import NONE, Flags, Floats, Integers, Records
from formulations.mdp.moves import CHOICE, SHARED
from formulations.mdp.truncation import OFF, Decisions, Truncation
from formulations.threads import over_parts
from heuristics.policy_iteration.evaluation.sparse import Rates


def transitions(
    truncation: Truncation,
    decisions: Decisions,
    base_rates: Floats,
    escape_rate: float,
    escapes: Flags,
    reference: int,
) -> tuple[Rates, Floats]:
    """The rates between states, and each state's base rate plus its lump costs per time unit.

    The states in `escapes` also get a very slow jump to `anchor`.
    """
    model, count = truncation.model, len(escapes)
    mixed, shares = np.full(count, NONE, np.int32), np.zeros((1, len(model.options)))
    room = 1 + model.most_running
    if decisions.mixed:
        mixed[list(decisions.mixed)] = np.arange(len(decisions.mixed))
        shares = np.array(list(decisions.mixed.values()))
        room += int((shares > 0).sum(axis=1).max())
    entries = np.empty(count * room, np.uint32), np.empty(count * room)
    rates = Rates(np.empty((count, 4), np.uint32), *entries, np.empty(count), True)
    costs = np.empty(count)
    escape = (escapes, reference, escape_rate)
    policy = (decisions.choices, mixed, shares)
    rows = (room, rates, base_rates, costs)
    over_parts(_fill_rows, count, *truncation.arrays, *policy, *rows, *escape)
    return rates, costs


@kernel
def _fill_rows(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    choices: Integers,
    mixed: Integers,
    shares: Floats,
    room: int,
    rates: Rates,
    base_rates: Floats,
    costs: Floats,
    escapes: Flags,
    reference: int,
    escape_rate: float,
) -> None:
    bounds, columns, values, out_rates, _ = rates
    later, later_rates = np.empty(room, np.int64), np.empty(room)
    place, one = np.uint64(begin * room), np.uint64(1)
    for row in range(begin, end):
        x = np.uint64(row)
        bounds[x, 0], out_rate, cost, held_back = place, 0.0, base_rates[x], np.uint64(0)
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
                cost += rate * lump_cost(option, stocks, states[x, option["source"]])
                y = max(y, row * (y < 0))
                rate *= y != row
                out_rate += rate
                if np.uint64(y - begin) <= np.uint64(row - begin):
                    columns[place], values[place] = y, rate
                    place += one
                else:
                    later[held_back], later_rates[held_back] = y, rate
                    held_back += one
        if escapes[x]:
            later[held_back], later_rates[held_back] = reference, escape_rate
            held_back += one
            out_rate += escape_rate
        for kind in (1, 2):
            bounds[x, kind] = place
            for k in range(held_back):
                if (row < later[k] < end) == (kind == 2):
                    columns[place], values[place] = later[k], later_rates[k]
                    place += one
        bounds[x, 3], out_rates[x], costs[x] = place, out_rate, cost
