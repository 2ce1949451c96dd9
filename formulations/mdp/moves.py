"""What the options of `formulations.mdp.model` do, for compiled code."""

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.model import NONE, Activity, Integers, Records, Rule

ALL, CHOICE, FIRST, SHARED = (int(rule) for rule in Rule)
DEMAND = int(Activity.DEMAND)


@kernel
def is_available(option: np.void, states: Integers, row: int) -> bool:
    """Whether the option's conditions hold in `states[row]`."""
    source, target = option["source"], option["target"]
    if source != NONE and states[row, source] <= option["source_above"]:
        return False
    return target == NONE or states[row, target] < option["target_below"]


@kernel
def lots_taken(option: np.void, stocks: Records, level: int) -> int:
    """How far the option lowers its source from `level`."""
    if option["activity"] == DEMAND and stocks[option["source"]]["loses_sales"]:
        return min(option["taken"], level)
    return option["taken"]


@kernel
def lots_short(option: np.void, level: int) -> int:
    """The lots that a demand does not find when its source is at `level`."""
    if option["activity"] != DEMAND:
        return 0
    return option["taken"] - min(max(level, 0), option["taken"])


@kernel
def lump_cost(option: np.void, stocks: Records, level: int) -> float:
    """What the option pays when its source is at `level`."""
    if option["activity"] != DEMAND:
        return option["lump_cost"]
    shortage_cost = stocks[option["source"]]["shortage_cost"]
    return option["lump_cost"] + shortage_cost * lots_short(option, level)
