"""From a schedule to the result that users read."""

import datetime
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from formulations.schedule.checking import violations
from formulations.schedule.outlook import Outlook, mean_path, outlook
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Schedule
from substock import text
from substock.planning.labels import when
from substock.planning.methods import Found
from substock.planning.reasons import reasons
from substock.planning.result import (
    PeriodLoad,
    Plan,
    PlannedConversion,
    PlannedRun,
    ProductOutlook,
    Shortage,
    StockAhead,
)
from substock.planning.setting import PlanInputs

Dates = Sequence[datetime.date | None]

_NAMES_SHOWN = 6
_NEGLIGIBLE = 0.01  # of a period's mean demand: a smaller shortage comes from rounding


def plan_of(inputs: PlanInputs, problem: Problem, found: Found, seconds: float) -> Plan:
    """The plan with its outlook, its load and its notes."""
    schedule, names = found.schedule, problem.shop.names
    dates: Dates = inputs.dates or [None] * problem.periods
    ahead, load = outlook(problem, schedule), _load(problem, schedule, dates)
    busy = np.array([period.production + period.changeover for period in load])
    why = reasons(problem, schedule, inputs.period, busy)
    runs = [
        PlannedRun(
            run.period,
            dates[run.period],
            names[run.product],
            run.quantity,
            None if timing.changeover_from is None else names[timing.changeover_from],
            timing.changeover_time,
            timing.start,
            timing.end,
            reason,
        )
        for run, timing, reason in zip(schedule.runs, schedule.timings(problem), why, strict=True)
    ]
    shortages = sorted(_shortages(problem, schedule, ahead, dates), key=lambda gap: gap.period)
    overload = _overload(problem)
    behind = tuple({gap.product: gap for gap in shortages}.values()) if overload else ()
    products = tuple(_products(inputs, problem, found, ahead))
    notes = [
        *([_overload_note(overload, behind, inputs.period)] if overload else []),
        *inputs.notes,
        *found.notes,
        *_notes(inputs, problem, schedule, products),
    ]
    return Plan(
        plant=inputs.plant,
        set_up_for=inputs.set_up_for,
        period=inputs.period,
        periods=problem.periods,
        dates=inputs.dates and tuple(inputs.dates[: problem.periods]),
        runs=tuple(runs),
        conversions=tuple(
            PlannedConversion(period, dates[period], names[source], names[target], quantity)
            for period, source, target, quantity in schedule.conversions
        ),
        stock=tuple(_stock(problem, ahead, dates)),
        load=load,
        products=products,
        shortages=tuple(shortages),
        behind=behind,
        overloaded=bool(overload),
        expected_cost=ahead.cost,
        costs=ahead.costs,
        status=found.status,
        method=found.method,
        lower_bound=None if found.lower_bound is None else min(found.lower_bound, ahead.cost),
        seconds=seconds,
        sources=inputs.sources,
        notes=tuple(notes),
        _problem=problem,
        _schedule=schedule,
    )


def _load(problem: Problem, schedule: Schedule, dates: Dates) -> tuple[PeriodLoad, ...]:
    shares = np.zeros((problem.periods, 4))
    shares[:, 0] = problem.working_time[: problem.periods]
    shares[:, 3] = problem.demand.mean[: problem.periods] @ (1 / problem.shop.rates)
    for run, timing in zip(schedule.runs, schedule.timings(problem), strict=True):
        shares[run.period, 1] += run.quantity / problem.shop.rates[run.product]
        shares[run.period, 2] += timing.changeover_time
    return tuple(PeriodLoad(t, dates[t], *row) for t, row in enumerate(shares.tolist()))


def _stock(problem: Problem, ahead: Outlook, dates: Dates) -> Iterator[StockAhead]:
    demand = problem.demand.mean[: problem.periods]
    table = np.stack([demand, ahead.expected, ahead.low, ahead.high, ahead.shortage_chance], -1)
    for t, rows in enumerate(table.tolist()):
        for name, row in zip(problem.shop.names, rows, strict=True):
            yield StockAhead(t, dates[t], name, *row)


def _products(
    inputs: PlanInputs, problem: Problem, found: Found, ahead: Outlook
) -> Iterator[ProductOutlook]:
    shop, made = problem.shop, Schedule(found.schedule.runs).supply(problem).sum(axis=0)
    demand = problem.demand.mean[: problem.periods].sum(axis=0)
    unmet = np.divide(ahead.unmet.sum(axis=0), demand, out=np.zeros(len(shop)), where=demand > 0)
    fill_rates = 1 - unmet if found.fill_rates is None else found.fill_rates
    for i, product in enumerate(inputs.plant.products):
        yield ProductOutlook(
            product.name,
            float(problem.stock[i]),
            float(demand[i]),
            float(made[i]),
            fill_rate=float(fill_rates[i]),
            shortage_cost=float(shop.shortage_costs[i]),
            implied=bool(product.min_fill_rate),
        )


def _shortages(
    problem: Problem, schedule: Schedule, ahead: Outlook, dates: Dates
) -> Iterator[Shortage]:
    shop, short = problem.shop, -mean_path(problem, schedule)
    least = _NEGLIGIBLE * problem.demand.mean[: problem.periods].mean(axis=0) + 1e-9 * shop.rates
    for i, name in enumerate(shop.names):
        for is_short, group in groupby(enumerate(short[:, i] > least[i]), key=lambda t: t[1]):
            if is_short:
                span = [t for t, _ in group]
                pieces = short[span, i].sum() if shop.loses_sales[i] else short[span, i].max()
                chance = float(ahead.shortage_chance[span, i].max())
                yield Shortage(name, span[0], dates[span[0]], len(span), float(pieces), chance)


def _overload(problem: Problem) -> float:
    """The share of the working time that demand and backorders need, if it is above 1, or 0."""
    demand = problem.demand.mean[: problem.periods].sum(axis=0)
    pace, time = 1 / problem.shop.rates, problem.working_time[: problem.periods].sum()
    needed = max(demand @ pace, (demand - problem.opening_stock).clip(0) @ pace)
    if needed <= time * (1 + 1e-9):
        return 0.0
    return float(needed / time) if time else np.inf


def _overload_note(load: float, behind: Sequence[Shortage], period: str) -> str:
    note = "The line is overloaded: it has no working time in the plan's periods."
    if load < np.inf:
        note = f"The line is overloaded: demand needs {load:.0%} of its time, before changeovers."
    if not behind:
        return f"{note} Stock covers the gap for now."
    falling = [
        f"{gap.product} from {when(gap.date, gap.period, period)} "
        f"({text.figure(gap.pieces, 2)} pieces)"
        for gap in behind
    ]
    return f"{note} Falling behind: {_listed(falling)}."


def _notes(
    inputs: PlanInputs, problem: Problem, schedule: Schedule, products: Sequence[ProductOutlook]
) -> Iterator[str]:
    if implied := [p for p in products if p.implied]:
        costs = [
            f"{p.name} {text.figure(p.shortage_cost, 3)} (fill rate {p.fill_rate:.1%})"
            for p in implied
        ]
        yield (
            f"To reach min_fill_rate, a piece short for a {inputs.period} is taken to cost: "
            f"{_listed(costs)}."
        )
    first = Schedule(tuple(run for run in schedule.runs if run.period == 0))
    if first.runs and violations(problem, first) != violations(problem, first, may_end_open=True):
        last, made = first.runs[-1], first.runs[-1].quantity
        if len(first.runs) == 1 and last.product == problem.set_up:
            made += problem.batch_made
        yield (
            f"The batch of {problem.shop.names[last.product]} goes on into the next "
            f"{inputs.period}. When you plan again, give batch_made as {made:g}."
        )
    limits = inputs.plant.limits
    if limits.max_average_stock is not None or limits.max_conversion_rate is not None:
        yield "The plant's limits are long-run averages, which a plan ignores. It keeps max_stock."


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _NAMES_SHOWN} more" if len(items) > _NAMES_SHOWN else ""
    return ", ".join(items[:_NAMES_SHOWN]) + more
