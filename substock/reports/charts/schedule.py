"""A plan's runs, its load and its stock."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from substock.planning.labels import LIKELY
from substock.planning.result import Plan
from substock.reports.charts.ahead import Dates, draw_band, period_axis, product_figure
from substock.reports.page import Chart
from substock.reports.style import (
    AMBER,
    BLUE,
    INK,
    PALE,
    ROSE,
    RULE,
    WIDTH,
    label,
    legend,
    new_figure,
)
from substock.reports.wording import number, short_names

_MOST_ROWS = 40
_TYPE_SIZE = 10.5  # points: a phone shows a wide figure smaller than the others
_LETTERS_ACROSS = 90  # of a quantity's size, along the wide figure's time axis
_TOUCHING = 0.05  # of a period: bars with less between them look like one


class _Bar(NamedTuple):
    """A run on the time axis, with its changeover before `made_from`."""

    start: float
    made_from: float
    end: float
    pieces: float
    batch: int


def gantt_chart(plan: Plan) -> Chart:
    """A row for each product, in the order of first runs. Working time fills each period."""
    names = list(dict.fromkeys(run.product for run in plan.runs))
    shown = names[:_MOST_ROWS]
    figure, axes = new_figure("Runs on the line", 1.2 + 0.42 * len(shown), 2 * WIDTH)
    period_axis(axes, _dates(plan), plan.period)
    axes.set_yticks(range(len(shown)), [label(name) for name in short_names(shown, 18)])
    axes.set_ylim(len(shown) - 0.6, -0.75)
    axes.tick_params(length=0, labelsize=_TYPE_SIZE)
    axes.tick_params(axis="y", labelcolor=INK)
    axes.vlines(np.arange(plan.periods) + 0.5, -1, len(shown), RULE, linewidth=0.6, zorder=0.8)
    entries: list[tuple[Artist, str]] = [(Patch(color=BLUE), "Making, with the pieces")]
    if any(run.changeover_time for run in plan.runs):
        entries.append((Patch(color=AMBER), "Changing over"))
    if closed := [load.period for load in plan.load if not load.available]:
        axes.broken_barh([(t - 0.5, 1) for t in closed], (-1, len(shown) + 1), color=PALE)
        entries.append((Patch(facecolor=PALE, edgecolor=RULE), "Closed"))
    for row, name in enumerate(shown):
        bars = _bars(plan, name)
        axes.broken_barh(
            [(b.start, b.made_from - b.start) for b in bars], (row - 0.2, 0.45), fc=AMBER
        )
        axes.broken_barh(
            [(b.made_from, b.end - b.made_from) for b in bars], (row - 0.2, 0.45), fc=BLUE
        )
        for middle, words in _quantities(bars, plan.periods):
            axes.text(middle, row - 0.23, words, ha="center", va="bottom", size=_TYPE_SIZE)
    legend(figure, entries)
    for text in (axes.xaxis.label, *figure.legends[0].get_texts()):
        text.set_fontsize(_TYPE_SIZE)
    caption = (
        f"Each column is one {plan.period}'s working time. A gap is time in which the line rests."
    )
    if len(names) > len(shown):
        caption += f" These are the first {len(shown)} of {len(names)} products to be made."
    return Chart(figure, caption, "gantt")


def load_chart(plan: Plan) -> Chart:
    """Each period's planned time against the time that there is."""
    figure, axes = new_figure("Load on the line", 2.6)
    period_axis(axes, _dates(plan), plan.period)
    making, changing, needed, available = np.array(
        [(load.production, load.changeover, load.needed, load.available) for load in plan.load]
    ).T
    places = np.arange(plan.periods)
    ends = np.arange(plan.periods + 1) - 0.5
    entries: list[tuple[Artist, str]] = [(axes.bar(places, making, color=BLUE)[0], "Making")]
    if changing.any():
        bars = axes.bar(places, changing, bottom=making, color=AMBER)
        entries.append((bars[0], "Changing over"))
    entries += [
        (axes.stairs(available, ends, baseline=None, color=INK, linewidth=1), "Working time"),
        (axes.plot(places, needed, "o", color=ROSE, markersize=4)[0], "Needed for demand"),
    ]
    axes.set_ylim(0, 1.08 * max(available.max(), needed.max()) or 1)
    axes.set_ylabel(f"Share of the {plan.period}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    legend(figure, entries)
    return Chart(figure, "Where demand needs more than is made, stock falls.", "load")


def stock_chart(plan: Plan, product: int) -> Chart:
    """One product's stock at the end of each period, in its band."""
    names = plan.plant.names
    rows = [row for row in plan.stock if row.product == names[product]]
    title = f"Stock of {short_names(names, 28)[product]}"
    figure, axes = product_figure(title, _dates(plan), plan.period)
    mean, low, high, chance = np.array(
        [(row.expected, row.low, row.high, row.shortage_chance) for row in rows]
    ).T
    entries = draw_band(axes, 0, mean, low, high, "Expected")
    if not (low.any() or high.any()):
        axes.set_ylim(-0.5, 10)
    if len(risky := np.flatnonzero(chance >= LIKELY)):
        (marks,) = axes.plot(
            risky, mean[risky], "o", markersize=7, color=ROSE, markeredgecolor="white"
        )
        entries.append((marks, "May be short" if (chance[risky] < 1).any() else "Short"))
    legend(figure, entries)
    return Chart(figure, "", f"stock_ahead_{product + 1}")


def _dates(plan: Plan) -> Dates:
    return plan.dates or [None] * plan.periods


def _bars(plan: Plan, name: str) -> list[_Bar]:
    bars, batch = [], 0
    for run in plan.runs:
        batch += run.product != name
        if run.product == name:
            times = np.array([run.start, run.start + run.changeover_time, run.end]) - run.period
            start, made_from, end = (
                run.period - 0.5 + times / (plan.load[run.period].available or 1)
            )
            bars.append(_Bar(start, made_from, end, run.quantity, batch))
    return bars


def _quantities(bars: Sequence[_Bar], periods: int) -> Iterator[tuple[float, str]]:
    """Where to write which pieces. A batch's runs that are too close for two share their sum."""

    def room(bar: _Bar) -> tuple[float, float]:
        half = (len(number(bar.pieces, 3)) + 1) * periods / _LETTERS_ACROSS / 2
        middle = min(max((bar.made_from + bar.end) / 2, half - 0.5), periods - 0.5 - half)
        return middle - half, middle + half

    groups: list[_Bar] = []
    for bar in (bar for bar in bars if bar.pieces):
        last = groups[-1] if groups else None
        if (
            last
            and last.batch == bar.batch
            and (room(last)[1] > room(bar)[0] or bar.start - last.end < _TOUCHING)
        ):
            groups[-1] = last._replace(end=bar.end, pieces=last.pieces + bar.pieces)
        else:
            groups.append(bar)
    written_to = -np.inf
    for group in groups:
        left, right = room(group)
        if left > written_to:
            written_to = right
            yield (left + right) / 2, number(group.pieces, 3)
