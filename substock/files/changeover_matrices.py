"""Changeovers as a from-to matrix, and changeover times that count units of capacity."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from substock.files import plant_columns, vocabulary
from substock.files.locales import unit_word
from substock.files.tables import Column, Source
from substock.files.tables.cells import currency_of, is_dash, to_text
from substock.files.tables.converting import to_one_time_unit
from substock.files.tables.fields import Field
from substock.files.tables.filters import wanted_rows
from substock.files.tables.matching import check_roles, count_named
from substock.files.tables.numbers import read_numbers
from substock.files.tables.opening import open_layouts
from substock.files.tables.table import Table
from substock.files.tables.units import time_unit_in
from substock.files.time_units import DAYS, calendar_unit
from substock.files.words import Words, fold, tokens

# Each pair's place in the file, and its ends and terms by key.
Cells = list[tuple[str, dict[str, Any]]]

_TIME = Words("time* *zeit* duration dauer temps tiempo tempo *tijd*")
_CAPACITY = Column("capacity_per_period", "number")
_BUCKET = re.compile(r"(?:1 ?)?([^\W\d]+)")


def is_matrix(table: Table, names: Sequence[str]) -> bool:
    """Whether the header, like the first column, is a list of products."""
    if table.source.layout:
        return table.source.layout != "lines"
    headers = [field.header for field in table.fields]
    if len(headers) < 2 or count_named(headers, plant_columns.CHANGEOVER_COLUMNS[1:]) > 1:
        return False
    first, fields = _sides(table)
    listed = {fold(to_text(name)) for name in (*names, *first.labels[0])}
    return 0 < len(fields) <= 2 * sum(fold(to_text(field.tiers[-1])) in listed for field in fields)


def _sides(table: Table) -> tuple[Field, list[Field]]:
    """The column that names the rows, and the columns of numbers."""
    headers = {to_text(field.tiers[-1]) for field in table.fields}
    first = max(table.fields, key=lambda field: len(headers.intersection(field.sample.labels[0])))
    rest = [field for field in table.fields if field is not first]
    return first, [f for f in rest if f.kind != "text" or to_text(f.tiers[-1]) in first.labels[0]]


def read_matrix(table: Table, time_unit: str | None) -> Cells:
    """The filled cells of a matrix. A row is the product before, unless the corner says "to"."""
    check_roles(table, ("matrix", "rows"))
    first, fields = _sides(table)
    hints = [
        first.header,
        *(to_text(f.tiers[0]) for f in fields[:1] if len(f.tiers) > 1),
        *table.titles,
        table.grid.sheet or "",
    ]
    column = _term(table, fields, [*hints, re.split(r"[/\\]", table.grid.file)[-1]])
    corner = [word for word in tokens(first.header) if word in ("from", "to", "von", "nach")]
    ends = (
        ["to", "from"]
        if corner[:1] in (["to"], ["nach"]) and "→" not in first.header
        else ["from", "to"]
    )
    if (given := table.source.columns.get("rows")) is not None:
        if given not in ends:
            raise table.error(f"the rows are {given!r:.60}. Give rows=from or rows=to.")
        ends = [given, *(end for end in ends if end != given)]
    unit = next(filter(None, map(_duration_in, hints)), None)
    heading = Field(
        f"{column.key} ({unit})" if unit else column.key, np.zeros(0, object), np.zeros(0, int)
    )
    factor = to_one_time_unit(table, {column: heading}, None, time_unit, None)[1][column]
    rows, labels = wanted_rows(table), first.texts()
    table.use(first, ends[0])
    table.used |= dict.fromkeys(fields, column.key)
    cells: Cells = []
    for field in fields:
        name = to_text(field.tiers[-1])
        # The diagonal is often crossed out.
        is_own = np.array(labels) == name
        numbers = read_numbers(table, field, rows & ~is_own) * factor
        cells += [
            (
                table.place(row, field),
                {ends[0]: labels[row], ends[1]: name, column.key: float(numbers[row])},
            )
            for row in np.flatnonzero(rows).tolist()
            if not math.isnan(numbers[row]) and not is_dash(field.cell(row))
        ]
    table.reading.rows = int(rows.sum())
    table.reading.layout = (
        f"a matrix of {column.key}s, {ends[0]} each row's product {ends[1]} each column's"
    )
    table.reading.period = time_unit
    return cells


def _duration_in(text: str) -> str | None:
    words = (unit_word(w, foreign=False) for w in tokens(text) if w.endswith("s") or w == "min")
    return (time_unit_in(text) if re.search(r"[(\[]| in ", text) else None) or next(
        filter(None, words), None
    )


def _term(table: Table, fields: Sequence[Field], hints: Sequence[str]) -> Column:
    """Whether a matrix holds times or costs."""
    time, cost = plant_columns.CHANGEOVER_COLUMNS[2:]
    if (given := table.source.columns.get("matrix")) is not None:
        if given not in ("time", "cost"):
            raise table.error(f"the matrix is {given!r:.60}. Give matrix=time or matrix=cost.")
        return time if given == "time" else cost
    if any(currency_of(cell) for field in fields[:3] for cell in field.examples):
        return cost
    for hint in hints:
        is_cost = vocabulary.MONEY.within(hint) or bool(re.search("[$€£]", hint))
        if is_cost != bool(_TIME.within(hint) or _duration_in(hint)):
            return cost if is_cost else time
    table.reading.warn(
        "the matrix does not say what it holds, and was taken for times. If they are costs, give "
        f"{table.source.option('column', 'matrix=cost')}."
    )
    return time


def time_per_capacity(table: Table, time_unit: str | None) -> float:
    """The time that one unit of a changeover's time is, if the workbook counts in capacity.

    Lot-sizing models give each period a capacity, and charge a changeover against it.
    """
    column = next((field for field, role in table.used.items() if role == "time"), None)
    is_stated = "time" in table.source.units or "time" in table.reading.units
    if table.grid.sheet is None or column is None or is_stated or time_unit_in(column.name):
        return 1.0
    source = Source(table.source.data, decimal=table.source.decimal)
    layouts = open_layouts(source.parts[0], source, "capacity", [_CAPACITY.headers])
    layout = next((one for one in layouts if one.matches and one.below), None)
    if layout is None:
        return 1.0
    sheet = layout.load(len(table) + 100_000)
    field = sheet.named(_CAPACITY.key, "the capacity")
    capacities = set(read_numbers(sheet, field, ~field.is_blank)[~field.is_blank].tolist())
    overrule = table.source.option("unit", "time=1")
    if len(capacities) != 1 or not min(capacities) > 0:
        raise table.error(
            f"the sheet {layout.grid.sheet!r} has no one capacity per period, so the times cannot "
            f"be converted. Give the factor that does, as in {overrule}."
        )
    buckets = (
        _BUCKET.fullmatch(f.labels[0][0])
        for f in sheet.unused
        if f.kind == "text" and len(f.labels[0]) == 1
    )
    period = next(filter(None, (calendar_unit(found[1]) for found in buckets if found)), None)
    own = calendar_unit(time_unit or "")
    capacity = capacities.pop()
    table.reading.units["time"] = (
        f"units of capacity, of which a {period or 'period'} has {capacity:g}"
    )
    table.reading.warn(
        f"the times were taken for units of capacity, and divided by the {capacity:g} a "
        f"{period or 'period'} of the sheet {layout.grid.sheet!r}. To take them as they are, give "
        f"{overrule}."
    )
    return (DAYS[period] / DAYS[own] if period and own else 1.0) / capacity
