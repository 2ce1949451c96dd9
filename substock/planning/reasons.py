"""Why each of a plan's first runs is made now, in a planner's words."""

import numpy as np

from formulations.schedule.demand import NORMAL_CHANCES, Floats
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule
from substock import text
from substock.planning.labels import span

_NOTABLE_CHANCE = 0.1  # of a shortage: a smaller one is not why a run is made
_FULL = 0.95  # of a period's working time


def reasons(problem: Problem, schedule: Schedule, period: str, busy: Floats) -> list[str]:
    """A sentence or two for each run of the first period that has any, and "" for the rest.

    `busy` is the line's planned time in each period.
    """
    found, set_up = [""] * len(schedule.runs), problem.set_up
    for place, run in enumerate(schedule.runs):
        if run.period > schedule.runs[0].period:
            break
        if run.quantity == 0:
            found[place] = _only_changeover(schedule, place, period)
        else:
            cause = _cause(problem, schedule, run, period, busy, goes_on=run.product == set_up)
            found[place] = f"{cause} {_cover(problem, schedule, run, period)}".strip()
        set_up = run.product
    return found


def _only_changeover(schedule: Schedule, place: int, period: str) -> str:
    run, later = schedule.runs[place], schedule.runs[place + 1 :]
    if later and later[0].product != run.product:
        return "Changing over by way of this product is cheaper or quicker than going straight."
    return f"Changing over now leaves more of the next working {period} for making it."


def _cause(
    problem: Problem, schedule: Schedule, run: Run, period: str, busy: Floats, *, goes_on: bool
) -> str:
    shop, i, now = problem.shop, run.product, run.period
    demand = problem.demand.over(problem.periods)
    stock, due = _stock_before(problem, run), demand.mean[now, i]
    has = f"The stock of {_pieces(stock)}"
    if goes_on and 0 < problem.batch_made < shop.smallest_batches[i]:
        return f"The running batch has {_pieces(problem.batch_made)} pieces, below its minimum."
    if stock < 0:
        return f"There are backorders of {_pieces(-stock)}."
    if stock < due:
        kind = "open orders" if demand.firm[now, i] >= due else "expected demand"
        start = f"{has} does not cover" if stock else "There is no stock for"
        return f"{start} the {period}'s {kind} of {_pieces(due)}."
    if (chance := NORMAL_CHANCES @ (demand.outcomes()[now, i] > stock)) >= _NOTABLE_CHANCE:
        return f"{has} has a {chance:.0%} chance of running out within the {period}."
    if targets := [m.target for m in schedule.conversions if (m.period, m.source) == (now, i)]:
        return f"Some of it is converted into {shop.names[targets[0]]}."
    lasts = _lasts(stock, demand.mean[now:, i])
    has += f" lasts {span(lasts, period)}" if lasts < problem.periods - now else " would last"
    if goes_on:
        return f"{has}, but the line is set up for it, so making it now puts off a changeover."
    ahead = slice(now + 1, now + lasts + 2)
    if len(time := problem.working_time[: problem.periods][ahead]) and not time[:lasts].all():
        return f"{has}, and the line is closed for part of that time."
    if (busy[ahead] >= _FULL * time).any():
        return f"{has}, and the line is full around the time when it runs out."
    return f"{has}, and a run now fits between the others at less cost than a later one."


def _cover(problem: Problem, schedule: Schedule, run: Run, period: str) -> str:
    demand = problem.demand.mean[run.period : problem.periods, run.product]
    stock = _stock_before(problem, run) + schedule.supply(problem)[run.period, run.product]
    lasts = _lasts(stock, demand)
    if lasts == len(demand):
        return "With this run, it lasts to the end of the plan."
    return f"With this run, it lasts {span(lasts, period)}." if lasts else ""


def _stock_before(problem: Problem, run: Run) -> float:
    stock = problem.opening_stock - problem.demand.mean[: run.period].sum(axis=0)
    return float(np.where(problem.shop.loses_sales, stock.clip(0), stock)[run.product])


def _lasts(stock: float, demand: Floats) -> int:
    return int(np.searchsorted(demand.cumsum(), stock * (1 + 1e-9), "right"))


def _pieces(value: float) -> str:
    return text.figure(float(value), 2)
