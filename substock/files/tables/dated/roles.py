"""Which columns of order lines hold the product and the quantity. Headers and contents vote."""

from collections.abc import Iterable, Sequence
from itertools import permutations

from substock.files import vocabulary as words
from substock.files.tables.columns import QUANTITY
from substock.files.tables.dated.lines import Request
from substock.files.tables.dated.votes import Votes
from substock.files.tables.fields import Field
from substock.files.tables.matching import known_products
from substock.files.tables.table import Table
from substock.files.words import header_key

_COUNTS = words.QUANTITY_WORDS | words.DEMAND_WORDS
_CONTEXT = words.PLACE | words.PARTY | words.GROUPING | words.REMARK | words.STATUS | words.UNIT
_NO_PRODUCT = _CONTEXT | words.MONEY | words.AMOUNT | words.QUANTITY_WORDS | words.CIRCUMSTANCE
_NO_DEMAND = words.MONEY | words.CANCELLED | words.RETURNED | words.CIRCUMSTANCE | words.PLANNED
_NO_COUNT = _NO_DEMAND | words.STOCK | words.IDENTIFIER | words.PLACE | words.PARTY | words.STATUS
_NO_COUNT |= words.GROUPING | words.CALENDAR | words.CLOCK
_MOSTLY = 0.9
_MOST_COMPARED = 12


def has_lines(table: Table, votes: Votes, request: Request) -> bool:
    """Whether a row is one product's, and not one time's with a column for each product.

    Raises
    ------
    InputError
        If it could be either.
    """
    source, free = table.source, table.unused
    if source.layout:
        return source.layout == "lines"
    if {request.product.key, request.quantity.key} & set(source.columns):
        return True
    if _called(free, words.PRODUCT) or _called(free, request.quantity.headers):
        return True
    numbers = [field for field in free if field.kind == "number"]
    if any(field.header in request.known for field in numbers):
        return False
    if any(known_products(field, request.known) for field in free if field.kind == "text"):
        return True
    texts = [field for field in _unnamed(free, votes) if field.kind == "text"]
    named = [field for field in _product_like(free) if votes.filled(field) >= _MOSTLY]
    counted = [
        f for f in numbers if f.says(_COUNTS | words.SALES) and not f.says(words.PRODUCT_WORDS)
    ]
    if any(field.kind == "text" for field in named) or (counted and (texts or named)):
        return True
    counts = _by_contents(numbers, votes, texts[0] if len(texts) == 1 else None)
    if texts and len(counts) < 2:
        return True
    is_explained = any(field.says(_CONTEXT) and votes.count(field) > 1 for field in free)
    if not votes.times_repeat or (is_explained and not texts and not named):
        return False
    if not texts and (named or any(map(votes.is_code, numbers))):
        return True
    product = (texts or free or table.fields)[0]
    quantity = next((field for field in counts if field is not product), "COLUMN")
    raise table.error(
        "the dates repeat, and it is not clear which columns name products. If a row is one "
        f"product's, name its columns, as in {table.choosing(request.product.key, product)} "
        f"{table.choosing(request.quantity.key, quantity)}. If there is a column for each product, "
        f"give {source.option('layout', 'products-across')}."
    )


def find_product(
    table: Table, votes: Votes, request: Request, free: Sequence[Field]
) -> Field | None:
    """The column of products among the `free` ones, or None if the table is all one product's."""
    role = request.product.key
    if role in table.source.columns:
        return table.given(role)
    if not free:
        return None
    held = {field: known_products(field, request.known) for field in free if request.known}
    holders = [f for f, count in held.items() if count == max(held.values()) > 0]
    named = _product_like(free)
    exact = [_called(free, words.PRODUCT_CODE), _called(free, words.PRODUCT)]
    unnamed = [field for field in _unnamed(free, votes) if field not in named]
    ranks = [
        # Small numbers may be products in one column and quantities in another.
        [
            field
            for field in holders
            if field.kind == "text" or field in named or votes.is_code(field)
        ],
        *exact,
        [field for field in named if field.says(words.PRODUCT_WORDS)],
        named,
        [field for field in unnamed if field.kind == "text"],
        [field for field in unnamed if field.kind == "number" and votes.is_code(field)],
    ]
    candidates = list(dict.fromkeys(field for rank in ranks for field in rank))
    for at, rank in enumerate(ranks):
        kept = [
            field for field in rank if at == 0 or not _is_ruled_out(table, votes, field, candidates)
        ]
        if kept:
            return _one_product(table, votes, role, kept, prefers_names=at > len(exact))
    if fallback := _called(free, words.PRODUCT_CODE):
        return fallback[0]
    if all(field.kind == "number" for field in free) and not votes.times_repeat:
        return None
    raise table.lacks(role, f", or say that there is none with {table.choosing_none(role)}")


def find_quantity(
    table: Table, votes: Votes, request: Request, product: Field | None
) -> Field | None:
    """The column of quantities, or None if each line is one piece."""
    role = request.quantity.key
    if role in table.source.columns:
        return table.given(role)
    numbers = [field for field in table.unused if field.kind == "number"]
    running = votes.running(numbers, product)
    flows = [field for field in numbers if field not in running]
    counts = [f for f in flows if f.says(_COUNTS) and not f.says(_NO_DEMAND) and not _is_label(f)]
    counts = [field for field in counts if not field.says(words.STOCK)]
    own = (
        [[name] for name in request.quantity.names]
        if request.quantity.names != QUANTITY.names
        else []
    )
    ranks = [
        *(_called(flows, names) for names in (*own, words.ORDERED, (role, *words.QUANTITY))),
        [
            field
            for field in counts
            if field.says(words.DEMAND_WORDS) and field.says(words.QUANTITY_WORDS)
        ],
        [
            field
            for field in counts
            if not field.says(words.DELIVERED) and field.says(words.QUANTITY_WORDS)
        ],
        [field for field in counts if not field.says(words.DELIVERED)],
        counts,
        [
            f
            for f in _called(table.fields, words.QUANTITY)
            if f not in table.used and not f.says(words.UNIT) and f not in running
        ],
    ]
    if best := next(filter(None, ranks), None):
        best = [field for field in best if not field.says(words.MONEY)] or best
        if not _are_equal(votes, best):
            raise table.ask(role, best)
        return best[0]
    best = _by_contents(numbers, votes, product)
    if len(best) > 1:
        raise table.ask(role, best)
    return _guessed_quantity(table, votes, role, best[0] if best else None, numbers)


def _guessed_quantity(
    table: Table, votes: Votes, role: str, field: Field | None, numbers: Sequence[Field]
) -> Field | None:
    none = table.choosing_none(role)
    if field is None:
        measures = [
            f
            for f in numbers
            if f.says(words.STOCK | words.PLANNED | words.SALES | _COUNTS) and not _is_label(f)
        ]
        if measures or (not votes.times_repeat and table.reading.table != "history"):
            example = measures[0] if measures else "COLUMN"
            raise table.error(
                f"no column is clearly the {role}. Name it, as in {table.choosing(role, example)}, "
                f"or count each line as one piece with {none}."
            )
        if doubtful := [
            f for f in numbers if not f.says(words.IDENTIFIER | _CONTEXT | words.MONEY)
        ]:
            table.reading.warn(
                f"no column is clearly the {role}, so each line counts as one piece. If it is "
                f"{doubtful[0].header!r}, give {table.choosing(role, doubtful[0])}."
            )
    elif field.says(words.AMOUNT | words.BARE_NUMBER) or not votes.is_whole(field):
        table.reading.warn(
            f"a line could be one piece, but the column {field.header!r} was taken for the {role}. "
            f"If it is money or a number, name another with {table.choosing(role)}, or none with "
            f"{none}."
        )
    return field


def _are_equal(votes: Votes, fields: Sequence[Field]) -> bool:
    return all((votes.numbers(field) == votes.numbers(fields[0])).all() for field in fields[1:])


def _is_label(field: Field) -> bool:
    """Whether a header such as "Order" or "Order no" names a number, and counts nothing."""
    is_counted = field.says(words.QUANTITY_WORDS) or "sold" in field.name.lower()
    return not is_counted and (
        field.says(words.IDENTIFIER | words.STATUS)
        or header_key(field.name) in ("order", "bestellung", "commande", "pedido")
    )


def _by_contents(numbers: Sequence[Field], votes: Votes, product: Field | None) -> list[Field]:
    """The columns of numbers that could count pieces."""
    left = [
        f
        for f in numbers
        if not (f.says(_NO_COUNT) or _is_label(f)) or words.BARE_NUMBER.match(f.name)
    ]
    left = [field for field in left if not votes.is_counter(field) and not votes.is_calendar(field)]
    left = [
        f
        for f in left
        if votes.is_whole(f)
        or not f.says(words.AMOUNT | words.SALES)
        or (len(numbers) == 1 and f.says(words.SALES))
    ]
    running, values = votes.running(numbers, product), votes.products_of(numbers)
    left = [field for field in left if field not in running]
    if product is None or len(left) > _MOST_COMPARED:  # any two columns may be two products
        return left
    for unlikely in (
        values,
        {a for a, b in permutations(left, 2) if votes.is_priced(a, b, product)},
        {field for field in left if not votes.is_whole(field)},
        set(filter(votes.is_code, left)),
        {field for field in left if votes.determines(product, field)},
    ):
        left = [field for field in left if field not in unlikely] or left
    return left


def _called(fields: Iterable[Field], names: Sequence[str]) -> list[Field]:
    keys = set(map(header_key, names))
    return [field for field in fields if header_key(field.name) in keys]


def _product_like(fields: Sequence[Field]) -> list[Field]:
    """The columns whose header has a word for a product, and none for something about it."""
    return [
        field
        for field in fields
        if (
            field.says(words.PRODUCT_WORDS)
            or (field.says(words.DESCRIPTION) and field.kind == "text")
        )
        and not field.says(_NO_PRODUCT)
        and field.kind in ("text", "number")
    ]


def _unnamed(fields: Sequence[Field], votes: Votes) -> list[Field]:
    """The columns that could be the products', for all that their headers say."""
    return [
        field
        for field in fields
        if not field.says(_NO_PRODUCT | words.CALENDAR | words.DEMAND_WORDS | words.CLOCK)
        and votes.filled(field) >= _MOSTLY
        and not (votes.times_repeat and votes.follows_time(field))
        and not all(
            map(
                (words.FULFILLED | words.CANCELLED | words.RETURNED).match, map(str, field.examples)
            )
        )
    ]


def _is_ruled_out(table: Table, votes: Votes, field: Field, candidates: Sequence[Field]) -> bool:
    """Whether the contents speak against a column, and for another."""
    others = [other for other in candidates if other is not field]
    if votes.is_order_number(field):
        is_plain = bool(_called([field], words.PRODUCT_CODE))
        if is_plain and not any(
            f.says(words.PRODUCT_WORDS) and not votes.is_order_number(f) for f in others
        ):
            return False
        why = "holds order numbers: its values keep to one day each"
    elif votes.is_line_number(field) and any(
        _product_like([other])
        and not votes.determines(field, other)
        and not votes.determines(other, field)
        and not votes.is_order_number(other)
        for other in others
    ):
        why = "numbers the lines of an order"
    elif any(
        _product_like([f])
        and f.says(words.PRODUCT_WORDS)
        and votes.filled(f) > votes.filled(field) + 1 - _MOSTLY
        and not votes.is_order_number(f)
        for f in others
    ):
        why = "is often blank"
    else:
        return False
    option = table.choosing("product", field)
    note = f"The column {field.header!r} {why}. To take it for the product, give {option}."
    if _product_like([field]) and note not in table.reading.notes:
        table.reading.notes.append(note)
    return True


def _one_product(
    table: Table, votes: Votes, role: str, fields: list[Field], *, prefers_names: bool
) -> Field:
    """The one of several equally likely columns. Those that tell the same rows apart are alike."""
    if prefers_names:
        fields = [field for field in fields if votes.count(field) > 1] or fields
        fields = [field for field in fields if not votes.is_lopsided(field)] or fields
        fields = sorted(fields, key=lambda f: (not f.says(words.DESCRIPTION), f.kind != "text"))
    finest = max(fields, key=votes.count)
    if all(votes.determines(finest, field) for field in fields):
        alike = [field for field in fields if votes.count(field) == votes.count(finest)]
        if len(alike) == len(fields):
            return alike[0]
        codes = [
            field for field in fields if field.says(words.IDENTIFIER) or "sku" in field.name.lower()
        ]
        if prefers_names and len(codes) <= 1:
            return codes[0] if codes and codes[0] not in alike else alike[0]
    elif prefers_names:
        # A product has one price, which a customer or a country has not.
        prices = [
            f
            for f in table.unused
            if f.kind == "number"
            and (f.says(words.MONEY) or not votes.is_whole(f))
            and votes.count(f) > 1
        ]
        priced = [f for f in fields if any(votes.determines(f, price) for price in prices)]
        codes = [
            field for field in fields if "sku" in field.name.lower() and votes.filled(field) == 1
        ]
        if len(codes) == 1 or (priced and len(priced) < len(fields)):
            return _one_product(
                table, votes, role, codes if len(codes) == 1 else priced, prefers_names=True
            )
    raise table.ask(role, fields)
