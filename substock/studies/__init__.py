"""Running many cases, here or on a cluster: the thesis's studies, and users' own grids."""

from typing import Any

__all__ = ["study"]


def __getattr__(name: str) -> Any:
    # Workers import this package for its tasks, and need none of the rest.
    if name != "study":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from substock.studies.pipeline import study

    return study
