"""Choosing options from a bias, and finding where that choice is still in doubt.

The *value* of option o in state x is rate(o) · (v(next) − v(x) + lump), and idling has value 0.
"""

import numpy as np

from formulations.compiling import kernel
from formulations.events import NONE, Floats, Integers, Records
from formulations.truncation import OFF, OUTSIDE, Truncation
from heuristics.dynamics import CHOICE, lump_cost
from heuristics.exact.threads import over_rows


def improve(
    truncation: Truncation, bias: Floats, choices: Integers, margins: Floats
) -> tuple[Integers, Floats]:
    """Switch to each option that is better by more than the state's margin.

    Returns the new choices, and what the best options would save in each state per time unit.
    A choice that is not possible in its state counts as idling.
    """
    improved, savings = np.empty_like(choices), np.empty(len(bias))
    over_rows(_improve, len(bias), *_arrays(truncation), bias, choices, margins, improved, savings)
    return improved, savings


def outside_regrets(
    truncation: Truncation, bias: Floats, choices: Integers, unknown: Floats
) -> tuple[Integers, Floats]:
    """For each state and event, the best option that leaves the set, and what it might save.

    Its value is taken as the lowest that it has in a neighbouring state, which errs on the
    hopeful side. If no neighbour can run it either, it might save `unknown`.
    """
    model = truncation.model
    single = (model.options["source"] == NONE) | (model.options["taken"] == 1)
    steps = single & (model.is_demand | (model.options["source"] == NONE))
    if steps.sum() < 2 * len(model.stocks):
        steps = single
    options, savings = np.empty_like(choices), np.empty(choices.shape)
    arguments = (bias, choices, unknown, np.flatnonzero(steps), options, savings)
    over_rows(_outside_regrets, len(bias), *_arrays(truncation), *arguments)
    return options, savings


def _arrays(truncation: Truncation) -> tuple[np.ndarray, ...]:
    model = truncation.model
    return model.stocks, model.events, model.options, truncation.states, truncation.successors


@kernel
def _improve(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    bias: Floats,
    choices: Integers,
    margins: Floats,
    improved: Integers,
    savings: Floats,
) -> None:
    for x in range(begin, end):
        saving = 0.0
        for e in range(len(events)):
            best, best_value, held, held_value = NONE, 0.0, NONE, 0.0
            if events[e]["rule"] == CHOICE:
                for o in range(events[e]["start"], events[e]["stop"]):
                    y = successors[x, o]
                    if y >= 0:
                        option = options[o]
                        lump = lump_cost(option, stocks, states[x, option["source"]])
                        value = option["rate"] * (bias[y] - bias[x] + lump)
                        if value < best_value:
                            best, best_value = o, value
                        if o == choices[x, e]:
                            held, held_value = o, value
            saving += held_value - best_value
            improved[x, e] = best if held_value - best_value > margins[x] else held
        savings[x] = saving


@kernel
def _outside_regrets(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    bias: Floats,
    choices: Integers,
    unknown: Floats,
    steps: Integers,
    wanted: Integers,
    savings: Floats,
) -> None:
    for x in range(begin, end):
        for e in range(len(events)):
            wanted[x, e], savings[x, e] = NONE, 0.0
            if events[e]["rule"] != CHOICE:
                continue
            held_value, held = 0.0, choices[x, e]
            if held != NONE and successors[x, held] != OFF:
                lump = lump_cost(options[held], stocks, states[x, options[held]["source"]])
                held_value = options[held]["rate"] * (bias[successors[x, held]] - bias[x] + lump)
            for o in range(events[e]["start"], events[e]["stop"]):
                if successors[x, o] != OUTSIDE:
                    continue
                change = np.inf
                for step in steps:
                    near = successors[x, step]
                    if near >= 0 and successors[near, o] >= 0:
                        change = min(change, bias[successors[near, o]] - bias[near])
                saving = unknown[x]
                if change < np.inf:
                    lump = lump_cost(options[o], stocks, states[x, options[o]["source"]])
                    saving = held_value - options[o]["rate"] * (change + lump)
                if saving > savings[x, e]:
                    wanted[x, e], savings[x, e] = o, saving
