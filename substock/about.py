"""Versions, for bug reports."""

VERSION = "0.2.0"


def versions() -> str:
    """The versions of substock, Python and the solvers, one a line."""
    import platform
    from importlib import metadata

    names = ("numpy", "scipy", "numba", "pyomo", "highspy", "cvxpy")
    lines = [f"substock {VERSION}", *(f"{name} {metadata.version(name)}" for name in names)]
    return "\n".join([*lines, f"Python {platform.python_version()} on {platform.platform()}"])
