"""Policies side by side, and the cost of service."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from substock.reports.charts.bars import row_figure
from substock.reports.style import BLUE, GREY, INK, ROSE, label, legend, new_figure, plain_numbers


class Entry(NamedTuple):
    """A policy's cost or profit, and its error."""

    name: str
    value: float
    error: float
    meets_limits: bool = True


def ranking(entries: Sequence[Entry], measure: str, lower_bound: float | None) -> Figure:
    """A dot for each policy. Bars would have to start at zero, and hide the differences."""
    figure, axes = row_figure("The policies, best first", [e.name for e in entries], measure, 24)
    marks: dict[str, Artist] = {}
    for row, entry in enumerate(entries):
        axes.axhline(row, color=GREY, linewidth=0.4, linestyle=":")
        shape, colour = ("o", BLUE) if entry.meets_limits else ("X", ROSE)
        (dot,) = axes.plot(entry.value, row, shape, color=colour)
        axes.hlines(
            row, entry.value - entry.error, entry.value + entry.error, colour, linewidth=1.2
        )
        if not entry.meets_limits:
            marks["Breaks a limit"] = dot
    if lower_bound is not None:
        marks["No policy costs less"] = axes.axvline(
            lower_bound, color=INK, linewidth=1, linestyle="--"
        )
    axes.margins(x=0.08)
    if marks:
        legend(figure, [(mark, words) for words, mark in marks.items()])
    return figure


def service_curve(
    title: str, floors: Sequence[float], values: Sequence[float], measure: str
) -> Figure:
    """A measure at each floor on the fill rate."""
    figure, axes = new_figure(title)
    axes.plot(floors, values, "o-", color=BLUE, clip_on=False)
    axes.set(xlabel="Floor on the fill rate", ylabel=label(measure, 30))
    axes.set_ylim(1.1 * min(0, *values), 1.1 * max(0, *values) or None)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    plain_numbers(axes.yaxis)
    return figure
