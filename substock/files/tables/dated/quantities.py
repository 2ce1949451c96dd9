"""Which column of order lines holds the quantity. Headers and contents both vote."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from substock.files import vocabulary as words
from substock.files.tables.columns import QUANTITY, Column
from substock.files.tables.dated.measures import COUNTS
from substock.files.tables.dated.products import CONTEXT
from substock.files.tables.dated.votes import Votes
from substock.files.tables.fields import Field
from substock.files.tables.matching import called
from substock.files.tables.table import Table
from substock.files.words import Words

_NO_DEMAND = words.MONEY | words.CANCELLED | words.RETURNED | words.CIRCUMSTANCE | words.PLANNED
_NO_DEMAND |= words.STOCK
_NO_COUNT = _NO_DEMAND | words.IDENTIFIER | words.PLACE | words.PARTY | words.STATUS
_NO_COUNT |= words.PACK_SIZE | words.GROUPING | words.CALENDAR | words.CLOCK
# Headers that are a count about as often as they are money or a label.
_TWO_FACED = words.BARE_NUMBER | words.AMOUNT | Words("value wert valeur valor")
_ORDER = Words("order bestellung commande pedido")
_PRICE = Words("*price* cost* *preis* prix precio")
_MOST_COMPARED = 12


def find_quantity(
    table: Table, votes: Votes, column: Column, product: Field | None
) -> Field | None:
    """The column of quantities, or None if each line is one piece."""
    if column.key in table.source.columns:
        return table.given(column.key)
    numbers = [field for field in table.unused if field.kind == "number"]
    running = votes.running(numbers, product)
    free = [field for field in table.fields if field not in table.used and field not in running]
    named = next(filter(None, _by_header(free, column)), None)
    best = named or by_contents(numbers, votes, product)
    if not all((votes.numbers(field) == votes.numbers(best[0])).all() for field in best[1:]):
        raise table.ask(column.key, best)
    if not best:
        _say_single_pieces(table, votes, column.key, numbers)
    elif not named and best[0] not in running.values() and _is_doubtful(best[0], votes, product):
        table.reading.warn(
            f"a line could be one piece, but the column {best[0].header!r} was taken for the "
            f"{column.key}. If it is money or something else, name another with "
            f"{table.choosing(column.key)}, or none with {table.choosing_none(column.key)}."
        )
    if best and not running and votes.is_cumulative(best[0], product):
        table.reading.warn(
            f"the column {best[0].header!r} never falls, as a running total would not. If it is "
            "one, give each period's own quantity in its place."
        )
    return best[0] if best else None


def by_contents(numbers: Sequence[Field], votes: Votes, product: Field | None) -> list[Field]:
    """The columns of numbers that could count pieces."""
    running = votes.running(numbers, product)
    left = [
        field
        for field in numbers
        if _may_count(field, votes, is_alone=len(numbers) == 1)
        and not (field in running or votes.is_counter(field) or votes.is_calendar(field))
    ]
    if product is None or len(left) > _MOST_COMPARED:  # any two columns may be two products
        return left
    for unlikely in (
        {field for field in left if _TWO_FACED.match(field.name)},
        votes.products_of(numbers),
        {value for value, other in permutations(left, 2) if votes.is_priced(value, other, product)},
        {field for field in left if not votes.is_whole(field)},
        set(filter(votes.is_code, left)),
        {field for field in left if votes.determines(product, field)},
    ):
        left = [field for field in left if field not in unlikely] or left
    return left


def _by_header(fields: Sequence[Field], column: Column) -> Iterator[list[Field]]:
    """The columns whose header says that they count, in ranks from the clearest."""
    fields = [field for field in fields if not field.says(words.STOCK | words.PACK_SIZE)]
    numbers = [field for field in fields if field.kind == "number"]
    own = [(name,) for name in column.names] if column.names != QUANTITY.names else []
    for names in (*own, words.ORDERED, (column.key, *words.QUANTITY)):
        found = called(numbers, names)
        yield [field for field in found if not field.says(words.MONEY)] or found
    counts = [f for f in numbers if f.says(COUNTS) and not f.says(_NO_DEMAND) and not _is_label(f)]
    yield [f for f in counts if f.says(words.DEMAND_WORDS) and f.says(words.QUANTITY_WORDS)]
    undelivered = [field for field in counts if not field.says(words.DELIVERED)]
    yield [field for field in undelivered if field.says(words.QUANTITY_WORDS)]
    yield undelivered
    yield counts
    # One that holds no numbers is taken all the same, so that its first fault is named.
    yield [field for field in called(fields, words.QUANTITY) if not field.says(words.UNIT)]


def _is_label(field: Field) -> bool:
    """Whether a header such as "Order" or "Order no" names a number, and counts nothing."""
    is_counted = field.says(words.QUANTITY_WORDS) or "sold" in field.name.lower()
    return not is_counted and (
        field.says(words.IDENTIFIER | words.STATUS) or _ORDER.match(field.name)
    )


def _may_count(field: Field, votes: Votes, *, is_alone: bool) -> bool:
    if _TWO_FACED.match(field.name):
        return votes.is_whole(field)
    if field.says(_NO_COUNT) or _is_label(field):
        return False
    is_money = field.says(words.AMOUNT) or (field.says(words.SALES) and not is_alone)
    return votes.is_whole(field) or not is_money


def _is_doubtful(field: Field, votes: Votes, product: Field | None) -> bool:
    """Whether a column that only its contents speak for could well be something else."""
    # Beside a header that is known, one that is not is no mere matter of language.
    is_odd = product is not None and bool(called([product], words.PRODUCT))
    is_odd = is_odd and len(field.name) > 1 and not field.says(words.SALES | words.PACKS)
    return is_odd or field.says(_TWO_FACED) or not votes.is_whole(field)


def _say_single_pieces(table: Table, votes: Votes, role: str, numbers: Sequence[Field]) -> None:
    """Warn of numbers beside lines that count as one piece. Refuse if they look like a measure."""
    measuring = words.STOCK | words.PLANNED | words.SALES | COUNTS
    measures = [field for field in numbers if field.says(measuring) and not _is_label(field)]
    if measures or (not votes.times_repeat and table.reading.table != "history"):
        example = table.choosing(role, measures[0] if measures else "COLUMN")
        raise table.error(
            f"no column is clearly the {role}. Name it, as in {example}, or count each line as one "
            f"piece with {table.choosing_none(role)}."
        )
    others = [
        f for f in numbers if not f.says(words.IDENTIFIER | CONTEXT | _PRICE) and not _is_label(f)
    ]
    if others:
        table.reading.warn(
            f"no column is clearly the {role}, so each line counts as one piece. If it is "
            f"{others[0].header!r}, give {table.choosing(role, others[0])}."
        )
