"""The one definition of a move: when an option runs, where it leads and what it pays.

An option is *available* while x_source > source_above, x_target < target_below, and the mode is
the option's `mode`, if it names one. Its transition takes `taken` lots from the source, adds one
lot to the target, sets the mode to `next_mode` and pays the lump cost. A demand also pays the
stock's shortage cost for each lot that is not on hand, and a stock that loses sales stops at zero.

Nothing here branches on the state, so each function takes one `row` of `states` or many, and
kernels import the same functions from `compiled_moves`. An end that is NONE reads the last column,
harmlessly: its guard is unlimited and it moves no lots.
"""

from typing import Any

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers, Records, Rule

ALL, CHOICE, FIRST, SHARED = (int(rule) for rule in Rule)
DEMAND = int(Activity.DEMAND)
MODE = -1  # the column of the mode, in a model that has modes
_SLACK = 1e-7  # lots, for the rounding in sums of fractions


def is_available(option: Any, states: Integers, row: Any) -> Any:
    """Whether the option's guards hold in `states[row]`."""
    return (
        (states[row, option["source"]] > option["source_above"])
        & (states[row, option["target"]] < option["target_below"])
        & ((option["mode"] == NONE) | (states[row, MODE] == option["mode"]))
    )


def available_weight(event: Any, options: Records, states: Integers, row: Any) -> Any:
    """The sum of the weights of the event's available options."""
    weight = 0.0
    for o in range(event["start"], event["stop"]):
        weight = weight + options[o]["weight"] * is_available(options[o], states, row)
    return weight


def time_share(
    event: Any, options: Records, o: Any, states: Integers, row: Any, weight: Any
) -> Any:
    """The share of the time that option `o` runs, if the policy lets it.

    `weight` is the event's `available_weight`. Only a shared event reads it.
    """
    share = 1.0 * is_available(options[o], states, row)
    if event["rule"] == SHARED:
        return share * options[o]["weight"] / (weight + (weight == 0))
    if event["rule"] == FIRST:
        for earlier in range(event["start"], o):
            share = share * (1.0 - is_available(options[earlier], states, row))
    return share


def lots_short(option: Any, level: Any) -> Any:
    """The lots that a demand does not find when its source is at `level`."""
    found = np.minimum(np.maximum(level, 0), option["taken"])
    return (option["taken"] - found) * (option["activity"] == DEMAND)


def lump_cost(option: Any, stocks: Records, level: Any) -> Any:
    """What the option pays when its source is at `level`."""
    shortage_cost = stocks[option["source"]]["shortage_cost"]
    return option["lump_cost"] + shortage_cost * lots_short(option, level)


def effect(option: Any, stocks: Records, level: Any) -> tuple[Any, Any, Any]:
    """How far the source falls from `level`, the target rises, and the mode's number changes."""
    lost = lots_short(option, level) * stocks[option["source"]]["loses_sales"]
    return option["taken"] - lost, option["target"] != NONE, option["next_mode"] - option["mode"]


def move(option: Any, stocks: Records, states: Integers, row: Any) -> None:
    """Make the option's transition in `states[row]`."""
    taken, added, switched = effect(option, stocks, states[row, option["source"]])
    states[row, option["source"]] -= taken
    states[row, option["target"]] += added
    states[row, MODE] += switched


def key_shift(option: Any, stocks: Records, level: Any, multipliers: Integers) -> Any:
    """What the transition adds to a key that is linear in the state, Σ x_i · multipliers_i."""
    taken, added, switched = effect(option, stocks, level)
    rise = multipliers[option["target"]] * added + multipliers[MODE] * switched
    return rise - multipliers[option["source"]] * taken


def whole_lots(level: float) -> int:
    """The level at which a policy is asked about a real stock, which is any fraction of lots.

    That is the nearest one, but any backlog counts as a lot. Otherwise it would wait for ever.
    """
    return int(np.floor(level + _SLACK + 0.5 * (level > -_SLACK)))
