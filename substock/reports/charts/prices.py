"""Profit around a plan, and the prices that follow it."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from formulations.market.demand import Floats
from substock.pricing import PricePlan, plan_profits
from substock.reports.charts.bars import row_figure, stacked_bars, write_values
from substock.reports.page import Chart
from substock.reports.style import (
    AMBER,
    BLUE,
    INK,
    ROSE,
    SHADES,
    label,
    legend,
    new_figure,
    plain_numbers,
)
from substock.reports.wording import number, percent, short_names

_POINTS, _MOST_ROWS = 81, 15


def profit_surface(plan: PricePlan) -> Chart:
    """Profit over the two most valuable stocks; for one product, over price and stock."""
    market, stock = plan.market, np.array(list(plan.stock.values()))
    demand, names = market.demand, short_names(market.names, 22)
    chosen = sorted(np.argsort(-stock * demand.costs, kind="stable")[:2].tolist())
    reach = np.maximum(1.2 * np.ptp(demand.levels, axis=0), 0.3 * stock)
    reach = np.maximum(reach, 0.05 * demand.sizes)
    scales = [_around(stock[k], max(0, stock[k] - reach[k]), stock[k] + reach[k]) for k in chosen]
    titles, point = [f"Stock of {names[k]}" for k in chosen], stock[chosen].tolist()
    if len(stock) == 1:
        scales, titles, point = [_prices(plan), *scales], ["Price", *titles], [plan.price, *point]
    grids = np.meshgrid(*scales)
    stocks = np.tile(stock, (*grids[0].shape, 1))
    for k, grid in zip(chosen, grids[-len(chosen) :], strict=True):
        stocks[..., k] = grid
    prices = grids[0] if len(stock) == 1 else np.full(grids[0].shape, plan.price)
    # Row by row, so that a market of many outcomes needs little memory.
    profits = np.array(
        [
            plan_profits(market, None if plan.price is None else price, row)
            for price, row in zip(prices, stocks, strict=True)
        ]
    )
    figure, axes = _contours("Expected profit", scales, titles, profits)
    legend(figure, [(_mark(axes, *point), "This plan")])
    caption = "Darker is better."
    if plan.price is None:
        caption += " Each pair of stocks gets its own best prices."
    elif len(stock) > 1:
        caption += " The price is the plan's" + (
            ", as are the other stocks." if len(stock) > 2 else "."
        )
    return Chart(figure, caption, "profit_surface")


def profit_by_price(plan: PricePlan) -> Chart:
    """Profit over the opening price, with the stocks following the demand."""
    market, prices = plan.market, _prices(plan)
    slack = np.array([product.slack for product in plan.products])
    profits = plan_profits(market, prices, np.maximum(market.demand.at(prices) + slack, 0))
    figure, axes = new_figure("Profit at other prices", 3.5)
    axes.plot(prices, profits, color=BLUE)
    entries = [(_mark(axes, plan.price or 0.0, plan.profit), "This plan")]
    cap = axes.axvline(market.price_cap, color=ROSE, linewidth=1.2, linestyle="--")
    axes.set(xlabel="Opening price" if plan.outcomes else "Price", ylabel="Expected profit")
    axes.grid(axis="y")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    legend(figure, [*entries, (cap, "Price cap")])
    caption = "Each stock moves with its demand, so that the margin for shocks stays the plan's."
    return Chart(figure, caption, "profit_by_price")


def stock_use(plan: PricePlan) -> Chart:
    """What is expected to become of each product's stock."""
    shown = sorted(plan.products, key=lambda product: -product.stock)[:_MOST_ROWS]
    parts = {"Sold": np.array([product.sales for product in shown])}
    if shown[0].second_sales is not None:
        later = np.array([product.second_sales for product in shown])
        parts = {"Sold at first": parts["Sold"], "Sold later": later}
    parts["Left over"] = np.maximum(np.array([p.stock for p in shown]) - sum(parts.values()), 0)
    colours = (BLUE, AMBER, ROSE) if len(parts) == 3 else (BLUE, ROSE)
    names = [product.name for product in shown]
    figure = stacked_bars("What becomes of the stock", names, parts, "Expected pieces", colours)
    caption = f"The {_MOST_ROWS} largest stocks." * (len(plan.products) > _MOST_ROWS)
    return Chart(figure, caption, "stock_use")


def prices_by_outcome(plan: PricePlan, names: list[str]) -> Chart:
    """The price that each of the likeliest outcomes gets."""
    order = np.argsort([-outcome.probability for outcome in plan.outcomes], kind="stable")
    shown = sorted(order[:_MOST_ROWS].tolist())
    prices = [plan.outcomes[k].second_price for k in shown]
    title = "Price" if plan.price is None else "Second price"
    figure, axes = row_figure(f"{title} in each outcome", [names[k] for k in shown], title, 22)
    ends = [price or 0.0 for price in prices]
    axes.barh(range(len(shown)), ends, 0.62, color=BLUE)
    write_values(axes, ends, ["sold out" if price is None else number(price) for price in prices])
    if plan.price is not None:
        line = axes.axvline(plan.price, color=ROSE, linewidth=1.2, linestyle="--")
        axes.set_xlim(0, max(axes.get_xlim()[1], 1.05 * plan.price))
        legend(figure, [(line, f"Opening price, {number(plan.price)}")])
    chance = percent(sum(plan.outcomes[k].probability for k in shown))
    caption = f"The {_MOST_ROWS} likeliest outcomes, {chance} in all." * (len(order) > _MOST_ROWS)
    return Chart(figure, caption, "markdown_plan" if plan.price is not None else "price_plan")


def _prices(plan: PricePlan) -> Floats:
    return _around(plan.price or 0.0, plan.market.price_floor, plan.market.price_cap)


def _around(centre: float, low: float, high: float) -> Floats:
    """An even grid, with points on and just past the centre, where a jump may be."""
    points = [*np.linspace(low, high, _POINTS), centre, centre + 1e-5 * (high - low)]
    return np.unique(np.clip(points, low, high))


def _contours(
    title: str, scales: list[Floats], titles: list[str], values: Floats
) -> tuple[Figure, Axes]:
    figure, axes = new_figure(title, 3.5)
    # The shades are spent on the top, where the decision is made.
    low, high = np.nanquantile(values, [0.1, 1])
    levels = MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    filled = axes.contourf(*scales, values, levels, cmap=SHADES, extend="min")
    bar = figure.colorbar(filled, ax=axes, aspect=25, pad=0.03)
    bar.ax.spines[:].set_visible(False)
    axes.set(xlabel=label(titles[0]), ylabel=label(titles[1]))
    for axis in (axes.xaxis, axes.yaxis, bar.ax.yaxis):
        plain_numbers(axis)
    bar.set_ticks(list(levels[:: 1 + len(levels) // 6]))  # others would land between the shades
    return figure, axes


def _mark(axes: Axes, x: float | Floats, y: float | Floats) -> Artist:
    return axes.plot(
        x,
        y,
        "o",
        markersize=8,
        color="white",
        markeredgecolor=INK,
        markeredgewidth=2,
        clip_on=False,
        zorder=3,
    )[0]
