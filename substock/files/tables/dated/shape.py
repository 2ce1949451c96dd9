"""Whether a table with its time down the side has order lines, or a column for each product."""

from formulations.errors import InputError
from substock.files import vocabulary as words
from substock.files.tables.dated.lines import Request
from substock.files.tables.dated.measures import COUNTS
from substock.files.tables.dated.products import CONTEXT, named_like_products, possible_products
from substock.files.tables.dated.quantities import by_contents
from substock.files.tables.dated.votes import MOSTLY, Votes
from substock.files.tables.dated.wide_columns import names_and_measures
from substock.files.tables.fields import Field
from substock.files.tables.matching import called, known_products
from substock.files.tables.table import Table


def has_lines(table: Table, votes: Votes, request: Request) -> bool:
    """Whether a row is one product's.

    Raises
    ------
    InputError
        If it could be either.
    """
    told = _as_told(table, request)
    return _by_votes(table, votes, request) if told is None else told


def _as_told(table: Table, request: Request) -> bool | None:
    """What the user, the usual headers or the known products say, if anything."""
    source, free = table.source, table.unused
    if source.layout:
        return source.layout == "lines"
    numbers = [field for field in free if field.kind == "number"]
    measures = set(names_and_measures(numbers)[1].values())
    is_stacked = any(len(field.tiers) == 2 for field in numbers)
    lower = [field.tiers[-1] for field in numbers]
    if (is_stacked and len(set(lower)) < len(lower)) or source.columns.get(
        request.quantity.key
    ) in measures:
        return False
    if {request.product.key, request.quantity.key} & set(source.columns):
        return True
    if called(free, words.PRODUCT) or called(free, request.quantity.headers):
        return True
    if any(field.header in request.known for field in numbers):
        return False
    return (
        any(known_products(f, request.known) for f in free if f.kind == "text" and request.known)
        or None
    )


def _by_votes(table: Table, votes: Votes, request: Request) -> bool:
    free = table.unused
    numbers = [field for field in free if field.kind == "number"]
    texts = [field for field in possible_products(free, votes) if field.kind == "text"]
    named = [field for field in named_like_products(free) if votes.filled(field) >= MOSTLY]
    counted = [
        f for f in numbers if f.says(COUNTS | words.SALES) and not f.says(words.PRODUCT_WORDS)
    ]
    if any(field.kind == "text" and field.says(words.PRODUCT_WORDS) for field in named):
        return True
    if counted and (texts or len(named) == 1 or (named and votes.times_repeat)):
        return True
    # Where no time comes twice, only a price for each text shows that the texts are products.
    label = texts[0] if len(texts) == 1 else None
    is_priced = any(votes.count(f) > 1 and votes.determines(label, f) for f in numbers[:20])
    counts = by_contents(numbers, votes, label if votes.times_repeat or is_priced else None)
    if texts and len(counts) < 2:
        return True
    is_explained = any(field.says(CONTEXT) and votes.count(field) > 1 for field in free)
    if not votes.times_repeat or (is_explained and not texts and not named):
        return False
    if named or (not texts and any(map(votes.is_code, numbers))):
        return True
    raise _question(table, request, (texts or free or table.fields)[0], counts)


def _question(table: Table, request: Request, product: Field, counts: list[Field]) -> InputError:
    quantity = next((field for field in counts if field is not product), "COLUMN")
    return table.error(
        "the dates repeat, and it is not clear which columns name products. If a row is one "
        f"product's, name its columns, as in {table.choosing(request.product.key, product)} "
        f"{table.choosing(request.quantity.key, quantity)}. If there is a column for each product, "
        f"give {table.source.option('layout', 'products-across')}."
    )
