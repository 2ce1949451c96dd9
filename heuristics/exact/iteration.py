"""A released import path."""

from heuristics.policy_iteration.iteration import first_region, optimise

__all__ = ["first_region", "optimise"]
