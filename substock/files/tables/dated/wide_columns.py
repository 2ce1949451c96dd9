"""The columns of a wide table: which product each is for, and which are no products at all."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from substock.files import vocabulary as words
from substock.files.tables.cells import to_text
from substock.files.tables.dated.measures import COUNTS, NO_COUNTS
from substock.files.tables.dated.votes import FEWEST_ROWS, Votes
from substock.files.tables.fields import Field
from substock.files.tables.totals import SUMMARY
from substock.files.words import Words, tokens

# What people put beside the products.
_BESIDE = words.MONEY | words.AMOUNT | words.CIRCUMSTANCE | words.CALENDAR | words.STOCK | SUMMARY
_BESIDE |= words.PLACE | words.IDENTIFIER | words.PLANNED | words.CLOCK
_QUALIFIERS = COUNTS | words.SALES | Words("unit net gross grand is of per avg all c f flag")
_MEASURES = COUNTS | NO_COUNTS | words.SALES | words.PIECES
_NAMELESS = re.compile(r"column \d+|Unnamed: \d+")
_WITH_MEASURE = re.compile(r"(.+?)[ _:(-]+([^\W\d_]+)\)?")


def names_and_measures(fields: Sequence[Field]) -> tuple[dict[Field, str], dict[Field, str]]:
    """Each column's product, and its measure if each product has several."""
    names = {field: field.name for field in fields}
    pairs = {f: list(map(to_text, f.tiers)) for f in fields if len(f.tiers) == 2} or _split(fields)
    if not pairs:
        return names, {}
    tiers = [{pair[at] for pair in pairs.values()} for at in (0, 1)]
    upper, lower = (sum(map(_MEASURES.within, tier)) / len(tier) for tier in tiers)
    if len(tiers[1]) == len(pairs) and not (upper or lower):  # products under their group
        return names | {field: pair[1] for field, pair in pairs.items()}, {}
    at = 0 if upper > lower else 1
    names |= {field: pair[1 - at] for field, pair in pairs.items()}
    return names, {field: pair[at] for field, pair in pairs.items()}


def _split(fields: Sequence[Field]) -> dict[Field, list[str]]:
    """Headers such as "A qty" and "A value" in their two parts, if each product has several."""
    found = {field: _WITH_MEASURE.fullmatch(field.name[:100]) for field in fields}
    pairs = {
        f: [one[1], one[2]]
        for f, one in found.items()
        if one and (COUNTS | NO_COUNTS).match(one[2])
    }
    products = {name for name, _ in pairs.values()}
    return pairs if len(pairs) >= 2 * len(products) else {}


def no_products(names: Mapping[Field, str], votes: Votes, known: Collection[str]) -> set[Field]:
    """The columns of numbers that hold something else: a price, a calendar week, a stock."""
    fields = [field for field in names if names[field] not in known]
    stems = Counter(re.sub(r"\d+", "9", name) for name in names.values())
    short = {parts[0] for name in names.values() if len(parts := tokens(name)) == 1}
    # "No 1", "No 2" and their like are a range of products.
    named = [
        f
        for f in fields
        if stems[re.sub(r"\d+", "9", names[f])] == 1 and _is_beside(names[f], short)
    ]
    named += [field for field in fields if _NAMELESS.fullmatch(names[field])]
    if len(names) == 1:
        return set(named)
    fractional = [field for field in fields if not votes.is_whole(field)]
    has_prices = len(fractional) < len(names) / 2 and len(votes.times) >= FEWEST_ROWS
    return {
        *named,
        *(field for field in fields if votes.is_calendar(field)),
        *(field for field in fields if field.position == 0 and votes.is_counter(field)),
        *(field for field in fractional if has_prices and votes.count(field) == 1),
        *(field for field in votes.running(list(names), None) if field in fields),
    }


def _is_beside(name: str, products: Collection[str]) -> bool:
    """Whether a header has only words such as "Unit price". "Day cream" has another."""
    parts = [word for word in tokens(name) if not word.isdecimal()]
    return _BESIDE.match(name) or (
        any(map(_BESIDE.match, parts))
        and all((_BESIDE | _QUALIFIERS).match(word) or word in products for word in parts)
    )
