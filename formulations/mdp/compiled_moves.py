"""The functions of `moves`, for kernels. They are apart so that a look-up needs no Numba."""

from typing import Any

from numba.extending import register_jitable

from formulations.mdp.moves import (
    DEMAND,
    available_weight,
    effect,
    is_available,
    key_shift,
    lots_short,
    lump_cost,
    move,
    time_share,
    whole_lots,
)

__all__ = [
    "available_weight",
    "effect",
    "is_available",
    "key_shift",
    "lots_short",
    "lump_cost",
    "lump_cost_in",
    "move",
    "time_share",
    "whole_lots",
]


def lump_cost_in(option: Any, stocks: Any, states: Any, row: Any) -> float:
    """The `lump_cost` in one state. Skipping all but orders saves a third of an improvement."""
    if option["activity"] != DEMAND:
        return option["lump_cost"]
    return lump_cost(option, stocks, states[row, option["source"]])


for _name in __all__:
    register_jitable(forceinline=True, error_model="numpy")(globals()[_name])
