"""Headers that name a measure too, such as a quantity and a value under each product or month."""

from collections.abc import Sequence

from substock.files import vocabulary as words
from substock.files.reading import quoted
from substock.files.tables.columns import Column
from substock.files.tables.dated.lines import Request
from substock.files.tables.matching import count_named
from substock.files.tables.table import Table
from substock.files.words import header_key

COUNTS = words.QUANTITY_WORDS | words.DEMAND_WORDS
NO_COUNTS = words.MONEY | words.AMOUNT | words.STOCK | words.PLANNED | words.RETURNED


def choose_measure(table: Table, request: Request, measures: Sequence[str]) -> str:
    """The one of the measures that is the quantity."""
    role, distinct = request.quantity.key, list(dict.fromkeys(measures))
    if given := table.source.columns.get(role):
        found = [measure for measure in distinct if header_key(measure) == header_key(given)]
        if not found:
            raise table.error(
                f"{given!r:.60} heads no column. The measures are {quoted(distinct)}."
            )
        return found[0]
    likely = [m for m in distinct if not NO_COUNTS.within(m) and not words.TOTAL.match(m)]
    ranks = (
        [m for m in distinct if count_named([m], [request.quantity])],
        [m for m in likely if COUNTS.within(m)],
    )
    best = next(filter(None, (*ranks, [m for m in likely if m], distinct)))
    if len(best) > 1 or (best[0] not in likely and best not in ranks):
        options = " or ".join(table.choosing(role, measure) for measure in best[:3])
        raise table.error(
            f"it is not clear which of {quoted(distinct)} counts pieces. Give {options}."
        )
    return best[0]


def measure_of(column: Column, measures: Sequence[str], table: Table) -> str | None:
    """The measure that stands for another declared column, if any."""
    given = table.source.columns.get(column.key)
    names = (
        m for m in measures if (m == given if given is not None else count_named([m], [column]))
    )
    return next(names, None)
