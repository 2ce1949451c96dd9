"""The transition rates and cost rates of one policy on a truncation."""

import numpy as np

from formulations.compiling import kernel
from formulations.events import NONE, Flags, Floats, Integers, Records
from formulations.truncation import OFF, Decisions, Truncation
from heuristics.dynamics import CHOICE, SHARED, lump_cost
from heuristics.exact.sparse import Rates
from heuristics.exact.threads import over_rows


def transitions(
    truncation: Truncation, decisions: Decisions, escapes: Flags, anchor: int
) -> tuple[Rates, Floats, Floats]:
    """The rates between states, and each state's total rate and lump costs per time unit.

    The states in `escapes` also get a very slow jump to `anchor`.
    """
    model, count = truncation.model, len(escapes)
    mixed = np.full(count, NONE, np.int32)
    mixed[list(decisions.mixed)] = np.arange(len(decisions.mixed))
    shares = np.array([*decisions.mixed.values(), np.zeros(len(model.options))])
    room = 1 + int((~model.controlled).sum()) + int((model.events["rule"] == CHOICE).sum())
    room += int((shares > 0).sum(axis=1).max())
    bounds = np.empty(count, np.uint32), np.empty(count, np.uint32)
    rates = Rates(*bounds, np.empty(count * room, np.uint32), np.empty(count * room))
    lumps, out_rates = np.empty(count), np.empty(count)
    arrays = (model.stocks, model.events, model.options, truncation.states, truncation.successors)
    escape = (escapes, anchor, 1e-3 * model.options["rate"].min(initial=np.inf))
    policy = (decisions.choices, mixed, shares)
    over_rows(_fill_rows, count, *arrays, *policy, room, rates, lumps, out_rates, *escape)
    return rates, out_rates, lumps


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
    lumps: Floats,
    out_rates: Floats,
    escapes: Flags,
    anchor: int,
    escape_rate: float,
) -> None:
    starts, stops, columns, values = rates
    place = begin * room
    for x in range(begin, end):
        starts[x], out_rate, cost = place, 0.0, 0.0
        for e in range(len(events)):
            rule, first, stop = events[e]["rule"], events[e]["start"], events[e]["stop"]
            weight = 0.0
            if rule == CHOICE and mixed[x] == NONE:
                first = choices[x, e]
                stop = first + (first != NONE)
            elif rule == SHARED:
                for o in range(first, stop):
                    weight += options[o]["weight"] * (successors[x, o] != OFF)
            for o in range(first, stop):
                option, y = options[o], successors[x, o]
                if y == OFF:
                    continue
                rate = option["rate"]
                if rule == SHARED:
                    rate *= option["weight"] / weight
                elif rule == CHOICE and mixed[x] != NONE:
                    rate *= shares[mixed[x], o]
                cost += rate * lump_cost(option, stocks, states[x, option["source"]])
                if y >= 0 and y != x and rate > 0:
                    columns[place], values[place] = y, rate
                    place += 1
                    out_rate += rate
        if escapes[x]:
            columns[place], values[place] = anchor, escape_rate
            place += 1
            out_rate += escape_rate
        stops[x], out_rates[x] = place, out_rate
        lumps[x] = cost
