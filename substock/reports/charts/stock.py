"""Where the stock spends its time, and what that costs."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator, PercentFormatter

from substock.evaluating.performance import LineResult, Performance
from substock.reports.charts.bars import row_figure, stacked_bars
from substock.reports.page import Chart
from substock.reports.ranking import costliest, stock_costs
from substock.reports.slices import quantiles
from substock.reports.style import (
    AMBER,
    BLUE,
    GREY,
    INK,
    ROSE,
    legend,
    new_figure,
    plain_numbers,
    tint,
)
from substock.reports.wording import listed, percent, short_names

PARTS = {
    "holding": ("Holding", BLUE),
    "backorder": ("Backorders", ROSE),
    "lost_sales": ("Lost sales", "#882255"),
    "conversion": ("Conversions", AMBER),
    "changeover": ("Changeovers", "#88ccee"),
    "wip_holding": ("Holding WIP", "#44aa99"),
}
_MOST_HISTOGRAMS, _MOST_ROWS, _MOST_BARS = 4, 15, 60


def stock_charts(result: Performance, rest: Mapping[str, float] | None) -> list[Chart]:
    """A histogram for each of a few products, or one figure of ranges for many."""
    if len(result.products) > _MOST_HISTOGRAMS:
        return [_ranges(result, rest)]
    return [_histogram(result, k, rest) for k in range(len(result.products))]


def cost_charts(result: Performance) -> list[Chart]:
    """The cost by kind, and by product."""
    measure = f"Cost per {result.plant.time_unit}"
    kinds = [k for k in result.costs if k in PARTS and (k != "conversion" or result.plant.pairs)]
    costs = [result.costs[kind] for kind in kinds]
    figure = stacked_bars("Cost by kind", [PARTS[k][0] for k in kinds], {"": costs}, measure)
    for bar, kind in zip(figure.axes[0].patches, kinds, strict=True):
        bar.set_facecolor(PARTS[kind][1])
    shares = [
        f"{PARTS[kind][0]} {percent(cost / sum(costs))}."
        for kind, cost in zip(kinds, costs, strict=True)
        if cost > 0
    ]
    charts = [Chart(figure, " ".join(shares), "cost_split")]
    if len(result.products) > 1:
        shown = costliest(result, _MOST_ROWS)
        holding, short = stock_costs(result)[shown].T
        names = [result.plant.names[k] for k in shown]
        shortages = [PARTS[kind][0] for kind in kinds if kind in ("backorder", "lost_sales")]
        parts = {"Holding": holding, listed(shortages).capitalize(): short}
        figure = stacked_bars("Cost by product", names, parts, measure, (BLUE, ROSE))
        shared = [PARTS[kind][0].lower() for kind in kinds if kind in ("conversion", "changeover")]
        caption = _selection(result)
        if shared:
            caption += f"{listed(shared).capitalize()} are not counted here."
        charts.append(Chart(figure, caption, "cost_by_product"))
    return charts


def line_chart(line: LineResult) -> Chart:
    """The shares of the line's time."""
    shares = {"": [100 * share for share in line.shares.values()]}
    works = ["Making", "Changing over", "Idle"]
    figure = stacked_bars("The line's time", works, shares, "Percent of the time")
    for bar, colour in zip(
        figure.axes[0].patches, (BLUE, PARTS["changeover"][1], GREY), strict=True
    ):
        bar.set_facecolor(colour)
    return Chart(figure, "", "line_time")


def _histogram(result: Performance, product: int, rest: Mapping[str, float] | None) -> Chart:
    plant, lot = result.plant, result.plant.lot_size
    name = plant.names[product]
    shares = result.distributions[name]
    low, high = (quantiles(shares, [0.002, 0.998]) / lot).round().astype(int)
    target = round(rest[name] / lot) if rest else high
    low = min(low, target, 0 if plant.products[product].loses_sales else -2)
    high = max(high, target, 2)
    step = 1 + (high - low) // _MOST_BARS
    # A bar never mixes backorders with stock.
    edges = np.arange(low // step, high // step + 2) * step - 0.5
    heights = np.histogram(np.array(list(shares)) / lot, edges, weights=list(shares.values()))[0]
    middles = edges[:-1] + step / 2
    figure, axes = new_figure(f"Stock of {short_names(plant.names, 28)[product]}", 2.3)
    entries: list[tuple[Artist, str]] = []
    for words, colour, chosen in (
        ("Backorders", ROSE, middles < 0),
        ("None", GREY, middles == 0),
        ("On hand", BLUE, middles > 0),
    ):
        if heights[chosen].any():
            bars = axes.bar(middles[chosen] * lot, heights[chosen], 0.86 * step * lot, color=colour)
            entries += [(bars[0], words)] * (words != "None")
    if rest:
        line = axes.axvline(rest[name], color=INK, linewidth=1, linestyle=(0, (3, 2)), zorder=0.9)
        entries.append((line, "Hedging point"))
    axes.set(xlabel="Net stock in pieces", ylabel="Share of time")
    axes.margins(y=0.15)
    axes.set_xlim((edges[0] - step / 4) * lot, (edges[-1] + step / 4) * lot)
    plain_numbers(axes.xaxis, whole=lot % 1 == 0)
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if heights.max() > 0.04 else 1))
    axes.grid(axis="y")
    if entries:
        legend(figure, entries)
    stocked = sum(share for level, share in shares.items() if level > 0)
    caption = f"In stock {percent(stocked)} of the time."
    return Chart(figure, caption, f"stock_{product + 1}")


def _ranges(result: Performance, rest: Mapping[str, float] | None) -> Chart:
    names = [result.plant.names[k] for k in costliest(result, _MOST_ROWS)]
    points = [0.05, 0.25, 0.75, 0.95]
    spans = np.array([quantiles(result.distributions[name], points) for name in names]).T
    figure, axes = row_figure("The usual range of stock", names, "Net stock in pieces")
    rows, half = range(len(names)), result.plant.lot_size / 2
    entries: list[tuple[Artist, str]] = []
    for low, high, colour, words in ((0, 3, tint(BLUE, 0.3), "90%"), (1, 2, BLUE, "50%")):
        bars = axes.barh(
            rows, spans[high] - spans[low] + 2 * half, 0.55, spans[low] - half, color=colour
        )
        entries.append((bars[0], f"{words} of the time"))
    if rest:
        targets = [rest[name] for name in names]
        (marks,) = axes.plot(targets, rows, "o", color="white", markeredgecolor=INK)
        entries.append((marks, "Hedging point"))
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.use_sticky_edges = False
    legend(figure, entries)
    return Chart(figure, _selection(result) + "Below zero are backorders.", "stock_ranges")


def _selection(result: Performance) -> str:
    count = len(result.products)
    return f"The {_MOST_ROWS} costliest of {count} products. " * (count > _MOST_ROWS)
