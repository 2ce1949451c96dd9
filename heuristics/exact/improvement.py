"""Choosing options from a bias, and finding where that choice is still in doubt.

The *value* of option o in state x is rate(o) · (v(next) − v(x) + lump), and idling has value 0.
"""

import numpy as np

from formulations.compiling import kernel
from formulations.events import NONE, Activity, Flags, Floats, Integers, Model, Records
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


def regrets(
    truncation: Truncation,
    bias: Floats,
    choices: Integers,
    unknown: Floats,
    exposure: Floats | None = None,
) -> tuple[Integers, Floats]:
    """For each state and event, the rivals that might beat the choice, and their best saving.

    The rivals are bits: the lowest for idling, then one for each of the event's options.

    No option is hoped to do better than it does in the best neighbouring state, or to save more
    than `unknown` if no neighbour can run it. Without an `exposure`, the rivals are the options
    that leave the set. With one, they are the others, valued by the bias less the exposure.
    """
    model = truncation.model
    steps = model.options["activity"] != Activity.CONVERT
    rivals, savings = np.empty(choices.shape, np.int32), np.empty(choices.shape)
    inside, lowered = exposure is not None, bias if exposure is None else bias - exposure
    arguments = (bias, lowered, inside, choices, unknown, np.flatnonzero(steps), rivals, savings)
    over_rows(_regrets, len(bias), *_arrays(truncation), *arguments)
    return rivals, savings


def listed(model: Model, rivals: Integers, wanted: Flags) -> tuple[Integers, Integers, Integers]:
    """The state, the event and the option of each rival, where `wanted` is true."""
    rows, events = np.nonzero(wanted & (rivals != 0))
    longest = int((model.events["stop"] - model.events["start"]).max(initial=0))
    among, bits = np.nonzero(rivals[rows, events, None] >> np.arange(longest + 1) & 1)
    rows, events = rows[among], events[among]
    return rows, events, np.where(bits == 0, NONE, model.events["start"][events] + bits - 1)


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
def _regrets(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    bias: Floats,
    lowered: Floats,
    inside: bool,
    choices: Integers,
    unknown: Floats,
    steps: Integers,
    rivals: Integers,
    savings: Floats,
) -> None:
    for x in range(begin, end):
        for e in range(len(events)):
            held, held_value, held_lowered = choices[x, e], 0.0, 0.0
            rivals[x, e], savings[x, e] = 0, 0.0
            if events[e]["rule"] != CHOICE:
                continue
            if held != NONE:
                y, option = successors[x, held], options[held]
                lump = lump_cost(option, stocks, states[x, option["source"]])
                held_value = option["rate"] * (bias[y] - bias[x] + lump)
                held_lowered = option["rate"] * (lowered[y] - lowered[x] + lump)
                if inside and held_lowered > 0:
                    rivals[x, e], savings[x, e] = 1, min(held_lowered, unknown[x])
            for o in range(events[e]["start"], events[e]["stop"]):
                y, option = successors[x, o], options[o]
                if y == OFF or o == held or (y != OUTSIDE) != inside:
                    continue
                lump, most = lump_cost(option, stocks, states[x, option["source"]]), np.inf
                change = np.inf
                if inside:
                    change = bias[y] - bias[x]
                    most = held_lowered - option["rate"] * (lowered[y] - lowered[x] + lump)
                    if most <= 0:
                        continue
                alone = True
                for step in steps:
                    near = successors[x, step]
                    if near >= 0 and successors[near, o] >= 0:
                        change, alone = min(change, bias[successors[near, o]] - bias[near]), False
                saving = held_value - option["rate"] * (change + lump)
                saving = min(most, max(saving, unknown[x]) if alone else saving)
                if saving > 0:
                    rivals[x, e] |= 2 << (o - events[e]["start"])
                    savings[x, e] = max(savings[x, e], saving)
