"""A released import path."""

from heuristics.policy_iteration.start import level_keeper

__all__ = ["level_keeper"]
