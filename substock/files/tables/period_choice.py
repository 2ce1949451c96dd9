"""Choosing among the readings of labels such as "Jan-24", and giving them their year."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from substock.files.locales import unit_word
from substock.files.tables.cells import to_date, to_text
from substock.files.tables.fields import Field
from substock.files.tables.periods import NO_YEAR, Run, moved, runs_of, year_in
from substock.files.tables.source import SPACINGS
from substock.files.tables.storing import encode
from substock.files.tables.table import Refusal, Table
from substock.files.words import tokens

_MOST_PERIODS = 20_000
_CLOSE = 0.9  # of the best run's closeness: a reading below this is no rival
_MONTHS_IN_YEAR = 12
_NEUTRAL = ("date", "period", "order", "calendar", "fiscal")  # so that no language is loaded


def grain_in(text: str, *, foreign: bool = True) -> str | None:
    """The period that a header names, such as "week" for "Semaine"."""
    units = (unit_word(word, foreign=foreign) for word in tokens(text) if word not in _NEUTRAL)
    return min((u for u in units if u in SPACINGS), key=SPACINGS.index, default=None)


def read_periods(
    table: Table, field: Field, years: Any, refuse: Refusal, least: int
) -> tuple[Any, str] | None:
    """The times and period of labels such as "Jan-24", if more than `least` can be read."""
    cells, codes = field.distinct(), field.codes
    named = (
        year_in(text)
        for text in (*table.titles, table.grid.sheet or "", Path(table.grid.file).stem)
    )
    beside: list[int | None] = [next(filter(None, named), None)] * len(cells)
    if years is not None:
        pairs, codes = encode(zip(codes.tolist(), years.tolist(), strict=True))
        cells, beside = [cells[at] for at, _ in pairs], [year or None for _, year in pairs]
    if len(cells) > _MOST_PERIODS:
        return None
    runs = [run for run in runs_of(cells, beside) if run.size > least]
    if not runs:
        return None
    run = _one_run(table, field, runs, to_text(cells[0]), refuse)
    starts = run.starts
    if table.source.first_date is not None and years is None:
        first = to_date(table.source.first_date, day_first=True)
        if (
            first is None
            or first != (to_date(table.source.first_date, day_first=False) or first)
            or first.year > 9000
        ):
            raise refuse("--first-date is no clear date. Write it as 2024-01-31.", 0)
        starts = moved(run, first.date())
    elif not run.has_year:
        option = table.source.option("first-date", "2024-01-01")
        if table.reading.table not in ("history", "sales"):
            raise refuse(f"the {run.grain}s name no year. Give their start, as in {option}.", 0)
        table.reading.warn(
            f"the {run.grain}s name no year, so {NO_YEAR} stands in for it. To give them their "
            f"dates, name the start of the first, as in {option}."
        )
    return np.array(starts, "datetime64[s]")[codes], run.grain


def _one_run(table: Table, field: Field, runs: list[Run], example: str, refuse: Refusal) -> Run:
    """The reading that the user, the labels, the header or the run itself singles out."""
    given = table.source.spacing
    runs = [run for run in runs if run.grain == given] or runs
    runs = [run for run in runs if run.size == runs[0].size]
    if any(run.grain == "year" for run in runs):
        return next(run for run in runs if run.grain == "year")
    if not runs[0].is_named and (hint := grain_in(field.name)):
        runs = [run for run in runs if run.grain == hint] or runs
    rivals = [run for run in runs if run.closeness >= _CLOSE * runs[0].closeness]
    if table.source.day_first is not None and {run.grain for run in rivals} == {"day"}:
        return rivals[0 if table.source.day_first else -1]
    grains = list(dict.fromkeys(run.grain for run in rivals))
    if len(grains) == 1:
        return rivals[0]
    months = next((run for run in rivals if run.grain == "month"), None)
    # Twelve periods of a year are its months. Fewer could be its first weeks.
    if months and months.has_year and set(grains) <= {"month", "week", "quarter"}:
        numbers = {start.month for start in months.starts if start}
        if max(numbers) == _MONTHS_IN_YEAR and len({s.year for s in months.starts if s}) == 1:
            return months
        if "quarter" not in grains and months.size <= _MONTHS_IN_YEAR and _has_own_year(example):
            table.reading.warn(
                f"{example!r} was taken for a month. If it is a week, give "
                f"{table.source.option('spacing', 'week')}."
            )
            return months
    options = " or ".join(table.source.option("spacing", grain) for grain in grains)
    raise refuse(f"{example!r} could be a {' or a '.join(grains)}. Give {options}.", 0)


def _has_own_year(label: str) -> bool:
    return re.search(r"(19|20)\d\d", label) is not None
