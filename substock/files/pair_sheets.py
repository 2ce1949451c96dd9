"""Finding the conversions and the changeovers among a workbook's sheets."""

from collections.abc import Sequence
from dataclasses import replace

from formulations.errors import InputError
from substock.files import plant_columns
from substock.files.changeover_matrices import is_matrix
from substock.files.tables import Source
from substock.files.tables.layout import Layout
from substock.files.tables.matching import count_named, known_products
from substock.files.tables.opening import ask_for_sheet, only_part, open_layouts
from substock.files.tables.table import Table
from substock.files.words import Words

ENDS = (plant_columns.FROM, plant_columns.TO)
COLUMNS = {
    "conversions": plant_columns.CONVERSION_COLUMNS,
    "changeovers": plant_columns.CHANGEOVER_COLUMNS,
}

_NAMES = {
    "conversions": Words("conversion conversions substitution*"),
    "changeovers": Words("change_over* set_up set_ups *rüst* omstel* changement*"),
}


def given_sheets(source: Source, what: str, names: Sequence[str]) -> list[Layout]:
    """The sheets to read in a file that is given for these pairs."""
    # Changeover times and costs may have a matrix each.
    only_part(replace(source, sheet=None) if what == "changeovers" else source, what)
    layouts = _layouts(source, what)
    if len(layouts) == 1 or source.sheets:
        return layouts
    if not (found := _fitting(layouts, what, names)):
        raise ask_for_sheet(layouts, f"no sheet is clearly the {what}. Choose")
    found[0].other_sheets = [str(one.grid.sheet) for one in layouts if one not in found]
    return found


def sheets_beside(products: Table, source: Source, what: str, names: Sequence[str]) -> list[Layout]:
    """The sheets with such pairs in the products' workbook, if there are any."""
    layouts = [one for one in _layouts(source, what) if one.grid.sheet != products.grid.sheet]
    return [
        one for one in (layouts if source.sheets else _fitting(layouts, what, names)) if one.below
    ]


def warn_of_other_pairs(products: Table, names: Sequence[str]) -> None:
    """Warn of a sheet that was not read, though it lists pairs of products."""
    source = Source(products.source.data, decimal=products.source.decimal)
    for layout in _layouts(source, "changeovers"):
        sheet = layout.grid.sheet
        is_open = sheet in products.other_sheets and not layout.grid.is_hidden and layout.below
        if (
            is_open
            and _has_pairs(layout, names)
            and not any(w.within(sheet or "") for w in _NAMES.values())
        ):
            products.reading.warn(
                f"the sheet {sheet!r} is not used. If it holds conversions or changeovers, give it "
                "that name.",
                products.grid.file,
            )


def _layouts(source: Source, what: str) -> list[Layout]:
    return open_layouts(source.parts[0], source, what, [one.headers for one in COLUMNS[what]])


def _has_pairs(layout: Layout, names: Sequence[str]) -> bool:
    if count_named(layout.headers, ENDS) == len(ENDS):
        return True
    head = layout.head()
    holders = sum(
        field.kind == "text" and known_products(field, names) > 1 for field in head.fields
    )
    is_of_products = not names or any(known_products(field, names) for field in head.fields[:1])
    return (is_of_products and is_matrix(head, names)) or (
        holders > 1 and _is_called(layout, "changeovers")
    )


def _is_called(layout: Layout, what: str) -> bool:
    return _NAMES[what].within(str(layout.grid.sheet))


def _fitting(layouts: Sequence[Layout], what: str, names: Sequence[str]) -> list[Layout]:
    """The visible sheets that are named after the table, or else have its columns."""
    visible = [layout for layout in layouts if not layout.grid.is_hidden]
    found = [layout for layout in visible if _is_called(layout, what)]
    if what == "changeovers":  # a sheet called "Setup" may hold settings
        is_plain = Words("changeover changeovers").match
        found = [one for one in found if is_plain(str(one.grid.sheet)) or _has_pairs(one, names)]
    # Both kinds have from, to and cost, so a sheet with another name needs a rate or a time.
    needed = COLUMNS[what][:3]
    unnamed = [one for one in visible if not any(_is_called(one, kind) for kind in _NAMES)]
    found = found or [one for one in unnamed if count_named(one.headers, needed) == len(needed)]
    if len(found) > 1 and what == "conversions":
        raise InputError(
            f"{found[0].grid.file}: the sheets {found[0].grid.sheet!r} and {found[1].grid.sheet!r} "
            "both look like conversions. Choose with "
            f"{found[0].source.option('sheet', found[0].grid.sheet)}."
        )
    return found
