"""The result of a study."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from substock import text
from substock.studies.claims import Claim
from substock.studies.tasks import FAILED, OUT_OF_REACH

_FAILURES_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(text.Summary):
    """A finished study.

    Attributes
    ----------
    table
        One row for each case: its labels, its results, its `outcome` and any `note`.
    claims
        The thesis's claims beside our figures. Empty for a user's grid.
    reused
        The cases whose results were already stored.
    files
        The report, the tables and the figures that were written.
    """

    name: str
    title: str
    quick: bool
    table: pd.DataFrame
    claims: Sequence[Claim]
    reused: int
    files: Sequence[Path] = ()
    seconds: float = 0.0

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of the cases that failed."""
        return self.table[self.table.outcome == FAILED]

    @property
    def out_of_reach(self) -> int:
        """How many cases were too large for an exact answer."""
        return int((self.table.outcome == OUT_OF_REACH).sum())

    def claims_frame(self) -> pd.DataFrame:
        """One row for each claim."""
        return pd.DataFrame(map(asdict, self.claims), columns=[f.name for f in fields(Claim)])

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "study": self.name,
            "quick": self.quick,
            "cases": len(self.table),
            "reused": self.reused,
            "out_of_reach": self.out_of_reach,
            "failed": len(self.failures),
            "failures": self.failures[["instance", "note"]].to_dict("records"),
            "claims": [asdict(claim) for claim in self.claims],
            "files": [str(path) for path in self.files],
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        return f"<StudyResult {self.name!r}: {len(self.table)} cases, {len(self.failures)} failed>"

    def __str__(self) -> str:
        parts = [
            f"{self.title}{' (a quick sample)' if self.quick else ''}\n"
            f"{len(self.table):,} cases in {self.seconds:.1f} s: {self.reused:,} already stored, "
            f"{self.out_of_reach:,} out of reach, {len(self.failures):,} failed."
        ]
        if self.claims:
            rows = [(c.statement, c.thesis, c.found, c.verdict) for c in self.claims]
            parts.append(text.table(["claim", "thesis", "found", "verdict"], rows))
        if len(self.failures):
            first = self.failures.head(_FAILURES_SHOWN).itertuples()
            parts.append("\n".join(f"Instance {row.instance} failed: {row.note}" for row in first))
        parts.append("\n".join(f"Wrote {path}" for path in self.files))
        return text.printable("\n\n".join(parts))
