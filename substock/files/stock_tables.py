"""Net stock from a table: what is on hand in all places, less what is owed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import Reading, counted, quoted
from substock.files.tables import PRODUCT, Column, Source
from substock.files.tables.cells import to_text
from substock.files.tables.dates import read_times
from substock.files.tables.declared import find_columns, open_table, read_declared
from substock.files.tables.fields import Field
from substock.files.tables.filters import EVERY, chosen_by, filtering, wanted_rows
from substock.files.tables.matching import missing
from substock.files.tables.numbers import read_pieces
from substock.files.tables.table import Table
from substock.files.tables.units import time_unit_in, unit_of
from substock.files.words import Words

_ON_HAND = (
    "net_stock stock on_hand stock_on_hand in_stock inventory qoh soh physical_stock stock_level "
    "closing_stock bestand lagerbestand existencias estoque giacenza voorraad quantity qty pieces "
    "units"
)
_OWED = "backorder backordered backlog owed rückstand reliquat"
STOCK = Column("stock", "quantity", _ON_HAND.split())
BACKORDERS = Column("backorders", "quantity", _OWED.split(), required=False)

_CLAIMED = Words(
    "back_order* backlog owed allocat* committed reserv* outgoing rückst* reliquat* comprometid*",
    "impegnat* riservat* gereserveerd zarezerw* резерв* 引当 sales_order* customer_order*",
    "kundenauftr* unfulfilled",
)
_OPEN = Words("open_order* offene_auftr* pending_order* outstanding")
_NET = Words("available net free atp verfügbar* frei* disponib* beschikbaar dostępn* доступ*")
_INCOMING = Words("incoming inbound on_order in_transit purchase* po zulauf bestellt")
_ASIDE = (
    words.MONEY | words.AMOUNT | words.IDENTIFIER | words.PLACE | words.CIRCUMSTANCE | _INCOMING
)
_ASIDE |= words.PLANNED | words.SALES | words.CALENDAR
_ASIDE |= Words(
    "min* max* safety reorder target cover* days weeks lead* mindest* sicherheit* melde*"
)
_UNUSABLE = Words(
    "block* quarantin* damaged hold expired scrap* defect* gesperrt bloqu* inspection"
)
_MOST_COMPARED = 8  # columns of numbers


@np.errstate(all="ignore")  # absurd numbers may overflow in a vote, before they are refused
def read_stock_table(source: Source, names: Sequence[str]) -> tuple[dict[str, float], Reading]:
    """Each product's net pieces, and the published account. Without `names`, all are kept."""
    wanted = {to_text(name): name for name in names}
    by_name = [Column(text, required=False) for text in list(wanted)[:20]]
    table = open_table(source, "stock", [PRODUCT, STOCK], also=by_name)
    found = find_columns(table, [PRODUCT, STOCK, BACKORDERS], list(wanted))
    is_across = any(field.header in wanted for field in table.fields)
    if (
        is_across
        and source.layout != "lines"
        and (PRODUCT not in found or found[PRODUCT].header in wanted)
    ):
        table.used.clear()
        table.reading.columns.clear()
        pieces = _one_row(table, wanted)
    else:
        pieces = _by_row(table, found, wanted)
    table.publish()
    return pieces, table.reading


def _one_row(table: Table, wanted: dict[str, str]) -> dict[str, float]:
    rows = wanted_rows(table)
    if rows.sum() > 1:
        raise table.error(
            "the table has a column for each product and more than one row. Keep only the row "
            "with today's stock, as with "
            f"{filtering(table, table.fields[0], to_text(table.fields[0].cell(len(table) - 1)))}.",
            int(np.flatnonzero(rows)[1]),
        )
    row, pieces = int(rows.argmax()), {}
    for text, name in wanted.items():
        if any(field.header == text for field in table.fields):
            field = table.named(text, "the product")
            table.used[field] = "products"
            value = read_pieces(table, field, rows)[row] * unit_of(table, field, STOCK, "").factor
            pieces[name] = _filled(table, value, row, field)
    table.reading.rows, table.reading.layout = 1, "with a column for each product"
    table.reading.columns["products"] = quoted(list(pieces)).replace("'", "")
    table.reading.units["stock"] = "pieces"
    return pieces


def _by_row(table: Table, found: dict[Column, Field], wanted: dict[str, str]) -> dict[str, float]:
    if PRODUCT not in found:
        raise missing(table, PRODUCT)
    held = found.get(STOCK) or _stock_by_contents(table)
    held, claims = _net_of(table, held, found.get(BACKORDERS))
    table.used = {found[PRODUCT]: PRODUCT.key}
    table.reading.columns = {PRODUCT.key: found[PRODUCT].header}
    owed = [
        replace(BACKORDERS, key=f"backorders{f' {at + 1}' * (at > 0)}") for at in range(len(claims))
    ]
    roles = {STOCK: held} | dict(zip(owed, claims, strict=True))
    for column, field in roles.items():
        table.use(field, column.key)
    if wanted:  # so that other products' faults do not matter
        is_other = ~found[PRODUCT].has_label(wanted.__contains__)
        _leave_out_others(table, found[PRODUCT], is_other)
    records = read_declared(
        table, [PRODUCT, *roles], {PRODUCT: found[PRODUCT]} | roles, products=list(wanted)
    )
    listed, on_hand = records[PRODUCT.key], records[STOCK.key]
    debts = np.nan_to_num([records[column.key] for column in owed]).reshape(len(owed), len(listed))
    is_current = _current_rows(table, listed)
    pieces: dict[str, float] = {}
    for row in np.flatnonzero(is_current).tolist():
        name, debt = wanted.get(listed[row], listed[row]), float(debts[:, row].sum())
        if (debts[:, row] < 0).any() or (debt > 0 and on_hand[row] < 0):
            raise table.error(
                f"the backorders of {name!r} could be counted twice or with the wrong sign. Give 0 "
                f"or more in both {held.header!r} and {claims[0].header!r}, or leave the second "
                f"out with {table.source.option('column', 'backorders=')}.",
                row,
            )
        pieces[name] = pieces.get(name, 0.0) + _filled(table, on_hand[row], row, held) - debt
    _warn_of_unused(table)
    return pieces


def _leave_out_others(table: Table, product: Field, is_other: Any) -> None:
    if is_other.all():
        raise table.error(
            f"no row is for a product of the plant. It has {quoted(product.labels[0])}.",
            None,
            product,
        )
    if is_other.any():
        first = to_text(product.cell(int(is_other.argmax())))
        table.leave_out(is_other, "for products that the plant does not have")
        table.reading.warn(
            f"{is_other.sum():,} row(s) are for products that the plant does not have, such as "
            f"{first!r:.60}, and were left out."
        )
        table.keep(~is_other)


def _is_claim(field: Field) -> bool:
    return field.says(_CLAIMED) and not field.says(words.MONEY | words.AMOUNT | words.IDENTIFIER)


def _counts(table: Table) -> list[Field]:
    """The unused columns of numbers that could count pieces."""
    return [
        f
        for f in table.unused
        if f.kind == "number"
        and (not f.says(_ASIDE) or _is_claim(f))
        and not time_unit_in(f.name)
        and "%" not in f.name
    ]


def _stock_by_contents(table: Table) -> Field:
    counts = [field for field in _counts(table) if not field.says(_CLAIMED | _OPEN | _UNUSABLE)]
    named = [field for field in counts if field.says(words.STOCK | words.QUANTITY_WORDS)]
    best = [field for field in named if not field.says(_NET)] or named or counts
    if 1 < len(best) <= _MOST_COMPARED:
        # The sum over the warehouses, or what is left of one column after another.
        values = {field: np.nan_to_num(field.amounts) for field in best}
        sums = [
            f for f in best if np.allclose(2 * values[f], sum(values.values())) and len(best) > 2
        ]
        if len(sums) == 1 and sums[0].says(words.TOTAL):
            table.used |= {field: "parts" for field in best if field is not sums[0]}
            return sums[0]
        nets = [
            c
            for a, b, c in permutations(best, 3)
            if (values[c] < 0).any()
            and (values[b] >= 0).all()
            and np.allclose(values[a] - values[b], values[c])
        ]
        best = nets[:1] or best
    if len(best) > 1:
        raise table.ask(STOCK.key, best)
    if not best:
        raise missing(table, STOCK)
    return best[0]


def _net_of(table: Table, held: Field, owed: Field | None) -> tuple[Field, list[Field]]:
    """The column to start from, and those to take off it."""
    given = table.source.columns
    if BACKORDERS.key in given:
        return held, [owed] if owed else []
    if held.says(_NET):
        return held, []
    others = [field for field in _counts(table) if field is not held][:_MOST_COMPARED]
    claims = [*filter(None, [owed]), *(field for field in others if field.says(_CLAIMED | _OPEN))]
    values = {field: np.nan_to_num(field.amounts) for field in (held, *claims, *others)}
    rests = [field for field in others if field not in claims]
    # A column that is the stock less some others says which of them are owed.
    for rest in sorted(rests, key=lambda field: not field.says(_NET)):
        parts = [f for f in (*claims, *rests) if f is not rest and values[f].any()]
        for taken in (*combinations(parts, 1), *combinations(parts, 2)):
            is_told = rest.says(_NET) or set(taken) <= set(claims) or (values[rest] < 0).any()
            if is_told and np.allclose(values[held] - sum(values[f] for f in taken), values[rest]):
                table.reading.notes.append(f"The net stock agrees with the column {rest.header!r}.")
                return held, list(dict.fromkeys([*taken, *filter(None, [owed])]))
    none = table.source.option("column", "backorders=")
    nets = [f for f in rests if f.says(_NET) and not np.allclose(values[f], values[held])]
    if nets and not claims and STOCK.key not in given:
        table.reading.warn(
            f"{nets[0].header!r} differs from {held.header!r}, and was taken for the net stock. "
            f"For the other, give {table.choosing(STOCK.key, held)}."
        )
        return nets[0], []
    if len([f for f in claims if values[f].any()]) > 1 or any(
        f.says(_OPEN) and not f.says(_CLAIMED) for f in claims
    ):
        table.reading.warn(
            f"{quoted([field.header for field in claims])} counted as owed to customers, and taken "
            "off the stock. To take off one column, give "
            f"{table.choosing(BACKORDERS.key, claims[0])}; "
            f"for none, {none}."
        )
    return held, claims


def _current_rows(table: Table, listed: Sequence[str]) -> Any:
    """The mask of the rows to add up: those of all places, on the last date."""
    rows = np.ones(len(listed), bool)
    if len(set(listed)) == len(listed):
        return rows
    decided = chosen_by(table)
    places = [f for f in table.unused if f.kind == "text" or f.says(words.PLACE)]
    dates = [f for f in table.unused if f.kind == "date" and f not in decided]
    keys = list(zip(listed, *(field.labels[1].tolist() for field in places), strict=True))
    if len(set(keys)) < len(keys) and dates:
        times = read_times(table, dates[0]).values
        rows = times == np.nanmax(times)
        table.leave_out(~rows, "of earlier dates")
        table.reading.warn(
            f"only the rows of the last date in {dates[0].header!r} were taken. If the others are "
            f"batches that are still in stock, give {filtering(table, dates[0], EVERY)}."
        )
    marks = [f.labels[1].tolist() for f in table.unused if f.kind == "date"]
    seen = set()
    for row in np.flatnonzero(rows).tolist():
        if (key := (keys[row], *(mark[row] for mark in marks))) in seen:
            raise table.error(
                f"product {listed[row]!r} appears twice. Add its rows up into one.", row
            )
        seen.add(key)
    for field in places:
        labels = field.labels[0]
        if is_total := [label for label in labels if words.TOTAL.match(label)]:
            table.leave_out(
                field.has_label(is_total.__contains__), f"of totals ({quoted(is_total)})"
            )
            rows &= ~field.has_label(is_total.__contains__)
        if (
            len(labels) > 1
            and field not in decided
            and len(set(zip(listed, field.labels[1].tolist(), strict=True))) > len(set(listed))
        ):
            mend = f"For one alone, give {filtering(table, field, labels[0])}."
            message = f"rows of every {field.header!r} are added up ({quoted(labels, 4)}). {mend}"
            if field.says(words.PLACE) and not any(map(_UNUSABLE.within, labels)):
                table.reading.notes.append(f"The {message}")
            else:
                table.reading.warn(f"the {message}")
    table.reading.rows = int(rows.sum())
    return rows


def _warn_of_unused(table: Table) -> None:
    """Warn of counts that may be owed or blocked, and of stock that is counted in packs."""
    is_net = any("net stock agrees" in note for note in table.reading.notes)
    is_net = (
        is_net
        or BACKORDERS.key in table.source.columns
        or _NET.within(table.reading.columns[STOCK.key])
    )
    for field in [] if is_net else _counts(table):
        is_known = field.says(words.STOCK | _NET) and not field.says(_CLAIMED | _UNUSABLE)
        if (
            np.nan_to_num(field.amounts).any()
            and not is_known
            and not (field.amounts % 1 > 0).any()
        ):
            table.reading.warn(
                f"the column {field.header!r} is not used. If it counts pieces that are owed or "
                f"cannot be sold, give {table.choosing(BACKORDERS.key, field)}."
            )
    for field in table.unused:
        packs = [label for label in field.labels[0][:30] if words.PACKS.match(label)]
        if field.says(words.UNIT) and packs and STOCK.key not in table.source.units:
            table.reading.warn(
                f"{counted(int(field.has_label(packs.__contains__).sum()), 'row')} count "
                f"{quoted(packs)} "
                f"({field.header!r}), and not pieces. If the plant counts pieces, convert them in "
                "the file."
            )


def _filled(table: Table, pieces: float, row: int, field: Field) -> float:
    if np.isnan(pieces):
        raise table.error("the stock is blank. Give 0 if there is none.", row, field)
    return float(pieces)
