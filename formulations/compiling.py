"""The decorators through which every package compiles with Numba.

Numba's cache is keyed by the file of the function that is called. After editing a kernel that
another file's kernel calls, delete the `__pycache__` folders.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels cast indices: an unsigned one needs no sign check, and a constant compiles a callee anew.
Row = int | np.integer[Any]


class _FirstCompilation(event.Listener):
    """Say once why the first run is slow."""

    announced = False

    def on_start(self, event: Any) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("substock").info(
                "Compiling for this machine. Later runs reuse the result.", extra={"keep": True}
            )

    def on_end(self, event: Any) -> None:
        """Nothing is said at the end: more kernels may follow."""


event.register("numba:compile", _FirstCompilation())


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it if any folder is writable."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A small kernel that is copied into the loops that call it."""
    return _compiled(function, inline=True)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be taken in any order, so that they use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Function, inline: bool = False, **options: Any) -> Function:
    options |= {"forceinline": inline, "nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))


def _fetch_and_add(_: Any, counters: Any, place: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counters)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return numba.int64(counters, numba.int64, numba.int64), generate


fetch_and_add: Any = intrinsic(_fetch_and_add)
"""In a kernel: add to `counters[place]` in one indivisible step, and return the old count."""
