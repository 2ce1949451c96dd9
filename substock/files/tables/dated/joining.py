"""One dated table from all its files and sheets."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.errors import InputError
from substock.files.tables.columns import Column
from substock.files.tables.dated.lines import Lines, Request
from substock.files.tables.dated.sheets import read_sheets
from substock.files.tables.dated.spacing import Span, span_of
from substock.files.tables.grid import MOST_ROWS
from substock.files.tables.opening import open_layouts
from substock.files.tables.periods import NO_YEAR
from substock.files.tables.records import Records
from substock.files.tables.source import Source

MOST_YEARS = 50

_LAST_YEAR = np.datetime64("9000")


@dataclass(frozen=True, eq=False)
class Dated:
    """The lines of all parts, with the days that they cover and the span of those days."""

    request: Request
    parts: Sequence[Lines]
    names: list[str]
    products: Any
    times: Any
    quantities: Any
    days: Any
    span: Span

    def place(self, line: int, role: str | None = None) -> str:
        """Where a line is, to begin a message with."""
        for part in self.parts:
            if line < len(part.times):
                break
            line -= len(part.times)
        return part.place(line, role)

    def place_of_day(self, day: Any) -> str:
        """Where a day first appears."""
        return next(part for part in self.parts if day in part.days).place_of_day(day)

    def publish(self) -> None:
        """Hand over the account of each part."""
        for part in self.parts:
            part.table.publish()

    def records(self) -> Records:
        """The lines by role, after publishing the accounts."""
        self.publish()
        request = self.request
        columns = {
            request.product.key: np.array(self.names, object)[self.products].tolist(),
            request.date.key: self.times,
            request.quantity.key: self.quantities,
        }
        for column in request.extras:
            if any(column.key in part.extras for part in self.parts):
                columns[column.key] = _joined_extra(column, self.parts)
        return Records(columns, self.parts[0].table.reading, self.place, self.span.spacing)


@np.errstate(all="ignore")  # absurd numbers may overflow in a vote, before they are refused
def read_dated(
    source: Source,
    what: str,
    columns: Sequence[Column],
    known: Collection[str] = (),
    most_rows: int = MOST_ROWS,
    *,
    chosen: Sequence[str] = (),
) -> Dated:
    """Read every file of a source. The accounts are complete, but not yet published."""
    main = [
        next(c for c in columns if c.kind == kind and c.required)
        for kind in ("product", "date", "quantity")
    ]
    extras = [column for column in columns if column not in main]
    request = Request(
        main[0], main[1], main[2], extras, {*known, *chosen}, chosen, what != "history"
    )
    expected = [
        (source.columns[c.key],) if source.columns.get(c.key) else c.headers
        for c in columns
        if c.required
    ]
    if not source.parts:
        raise InputError(f"no file is given for the {what}. Give one.")
    parts = [
        part
        for data in source.parts
        for part in read_sheets(open_layouts(data, source, what, expected), request, most_rows)
    ]
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    position = {name: at for at, name in enumerate(names)}
    products = [
        np.array([position[n] for n in part.names], np.int32)[part.products] for part in parts
    ]
    days = np.unique(np.concatenate([part.days for part in parts]))
    _refuse_long_span(parts, days)
    span = _span(source, parts, days)
    times, quantities = (
        _joined([getattr(part, key) for part in parts]) for key in ("times", "quantities")
    )
    _warn_of_copies(parts, products)
    for part in parts:
        _refuse_second_year(part)
    return Dated(request, parts, names, _joined(products), times, quantities, days, span)


def _joined(arrays: Sequence[Any]) -> Any:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _joined_extra(column: Column, parts: Sequence[Lines]) -> Any:
    blank: Any = {"text": "", "product": "", "date": np.datetime64("NaT", "s")}.get(
        column.kind, np.nan
    )
    values = np.concatenate(
        [part.extras.get(column.key, [blank] * len(part.times)) for part in parts]
    )
    return values.tolist() if isinstance(blank, str) else values


def _refuse_long_span(parts: Sequence[Lines], days: Any) -> None:
    gaps = np.diff(days).astype(int)
    if gaps.sum() <= MOST_YEARS * 365.25 and np.datetime64("1000") < days[-1] < _LAST_YEAR:
        return
    stray, cause = days[0], f"{days[0]} is no order date. Correct it."
    if gaps.sum() > MOST_YEARS * 365.25:
        at = int(gaps.argmax())
        stray = days[at] if at < len(gaps) / 2 else days[at + 1]
        cause = (
            f"there is no line between {days[at]} and {days[at + 1]}, and a history may span at "
            f"most {MOST_YEARS} years. Correct the date."
        )
    raise InputError(
        f"{next(part for part in parts if stray in part.days).place_of_day(stray)}: {cause}"
    )


def _span(source: Source, parts: Sequence[Lines], days: Any) -> Span:
    """The span of all parts, which must have one spacing. Each part's goes into its account."""
    grains = {source.spacing or part.grain for part in parts}
    span = span_of(days, grains.pop() if len(grains) == 1 else None)
    for part in parts:
        own = span_of(part.days, source.spacing or part.grain)
        if own.spacing != span.spacing and (part.grain or len(part.days) > 5):
            other = next((p for p in parts if p is not part), part).table.place()
            raise InputError(
                f"{part.table.place()}: it has totals by {own.spacing}, and cannot be joined to "
                f"{other}, which has not. Give tables with the same periods."
            )
        own, reading = (
            span_of(part.days, span.spacing) if len(parts) > 1 else span,
            part.table.reading,
        )
        reading.period, reading.first_day = span.spacing, own.start.isoformat()
        reading.last_day = (own.end - datetime.timedelta(1)).isoformat()
    return span


def _refuse_second_year(part: Lines) -> None:
    """Refuse periods without a year that come round again: two years would be added up."""
    if part.grain is None or part.days[0].item().year != NO_YEAR or part.table.unused:
        return
    keys = part.times.view("int64") // 86_400 * len(part.names) + part.products
    _, first_lines = np.unique(keys, return_index=True)
    wraps = np.count_nonzero(np.diff(part.times.view("int64")) < 0)
    if len(first_lines) < len(keys) and wraps:
        line = int(np.setdiff1d(np.arange(len(keys)), first_lines)[0])
        raise InputError(
            f"{part.place(line)}: this {part.grain} comes a second time, and names no year. Add a "
            "column with the year."
        )


def _warn_of_copies(parts: Sequence[Lines], products: Sequence[Any]) -> None:
    """Warn where one part repeats the lines of another, as exports of overlapping dates do."""
    for at, part in enumerate(parts):
        for other, codes in zip(parts[:at], products, strict=False):
            first, last = max(part.days[0], other.days[0]), min(part.days[-1], other.days[-1]) + 1
            if first >= last:
                continue
            keys = []
            for lines, numbers in ((part, products[at]), (other, codes)):
                rows = np.flatnonzero((lines.times >= first) & (lines.times < last))[:100_000]
                keys.append(
                    set(
                        zip(
                            lines.times[rows].tolist(),
                            numbers[rows].tolist(),
                            lines.quantities[rows].tolist(),
                            strict=True,
                        )
                    )
                )
            if len(keys[0] & keys[1]) > min(map(len, keys)) / 2:
                part.table.reading.warn(
                    f"from {first} to {last - 1} it has the same lines as {other.table.place()}, "
                    "and both count. If they are copies, remove them from one."
                )
