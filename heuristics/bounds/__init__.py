"""Bounds on a plant's optimal cost that are found without solving it."""

from heuristics.bounds.catalogue import Bound, bounds_left_out, bounds_of

__all__ = ["Bound", "bounds_left_out", "bounds_of"]
