"""The worth of waiting, in a state where a decision could be taken in no time.

With the best options that take time, waiting in x is worth

    w(x) = v(x) + (c(x) − g + Σ rate · (v(next) − v(x) + lump)) / Σ rate,

and an instant option that leads to y is worth lump + v(y). Their difference is saved on each
visit, so times the rate at which x is left it is a saving per time unit, like any other.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel, kernel_part
from formulations.mdp.compiled_moves import available_weight, lump_cost_in
from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.mdp.moves import CHOICE, SHARED
from formulations.mdp.truncation import OFF, OUTSIDE, Tables, Truncation
from formulations.threads import over_rows


class Waiting(NamedTuple):
    """For each state: w, the rate at which the policy leaves it, and whether it decides at once."""

    bias: Floats
    out_rates: Floats
    skipped: Flags


def waiting(truncation: Truncation, gain: float, bias: Floats, choices: Integers) -> Waiting:
    """The worth of waiting under a policy's gain and bias."""
    held = choices[:, truncation.model.instant_event]
    rows = np.flatnonzero(held != NONE)
    targets, skipped = truncation.successors[rows, held[rows]], np.zeros(len(bias), bool)
    rows, targets = rows[targets >= 0], targets[targets >= 0]
    skipped[rows] = True
    found = Waiting(bias.copy(), np.empty(len(bias)), skipped)
    costs, chosen = truncation.cost_rates - gain, np.empty(choices.shape[1], np.int32)
    over_rows(_wait, len(bias), truncation.tables, costs, bias, found, scratch=[chosen])
    found.out_rates[rows] = found.out_rates[targets]
    return found


def sweep_values(
    truncation: Truncation, gain: float, bias: Floats, rows: Integers, choices: Integers
) -> None:
    """Value iteration on these rows in turn, which changes `bias` and `choices` in place."""
    event = truncation.model.instant_event
    _, start, stop = truncation.model.events[event].tolist()
    costs, chosen = truncation.cost_rates - gain, np.empty(choices.shape[1], np.int32)
    _sweep(truncation.tables, (event, start, stop), costs, bias, rows, choices, chosen)


@kernel_part
def _drift(tables: Tables, bias: Floats, x: int, chosen: Integers) -> tuple[float, float]:
    """Σ rate · (v(next) − v(x) + lump) and Σ rate, for the best options, which go into `chosen`."""
    stocks, events, options, states, successors = tables
    total = out_rate = 0.0
    for e in range(len(events)):
        rule, best, best_rate, chosen[e] = events[e]["rule"], 0.0, 0.0, NONE
        weight = available_weight(events[e], options, states, x) if rule == SHARED else 1.0
        for o in range(np.uint64(events[e]["start"]), np.uint64(events[e]["stop"])):
            y = successors[x, o]
            if y == OFF or (y == OUTSIDE and rule == CHOICE):
                continue
            option, y = options[o], x if y == OUTSIDE else y
            rate = option["rate"] * (option["weight"] / weight if rule == SHARED else 1.0)
            value = rate * (bias[y] - bias[x] + lump_cost_in(option, stocks, states, x))
            if rule != CHOICE:
                total, out_rate = total + value, out_rate + rate * (y != x)
            elif value < best:
                best, best_rate, chosen[e] = value, rate, o
        total, out_rate = total + best, out_rate + best_rate
    return total, out_rate


@in_place_kernel
def _wait(
    begin: int,
    end: int,
    tables: Tables,
    costs: Floats,
    bias: Floats,
    found: Waiting,
    chosen: Integers,
) -> None:
    slowest = tables.options[0]["rate"]
    for option in tables.options:
        slowest = min(slowest, option["rate"])
    for x in range(begin, end):
        drift, out_rate = _drift(tables, bias, x, chosen)
        found.out_rates[x] = out_rate = max(out_rate, slowest)  # a state may have no way out
        if found.skipped[x]:
            found.bias[x] += (costs[x] + drift) / out_rate


@in_place_kernel
def _sweep(
    tables: Tables,
    instants: tuple[int, int, int],
    costs: Floats,
    bias: Floats,
    rows: Integers,
    choices: Integers,
    chosen: Integers,
) -> None:
    event, start, stop = instants
    for x in rows:
        drift, out_rate = _drift(tables, bias, x, chosen)
        if out_rate == 0:
            continue
        best, taken = bias[x] + (costs[x] + drift) / out_rate, NONE
        for o in range(start, stop):
            y = tables.successors[x, o]
            if y >= 0 and tables.options[o]["lump_cost"] + bias[y] < best:
                best, taken = tables.options[o]["lump_cost"] + bias[y], o
        for e in range(len(chosen)):
            choices[x, e] = chosen[e] if taken == NONE else NONE
        bias[x], choices[x, event] = best, taken
