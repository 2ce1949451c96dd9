"""Choosing options from a bias.

The *value* of option o in state x is rate(o) · (v(next) − v(x) + lump), and idling has value 0.
For an option that takes no time, the worth of waiting replaces v(x); see `deciding`.
"""

import numpy as np

from formulations.compiling import Row, in_place_kernel, kernel_part
from formulations.mdp.compiled_moves import lump_cost_in
from formulations.mdp.events import NONE, Flags, Floats, Integers, Records
from formulations.mdp.moves import CHOICE
from formulations.mdp.truncation import Decisions, Tables, Truncation
from formulations.threads import over_rows
from heuristics.policy_iteration.deciding import sweep_values, waiting
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.evaluation.sparse import Rates


def improve(
    truncation: Truncation, bias: Floats, choices: Integers, margins: Floats, gain: float
) -> tuple[Integers, Floats]:
    """Switch to each option that is better by more than the state's margin.

    Returns the new choices, and what the best options would save in each state per time unit.
    A choice that is not possible in its state counts as idling.
    """
    event = truncation.model.instant_event
    if event == NONE:
        return _improved(truncation.tables, bias, bias, choices, margins)
    worth, out_rates, skipped = waiting(truncation, gain, bias, choices)
    timed_margins = np.where(skipped, 0.0, margins)
    improved, savings = _improved(truncation.tables, bias, bias, choices, timed_margins)
    decided, saved = _improved(truncation.instant_tables, bias, worth, choices, margins / out_rates)
    rows = np.flatnonzero(decided[:, event] != NONE)
    improved[rows] = decided[rows]
    return improved, np.where(skipped, 0.0, savings) + saved * out_rates


def _improved(
    tables: Tables, bias: Floats, idling: Floats, choices: Integers, margins: Floats
) -> tuple[Integers, Floats]:
    found = np.empty_like(choices), np.empty(len(bias))
    over_rows(_improve, len(bias), tables, bias, idling, choices, margins, *found)
    return found


def look_ahead(chain: Chain, gain: float, bias: Floats, within: Flags, choices: Integers) -> None:
    """Improve the bias and `choices` of a few states in place, by sweeps of value iteration.

    One improvement reaches one layer of states further, so states with a surplus would otherwise
    need a step of policy iteration for each lot.
    """
    rows = np.flatnonzero(within)
    rows = np.concatenate([rows, rows[::-1]] * 2)
    if chain.stand_ins is not None:
        sweep_values(chain.truncation, gain, bias, rows, choices)
        return
    policy = (chain.decisions.choices, chain.rates, chain.costs, gain, bias)
    _look_ahead(chain.truncation.tables, *policy, rows, choices)


def untrapped(truncation: Truncation, bias: Floats, cheap: Flags, policy: Decisions) -> Decisions:
    """The policy, changed where it would never lead to a `cheap` state.

    Only a rough bias sets such a trap, and it would make the chain's equations very slow to solve.
    """
    model, mended = truncation.model, policy.choices.copy()
    rules = (model.event_of, model.controlled, model.instant_event)
    rows = np.flatnonzero(~cheap)[::-1].copy()
    _untrapped(*rules, truncation.successors, bias, mended, cheap.copy(), rows)
    return Decisions(mended)


@kernel_part
def _best(
    stocks: Records,
    event: np.void,
    options: Records,
    states: Integers,
    successors: Integers,
    bias: Floats,
    idling: float,
    x: Row,
    chosen: int,
) -> tuple[int, float, int, float]:
    """The event's best option and its value; then `chosen`, or NONE if it cannot run, and its."""
    best, best_value, held, held_value = NONE, 0.0, NONE, 0.0
    o = np.uint64(event["start"] if event["rule"] == CHOICE else event["stop"])
    while o < np.uint64(event["stop"]):
        y = successors[x, o]
        if y >= 0:
            option = options[o]
            lump = lump_cost_in(option, stocks, states, x)
            value = option["rate"] * (bias[np.uint64(y)] - idling + lump)
            best = np.int64(o).item() if value < best_value else best
            best_value = min(best_value, value)
            held = chosen if np.int64(o) == chosen else held
            held_value = value if np.int64(o) == chosen else held_value
        o += np.uint64(1)
    return best, best_value, held, held_value


@in_place_kernel
def _improve(
    begin: int,
    end: int,
    tables: Tables,
    bias: Floats,
    idling: Floats,
    choices: Integers,
    margins: Floats,
    improved: Integers,
    savings: Floats,
) -> None:
    stocks, events, options, states, successors = tables
    for x in range(np.uint64(begin), np.uint64(end)):
        saving = 0.0
        for e in range(np.uint64(len(events))):
            best, best_value, held, held_value = _best(
                stocks, events[e], options, states, successors, bias, idling[x], x, choices[x, e]
            )
            saving += held_value - best_value
            improved[x, e] = best if held_value - best_value > margins[x] else held
        savings[x] = saving


@in_place_kernel
def _look_ahead(
    tables: Tables,
    choices: Integers,
    rates: Rates,
    costs: Floats,
    gain: float,
    bias: Floats,
    rows: Integers,
    improved: Integers,
) -> None:
    stocks, events, options, states, successors = tables
    for row in rows:
        x = np.uint64(row)
        total, out_rate = costs[x] - gain, rates.out_rates[x]
        for k in range(rates.bounds[x, 0], rates.bounds[x, 2]):
            total += rates.values[k] * (bias[rates.columns[k]] - bias[x])
        for e in range(np.uint64(len(events))):
            best, best_value, held, held_value = _best(
                stocks, events[e], options, states, successors, bias, bias[x], x, choices[x, e]
            )
            total, improved[x, e] = total + best_value - held_value, best
            out_rate += options[best]["rate"] * (best != NONE)
            out_rate -= options[held]["rate"] * (held != NONE)
        if out_rate > 1e-3 * rates.out_rates[x]:
            bias[x] += total / out_rate


@in_place_kernel
def _untrapped(
    event_of: Integers,
    controlled: Flags,
    instants: int,
    successors: Integers,
    bias: Floats,
    choices: Integers,
    free: Flags,
    rows: Integers,
) -> None:
    """Spread `free` to `rows` along the running options, and along others when that stalls."""
    left, mending = len(rows), False
    while left:
        still = 0
        for x in rows[:left]:
            for chosen in choices[x]:
                if chosen != NONE and successors[x, chosen] >= 0 and free[successors[x, chosen]]:
                    free[x] = True
                    break
            way, best = NONE, np.inf
            waits = instants == NONE or choices[x, instants] == NONE
            for o in range(0 if free[x] else len(event_of)):
                y = successors[x, o]
                if y >= 0 and free[y]:
                    free[x] |= waits and not controlled[o]
                    if bias[y] < best:
                        way, best = o, bias[y]
            if mending and not free[x] and way != NONE:
                if not waits:
                    choices[x, instants] = NONE
                choices[x, event_of[way]], free[x] = way if controlled[way] else NONE, True
            rows[still] = x
            still += not free[x]
        if mending and still == left:
            break
        mending, left = still == left, still
        for k in range(left // 2):
            rows[k], rows[left - 1 - k] = rows[left - 1 - k], rows[k]
