"""Saying so when a user's own module hides one of our top-level packages."""

import importlib.util
import os

_PACKAGES = ("formulations", "heuristics", "linear_programs", "pricing_qp")


def check() -> None:
    """Raise ImportError if importing one of our packages would find something else."""
    for name in _PACKAGES:
        spec = importlib.util.find_spec(name)
        beside = os.path.join(os.path.dirname(os.path.dirname(__file__)), name, "__init__.py")
        if spec and spec.origin and os.path.realpath(spec.origin) != os.path.realpath(beside):
            raise ImportError(
                f"{spec.origin} hides the package {name!r}, which is part of substock. Rename that "
                "file or folder, or run from another folder."
            )
