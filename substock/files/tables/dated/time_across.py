"""Periods that run along the header."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from formulations.errors import InputError
from substock.files import vocabulary as words
from substock.files.locales import month_number
from substock.files.tables import cells
from substock.files.tables.dates import Times, read_times
from substock.files.tables.fields import Field
from substock.files.tables.period_choice import grain_in
from substock.files.tables.periods import runs_of, year_in
from substock.files.tables.table import Table
from substock.files.words import tokens

MEASURES = words.QUANTITY_WORDS | words.DEMAND_WORDS | words.SALES | words.MONEY | words.PLANNED
MEASURES |= words.STOCK
CLOSE = 0.5  # the share of its periods that a run must name, if nothing else speaks for it
FEWEST_PERIODS = 3
MOST_LABELS = 400  # enough to tell whether labels are a run of periods

_YEAR_ALONE = re.compile(r"(?:FY ?)?(?:19|20)\d\d年?")
_WITH_MEASURE = (
    re.compile(r"(?P<word>[^\W\d_]+)[ _:-]+(?P<label>.+)"),
    re.compile(r"(?P<label>.+?)[ _:(-]+(?P<word>[^\W\d_]+)\)?"),
)


class Across(NamedTuple):
    """The columns that may be periods, with the label and the measure that each header names."""

    fields: list[Field]
    labels: list[Any]
    measures: list[str]

    @classmethod
    def of(cls, table: Table) -> "Across":
        """All columns of numbers."""
        fields = [f for f in table.fields if f not in table.used and f.kind in ("number", "blank")]
        pairs = [_label_and_measure(field.tiers) for field in fields]
        return cls(fields, [label for label, _ in pairs], [measure for _, measure in pairs])

    def is_calendar(self, *, foreign: bool) -> bool:
        """Whether the headers can only be periods. Products may be called W1, but hardly Jan."""
        labels = [label for label in self._distinct if not cells.is_number(label) or foreign]
        spelt = [label for label in labels if not cells.is_number(label)]
        if sum(map(_is_date, spelt)) >= max(len(labels) / 2, FEWEST_PERIODS):
            return True
        texts = map(cells.to_text, spelt)
        months = sum(any(month_number(w, foreign=foreign) for w in tokens(t)) for t in texts)
        return any(
            run.size >= FEWEST_PERIODS
            and (run.size <= months or (run.has_year and run.closeness >= CLOSE))
            for run in runs_of(labels, [None] * len(labels), foreign=foreign)
            if run.grain != "year"
        )

    def is_run(self) -> bool:
        """Whether the headers will do for periods, for want of any other time."""
        labels = self._distinct
        if sum(map(_is_date, labels)) >= max(len(labels) / 2, 2):
            return True
        return any(
            run.size >= max(FEWEST_PERIODS - run.is_named, len(labels) / 2)
            and run.closeness >= CLOSE
            for run in runs_of(labels, [None] * len(labels))
        )

    def times(self, table: Table, year: int | None = None) -> Times:
        """The time of each of the columns. One that is no period has NaT."""
        # Labels such as "Jan" may come round again, so only those side by side are the same.
        starts = [at == 0 or label != self.labels[at - 1] for at, label in enumerate(self.labels)]
        labels = [label for label, is_new in zip(self.labels, starts, strict=True) if is_new]
        codes = np.cumsum(starts, dtype=int) - 1
        header = Field(" ".join(table.titles), np.fromiter(labels, object), codes)

        def refuse(message: str, _: int) -> InputError:
            return InputError(f"{table.grid.place_of(table.header_line)}: {message}")

        years = None if year is None else np.full(len(header), year)
        return read_times(table, header, years, refuse)

    @property
    def _distinct(self) -> list[Any]:
        return list(dict.fromkeys(self.labels))[:MOST_LABELS]


def _is_date(label: Any) -> bool:
    return any(cells.to_date(label, day_first=order) for order in (True, False))


def _label_and_measure(tiers: Sequence[Any]) -> tuple[Any, str]:
    """The period and the measure in a header such as "Jan 2024" over "Qty", or "Sales 2024-01"."""
    texts = [cells.to_text(tier) for tier in tiers]
    if len(tiers) == 1:
        for pattern in _WITH_MEASURE:
            if (parts := pattern.fullmatch(texts[0][:100])) and MEASURES.match(parts["word"]):
                return parts["label"], parts["word"]
        return tiers[0], ""
    if _YEAR_ALONE.fullmatch(texts[0]):
        return " ".join(texts), ""
    upper, lower = (bool(re.search(r"\d", text) or runs_of([text], [None])) for text in texts)
    if upper and lower:  # such as a quarter over its months, or a week over its date
        dates = [tier for tier in tiers if not cells.is_number(tier) and _is_date(tier)]
        year = "" if year_in(texts[1]) else year_in(texts[0]) or ""
        return (dates[-1] if dates else f"{year} {texts[1]}"), ""
    if lower and grain_in(texts[0]):  # such as "Week" over its numbers
        return " ".join(texts) if texts[1].isdecimal() else tiers[1], ""
    return (tiers[1], texts[0]) if lower else (tiers[0], texts[1])
