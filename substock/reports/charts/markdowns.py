"""The discounts and the sales that a markdown plan expects."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from substock.markdowns.result import ALTERNATIVES, MarkdownPlan
from substock.reports.charts.bars import row_figure, write_values
from substock.reports.page import Chart
from substock.reports.style import (
    BLUE,
    INK,
    SHADES,
    label,
    legend,
    new_figure,
    plain_numbers,
    tint,
)
from substock.reports.wording import sentence, shortened

_NARROWEST_LABELLED = 1 / 13  # of the season: two digits fit in no less


def discount_path(plan: MarkdownPlan, shown: Sequence[int]) -> Chart:
    """A row for each of the `shown` products, with its likely discount in each period."""
    season, path = plan.season, plan.likely_path
    periods, names = len(season.traffic), [season.names[i] for i in shown]
    figure, axes = row_figure("Percent off, as expected", names, "", 16)
    deepest = max([0.1, *(discount or 0 for i in shown for discount in path[i])])
    for row, i in enumerate(shown):
        start = 0.5
        for discount, run in itertools.groupby(path[i]):
            length = len(list(run))
            if discount is not None:
                depth = 0.15 + 0.85 * discount / deepest
                axes.barh(row, length, 0.8, start, color=SHADES(depth), edgecolor="white")
                if length >= _NARROWEST_LABELLED * periods:
                    colour = "white" if depth > 0.75 else INK
                    words, middle = f"{100 * discount:.0f}", start + length / 2
                    axes.text(middle, row, words, color=colour, ha="center", va="center", size=9.5)
            start += length
    axes.grid(False, axis="x")
    axes.set_xlim(0.5, periods + 0.5)
    _periods(axes, plan, "{}, with this one as 1")
    caption = "A bar ends where the product has probably sold out."
    if len(shown) < len(season.products):
        caption += f" These are the {len(shown)} products with the most stock by value."
    return Chart(figure, caption, "markdown_path")


def sell_through(plan: MarkdownPlan) -> Chart:
    """The share of today's stock that is sold, with the range that luck allows."""
    figure, axes = new_figure("Share of today's stock sold")
    ends = np.arange(len(plan.season.traffic) + 1)
    bands = np.pad(plan.outlook.sell_through, ((0, 0), (1, 0)))
    entries: list[tuple[Artist, str]] = []
    for k, (strength, words) in enumerate(((0.15, "9 seasons in 10"), (0.35, "5 in 10"))):
        axes.fill_between(ends, bands[k], bands[-1 - k], color=tint(BLUE, strength), linewidth=0)
        entries.append((Patch(color=tint(BLUE, strength)), words))
    (line,) = axes.plot(ends, [0, *plan.expected_sell_through], color=BLUE)
    axes.set(xlim=(0, ends[-1]), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    _periods(axes, plan, "By the end of {}")
    legend(figure, [(line, "Expected"), *entries])
    caption = "The bands show luck in demand. They take the response to price as known."
    return Chart(figure, caption, "sell_through")


def gains(plan: MarkdownPlan) -> Chart:
    """The revenue that the plan adds to each alternative."""
    names = [words.capitalize() for words in ALTERNATIVES.values()]
    measure = f"Revenue in {plan.season.currency}" if plan.season.currency else "Revenue"
    figure, axes = row_figure("This plan's gain over", names, measure, 24)
    values = [max(plan.gains[name], 0) for name in ALTERNATIVES]
    axes.barh(range(len(values)), values, 0.62, color=BLUE)
    write_values(axes, values, [plan.gain_text(name).split(" ")[0] for name in ALTERNATIVES])
    plain_numbers(axes.xaxis, most=3)
    return Chart(figure, "", "gains")


def _periods(axes: Axes, plan: MarkdownPlan, words: str) -> None:
    axes.set_xlabel(label(sentence(words.format(shortened(plan.season.period, 12)))))
    plain_numbers(axes.xaxis, whole=True, most=8)
    low, high = axes.get_xlim()
    axes.set_xticks([t for t in axes.get_xticks() if low <= t <= high and t == round(t)])
