"""From the user's tables to the arrays of one plan."""

import datetime
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError
from formulations.plant import Plant
from formulations.schedule.demand import Floats
from substock.files.calendars import read_calendar
from substock.files.histories import MOST_PIECES, read_history
from substock.files.history import Day, History, as_date
from substock.files.plan_tables import DatedLines, read_forecast, read_open_orders
from substock.files.reading import quoted
from substock.files.stock import pieces_of
from substock.files.tables.cells import to_text
from substock.files.tables.source import as_source, is_frame, is_table
from substock.files.time_units import DAYS, calendar_unit, unit_of_demand
from substock.files.toml import located
from substock.forecasting.periods import LONGEST, edges, next_start
from substock.forecasting.pipeline import DEFAULT_PERIODS, count_of, some_of
from substock.forecasting.result import Forecast
from substock.planning import expected_demand as expected
from substock.planning.given_forecast import GivenForecast, spacing_of
from substock.planning.input_workbook import PERIODS, open_book
from substock.planning.setting import PlanInputs

_MOST_BY_DEFAULT = 52  # periods of the user's forecast that are planned unasked


def read_inputs(
    plant: Any,
    *,
    history: Any = None,
    forecast: Any = None,
    stock: Any = None,
    orders: Any = None,
    calendar: Any = None,
    period: str | None = None,
    periods: int | None = None,
    start: Day | None = None,
    set_up_for: str | None = None,
    batch_made: float | None = None,
) -> PlanInputs:
    """Read and check the arguments of `plan`. What is left out comes from the plant's workbook."""
    book = open_book(plant)
    plant, names = book.plant, book.plant.names
    chosen = {"history": history, "forecast": forecast, "stock": stock}
    chosen |= {"orders": orders, "calendar": calendar}
    tables = {k: table for k, v in chosen.items() if (table := book.pick(k, v)) is not None}
    lines = _forecast_lines(tables["forecast"], names) if "forecast" in tables else None
    past = read_plan_history(tables["history"], plant, lines) if "history" in tables else None
    period = period_of(plant, book.pick("period", period), past, lines)
    given = GivenForecast(lines, names, period) if lines else None
    first = _start(book.pick("start", start), period, past, given)
    count = _count(book.pick("periods", periods), period, first, given)

    if given and first:
        demand = expected.from_forecast(given, past, first, count)
    elif past and first:
        demand = expected.from_history(past, period, first, count)
    else:
        demand = expected.from_rates(plant, period, count)
    notes = [*_unit_notes(plant, period), *demand.notes]
    on_hand = _stock(tables.get("stock"), names)
    if "stock" not in tables:
        notes.append("No stock was given, so every product starts with none.")

    firm, working_time = np.zeros_like(demand.mean), np.ones(expected.look_ahead(count))
    if "orders" in tables:
        due = read_open_orders(tables["orders"], names)
        day = _needed(first, "Open orders")
        overdue, firm = expected.ordered(due, len(names), day, period, firm.shape[1])
        notes += _overdue_notes(names, overdue, on_hand, day)
        on_hand = on_hand - overdue
    if "calendar" in tables:
        days = read_calendar(tables["calendar"])
        working_time = days.shares(edges(_needed(first, "A calendar"), period, len(working_time)))
        notes += days.notes
    elif period == "day" and first:
        notes += _rest_day_notes(demand.mean, first)
    # The pieces in the workbook's running batch belong to the workbook's set-up.
    made = book.pick("batch_made", batch_made or None) if set_up_for is None else batch_made
    return PlanInputs(
        plant=plant,
        period=period,
        periods=count,
        dates=tuple(edges(first, period, count)[:-1].tolist()) if first else None,
        demand=demand.with_orders(firm),
        working_time=working_time,
        stock=on_hand,
        set_up_for=book.pick("set_up_for", set_up_for),
        batch_made=made or 0.0,
        sources={name: source_of(table) for name, table in tables.items()},
        notes=tuple(notes),
    )


def read_plan_plant(source: Any) -> Plant:
    """The plant of a file or a workbook, or the plant itself."""
    return open_book(source).plant


def read_plan_history(source: Any, plant: Plant, forecast: DatedLines | None = None) -> History:
    """The history of the plant's products, in the plant's order.

    It may hold other lines' products, and lack one that is new, but both at once suggest a
    misspelling.
    """
    history = source if isinstance(source, History) else read_history(source, products=plant.names)
    names = [name if name in history.names else to_text(name) for name in plant.names]
    if others := [name for name in history.names if name not in names]:
        for position, (name, product) in enumerate(zip(names, plant.products, strict=True)):
            has_forecast = forecast is not None and position in forecast.products
            if name not in history.names and product.demand_rate != 0 and not has_forecast:
                raise InputError(
                    f"{history.place}: it has no line for product {name!r}, and has unknown "
                    f"products: {quoted(others)}. Spell the names as in the plant. If {name!r} is "
                    "new, give it a forecast, or a demand_rate of 0."
                )
        warnings.warn(
            f"{history.place}: left out, because the plant does not have them: {quoted(others)}.",
            DataWarning,
            stacklevel=2,
        )
    return replace(history.select(names), names=plant.names)


def period_of(
    plant: Plant, period: str | None, history: History | None, forecast: DatedLines | None = None
) -> str:
    """The period that the user chose, or the plant's time unit, or what the data suggest."""
    if period is not None:
        return checks.one_of(period, PERIODS, "period")
    if unit := calendar_unit(plant.time_unit):
        return "day" if DAYS[unit] <= 1 else "week"
    if plant.time_unit != Plant.time_unit:
        raise InputError(
            f"the plant's time_unit is {plant.time_unit!r}, whose length on the calendar is not "
            "known. Restate its rates per hour, day or week. If the unit is a day or a week, say "
            "so with --period."
        )
    if history is None:
        return "day" if forecast and spacing_of(forecast) == "day" else "week"
    stated = sum(product.demand_rate or 0 for product in plant.products)
    unit = unit_of_demand(stated, history.totals().sum() / history.days) or history.spacing
    return "day" if DAYS.get(unit, np.inf) <= 1 else "week"


def source_of(table: Any) -> str:
    """What a report calls a table: the name of its file, without the folder."""
    if isinstance(table, History | Forecast):
        return os.path.basename(table.place if isinstance(table, History) else table.source)
    source = as_source(table)
    if not is_table(table) or not all(is_frame(p) or os.path.exists(p) for p in source.parts):
        return "given directly"
    files = ["a data frame" if is_frame(part) else os.path.basename(part) for part in source.parts]
    return ", ".join([*files, *(f"sheet {sheet}" for sheet in source.sheets)])


def _forecast_lines(table: Any, names: Sequence[str]) -> DatedLines:
    return read_forecast(table.to_frame() if isinstance(table, Forecast) else table, names)


def _start(
    start: Day | None, period: str, history: History | None, given: GivenForecast | None
) -> datetime.date | None:
    if start is not None:
        return as_date(start, "--start")
    if history is not None:
        return next_start(history, period)
    return given.first_day if given else None


def _count(
    periods: int | None, period: str, start: datetime.date | None, given: GivenForecast | None
) -> int:
    if periods is not None or given is None or start is None:
        return count_of(periods, period)
    most = _MOST_BY_DEFAULT if given.spacing == period else DEFAULT_PERIODS[period]
    return int(np.clip((given.end - start).days // LONGEST[period], 1, most))


def _needed(start: datetime.date | None, what: str) -> datetime.date:
    if start is None:
        raise InputError(f"{what} cannot be placed without the plan's first day. Give --start.")
    return start


def _unit_notes(plant: Plant, period: str) -> list[str]:
    if calendar_unit(plant.time_unit):
        return []
    return [f"The plant's rates and costs are taken to be per {period}. If not, set its time_unit."]


def _rest_day_notes(demand: Floats, start: datetime.date) -> list[str]:
    sundays = demand[:, (6 - start.weekday()) % 7 :: 7]
    if demand.any() and sundays.size and not sundays.any():
        return [
            "No demand is expected on Sundays, yet without a calendar the line works every day. "
            "If it does not, give a calendar."
        ]
    return []


def _stock(given: Any, names: Sequence[str]) -> Floats:
    """The net stock, from a table, a mapping or text such as A=3,B=-1."""
    if given is None:
        return np.zeros(len(names))
    given = pieces_of(given, names, "--stock")
    if not isinstance(given, Mapping) and not hasattr(given, "to_dict"):
        raise InputError(
            f"the stock is a {type(given).__name__}. Give pieces by product, or a table of them."
        )
    with located("stock"):
        pieces = {checks.one_of(name, names, "product"): count for name, count in given.items()}
        if missing := [name for name in names if name not in pieces]:
            raise InputError(
                f"nothing is given for {quoted(missing)}. Give every product of the plant, with 0 "
                "where there is none."
            )
        bounds = {"at_least": -MOST_PIECES, "at_most": MOST_PIECES}
        return np.array(
            [checks.number(pieces[name], f"that of {name!r}", **bounds) for name in names]
        )


def _overdue_notes(
    names: Sequence[str], overdue: Floats, stock: Floats, start: datetime.date
) -> list[str]:
    if not overdue.any():
        return []
    note = (
        f"Orders for {some_of(names, overdue > 0)} were due before {start}, and come off the stock."
    )
    if (twice := (overdue > 0) & (stock < 0)).any():
        note += (
            f" The stock of {some_of(names, twice)} is below 0 already: if it includes those "
            "orders, they count twice."
        )
    return [note]
