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
from substock.planning.input_workbook import open_book
from substock.planning.inputs import read_inputs, read_plan_history, source_of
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
    book = open_book(plant)
    given = {"history": history, "levels": levels, "calendar": calendar}
    tables = {k: table for k, v in given.items() if (table := book.pick(k, v)) is not None}
    if "history" not in tables:
        raise InputError("there are no orders to replay. Give a history.")
    plant, history = book.plant, read_plan_history(tables["history"], book.plant)
    own = Levels(*read_levels(tables["levels"], plant.names)) if "levels" in tables else None
    orders, edges, first = _orders(history, period, split)
    dates: list[datetime.date] = edges[first:-1].tolist()
    calendar = read_calendar(tables.get("calendar"))
    working_time = calendar.shares(edges[first:])

    books: dict[str, Books] = {}
    for t, date in enumerate(dates):
        _log.info("Replaying %s %d of %d", period, t + 1, len(dates))
        start = {"stock": dict.fromkeys(plant.names, 0), "set_up_for": plant.names[0]}
        state = _state(books["plan"]) if books else start
        past = history.split(date, "--split")[0]
        inputs = read_inputs(
            plant, history=past, calendar=calendar, period=period, start=date, **state
        )
        problem = problem_of(inputs)
        if not books:
            notes = list(inputs.notes)
            names = ("plan", *(["levels"] if own else []), "min-max", "top-up")
            books = {name: Books(problem.shop) for name in names}
        demand, share = orders[first + t], float(working_time[t])
        allowed = time.monotonic() + (deadline - time.monotonic()) / (len(dates) - t)
        books["plan"].carry_out(first_period(problem, method, allowed), demand, share)
        recent = orders[: first + t][-WINDOWS[period] :]
        for name, rule in _rules(books["plan"].shop, recent, own).items():
            kept = books[name]
            runs = follow_levels(
                kept.shop, rule, recent, kept.stock, kept.set_up, kept.batch_made, share
            )
            kept.carry_out(runs, demand, share)
        if time.monotonic() > deadline:
            break

    done, shop = len(books["plan"].costs), books["plan"].shop
    replayed = orders[first : first + done]
    if done < len(dates):
        notes.append(f"The time ran out after {done} of {len(dates)} {period}s.")
    bound = None
    if hindsight:
        _log.info("Bounding the cost with hindsight")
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
        policies=tuple(policy_result(name, kept, replayed) for name, kept in books.items()),
        hindsight=None if bound is None else bound / done,
        sources={name: source_of(table) for name, table in tables.items()},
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
