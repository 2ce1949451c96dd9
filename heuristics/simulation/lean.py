"""Kernels for the simulator's inner loop."""

from formulations.compiling import Function, compiled

# A policy's chooser reaches the simulator's kernels through the class of its tables.
_CHOOSERS = ("heuristics.rules", "heuristics.simulation", "heuristics.tuned")


def lean_kernel(function: Function) -> Function:
    """A kernel that is inlined and counts no references, and so cannot make or return an array.

    Counting the references to its array arguments would take most of the time of an event.
    """
    return compiled(function, inline=True, in_place=True, reads=_CHOOSERS)
