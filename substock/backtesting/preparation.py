"""Bringing a plant and a history together: the same products, one clock, and a split in time."""

import warnings
from dataclasses import replace

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError, UnstablePlantError
from formulations.plant import Plant
from formulations.plant.stability import stable_load
from heuristics.simulation.replay import Orders
from substock.files.history import History
from substock.files.tables.cells import to_text
from substock.files.time_units import DAYS, calendar_unit, unit_of_demand
from substock.fitting import Fit
from substock.fitting.demand import fit_demand
from substock.fitting.doubts import listed

MOST_STEPS = 2_000_000  # orders and lots in one replay


def orders_of(plant: Plant, history: History) -> History:
    """The history of the plant's products, in the plant's order."""
    names = [name if name in history.names else to_text(name) for name in plant.names]
    if not set(names) & set(history.names):
        raise InputError(
            f"{history.place}: it has {listed(history.names)}, and none of the plant's "
            f"{listed(plant.names)}. Name the products alike, or their column with --product."
        )
    if others := sorted(set(history.names) - set(names)):
        _warn(f"{history.place}: left out, because the plant does not have them: {listed(others)}.")
    if absent := sorted(set(names) - set(history.names)):
        _warn(f"{history.place}: the history has no line for {listed(absent)}.")
    return replace(history.select(names), names=plant.names)


def time_unit_of(plant: Plant, history: History, period: str | None) -> str:
    """The plant's time unit as a key of `DAYS`: from its label, `period`, or its demand."""
    labelled = calendar_unit(plant.time_unit)
    if period is not None:
        checks.one_of(period, DAYS, "period")
        if labelled not in (None, period):
            raise InputError(
                f"--period is {period}, but the plant's time_unit is {plant.time_unit!r}. Leave "
                "out --period, or correct the plant."
            )
    stated = sum(product.demand_rate for product in plant.products)
    per_day = history.totals().sum() / history.days
    if unit := labelled or period:
        if not stated / 2 <= per_day * DAYS[unit] <= stated * 2:
            _warn(
                f"{history.place}: {per_day * DAYS[unit]:,.6g} pieces are ordered per {unit}, but "
                f"the plant's demand rates add up to {stated:,.6g}. Check its time unit."
            )
        return unit
    # A label such as "shift" is a unit of its own, however near its demand is to a day's.
    if plant.time_unit == Plant.time_unit and (unit := unit_of_demand(stated, per_day)):
        _warn(
            f"{history.place}: the plant names no time unit. Its demand matches the history per "
            f"{unit}, so that was taken. If it is wrong, give --period."
        )
        return unit
    raise InputError(
        f"the plant's time_unit is {plant.time_unit!r}, whose length on the calendar is not "
        f"known. Give it with --period, as one of: {', '.join(DAYS)}."
    )


def refit(plant: Plant, earlier: History, unit: str) -> tuple[Plant, Fit]:
    """The plant with the demand of `earlier`. A plant without a lot size of its own gets one."""
    has_lots = plant.lot_size != 1 or any(product.order_sizes for product in plant.products)
    fit = fit_demand(earlier, unit, plant.lot_size if has_lots else None)
    # A policy never makes a product without demand, whereas a plant would make it to order.
    least = fit.lot_size / (earlier.days / DAYS[unit])
    if new := [product.name for product in fit.products if product.demand_rate == 0]:
        _warn(
            f"{earlier.place}: there is no order before {earlier.end} for {listed(new)}. The "
            "rules plan for one lot of each in that time."
        )
    products = [
        replace(product, demand_rate=fitted.demand_rate or least, order_sizes=fitted.order_sizes)
        for product, fitted in zip(plant.products, fit.products, strict=True)
    ]
    plant = replace(plant, products=products, lot_size=fit.lot_size)
    try:
        stable_load(plant)
    except UnstablePlantError as error:
        raise UnstablePlantError(f"with the demand before {earlier.end}, {error}") from None
    return plant, replace(fit, plant=plant)


def timed_orders(history: History, unit: str, lot_size: float) -> Orders:
    """The orders, without returns, on a clock that counts `unit` from the first day."""
    kept = history.quantities > 0
    if not kept.any():
        raise InputError(
            f"{history.place}: there is no order for the plant's products from {history.start} "
            "on. Give an earlier --split, or another history."
        )
    if (steps := kept.sum() + history.totals().sum() / lot_size) > MOST_STEPS:
        raise InputError(
            f"{history.place}: the replay has {steps:,.0f} orders and lots, and the limit is "
            f"{MOST_STEPS:,}. Give a later --split, or a larger --lot-size."
        )
    days = (history.times[kept] - np.datetime64(history.start)) / np.timedelta64(1, "D")
    lots = history.quantities[kept] / lot_size
    return Orders(days / DAYS[unit], history.products[kept], lots, history.days / DAYS[unit])


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=4)
