"""Which columns of a stock table say what is on hand, and which what is owed."""

from collections.abc import Mapping, Sequence
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from substock.files import vocabulary as words
from substock.files.reading import quoted
from substock.files.tables import Column
from substock.files.tables.fields import Field
from substock.files.tables.matching import missing
from substock.files.tables.table import Table
from substock.files.tables.units import time_unit_in
from substock.files.words import Words

_ON_HAND = (
    "net_stock stock on_hand stock_on_hand in_stock inventory qoh soh physical_stock stock_level "
    "closing_stock bestand lagerbestand existencias estoque giacenza voorraad quantity qty pieces "
    "units"
)
_OWED = "backorder backordered backlog owed rückstand reliquat"
STOCK = Column("stock", "quantity", _ON_HAND.split())
BACKORDERS = Column("backorders", "quantity", _OWED.split(), required=False)
UNUSABLE = Words("block* quarantin* damaged hold expired scrap* defect* gesperrt bloqu* inspection")

_CLAIMED = Words(
    "back_order* backlog owed allocat* committed reserv* outgoing rückst* reliquat* comprometid*",
    "impegnat* riservat* gereserveerd zarezerw* резерв* 引当 sales_order* customer_order*",
    "kundenauftr* unfulfilled",
)
_OPEN = Words("open_order* offene_auftr* pending_order* outstanding")  # of customers, or our own
_NET = Words("available net free atp verfügbar* frei* disponib* beschikbaar dostępn* доступ*")
_NO_PIECES = words.MONEY | words.AMOUNT | words.IDENTIFIER
_ASIDE = words.PLACE | words.CIRCUMSTANCE | words.PLANNED | words.SALES | words.CALENDAR
_ASIDE |= Words(
    "incoming inbound on_order in_transit purchase* po zulauf bestellt",
    "min* max* safety reorder target cover* days weeks lead* mindest* sicherheit* melde*",
)
_MOST_COMPARED = 8  # columns of numbers


class Net(NamedTuple):
    """The column to start from, those to take off it, and whether nothing else can be owed."""

    held: Field
    claims: list[Field]
    is_settled: bool


def net_columns(table: Table, found: Mapping[Column, Field]) -> Net:
    """The columns that make the net stock, given those that their headers name."""
    held, owed = (
        found.get(STOCK) or _held_by_contents(table),
        list(filter(None, [found.get(BACKORDERS)])),
    )
    if BACKORDERS.key in table.source.columns:
        return Net(held, owed, True)
    if held.says(_NET):
        return Net(held, [], True)
    others = [field for field in _counts(table) if field is not held][:_MOST_COMPARED]
    claims = [*owed, *(field for field in others if field.says(_CLAIMED | _OPEN))]
    rests = [field for field in others if field not in claims]
    if taken := _taken_off(table, held, claims, rests):
        return Net(held, list(dict.fromkeys([*taken, *owed])), True)
    nets = [f for f in rests if f.says(_NET) and not np.allclose(_pieces(f), _pieces(held))]
    if nets and not claims and STOCK.key not in table.source.columns:
        table.reading.warn(
            f"{nets[0].header!r} differs from {held.header!r}, and was taken for the net stock. "
            f"For the other, give {table.choosing(STOCK.key, held)}."
        )
        return Net(nets[0], [], True)
    is_vague = any(field.says(_OPEN) and not field.says(_CLAIMED) for field in claims)
    if is_vague or sum(_pieces(field).any() for field in claims) > 1:
        one, none = table.choosing(BACKORDERS.key, claims[0]), table.choosing_none(BACKORDERS.key)
        table.reading.warn(
            f"{quoted([field.header for field in claims])} counted as owed to customers, and taken "
            f"off the stock. To take off one column, give {one}; for none, {none}."
        )
    return Net(held, claims, False)


def warn_of_other_counts(table: Table) -> None:
    """Warn of unused columns that may count pieces which are owed or blocked."""
    for field in _counts(table):
        is_known = field.says(words.STOCK | _NET) and not field.says(_CLAIMED | UNUSABLE)
        if _pieces(field).any() and not (_pieces(field) % 1).any() and not is_known:
            table.reading.warn(
                f"the column {field.header!r} is not used. If it counts pieces that are owed or "
                f"cannot be sold, give {table.choosing(BACKORDERS.key, field)}."
            )


def _pieces(field: Field) -> Any:
    return np.nan_to_num(field.amounts)


def _counts(table: Table) -> list[Field]:
    """The unused columns of numbers that could count pieces."""
    return [
        field
        for field in table.unused
        if field.kind == "number"
        and not (field.says(_NO_PIECES) or time_unit_in(field.name) or "%" in field.name)
        and (field.says(_CLAIMED) or not field.says(_ASIDE))
    ]


def _held_by_contents(table: Table) -> Field:
    counts = [field for field in _counts(table) if not field.says(_CLAIMED | _OPEN | UNUSABLE)]
    named = [field for field in counts if field.says(words.STOCK | words.QUANTITY_WORDS)]
    best = [field for field in named if not field.says(_NET)] or named or counts
    if 2 < len(best) <= _MOST_COMPARED:
        whole = sum(map(_pieces, best))
        # The sum over the warehouses; or what is left of one column after another.
        for field in best:
            if field.says(words.TOTAL) and np.allclose(2 * _pieces(field), whole):
                table.used |= {part: "part" for part in best if part is not field}
                return field
        for held, owed, net in permutations(best, 3):
            is_short = (_pieces(net) < 0).any() and (_pieces(owed) >= 0).all()
            if is_short and np.allclose(_pieces(held) - _pieces(owed), _pieces(net)):
                return held
    if len(best) > 1:
        raise table.ask(STOCK.key, best)
    if not best:
        raise missing(table, STOCK)
    return best[0]


def _taken_off(
    table: Table, held: Field, claims: Sequence[Field], rests: Sequence[Field]
) -> Sequence[Field]:
    """The columns by which another column, such as "Available", is less than the stock."""
    for rest in sorted(rests, key=lambda field: not field.says(_NET)):
        parts = [field for field in (*claims, *rests) if field is not rest and _pieces(field).any()]
        for taken in (*combinations(parts, 1), *combinations(parts, 2)):
            is_told = rest.says(_NET) or set(taken) <= set(claims) or (_pieces(rest) < 0).any()
            if is_told and np.allclose(_pieces(held) - sum(map(_pieces, taken)), _pieces(rest)):
                table.reading.note(f"The net stock agrees with the column {rest.header!r}.")
                return taken
    return ()
