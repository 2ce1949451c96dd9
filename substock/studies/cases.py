"""A study as plain data: its cases, and how their results become claims and charts."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from substock.about import VERSION

if TYPE_CHECKING:
    import pandas as pd

    from substock.studies.charts import Chart
    from substock.studies.claims import Claim

_PACKAGES = ("formulations", "heuristics", "linear_programs", "pricing_qp", "substock")


@cache
def package_version() -> str:
    """The version and a digest of the sources, which a stored result and a worker must share."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for source in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:12]}"


@dataclass(frozen=True)
class Case:
    """One computation, and one row of the table.

    Attributes
    ----------
    labels
        The row's first columns. Cases on one plant or market share the label `instance`.
    task, arguments
        One of `tasks.TASKS`, and its arguments as JSON data. Nothing else decides the result.
    slow
        Whether a quick run leaves the case out.
    """

    labels: Mapping[str, Any]
    task: str
    arguments: Mapping[str, Any]
    slow: bool = False

    @cached_property
    def key(self) -> str:
        """A digest of all that the result depends on."""
        text = json.dumps([package_version(), self.task, self.arguments], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Study:
    """A set of cases, and what to make of their results.

    Attributes
    ----------
    design, accuracy
        For the report: what is varied, and how exact the figures are.
    columns
        The results to keep in the table; all if None.
    claims, charts
        Each gets a row for every case, with NaN where a result is missing.
    """

    name: str
    title: str
    design: str
    accuracy: str
    cases: Sequence[Case]
    columns: Sequence[str] | None
    charts: Callable[["pd.DataFrame"], Sequence["Chart"]]
    claims: Callable[["pd.DataFrame"], Sequence["Claim"]] = lambda table: ()
