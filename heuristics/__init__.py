"""Compiled rules, bounds, policy evaluation, policy iteration and simulation."""
