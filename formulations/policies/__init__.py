"""Policies as data: what to do in each state."""
