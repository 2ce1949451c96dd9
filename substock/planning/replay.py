"""`backtest --replan`: plan afresh in each past period, beside the rules that planners use."""

import datetime
import logging
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.schedule.demand import Demand, Floats
from formulations.schedule.problem import Problem, Shop
from heuristics.scheduling.rules import (
    WINDOWS,
    Levels,
    follow_levels,
    min_max_levels,
    top_up_levels,
)
from substock.files.calendars import read_calendar
from substock.files.history import Day, History
from substock.files.plan_tables import read_levels
from substock.forecasting.periods import LONGEST, covered_until, whole_periods
from substock.planning.books import Books
from substock.planning.inputs import read_inputs, read_plan_history, read_plan_plant
from substock.planning.methods import first_period, hindsight_bound
from substock.planning.pipeline import checked_limit
from substock.planning.replay_result import PlanBacktest, policy_result
from substock.planning.setting import problem_of

_REPLAYED_SHARE = 1 / 3  # of the history, if no split is given

_log = logging.getLogger("substock")


def backtest_plan(
    plant: Any,
    history: Any = None,
    *,
    split: Day | None = None,
    replan: str,
    levels: Any = None,
    calendar: Any = None,
    method: str = "auto",
    time_limit: float | None = None,
    hindsight: bool = True,
) -> PlanBacktest:
    """Replay the orders from `split` on. `substock.backtest` describes the arguments."""
    deadline = time.monotonic() + checked_limit(method, time_limit)
    period = checks.one_of(replan, WINDOWS, "period to replan in,")
    source, plant = plant, read_plan_plant(plant)
    history = read_plan_history(source if history is None else history, plant)
    own = None if levels is None else Levels(*read_levels(levels, plant.names))
    orders, edges, first = _orders(history, period, split)
    dates: list[datetime.date] = edges[first:-1].tolist()
    calendar = read_calendar(calendar)
    working_time = calendar.shares(edges[first:])

    books: dict[str, Books] = {}
    for t, date in enumerate(dates):
        _log.info("Replaying %s %d of %d", period, t + 1, len(dates))
        state = _state(books["plan"]) if books else {"set_up_for": plant.names[0]}
        past = history.split(date, "--split")[0]
        inputs = read_inputs(
            plant, history=past, calendar=calendar, period=period, start=date, **state
        )
        problem = problem_of(inputs)
        if not books:
            names = ("plan", *(["levels"] if own else []), "min-max", "top-up")
            books = {name: Books(problem.shop) for name in names}
        demand, share = orders[first + t], float(working_time[t])
        allowed = time.monotonic() + (deadline - time.monotonic()) / (len(dates) - t)
        books["plan"].carry_out(first_period(problem, method, allowed), demand, share)
        recent = orders[: first + t][-WINDOWS[period] :]
        for name, rule in _rules(books["plan"].shop, recent, own).items():
            book = books[name]
            runs = follow_levels(
                book.shop, rule, recent, book.stock, book.set_up, book.batch_made, share
            )
            book.carry_out(runs, demand, share)
        if time.monotonic() > deadline:
            break

    done, shop = len(books["plan"].costs), books["plan"].shop
    replayed, notes = orders[first : first + done], [*calendar.notes]
    if done < len(dates):
        notes.append(f"The time ran out after {done} of {len(dates)} {period}s.")
    bound = None
    if hindsight:
        bound = hindsight_bound(_known(shop, replayed, working_time), deadline)
        notes += ["The replay is too large, or the time too short, for a bound."] * (bound is None)
    if any(product.min_fill_rate for product in plant.products):
        notes.append("Shortages are charged at the cost that min_fill_rate implied at the start.")
    if shop.conversions:
        notes.append("Only the plan converts one product into another. The rules do not.")
    return PlanBacktest(
        plant=plant,
        period=period,
        dates=tuple(dates[:done]),
        demand=replayed,
        policies=tuple(policy_result(name, book, replayed) for name, book in books.items()),
        hindsight=None if bound is None else bound / done,
        sources={"history": history.place},
        notes=tuple(notes),
    )


def _orders(history: History, period: str, split: Day | None) -> tuple[Floats, Any, int]:
    """The demand of every whole period, their edges, and the first period to replay."""
    if history.spacing not in ("day", period):
        advice = "Give --replan week, or" if history.spacing == "week" else "To replay it,"
        raise InputError(
            f"{history.place}: it holds {history.spacing}ly totals, which do not say what was "
            f"ordered in each {period}. {advice} give the single orders."
        )
    length = LONGEST[period]
    if split is None:
        periods = math.ceil(history.days // length * (1 - _REPLAYED_SHARE))
        split = history.start + datetime.timedelta(periods * length)
    start = history.split(split, "--split")[1].start
    end = covered_until(history) if period == "week" else history.end
    count = (end - start).days // length
    if count == 0:
        raise InputError(
            f"{history.place}: there is no whole {period} from {start} to the history's end on "
            f"{history.last_day}. Give an earlier --split."
        )
    orders, edges = whole_periods(history, period, start + datetime.timedelta(count * length))
    return orders.T, edges, orders.shape[1] - count


def _state(books: Books) -> dict[str, Any]:
    names = books.shop.names
    return {
        "stock": dict(zip(names, books.stock.tolist(), strict=True)),
        "set_up_for": names[books.set_up],
        "batch_made": books.batch_made,
    }


def _rules(shop: Shop, recent: Floats, own: Levels | None) -> Mapping[str, Levels]:
    rules = {"min-max": min_max_levels(shop, recent), "top-up": top_up_levels(shop, recent)}
    return rules | ({"levels": own} if own else {})


def _known(shop: Shop, demand: Floats, working_time: Floats) -> Problem:
    """The replay with all demand known. A replay may end within a batch, so batches are free."""
    free = np.zeros(len(shop))
    return Problem(
        shop=replace(shop, min_batches=free, batch_multiples=free, max_stocks=free + np.inf),
        periods=len(demand),
        demand=Demand(demand),
        working_time=working_time,
        stock=free,
        set_up=0,
    )
