"""`inspect`: how a table is read, with its first rows as they were understood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from substock import text
from substock.files import plant_columns, vocabulary
from substock.files.changeover_matrices import is_matrix
from substock.files.histories import read_history
from substock.files.pair_tables import read_pairs
from substock.files.plant_tables import read_cost_table, read_plant_table
from substock.files.reading import Reading, readings
from substock.files.stock_columns import STOCK
from substock.files.stock_tables import read_stock_table
from substock.files.tables import DATE, PRODUCT, Source, TableLike, as_source
from substock.files.tables.dated.time_axis import Down, find_time
from substock.files.tables.declared import upright
from substock.files.tables.layout import Layout
from substock.files.tables.matching import count_named
from substock.files.tables.opening import open_layouts

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, Any]]


@dataclass(frozen=True, repr=False)
class Inspection(text.Summary):
    """How a table was read.

    Attributes
    ----------
    table
        What it was read as.
    readings
        The account of each sheet or file.
    rows
        The first rows, by role. A history's are in order of time, with returns negative.
    """

    table: str
    readings: Sequence[Reading]
    rows: Rows

    def rows_frame(self) -> "pd.DataFrame":
        """The first rows as they were understood."""
        import pandas as pd

        return pd.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        read = [reading.to_dict() for reading in self.readings]
        return {"table": self.table, "read": read, "rows": self.rows}

    def __repr__(self) -> str:
        return f"<Inspection of {self.readings[0].place} as the {self.table}>"

    def __str__(self) -> str:
        headers = list(dict.fromkeys(key for row in self.rows for key in row))
        cells = ([_shown(row.get(key)) for key in headers] for row in self.rows)
        account = text.printable("\n".join(map(str, self.readings)))
        return f"{account}\n\n{text.table(headers, cells)}" if headers else account


def inspect(
    table: TableLike,
    *,
    read_as: str | None = None,
    rows: int = 10,
    only: Sequence[str] | str | None = None,
) -> Inspection:
    """Read a table as a command would, and say how.

    Parameters
    ----------
    table
        A path, a data frame or a `Source`.
    read_as
        "history", "plant", "costs", "stock", "conversions" or "changeovers". By default its
        columns decide.
    rows
        How many rows to show.
    only
        A history's products, as in `read_history`.

    Raises
    ------
    InputError
        If the table cannot be read, or can be read in two ways.
    """
    source, rows = as_source(table), checks.whole_number(rows, "--rows", at_least=0)
    kind = (
        _kind_of(source) if read_as is None else checks.one_of(read_as, _READERS, "kind of table")
    )
    if only is not None and kind != "history":
        raise InputError(
            f"{source}: --only is for a history, and this is the {kind}. Leave it out."
        )
    with readings() as collected:
        first = _READERS[kind](source, rows) if only is None else _history(source, rows, only)
    if read_as is None:
        collected[0].notes.append(
            "To read it as another kind of table, give --as and one of: "
            f"{', '.join(k for k in _READERS if k != kind)}."
        )
    return Inspection(kind, collected, first[:rows])


def _shown(cell: Any) -> Any:
    return text.figure(cell, 7) if isinstance(cell, float) else cell


def _kind_of(source: Source) -> str:
    if not source.parts:
        raise InputError("no file is given. Give one.")
    expected = [
        column.headers
        for column in (
            DATE,
            *plant_columns.PRODUCT_COLUMNS[:4],
            plant_columns.FROM,
            plant_columns.TO,
        )
    ]
    kinds = [
        _kind_of_sheet(layout)
        for layout in open_layouts(source.parts[0], source, "table", expected)
        if layout.below
    ]
    return min(kinds, key=list(_READERS).index, default="history")


def _kind_of_sheet(layout: Layout) -> str:
    rates = (plant_columns.PRODUCTION_RATE, plant_columns.HOLDING_COST)
    headers = [*upright(layout, plant_columns.PRODUCT_COLUMNS).headers, *layout.source.columns]
    if count_named(headers, rates):
        return "plant" if count_named(headers, [plant_columns.DEMAND_RATE]) else "costs"
    head = layout.head()
    if count_named(headers, (plant_columns.FROM, plant_columns.TO)) == 2:
        return (
            "conversions"
            if count_named(headers, plant_columns.CONVERSION_COLUMNS[2:3])
            else "changeovers"
        )
    if head.fields and is_matrix(head, ()) and not layout.source.layout:
        return "changeovers"
    try:
        time = find_time(head, DATE)
    except InputError:
        return "history"
    is_stock = any(field.says(vocabulary.STOCK) and field.kind == "number" for field in head.fields)
    is_stock = is_stock and not any(
        field.says(vocabulary.DEMAND_WORDS | vocabulary.SALES) for field in head.fields
    )
    is_one_day = isinstance(time, Down) and len(time.field.labels[0]) == 1
    if (time is None and (is_stock or count_named(headers, (PRODUCT, STOCK)) == 2)) or (
        is_stock and is_one_day
    ):
        return "stock"
    return "history"


def _history(source: Source, rows: int, only: Sequence[str] | str | None = None) -> Rows:
    history = read_history(source, only=only)
    has_clock = (history.times != history.times.astype("datetime64[D]")).any()
    times = np.datetime_as_string(history.times[:rows], "s" if has_clock else "D").tolist()
    lines = zip(times, history.products[:rows], history.quantities[:rows].tolist(), strict=True)
    return [
        {"date": t.replace("T", " "), "product": history.names[p], "quantity": q}
        for t, p, q in lines
    ]


def _plant(source: Source, rows: int) -> Rows:
    arguments, table = read_plant_table(source, lot_size=None)
    names = [product.name for product in arguments["products"]]
    read_pairs(
        source,
        table,
        dict.fromkeys(("conversions", "changeovers")),
        names,
        arguments.get("time_unit"),
    )
    return _given(arguments["products"][:rows])


def _costs(source: Source, rows: int) -> Rows:
    products, settings, table = read_cost_table(source, "day")
    names = [product.name for product in products]
    read_pairs(
        source,
        table,
        dict.fromkeys(("conversions", "changeovers")),
        names,
        settings.get("time_unit", "day"),
    )
    return _given(products[:rows])


def _stock(source: Source, rows: int) -> Rows:
    return [{"product": name, "stock": n} for name, n in read_stock_table(source, ())[0].items()]


def _pairs(what: str) -> Callable[[Source, int], Rows]:
    return lambda source, rows: _given(
        read_pairs(source, None, {what: source}, (), None)[what][:rows]
    )


def _given(parts: Sequence[Any]) -> Rows:
    """The fields that are set, under the headers of a table."""
    headers = {"name": "product", "source": "from", "target": "to"}
    rows = [
        {headers.get(f.name, f.name): getattr(part, f.name) for f in fields(part)} for part in parts
    ]
    for row in rows:
        if sizes := row.get("order_sizes"):
            row["order_sizes"] = " ".join(f"{lots}={chance:.3g}" for lots, chance in sizes.items())
    return [{key: value for key, value in row.items() if value is not None} for row in rows]


# A workbook with sheets of several kinds is read as the first of them.
_READERS: dict[str, Callable[[Source, int], Rows]] = {
    "plant": _plant,
    "costs": _costs,
    "history": _history,
    "stock": _stock,
    "changeovers": _pairs("changeovers"),
    "conversions": _pairs("conversions"),
}
