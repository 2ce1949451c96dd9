"""Formulations as files for other solvers."""
