"""A released import path."""

from formulations.policies.policy import Action, Convert, Policy

__all__ = ["Action", "Convert", "Policy"]
