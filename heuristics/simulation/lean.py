"""Kernels for the simulator's inner loop."""

from typing import Any, cast

from formulations.compiling import Function, kernel


def lean_kernel(function: Function) -> Function:
    """A kernel that is inlined and counts no references, and so cannot make or return an array.

    Counting the references to its array arguments would take most of the time of an event.
    """
    compiled = cast(Any, kernel(function))
    if hasattr(compiled, "targetoptions"):  # a plain function under NUMBA_DISABLE_JIT
        compiled.targetoptions.update(_nrt=False, forceinline=True, no_cfunc_wrapper=True)
    return cast(Function, compiled)
