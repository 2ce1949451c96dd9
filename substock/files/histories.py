"""Reading an order history, in any layout and from any number of sheets and files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from substock.files.history import History
from substock.files.tables import DATE, PRODUCT, QUANTITY, Source, TableLike, as_source
from substock.files.tables.dated import Dated, read_dated
from substock.files.tables.dated.lines import MOST_PIECES as MOST_PIECES, among
from substock.files.tables.dated.spacing import week_starts
from substock.files.tables.filters import split_names
from substock.files.tables.source import as_list
from substock.files.toml import located

_LONG_GAP = 62  # days without a line, if they are also a quarter of the history


def read_history(
    path: TableLike,
    *,
    product: str | None = None,
    date: str | None = None,
    quantity: str | None = None,
    only: Sequence[str] | str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    products: Sequence[str] = (),
) -> History:
    """Read order lines, a column for each product, or a column for each period.

    Parameters
    ----------
    path
        A CSV or TSV file, a workbook or a data frame; a list of them, which are joined; or a
        `Source`, which can overrule any guess.
    product, date, quantity
        The columns, where a guess is not safe. Without a quantity column a line is one piece.
    only
        The products to keep, as a list or as "A,B". The days covered stay those of the file.
    sheet, encoding, decimal, day_first
        As in `Source`.
    products
        Names that are known to be products. They help to find their column.

    Raises
    ------
    InputError
        If the table cannot be read, is ambiguous, or has a line without a date or a product.
    """
    roles = {"product": product, "date": date, "quantity": quantity}
    source = as_source(
        path,
        columns={role: header for role, header in roles.items() if header is not None},
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        day_first=day_first,
    )
    listed = [*(product_list(only) or ()), *(map(str, as_list(only)))]
    dated = read_dated(source, "history", (DATE, PRODUCT, QUANTITY), products, chosen=listed)
    history = _history(dated)
    if only is not None:
        history = keep_only(history, product_list(only, history.names) or ())
        if others := len(dated.names) - len(history.names):
            history.readings[0].left_out.append(f"{others:,} product(s) that --only does not name")
    if returns := int((dated.quantities < 0).sum()):
        history.readings[0].left_out.append(f"{returns:,} return(s), which are no demand")
    _warn_of_gaps(dated, source)
    dated.publish()
    return history


def product_list(only: Sequence[str] | str | None, names: Sequence[str] = ()) -> list[str] | None:
    """The products in `--only`. Text is split at its commas, unless it is one of `names`."""
    if only is None:
        return None
    listed = []
    for item in as_list(only if isinstance(only, str) else list(only)):
        is_name = str(item) in names
        listed += [str(item)] if is_name else split_names(str(item), names.__contains__)
    if not listed:
        raise InputError("--only names no product. Write --only A,B, or leave it out.")
    return list(dict.fromkeys(listed))


def keep_only(history: History, names: Sequence[str]) -> History:
    """The history of the named products, all of which it must have."""
    with located(history.place, "--only"):
        return history.select([checks.one_of(name, history.names, "product") for name in names])


def _history(dated: Dated) -> History:
    is_line = dated.quantities != 0
    times, products, pieces = (
        among(x, is_line) for x in (dated.times, dated.products, dated.quantities)
    )
    if (times[1:] < times[:-1]).any():
        times, order = _in_order(times)
        products, pieces = products.take(order), pieces.take(order)
    if dated.span.spacing == "week":
        # A total that a holiday moved belongs to its week all the same.
        days = times.astype("datetime64[D]")
        if (moves := week_starts(days, dated.days) - days).any():
            times = times + moves
    readings = tuple(part.table.reading for part in dated.parts)
    files = ", ".join(dict.fromkeys(reading.file for reading in readings))
    return History(
        readings[0].place if len(readings) == 1 else files,
        *(tuple(dated.names), times, products, pieces, *dated.span),
        readings,
    )


def _in_order(times: Any) -> tuple[Any, Any]:
    """The times in order, and the row of each. Equal times keep their order."""
    # Fifty years of seconds and a row's position fit in one number, which sorts far faster.
    first = times.min()
    keys = (times - first).view("int64")
    keys <<= 32
    keys |= np.arange(len(times), dtype=np.int32)
    keys.sort()
    order = keys & 0xFFFFFFFF
    keys >>= 32
    return keys.view("timedelta64[s]") + first, order


def _warn_of_gaps(dated: Dated, source: Source) -> None:
    days, spacing = dated.days, dated.span.spacing
    gaps, reading = np.diff(days).astype(int), dated.parts[0].table.reading
    if len(gaps) <= 3:
        return
    usual = int(np.median(gaps))
    if gaps.max() > max(_LONG_GAP, gaps.sum() / 4, 1.5 * usual * (spacing != "day")):
        at = int(gaps.argmax())
        reading.warn(
            f"there is no line between {days[at]} and {days[at + 1]}. Those days count as days "
            "without demand. If that is wrong, correct the date, or leave the stray lines out. "
            "`fit` does that with --since and --before.",
            dated.place_of_day(days[at] if at < len(gaps) / 2 else days[at + 1]),
        )
    elif spacing == "week" and gaps.min() > 7 and not source.spacing:
        reading.warn(
            f"the dates are {gaps.min()} days apart or more, and each total counts as one week's. "
            "The mean is right, but the weekly variance is too high: give weekly totals if you can."
        )
    elif spacing == "day" and not source.spacing and len(gaps) > 5:
        if gaps.min() >= 13 and gaps.max() <= 17:
            reading.warn(
                "the dates are half a month apart, and each was taken for a single day. If they "
                f"are totals, give {source.option('spacing', 'month')}."
            )
        for name, low, high in (("week", 5, 9), ("month", 26, 35)):
            if ((gaps >= low) & (gaps <= high)).mean() >= 0.8:
                reading.warn(
                    f"the dates are about a {name} apart, but not evenly, so each was taken for a "
                    f"single day. If they are totals, give {source.option('spacing', name)}."
                )
