"""A fitted response to price, over the sales that it came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from formulations.season import Season, SeasonProduct
from formulations.season.demand import Floats, sales_alone
from substock.files.sales_history import Sales
from substock.reports.style import (
    AMBER,
    BLUE,
    GREY,
    INK,
    ROSE,
    label,
    legend,
    new_figure,
    plain_numbers,
)
from substock.reports.wording import shortened

_HEADROOM = 1.6  # over the highest real sales, where a steep curve is cut off


class Dots(NamedTuple):
    """Sales at their prices, with a name for the legend and a look."""

    words: str
    prices: Floats
    sales: Floats
    colour: str = GREY
    marker: str = "o"


def periods_as_dots(sales: Sales, name: str, words: str, colour: str = GREY) -> list[Dots]:
    """A product's periods, with those of promotions and of empty shelves apart."""
    i = sales.names.index(name)
    out, promoted = sales.sold_out[:, i], sales.promotion[:, i] > 0
    kinds = (
        (words, sales.on_sale[:, i] & ~out & ~promoted, colour, "o"),
        ("Promoted", sales.on_sale[:, i] & ~out & promoted, AMBER, "s"),
        ("Sold out", out, ROSE, "^"),
    )
    pieces = sales.quantity[:, i] / sales.traffic
    return [
        Dots(kind, sales.price[rows, i], pieces[rows], *look)
        for kind, rows, *look in kinds
        if rows.any()
    ]


def response_curve(
    season: Season, product: SeasonProduct, dots: Sequence[Dots], chosen: float | None = None
) -> Figure:
    """Sales against price, dashed where the history has no such discount."""
    figure, axes = new_figure(shortened(product.name, 36), 2.5)
    seen = np.reshape(product.sales_seen, (-1, 3))
    listed = [product.price, product.price * (1 - season.discounts[-1])]
    known = np.concatenate([listed, seen[:, 0], *(d.prices for d in dots)])
    lowest_tried = product.price * (1 - (product.deepest_discount_seen or 0))
    if product.deepest_discount_seen is None:
        lowest_tried = known.min()
    entries: list[tuple[Artist, str]] = []
    for low, high, style, words in (
        (lowest_tried, known.max(), "-", "Fitted"),
        (known.min(), lowest_tried, "--", "Never tried"),
    ):
        if high > 1.001 * low:
            prices = np.linspace(low, high, 40)
            (line,) = axes.plot(prices, sales_alone(season, product, prices), style, color=BLUE)
            entries.append((line, words))
    for d in dots:
        marks = axes.scatter(d.prices, d.sales, 14, d.colour, marker=d.marker, alpha=0.8, lw=0)
        entries.append((marks, d.words))
    if len(seen):
        sizes = 14 + 40 * np.sqrt(seen[:, 2] / max(seen[:, 2].max(), 1))
        marks = axes.scatter(seen[:, 0], seen[:, 1], sizes, INK, edgecolors="white", zorder=3)
        entries.append((marks, "Past average"))
    if chosen is not None:
        entries.append((axes.axvline(chosen, color=INK, linewidth=0.8, linestyle=":"), "Price now"))
    real = np.concatenate([seen[:, 1], *(d.sales for d in dots)])
    curve = sales_alone(season, product, known).max()
    top = max(real.max(), min(curve, _HEADROOM * real.max())) if len(real) else curve
    if chosen is not None:
        top = max(top, sales_alone(season, product, np.array([chosen])).item())
    axes.set_ylim(0, 1.08 * top or 1)
    axes.set_xlabel(label(f"Price in {season.currency}" if season.currency else "Price", 30))
    axes.set_ylabel(label(f"Pieces a {season.period}", 20))
    axes.grid(axis="y")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis, most=4)
    if entries:
        legend(figure, entries)
    return figure


def forecast_check(sales: Sales, sold: Floats, predicted: Floats) -> Figure:
    """The range's real and forecast sales in the last periods of a history."""
    figure, axes = new_figure("Sales that the check had not seen")
    days = dates.date2num(sales.starts[-len(sold) :])
    (real,) = axes.plot(days, sold, "o-", color=INK, linewidth=1, markersize=3)
    (forecast,) = axes.plot(days, predicted, "o-", color=AMBER, markersize=2)
    locator = dates.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.set_ylabel(f"Pieces a {sales.period}")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    plain_numbers(axes.yaxis)
    legend(figure, [(real, "Sold"), (forecast, "Forecast from the prices")])
    return figure
