"""Tables of ordered pairs of products: conversions and changeovers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.plant import MOST_PRODUCTS, Changeover, Conversion
from substock.files import plant_columns as columns
from substock.files.changeover_matrices import Cells, is_matrix, read_matrix, time_per_capacity
from substock.files.pair_sheets import ENDS, given_sheets, sheets_beside, warn_of_other_pairs
from substock.files.reading import counted
from substock.files.tables import Column, Source, as_source
from substock.files.tables.cells import to_text
from substock.files.tables.declared import find_columns, read_declared
from substock.files.tables.matching import known_products
from substock.files.tables.table import Table
from substock.files.toml import located

_MOST_ROWS = MOST_PRODUCTS**2


def read_pairs(
    source: Source,
    products: Table | None,
    given: Mapping[str, Any],
    names: Sequence[str],
    time_unit: str | None,
) -> dict[str, list[Any]]:
    """The conversions and changeovers that are `given`, or else are beside the `products`.

    A `Source` without data holds the options for a sheet beside them. The account of the products'
    table is published here, once it is known which sheets are read.
    """
    pairs: dict[str, list[Any]] = {}
    tables: list[Table] = []
    for what, data in given.items():
        own = as_source(data)
        own = as_source(
            own,
            scope=what if names else None,
            encoding=own.encoding or source.encoding,
            decimal=own.decimal or source.decimal,
        )
        if own.data is not None:
            layouts = given_sheets(own, what, names)
        elif products is not None and products.other_sheets:
            layouts = sheets_beside(products, replace(own, data=source.data), what, names)
        elif own.sheets or own.where or own.columns or own.units:
            raise InputError(
                f"{source}: options are given for the {what}, but no table. Give --{what}."
            )
        else:
            continue
        if loaded := [layout.load(_MOST_ROWS) for layout in layouts]:
            read = read_conversions if what == "conversions" else read_changeovers
            pairs[what] = read(loaded, names, time_unit)
            tables += loaded
    if products is not None:
        taken = {table.grid.sheet for table in tables if table.grid.file == products.grid.file}
        products.other_sheets = [name for name in products.other_sheets if name not in taken]
        if products.other_sheets:
            warn_of_other_pairs(products, names)
        products.publish()
    for table in tables:
        table.publish()
    return pairs


def read_conversions(
    tables: Sequence[Table], names: Sequence[str], time_unit: str | None
) -> list[Conversion]:
    """The conversions between the products called `names`."""
    cells = _rows(tables[0], columns.CONVERSION_COLUMNS, names, time_unit)
    return list(_pairs(tables[0], cells, names, Conversion).values())


def read_changeovers(
    tables: Sequence[Table], names: Sequence[str], time_unit: str | None
) -> list[Changeover]:
    """The changeovers in rows, or in a matrix of times, one of costs, or both."""
    pairs: dict[tuple[str, str], Changeover] = {}
    for table in tables:
        if is_matrix(table, names):
            cells = read_matrix(table, time_unit)
        else:
            cells = _rows(table, columns.CHANGEOVER_COLUMNS, names, time_unit)
            if not any(key in table.reading.columns for key in ("time", "cost")):
                raise table.lacks("time", f", or the cost with {table.choosing('cost')}")
            scale = time_per_capacity(table, time_unit)
            cells = [
                (p, row | {"time": row["time"] * scale} if "time" in row else row)
                for p, row in cells
            ]
        for ends, pair in _pairs(table, cells, names, Changeover).items():
            other = pairs.get(ends, Changeover(*ends))
            terms = {k: v for k in ("time", "cost") if (v := getattr(pair, k)) is not None}
            if any(getattr(other, key) is not None for key in terms):
                raise table.error(
                    f"the changeover from {ends[0]!r} to {ends[1]!r} is on two sheets. Choose one "
                    f"with {table.source.option('sheet', table.grid.sheet)}."
                )
            pairs[ends] = replace(other, **terms)
    return list(pairs.values())


def _rows(
    table: Table, declared: Sequence[Column], names: Sequence[str], time_unit: str | None
) -> Cells:
    found = find_columns(table, declared)
    holders = [field for field in table.unused if known_products(field, names) > 0]
    if not set(ENDS) & set(found) and len(holders) == len(ENDS):
        ends = {end: table.use(field, end.key) for end, field in zip(ENDS, holders, strict=True)}
        found = ends | found
        table.reading.note(f"The first column of products, {holders[0].header!r}, is 'from'.")
    records = read_declared(table, declared, found, products=names, time_unit=time_unit)
    return list(records.rows())


def _pairs(
    table: Table, cells: Cells, names: Sequence[str], build: Callable[..., Any]
) -> dict[tuple[str, str], Any]:
    known = {to_text(name): name for name in names}
    # An export may repeat its pairs for every period or machine.
    marks = list(zip(*(field.labels[1].tolist() for field in table.unused), strict=True))
    marks = marks if len(marks) == len(cells) else []  # a matrix has several pairs in a row
    seen: dict[tuple[str, str], tuple[Any, set[Any]]] = {}
    own_rows = 0
    for (place, row), mark in zip(cells, marks or [()] * len(cells), strict=True):
        with located(place):
            source, target = (_product(row.pop(end.key, None), end.key, known) for end in ENDS)
            if source == target and build is Changeover:  # an export may list every pair
                own_rows += any(row.values())
                continue
            pair = build(source, target, **row)
            first, marked = seen.setdefault((source, target), (pair, set()))
            if pair != first or mark in marked:
                choosing = f", or choose rows with {table.source.option('where', 'COLUMN=VALUE')}"
                raise InputError(
                    f"{build.__name__.lower()} from {source!r} to {target!r} appears twice. Keep "
                    f"one{choosing * bool(marks)}."
                )
            marked.add(mark)
    if own_rows:
        left = f"{counted(own_rows, 'changeover')} from a product to itself"
        table.reading.left_out.append(left)
        table.reading.warn(f"{left} left out: a line that keeps its product does not change over.")
    if repeats := sum(len(marked) - 1 for _, marked in seen.values()):
        table.reading.left_out.append(
            f"{counted(repeats, 'row')} that repeat a pair with the same values"
        )
    return {ends: pair for ends, (pair, _) in seen.items()}


def _product(text: str | None, end: str, known: Mapping[str, str]) -> str:
    if text is None:
        raise InputError(f"{end!r} is empty. Name a product, or remove the row.")
    return (
        known[text if text in known else checks.one_of(text, known, "product")] if known else text
    )
