"""A released import path."""

from heuristics.policy_iteration.iteration import initial_space as first_region, optimise

__all__ = ["first_region", "optimise"]
