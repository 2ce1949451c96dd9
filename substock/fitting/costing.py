"""Joining fitted demand and a cost sheet into a plant, in one time unit."""

import warnings
from dataclasses import replace
from typing import Any

from formulations.errors import DataWarning, InputError, UnstablePlantError
from formulations.plant import Plant
from formulations.plant.stability import stable_load
from substock.files.costs import CostSheet
from substock.files.history import History
from substock.files.plant_options import set_substitution
from substock.files.time_units import DAYS, calendar_unit, unit_of_demand
from substock.files.toml import located
from substock.fitting.doubts import listed
from substock.fitting.result import Fit


def match_products(sheet: CostSheet, history: History, *, chosen: bool) -> None:
    """Refuse orders without costs. Warn of costs without orders, unless products were `chosen`."""
    if missing := [repr(name) for name in history.names if name not in sheet.products]:
        raise InputError(
            f"{sheet.place}: there is no row for {listed(missing)}, which the history has. Add "
            "them, or choose the products of this line with --only."
        )
    if not chosen and (idle := sorted(sheet.products.keys() - set(history.names))):
        _warn(f"{sheet.place}: left out, because the history does not have them: {listed(idle)}.")


def time_unit_of(sheet: CostSheet, history: History, period: str | None) -> str:
    """The time unit of the sheet's rates and costs."""
    if sheet.time_unit is not None:
        if unit := calendar_unit(sheet.time_unit):
            return unit
        raise InputError(
            f"{sheet.place}: the time unit {sheet.time_unit!r} has no fixed length on the "
            f"calendar. Restate the rates and costs per one of: {', '.join(DAYS)}."
        )
    stated = sum(sheet.products[name].demand_rate or 0 for name in history.names)
    if unit := unit_of_demand(stated, history.totals().sum() / history.days):
        if unit != (period or "day"):
            _warn(
                f"{sheet.place}: its demand rates match the history per {unit}, so all its rates "
                f"and costs were taken per {unit}. If that is wrong, add a column time_unit."
            )
        return unit
    if period is None and history.spacing != "day":
        raise InputError(
            f"{sheet.place}: the history has {history.spacing}ly totals, and the costs name no "
            "time unit. Give --period day or --period week, or add a column time_unit."
        )
    return period or "day"


def build_plant(
    fit: Fit, sheet: CostSheet, unit: str, rate: float | None, cost: float | None
) -> Plant:
    """The plant per `fit.period`, from a sheet per `unit` and a conversion rate per period."""
    sheet = sheet.rescaled(DAYS[fit.period] / DAYS[unit])
    if DAYS[unit] < 1:
        sheet.table.reading.notes.append("A day was taken to have 24 working hours.")
    names = set(fit.history.names)
    arguments: dict[str, Any] = {
        "products": [
            replace(sheet.products[p.name], demand_rate=p.demand_rate, order_sizes=p.order_sizes)
            for p in fit.products
        ],
        "conversions": [c for c in sheet.conversions if {c.source, c.target} <= names],
        "changeovers": [c for c in sheet.changeovers if {c.source, c.target} <= names],
    }
    set_substitution(arguments, rate, cost)
    with located(sheet.place):
        plant = Plant(**arguments, lot_size=fit.lot_size, time_unit=fit.period)
    try:
        stable_load(plant)
    except UnstablePlantError as error:
        _warn(f"{sheet.place}: with its rates taken per {unit}, {error}")
    return plant


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
