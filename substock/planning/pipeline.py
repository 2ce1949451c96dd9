"""`plan`: from today's stock and the demand to come, to a list of runs."""

import math
import time
import warnings
from typing import Any

from formulations import checks
from formulations.errors import DataWarning, InputError
from substock.files.history import Day
from substock.planning.inputs import read_inputs
from substock.planning.methods import METHODS, Extension, find
from substock.planning.presenting import plan_of
from substock.planning.result import Plan
from substock.planning.setting import problem_of


def plan(
    plant: Any,
    *,
    history: Any = None,
    forecast: Any = None,
    stock: Any = None,
    orders: Any = None,
    calendar: Any = None,
    set_up_for: str | None = None,
    batch_made: float = 0.0,
    period: str | None = None,
    periods: int | None = None,
    start: Day | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    extend_model: Extension | None = None,
) -> Plan:
    """Plan the runs and conversions of the coming days or weeks.

    Every table may be a path or a data frame.

    Parameters
    ----------
    plant
        A `Plant`, its file, or a workbook with each table on the sheet of its name.
    history, forecast
        The orders so far, or your own forecast: product, date, quantity and perhaps sd. Without
        either, demand is the plant's `demand_rate`.
    stock
        Today's net pieces by product. Backorders are negative.
    orders
        Open orders: product, the date due, and quantity. They use up the forecast.
    calendar
        The working share of each weekday, and of dates that differ.
    set_up_for, batch_made
        The product on the line, and the pieces that its running batch already has. Without a
        set-up, the first changeover is free.
    period, periods, start
        "day" or "week", how many of them, and the first day.
    method
        "heuristic", "milp", or "auto": the heuristic, and the MILP too for a small plan whose
        demand is known.
    time_limit
        Seconds after which the best plan so far is returned. Without it the search stops by
        counted work, so the same input gives the same plan.
    extend_model
        A function that adds your own rows to the Pyomo model before HiGHS solves it.

    Raises
    ------
    InputError
        If a table cannot be read, or a batch or a changeover can never fit.

    Warns
    -----
    DataWarning
        If demand needs more time than the line has.
    """
    began = time.monotonic()
    deadline = began + checked_limit(method, time_limit)
    if extend_model is not None and (method == "heuristic" or not callable(extend_model)):
        raise InputError("extend_model takes a function of the Pyomo model, and needs the MILP.")
    inputs = read_inputs(
        plant,
        history=history,
        forecast=forecast,
        stock=stock,
        orders=orders,
        calendar=calendar,
        period=period,
        periods=periods,
        start=start,
        set_up_for=set_up_for,
        batch_made=batch_made,
    )
    problem = problem_of(inputs)
    found = find(problem, method, deadline, extend_model)
    result = plan_of(inputs, problem, found, time.monotonic() - began)
    if result.overloaded:
        warnings.warn(result.notes[0], DataWarning, stacklevel=2)
    return result


def checked_limit(method: str, time_limit: float | None) -> float:
    """The seconds allowed, once both options are known to be valid."""
    checks.one_of(method, METHODS, "method")
    return math.inf if time_limit is None else checks.number(time_limit, "--time-limit", above=0)
