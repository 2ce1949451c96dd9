"""The page of a forecast."""

import os

import numpy as np

from substock.forecasting.result import Forecast
from substock.planning.labels import about, full_date, span
from substock.reports.charts.ahead import forecast_chart
from substock.reports.page import Block, Fact, Page, Section, Table
from substock.reports.wording import number

_MOST_CHARTS = 12


def page(forecast: Forecast) -> Page:
    """How much to expect of each product, and how good the forecast has been."""
    period, count = forecast.period, len(forecast.dates)
    total, length = forecast.quantity.sum(), span(count, period)
    facts = [Fact("Expected", _rough(total), f"pieces in {length}")]
    if forecast.past.shape[1] >= count:
        facts.append(
            Fact("Before", _rough(forecast.past[:, -count:].sum()), f"in the last {length}")
        )
    if forecast.accuracy:
        ours, average = forecast.accuracy.overall
        facts.append(Fact("Usual error", f"{ours:.0%}", f"a moving average's is {average:.0%}"))
    history = (
        f"The history is {os.path.basename(forecast.source)}: "
        f"{span(forecast.past.shape[1], period)} from "
        f"{full_date(forecast.past_dates[0])}. Quantities are in pieces."
    )
    return Page(
        f"Expect about {_rough(total)} pieces in the {length} from {full_date(forecast.dates[0])}",
        forecast.track_record,
        [
            Section("Product by product", _products(forecast)),
            Section("How good it has been", _record(forecast)),
            Section("Every figure", [_figures(forecast)]),
            Section("Notes", forecast.notes),
            Section("Inputs", [f"The time unit is one {period}. {history}"]),
        ],
        facts,
        "Forecast",
    )


def _products(forecast: Forecast) -> list[Block]:
    period, totals, t = forecast.period, forecast.quantity.sum(1), forecast.first_busy
    rows = [
        (name, _rough(totals[i]), _rough(forecast.quantity[i, t]), _band(forecast, i, t))
        for i, name in enumerate(forecast.names)
    ]
    headers = ("Product", "In all", full_date(forecast.dates[t]), "4 times in 5")
    blocks: list[Block] = [Table(headers, rows, f"In pieces. The range is for that {period}.")]
    if len(totals) > _MOST_CHARTS:
        blocks.append(f"These are the {_MOST_CHARTS} products with most demand.")
    shown = np.sort(np.argsort(-totals, kind="stable")[:_MOST_CHARTS])
    return [*blocks, *(forecast_chart(forecast, product) for product in shown.tolist())]


def _record(forecast: Forecast) -> list[Block]:
    if (record := forecast.accuracy) is None:
        return []
    columns = (record.demand, record.error, record.average_error)
    rows = [(name, *map(_rough, row)) for name, *row in zip(forecast.names, *columns, strict=True)]
    headers = ("Product", f"Demand a {forecast.period}", "Forecast's error", "Average's error")
    caption = (
        f"Mean pieces over the last {span(record.periods, forecast.period)}. Each forecast was "
        f"made one {forecast.period} ahead, from earlier orders alone."
    )
    return [Table(headers, rows, caption)]


def _figures(forecast: Forecast) -> Table:
    rows = [
        (name, full_date(day), _rough(forecast.quantity[i, t]), _band(forecast, i, t))
        for i, name in enumerate(forecast.names)
        for t, day in enumerate(forecast.dates)
    ]
    return Table(("Product", "From", "Pieces", "4 times in 5"), rows, text_columns=2)


def _band(forecast: Forecast, product: int, place: int) -> str:
    return f"{_rough(forecast.low[product, place])} to {_rough(forecast.high[product, place])}"


def _rough(count: float) -> str:
    return number(about(float(count), 2 if count < 100 else 3), 3)
