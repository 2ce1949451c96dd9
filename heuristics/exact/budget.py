"""A released import path."""

from heuristics.policy_iteration.budget import Budget

__all__ = ["Budget"]
