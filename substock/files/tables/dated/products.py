"""Which column of order lines holds the product. Headers and contents both vote."""

from collections.abc import Collection, Sequence

from substock.files import vocabulary as words
from substock.files.tables.dated.lines import Request
from substock.files.tables.dated.votes import MOSTLY, Votes
from substock.files.tables.fields import Field
from substock.files.tables.matching import called, known_products
from substock.files.tables.table import Table

CONTEXT = words.PLACE | words.PARTY | words.GROUPING | words.REMARK | words.STATUS | words.UNIT

_NO_PRODUCT = CONTEXT | words.MONEY | words.AMOUNT | words.QUANTITY_WORDS | words.CIRCUMSTANCE
_NO_NAME = _NO_PRODUCT | words.CALENDAR | words.DEMAND_WORDS | words.CLOCK
_STATUSES = words.FULFILLED | words.CANCELLED | words.RETURNED
_SKU = words.Words("sku")


def find_product(
    table: Table, votes: Votes, request: Request, free: Sequence[Field]
) -> Field | None:
    """The column of products among the `free` ones, or None if the table is all one product's."""
    role = request.product.key
    if role in table.source.columns:
        return table.given(role)
    if holders := _holders(free, votes, request.known):
        return _one_of(table, votes, role, holders)
    named, unnamed = named_like_products(free), possible_products(free, votes)
    exact = [called(free, words.PRODUCT_CODE), called(free, words.PRODUCT)]
    ranks = [
        *exact,
        [field for field in named if field.says(words.PRODUCT_WORDS)],
        named,
        [field for field in unnamed if field.kind == "text"],
        [field for field in unnamed if field.kind == "number" and votes.is_code(field)],
    ]
    for rank in ranks:
        if kept := [field for field in rank if not _is_ruled_out(table, votes, field, named)]:
            field = (_one_of if rank in exact else _likeliest)(table, votes, role, kept)
            _warn_of_line_numbers(table, votes, field, unnamed)
            return field
    if exact[0]:
        return exact[0][0]
    if not free or (all(field.kind == "number" for field in free) and not votes.times_repeat):
        return None
    raise table.lacks(role, f", or say that there is none with {table.choosing_none(role)}")


def named_like_products(fields: Sequence[Field]) -> list[Field]:
    """The columns whose header has a word for a product, and none for something about it."""
    naming = {"number": words.PRODUCT_WORDS, "text": words.PRODUCT_WORDS | words.DESCRIPTION}
    return [
        f for f in fields if f.kind in naming and f.says(naming[f.kind]) and not f.says(_NO_PRODUCT)
    ]


def possible_products(fields: Sequence[Field], votes: Votes) -> list[Field]:
    """The columns that nothing speaks against, whatever their headers mean."""
    return [
        field
        for field in fields
        if not field.says(_NO_NAME)
        and votes.filled(field) >= MOSTLY
        and not (votes.times_repeat and votes.follows_time(field))
        and not all(_STATUSES.match(str(cell)) for cell in field.examples)
    ]


def _holders(fields: Sequence[Field], votes: Votes, known: Collection[str]) -> list[Field]:
    """The columns that hold the most of the known products."""
    named = named_like_products(fields)
    # Small numbers may be products in one column and quantities in another.
    held = {
        field: known_products(field, known)
        for field in (fields if known else ())
        if field in named
        or field.kind == "text"
        or (field.kind == "number" and votes.is_code(field))
    }
    best = [field for field, count in held.items() if count == max(held.values()) > 0]
    return [field for field in best if field in named] or best


def _is_ruled_out(table: Table, votes: Votes, field: Field, named: Sequence[Field]) -> bool:
    """Whether the contents speak against a column. If its header speaks for it, a note says why."""
    why = _objection(votes, field, [other for other in named if other is not field])
    if why and field in named:
        option = table.choosing("product", field)
        table.reading.note(
            f"The column {field.header!r} {why}. To take it for the product, give {option}."
        )
    return bool(why)


def _objection(votes: Votes, field: Field, others: Sequence[Field]) -> str | None:
    others = [other for other in others if not votes.is_order_number(other)]
    plain = [other for other in others if other.says(words.PRODUCT_WORDS)]
    if votes.is_order_number(field) and (plain or not called([field], words.PRODUCT_CODE)):
        return "holds order numbers: its values keep to one day each"
    if votes.is_line_number(field) and any(votes.are_unrelated(field, other) for other in others):
        return "numbers the lines of an order"
    if any(votes.filled(field) < MOSTLY * votes.filled(other) for other in plain):
        return "is often blank"
    return None


def _warn_of_line_numbers(
    table: Table, votes: Votes, field: Field, others: Sequence[Field]
) -> None:
    texts = (
        [f for f in others if f.kind == "text" and not votes.is_order_number(f)]
        if votes.is_line_number(field)
        else []
    )
    if other := next((text for text in texts if votes.are_unrelated(field, text)), None):
        table.reading.warn(
            f"the column {field.header!r} was taken for the product, but it may number the lines "
            f"of an order. If so, give {table.choosing('product', other)}."
        )


def _one_of(table: Table, votes: Votes, role: str, fields: Sequence[Field]) -> Field:
    """The first of some columns, if they all tell the same rows apart."""
    if not all(votes.are_alike(fields[0], field) for field in fields[1:]):
        raise table.ask(role, fields)
    return fields[0]


def _likeliest(table: Table, votes: Votes, role: str, fields: Sequence[Field]) -> Field:
    """The one of some loosely named columns. Of a name and a code that agree, it is the name."""
    fields = [field for field in fields if not votes.is_lopsided(field)] or fields
    fields = sorted(
        fields, key=lambda field: (not field.says(words.DESCRIPTION), field.kind != "text")
    )
    finest = max(fields, key=votes.count)
    if all(votes.determines(finest, field) for field in fields):
        # A product's code outlasts its names; and its group is coarser than both.
        codes = [field for field in fields if field.says(words.IDENTIFIER | _SKU)]
        return codes[0] if len(codes) == 1 and not votes.are_alike(codes[0], finest) else finest
    if len(codes := [f for f in fields if f.says(_SKU) and votes.filled(f) == 1]) == 1:
        return codes[0]
    # A product has one price, which a customer or a country has not.
    numbers = [field for field in table.unused if field.kind == "number" and votes.count(field) > 1]
    prices = [field for field in numbers if field.says(words.MONEY) or not votes.is_whole(field)]
    priced = [field for field in fields if any(votes.determines(field, price) for price in prices)]
    if 0 < len(priced) < len(fields):
        return _likeliest(table, votes, role, priced)
    raise table.ask(role, fields)
