"""Kernels for the simulator's inner loop."""

from contextlib import suppress
from typing import Any, cast

from formulations.compiling import Function, compiled

# A policy's chooser reaches the simulator's kernels through the class of its tables.
_CHOOSERS = ("heuristics.rules", "heuristics.simulation", "heuristics.tuned")


def lean_kernel(function: Function) -> Function:
    """A kernel that is inlined and counts no references, and so cannot make or return an array.

    Counting the references to its array arguments would take most of the time of an event.
    """
    lean = cast(Any, compiled(function, inline=True, reads=_CHOOSERS))
    # `_nrt` is private, and the kernel is only slower without it. NUMBA_DISABLE_JIT has no options.
    with suppress(AttributeError):
        _ = lean.targetdescr.options._nrt
        lean.targetoptions.update(_nrt=False, no_cfunc_wrapper=True)
    return cast(Function, lean)
