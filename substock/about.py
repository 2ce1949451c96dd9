"""Versions, for bug reports."""

import platform
from importlib import metadata


def versions() -> str:
    """The versions of substock, Python and the solvers, one a line."""
    names = ("substock", "numpy", "scipy", "numba", "pyomo", "highspy", "cvxpy")
    lines = [f"{name} {metadata.version(name)}" for name in names]
    return "\n".join([*lines, f"Python {platform.python_version()} on {platform.platform()}"])
