"""Figures along the periods of a plan or a forecast."""

import datetime
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from substock.forecasting.result import Forecast
from substock.reports.page import Chart
from substock.reports.style import BLUE, INK, MUTED, legend, new_figure, plain_numbers, tint
from substock.reports.wording import short_names

Dates = Sequence[datetime.date | None]

_PAST_SHOWN = {"day": 35, "week": 52, "month": 36, "quarter": 20}
_TICKS_PER_INCH = 1.2
_DAY_STEPS = (1, 2, 3, 7, 14, 28, 56, 91, 182)  # whole weeks keep the ticks on one weekday


def period_axis(axes: Axes, dates: Dates, period: str, *, anchor: int = 0) -> None:
    """Name the periods, which stand at 0, 1, …. The one at `anchor` always gets a tick."""
    room = _TICKS_PER_INCH * axes.figure.get_figwidth()  # type: ignore[union-attr]
    step = int(np.ceil(len(dates) / room))
    if period == "day":
        step = next((size for size in _DAY_STEPS if size >= step), step)
    ticks = range(anchor % step, len(dates), step)
    axes.set_xticks(ticks, [_tick(dates[t], t, period) for t in ticks])
    axes.set_xlim(-0.5, len(dates) - 0.5)
    if dates[0] is None:
        axes.set_xlabel(period.capitalize())


def product_figure(title: str, dates: Dates, period: str, anchor: int = 0) -> tuple[Figure, Axes]:
    """A figure of pieces by period, with a line at 0."""
    figure, axes = new_figure(title, 2.4)
    period_axis(axes, dates, period, anchor=anchor)
    axes.use_sticky_edges = False  # or a band would end on the figure's edge
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set_ylabel("Pieces")
    axes.grid(axis="y")
    plain_numbers(axes.yaxis)
    return figure, axes


def draw_band(
    axes: Axes, first: int, mean: ArrayLike, low: ArrayLike, high: ArrayLike, name: str
) -> list[tuple[Artist, str]]:
    """Draw a mean in its 80% band from the period `first` on. Returns the legend's entries."""
    places = first + np.arange(np.size(mean))
    marker = "o" if len(places) <= 16 else ""
    (line,) = axes.plot(places, mean, color=BLUE, marker=marker, markersize=3)
    if np.array_equal(low, high):
        return [(line, name)]
    ends = np.append(places, places[-1] + 1) - 0.5
    band = axes.stairs(high, ends, baseline=low, fill=True, color=tint(BLUE, 0.22), zorder=0.6)
    return [(line, name), (band, "4 times in 5")]


def forecast_chart(forecast: Forecast, product: int) -> Chart:
    """One product's recent demand, and the forecast in its band."""
    past = forecast.past[product, -_PAST_SHOWN[forecast.period] :]
    dates = [*forecast.past_dates[-len(past) :], *forecast.dates]
    title = f"Demand for {short_names(forecast.names, 24)[product]}"
    figure, axes = product_figure(title, dates, forecast.period, len(past))
    (line,) = axes.plot(past, color=MUTED, linewidth=1)
    mean, low, high = (
        values[product] for values in (forecast.quantity, forecast.low, forecast.high)
    )
    legend(figure, [(line, "Past"), *draw_band(axes, len(past), mean, low, high, "Forecast")])
    return Chart(figure, "", f"forecast_{product + 1}")


def _tick(day: datetime.date | None, place: int, period: str) -> str:
    if day is None:
        return str(place + 1)
    if period == "day":
        return f"{day:%a}\n{day.day} {day:%b}"
    return f"{day.day} {day:%b}\n{day.year}" if period == "week" else f"{day:%b}\n{day.year}"
