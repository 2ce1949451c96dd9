"""Reading a sales export, and adding its lines up by period and product."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from formulations import checks
from formulations.errors import InputError
from formulations.season.demand import Flags, Floats, Integers
from substock.files.reading import counted
from substock.files.sales_history import Sales
from substock.files.sales_lines import SalesLines, read_lines
from substock.files.tables import TableLike

PERIODS = ("day", "week", "month")
_MOST_PERIODS = 400  # older ones say little of today, and the fit's work grows with their cube
_FEWEST_WEEKS = 8  # a shorter daily history stays in days
_FEWEST_GAPS = 3  # between dates, to tell their rhythm from a holiday
_NEW_PRICE = 0.02  # a smaller change in a day's price is a coupon or rounding
_DAILY_PRICING = 1.5  # price changes a week, from which weeks would blur them
_LARGEST_INDEX = 5.0  # a higher mean traffic is a head count
_MONDAY = 4  # days from 1970's first
# Missing rows are sales of zero, unless one zero, or so many in a row, has less than these
# chances. They are reckoned for a negative binomial demand with a sales_cv of 0.5.
_UNLIKELY_ZERO, _UNLIKELY, _ZERO_DISPERSION = 0.005, 1e-3, 0.25


def read_sales(
    sales: TableLike, *, period: str | None = None, products: Sequence[str] | None = None
) -> Sales:
    """Read a table with a date, a product, a price and a quantity.

    It may also have a promotion flag, the stock, the regular price and the shop's traffic.

    Parameters
    ----------
    sales
        A path, a data frame or a `Source`.
    period
        "day", "week" or "month". By default the table's own, but days are added up to weeks unless
        they are few or prices change several times a week.
    products
        The only products that it may name.

    Raises
    ------
    InputError
        If the table cannot be read, a price is negative or a product unknown.
    """
    period = period and checks.one_of(period, PERIODS, "period")
    lines = read_lines(sales, products, period)
    reading = lines.records.reading
    period = _period(lines, period)
    if period != lines.spacing:
        reading.notes.append(f"the rows were added up by {period}")
    index, starts, covered = _periods(lines, period)
    if (index < 0).any():
        reading.warn(f"only the last {_MOST_PERIODS} {period}s were used, from {starts[0]} on.")
    shape, used = (len(starts), len(lines.names)), index >= 0
    cell = (index * shape[1] + lines.product)[used]

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(cell, values[used], shape[0] * shape[1]).reshape(shape).astype(float)

    quantity, rows = total(lines.quantity), total(lines.usable)
    ran_out = total(lines.ran_out) > 0
    price = _period_prices(lines, index, shape)
    lists_zeros = bool((lines.usable & (lines.quantity == 0)).any())
    on_sale = _on_sale(quantity, rows > 0, ran_out, lists_zeros)
    on_sale &= ~np.isnan(price) & ((rows > 0) | (total(~lines.usable) == 0))
    if unlisted := int((on_sale & (rows == 0)).sum()):
        reading.notes.append(
            f"where a product has no row ({counted(unlisted, 'time')}), it was taken to have sold "
            "nothing at the higher of its prices before and after"
        )
    traffic = covered * _traffic(lines, index, shape[0])
    if (step := _weeks_in_a_row(lines)) > 1:
        reading.warn(f"the dates are {step} weeks apart, so each row was taken for {step} weeks.")
        traffic *= step * (rows > 0).any(axis=1)
    is_open = on_sale.any(axis=1) & (traffic > 0)
    if not is_open.any():
        raise InputError(f"{reading.place}: nothing was on sale in any {period}. Check the table.")
    return Sales(
        place=reading.place,
        names=lines.names,
        period=period,
        starts=starts,
        times=np.arange(shape[0]),
        traffic=traffic,
        quantity=quantity,
        price=price,
        promotion=total(lines.promotion * lines.usable) / np.maximum(rows, 1),
        on_sale=on_sale,
        sold_out=ran_out & on_sale,
        regular_price=_latest(lines, lines.regular_price),
        stock=_latest(lines, np.where(index == index.max(), lines.left, np.nan)),
    ).during(is_open)


def _period(lines: SalesLines, wanted: str | None) -> str:
    spacing = lines.spacing
    if spacing == "day" and wanted != "day" and len(np.unique(lines.day % 7)) == 1:
        spacing = "week"
    if wanted and lines.day[0] == lines.day[-1]:
        return wanted  # a single date stands for one period, whatever that is
    if spacing not in PERIODS or (wanted not in (None, spacing) and spacing != "day"):
        raise InputError(
            f"{lines.records.reading.place}: the rows are totals by {spacing}, which cannot be "
            f"made into {wanted or 'week'}s. Export the sales by {wanted or 'week'} or by day."
        )
    if wanted or spacing != "day":
        return wanted or spacing
    weeks = np.ptp(lines.day) / 7
    changes = len(_days_of_price_changes(lines)) / len(lines.names)
    return "day" if weeks < _FEWEST_WEEKS or changes > _DAILY_PRICING * weeks else "week"


def _weeks_in_a_row(lines: SalesLines) -> int:
    """The weeks that one row covers, if the dates are evenly spaced by whole weeks."""
    gaps = np.diff(np.unique(lines.day))
    is_even = len(gaps) >= _FEWEST_GAPS and (gaps == gaps[0]).all() and gaps[0] % 7 == 0
    return int(gaps[0]) // 7 if is_even and lines.spacing in ("day", "week") else 1


def _days_of_price_changes(lines: SalesLines) -> Integers:
    daily = pd.Series(lines.price).groupby([lines.product, lines.day]).median().dropna()
    changed = (daily / daily.groupby(level=0).shift() - 1).abs() > _NEW_PRICE
    return daily.index.get_level_values(1).to_numpy()[changed.to_numpy()]


def _periods(lines: SalesLines, period: str) -> tuple[Integers, np.ndarray, Floats]:
    """Each line's period, negative if too old; the periods' first days; and the share covered."""
    day = lines.day
    is_daily = lines.spacing == "day" and len(np.unique(day % 7)) > 1
    if period == "day":
        edges = np.arange(day[-1] - _MOST_PERIODS, day[-1] + 1) + 1
    elif period == "week":
        weekday = day[-1] % 7
        if is_daily:  # a week starts on the day on which most prices change
            votes = np.bincount([_MONDAY, *_days_of_price_changes(lines) % 7])
            weekday = int(votes.argmax())
        last = day[-1] - (day[-1] - weekday) % 7
        edges = last + 7 * np.arange(1 - _MOST_PERIODS, 2)
    else:
        last_month = day[-1:].astype("datetime64[D]").astype("datetime64[M]")
        months = last_month + np.arange(1 - _MOST_PERIODS, 2)
        edges = months.astype("datetime64[D]").astype(np.int64)
    edges = edges[max(int(np.searchsorted(edges, day[0], "right")) - 1, 0) :]
    covered = _covered(lines, edges) if is_daily and period != "day" else np.ones(len(edges) - 1)
    return np.searchsorted(edges, day, "right") - 1, edges[:-1].astype("datetime64[D]"), covered


def _covered(lines: SalesLines, edges: Integers) -> Floats:
    """The share of each period's usual trade that falls within the export's dates."""
    first, last = lines.day[0], lines.day[-1]
    busy = np.ones(7)
    if last - first >= 13 and lines.quantity.any():  # every weekday came twice
        occurrences = np.bincount(np.arange(first, last + 1) % 7)
        busy = np.bincount(lines.day % 7, lines.quantity, 7) / occurrences
    days = np.arange(edges[0], edges[-1])
    inside = busy[days % 7] * ((days >= first) & (days <= last))
    starts = edges[:-1] - edges[0]
    return np.add.reduceat(inside, starts) / np.add.reduceat(busy[days % 7], starts)


def _period_prices(lines: SalesLines, index: Integers, shape: tuple[int, int]) -> Floats:
    """The mean of the days' prices. Weighting days by their sales would tie price to luck."""
    weight = np.where(lines.price > 0, np.maximum(lines.quantity, 1e-9), np.nan)
    frame = pd.DataFrame({"paid": lines.price * weight, "pieces": weight})
    daily = frame.groupby([index, lines.product, lines.day]).sum(min_count=1)
    prices = (daily["paid"] / daily["pieces"]).groupby(level=[0, 1]).mean().unstack()
    prices = prices.reindex(index=range(shape[0]), columns=range(shape[1])).round(10)
    return np.fmax(prices.ffill().to_numpy(), prices.bfill().to_numpy())


def _on_sale(quantity: Floats, listed: Flags, ran_out: Flags, lists_zeros: bool) -> Flags:
    """Where a product could be bought. An export that lists no zeros leaves them out."""
    on_sale = listed & ~(ran_out & (quantity == 0))
    if lists_zeros:
        return on_sale
    believed, surprise = np.zeros(listed.shape, bool), np.zeros(len(listed))
    for i in np.flatnonzero(listed.any(axis=0)):
        rows = np.flatnonzero(listed[:, i])
        slow = min(np.quantile(quantity[rows, i], 0.25), quantity[:, i].sum() / (np.ptp(rows) + 1))
        each = np.log1p(_ZERO_DISPERSION * slow) / _ZERO_DISPERSION  # −log of a zero's chance
        surprise[rows[0] : rows[-1]] += each
        if each > -np.log(_UNLIKELY_ZERO):
            continue
        for before, end in zip([-1, *rows], [*rows, len(listed)], strict=True):
            was_sold_out = before >= 0 and ran_out[before, i]
            if not was_sold_out and (end - before - 1) * each < -np.log(_UNLIKELY):
                believed[before + 1 : end, i] = True
    is_closed = ~listed.any(axis=1) & (surprise > -np.log(_UNLIKELY_ZERO))
    return on_sale | (believed & ~is_closed[:, None])


def _traffic(lines: SalesLines, index: Integers, periods: int) -> Floats:
    """The table's traffic. Head counts become shares of their mean; an index near 1 stays."""
    if np.isnan(lines.traffic).all():
        return np.ones(periods)
    daily = pd.Series(lines.traffic).groupby([index, lines.day]).mean()
    traffic = daily.groupby(level=0).mean().reindex(range(periods))
    usual = traffic.mean()
    return traffic.fillna(usual).to_numpy() / (usual if usual > _LARGEST_INDEX else 1)


def _latest(lines: SalesLines, values: Floats) -> Floats:
    latest = pd.Series(values).groupby(lines.product).last()
    return latest.reindex(range(len(lines.names))).to_numpy()
