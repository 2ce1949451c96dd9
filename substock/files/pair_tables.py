"""Tables of ordered pairs of products: conversions and changeovers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from formulations import checks
from formulations.errors import InputError
from formulations.plant import MOST_PRODUCTS, Changeover, Conversion
from substock.files import plant_columns as columns
from substock.files.changeover_matrices import Cells, is_matrix, read_matrix, time_per_capacity
from substock.files.reading import counted
from substock.files.tables import Column, Source, as_source
from substock.files.tables.cells import to_text
from substock.files.tables.declared import find_columns, read_declared
from substock.files.tables.layout import Layout
from substock.files.tables.matching import count_named, known_products
from substock.files.tables.opening import ask_for_sheet, only_part, open_layouts
from substock.files.tables.table import Table
from substock.files.toml import located
from substock.files.words import Words

_MOST_ROWS = MOST_PRODUCTS**2
_ENDS = (columns.FROM, columns.TO)
_SHEET_NAMES = {
    "conversions": Words("conversion conversions substitution*"),
    "changeovers": Words("change_over* set_up set_ups *rüst* omstel* changement*"),
}
_COLUMNS = {"conversions": columns.CONVERSION_COLUMNS, "changeovers": columns.CHANGEOVER_COLUMNS}


def read_pairs(
    source: Source,
    products: Table | None,
    given: Mapping[str, Any],
    names: Sequence[str],
    time_unit: str | None,
) -> dict[str, list[Any]]:
    """The conversions and changeovers that are `given`, or else are beside the `products`.

    The account of the products' table is published here, once it is known which sheets are read.
    """
    pairs: dict[str, list[Any]] = {}
    tables: list[Table] = []
    for what, data in given.items():
        layouts = []
        if data is not None:
            own = as_source(data)
            shared = {
                key: getattr(own, key) or getattr(source, key) for key in ("encoding", "decimal")
            }
            layouts = _given_sheets(
                replace(own, scope=what if names else own.scope, **shared), what, names
            )
        elif products is not None and products.other_sheets:
            layouts = _sheets_beside(products, what, names)
        if layouts:
            loaded = [layout.load(_MOST_ROWS) for layout in layouts]
            read = read_conversions if what == "conversions" else read_changeovers
            pairs[what] = read(loaded, names, time_unit)
            tables += loaded
    if products is not None:
        taken = {table.grid.sheet for table in tables if table.grid.file == products.grid.file}
        products.other_sheets = [name for name in products.other_sheets if name not in taken]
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
    if not set(_ENDS) & set(found) and len(holders) == 2:
        found = {
            end: table.use(field, end.key) for end, field in zip(_ENDS, holders, strict=True)
        } | found
        table.reading.notes.append(
            f"The first column of products, {holders[0].header!r}, is the one changed from."
        )
    records = read_declared(table, declared, found, products=names, time_unit=time_unit)
    return list(records.rows())


def _pairs(
    table: Table, cells: Cells, names: Sequence[str], build: Callable[..., Any]
) -> dict[tuple[str, str], Any]:
    known = {to_text(name): name for name in names}
    # An export may repeat its pairs for every period or machine.
    marks = list(zip(*(field.labels[1].tolist() for field in table.unused), strict=True))
    seen: dict[tuple[str, str], tuple[Any, set[Any]]] = {}
    own_rows = 0
    for at, (place, row) in enumerate(cells):
        with located(place):
            for end in ("from", "to"):
                if end not in row:
                    raise InputError(f"{end!r} is empty. Name a product, or remove the row.")
                if names and row[end] not in known:
                    checks.one_of(row[end], known, "product")
            source, target = (
                str(known.get(name, name)) for name in (row.pop("from"), row.pop("to"))
            )
            if source == target and build is Changeover:  # an export may list every pair
                own_rows += any(row.values())
                continue
            pair, mark = (
                build(source, target, **row),
                marks[at] if len(marks) == len(cells) else None,
            )
            first, marked = seen.setdefault((source, target), (pair, set()))
            if pair != first or mark in marked:
                mend = (
                    f", or choose rows with {table.source.option('where', 'COLUMN=VALUE')}"
                    if marks
                    else ""
                )
                raise InputError(
                    f"{build.__name__.lower()} from {source!r} to {target!r} appears twice. Keep "
                    f"one{mend}."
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


def _layouts(source: Source, what: str) -> list[Layout]:
    expected = [column.headers for column in _COLUMNS[what]]
    return open_layouts(source.parts[0], source, what, expected)


def _given_sheets(source: Source, what: str, names: Sequence[str]) -> list[Layout]:
    only_part(replace(source, sheet=None) if what == "changeovers" else source, what)
    layouts = _layouts(source, what)
    if len(layouts) == 1 or source.sheets:
        return layouts
    if not (found := _fitting(layouts, what, names)):
        raise ask_for_sheet(layouts, f"no sheet is clearly the {what}. Choose")
    found[0].other_sheets = [str(one.grid.sheet) for one in layouts if one not in found]
    return found


def _sheets_beside(products: Table, what: str, names: Sequence[str]) -> list[Layout]:
    source = Source(products.source.data, decimal=products.source.decimal, scope=what)
    layouts = [one for one in _layouts(source, what) if one.grid.sheet != products.grid.sheet]
    found = _fitting(layouts, what, names)
    if what == "changeovers":
        conversions = _fitting(layouts, "conversions", names)
        for layout in layouts:
            is_pairs = count_named(layout.headers, _ENDS) == len(_ENDS) or (
                layout.below
                and is_matrix(layout.head(), names)
                and known_products(layout.head().fields[0], names) > 0
            )
            if (
                is_pairs
                and layout.below
                and not layout.grid.is_hidden
                and layout not in (*found, *conversions)
            ):
                products.reading.warn(
                    f"the sheet {layout.grid.sheet!r} is not used. If it holds conversions or "
                    "changeovers, give it that name.",
                    products.grid.file,
                )
    return [layout for layout in found if layout.below]


def _fitting(layouts: Iterable[Layout], what: str, names: Sequence[str]) -> list[Layout]:
    """The sheets that are named after the table, or else have its columns."""
    visible = [layout for layout in layouts if not layout.grid.is_hidden]
    found = [one for one in visible if _SHEET_NAMES[what].within(str(one.grid.sheet))]
    if what == "changeovers":
        # A sheet called "Setup" may hold settings.
        found = [
            one
            for one in found
            if not one.below
            or count_named(one.headers, _ENDS) == len(_ENDS)
            or sum(known_products(f, names) > 0 for f in one.head().fields) > 1
            or is_matrix(one.head(), names)
        ]
    # Both kinds have from, to and cost, so a sheet with another name needs a rate or a time.
    needed = _COLUMNS[what][:3]
    other = _SHEET_NAMES["changeovers" if what == "conversions" else "conversions"]
    found = found or [
        one
        for one in visible
        if count_named(one.headers, needed) == len(needed) and not other.within(str(one.grid.sheet))
    ]
    if len(found) > 1 and what == "conversions":
        raise InputError(
            f"{found[0].grid.file}: the sheets {found[0].grid.sheet!r} and {found[1].grid.sheet!r} "
            "both look like conversions. Keep one, or hide the other."
        )
    return found
