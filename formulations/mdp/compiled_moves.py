"""The functions of `moves`, for kernels. They are apart so that a look-up needs no Numba."""

from numba.extending import register_jitable

from formulations.mdp.moves import (
    available_weight,
    effect,
    is_available,
    key_shift,
    lots_short,
    lump_cost,
    move,
    time_share,
)

__all__ = [
    "available_weight",
    "effect",
    "is_available",
    "key_shift",
    "lots_short",
    "lump_cost",
    "move",
    "time_share",
]

for _name in __all__:
    register_jitable(forceinline=True, error_model="numpy")(globals()[_name])
