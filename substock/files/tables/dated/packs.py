"""Order lines in several units, such as pieces and boxes, brought to pieces."""

from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import quoted
from substock.files.tables.dated.votes import is_function
from substock.files.tables.fields import Field
from substock.files.tables.numbers import read_pieces
from substock.files.tables.table import Table
from substock.files.tables.units import factor_of
from substock.files.words import Words, fold

ROLE, SIZE_ROLE = "unit", "pack_size"

_MOST_UNITS = 30
_ROWS = 5_000  # enough to see whether two columns keep one ratio
_UOM = Words("uom unit_of_measure")
_NO_UNITS = words.PRODUCT_WORDS | words.DESCRIPTION | words.PLACE | words.PARTY | words.GROUPING


def in_pieces(table: Table, quantity: Field, pieces: Any, products: Any, rows: Any) -> Any:
    """The quantities in one unit for each product.

    Raises
    ------
    InputError
        If a product has several units, and neither the table nor the user relates them.
    """
    given = {fold(k): v for k, v in table.source.units.items() if k != table.used[quantity]}
    unit = _unit_column(table, pieces, products, rows)
    if unit is None:
        if given:
            raise table.error(
                f"--unit names {quoted(list(given))}, but no column holds units. Name it with "
                f"{table.choosing(ROLE)}, or give a factor as in "
                f"{table.source.option('unit', 'quantity=12')}."
            )
        return pieces * _pack_sizes(table, quantity, rows)
    table.use(unit, ROLE)
    labels, codes = unit.labels
    if absent := set(given) - set(map(fold, labels)):
        raise table.error(
            f"--unit names {quoted(sorted(absent))}. The units are {quoted(labels, 12)}.",
            None,
            unit,
        )
    is_piece = [not name or fold(name) in given or words.PIECES.match(name) for name in labels]
    factors = np.array([factor_of(table, name, given.get(fold(name), 1)) for name in labels])
    kinds = np.where(is_piece, -1, [list(map(fold, labels)).index(fold(n)) for n in labels])[codes]
    present = [labels[at] for at in np.unique(codes[rows]) if labels[at]]
    role = table.used[quantity]
    if given or not all(is_piece):
        spelt = [f"{n} of {factors[labels.index(n)]:g}" if fold(n) in given else n for n in present]
        table.reading.units[role] = ", ".join(spelt[:6])
    is_mixed = not is_function(products[rows], kinds[rows])
    if (
        not given
        and (kinds[rows] >= 0).any()
        and (base := _base_column(table, pieces, products, codes, rows, is_mixed))
    ):
        field, is_factor = base
        table.use(field, SIZE_ROLE if is_factor else "pieces")
        table.reading.units[role] = f"pieces, converted from {quoted(present)}"
        values = read_pieces(table, field, rows)
        return pieces * np.nan_to_num(values, nan=1) if is_factor else np.copysign(values, pieces)
    if is_mixed:
        packs = [name for name in present if not is_piece[labels.index(name)]]
        options = " ".join(table.source.option("unit", f"{name}=12") for name in packs[:4])
        raise table.error(
            f"a product is counted in several units ({quoted(present)}), which cannot be added up. "
            f"Give the pieces in each, as in {options}.",
            None,
            unit,
        )
    return pieces * factors[codes]


def _pack_sizes(table: Table, quantity: Field, rows: Any) -> Any:
    """The pieces in each row's pack, if the quantity counts packs and a column has their size."""
    sizes = [f for f in table.unused if f.says(words.PACK_SIZE) and not f.says(words.MONEY)]
    field = next((f for f in sizes if f.kind == "number" and (f.amounts > 1).any()), None)
    if SIZE_ROLE in table.source.columns:
        field = table.given(SIZE_ROLE)
    elif field is not None and not quantity.says(words.PACKS):
        table.reading.warn(
            f"the column {field.header!r} is not used. If the quantity counts packs of that size, "
            f"give {table.choosing(SIZE_ROLE, field)}."
        )
        return 1
    if field is None:
        return 1
    table.reading.units[table.used[quantity]] = "pieces, converted from packs"
    return np.nan_to_num(read_pieces(table, table.use(field, SIZE_ROLE), rows), nan=1)


def _unit_column(table: Table, pieces: Any, products: Any, rows: Any) -> Field | None:
    if ROLE in table.source.columns:
        return table.given(ROLE)
    texts = [
        f
        for f in table.unused
        if f.kind == "text" and f.codes is not None and len(f.values) <= _MOST_UNITS
    ]
    known = words.PIECES | words.PACKS
    for field in texts:
        labels = [label for label in field.labels[0] if label]
        units = sum(known.match(label) for label in labels)
        is_named = field.says(words.UNIT) and not field.says(
            words.MONEY | words.GROUPING | words.PLACE
        )
        has_both = any(map(words.PIECES.match, labels)) and any(map(words.PACKS.within, labels))
        is_named = is_named and (units > 0 or words.UNIT.match(field.name) or field.says(_UOM))
        are_all_units = units == len(labels) and min(map(len, labels), default=0) > 1
        if is_named or (not field.says(_NO_UNITS) and (has_both or are_all_units)):
            return field
    # In any language: the column by which one quantity is a whole multiple of another.
    for field in texts:
        codes = field.labels[1]
        if len(field.labels[0]) < 2 or field.says(_NO_UNITS):
            continue
        base = _base_column(table, pieces, products, codes, rows, True)
        if base and not base[1] and not is_function(products[rows], codes[rows]):
            return field
    return None


def _base_column(
    table: Table, pieces: Any, products: Any, units: Any, rows: Any, is_mixed: bool
) -> tuple[Field, bool] | None:
    """The column that has the same lines in pieces, or else the factor that leads to them."""
    at = np.flatnonzero(rows & (pieces > 0))[:_ROWS]
    groups = products[at].astype(np.int64) * (units.max() + 1) + units[at]
    for is_factor in (False, True):
        for field in table.unused:
            if (
                field.kind != "number"
                or field.says(words.MONEY | words.AMOUNT | words.IDENTIFIER)
                or not len(at)
            ):
                continue
            if is_factor and not field.says(words.PACK_SIZE):
                continue
            ratios = np.round(field.amounts[at] / (1 if is_factor else pieces[at]), 6)
            has_base = (
                (ratios == 1).any()
                if is_mixed and not is_factor
                else field.says(words.QUANTITY_WORDS) or is_factor
            )
            if (
                has_base
                and (ratios >= 1).all()
                and (ratios > 1).any()
                and is_function(groups, ratios)
            ):
                return field, is_factor
    return None
