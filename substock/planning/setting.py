"""From a plant and the user's tables to the planning problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.plant import Plant
from formulations.schedule.demand import Demand, Floats, repeating
from formulations.schedule.problem import Problem, Shop
from substock.files.time_units import DAYS, calendar_unit
from substock.planning.service import implied_shortage_cost


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanInputs:
    """The user's tables as arrays, with a column for each of the plant's products.

    Attributes
    ----------
    period, periods
        "day" or "week", and how many of them the plan has.
    dates
        The first day of each period, or None where no table has dates.
    demand, working_time
        For at least the plan's periods. What lies beyond keeps the plan from running stock down.
    stock
        Net pieces, less the overdue orders.
    set_up_for, batch_made
        The product on the line, and the pieces that its running batch already has.
    sources
        The file that each table came from.
    """

    plant: Plant
    period: str
    periods: int
    dates: Sequence[date] | None
    demand: Demand
    working_time: Floats
    stock: Floats
    set_up_for: str | None = None
    batch_made: float = 0.0
    sources: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def units_in_period(plant: Plant, period: str) -> float:
    """How many of the plant's time units make one period."""
    unit = calendar_unit(plant.time_unit)
    return 1.0 if unit is None else DAYS[period] / DAYS[unit]


def shop_of(plant: Plant, period: str, demand: Demand) -> Shop:
    """The plant in periods. `demand` sets the shortage cost that a least fill rate implies."""
    if plant.wip is not None:
        raise InputError(
            "a plan is for one line, and this plant has a wip table. Remove the table and give "
            "each product a production_rate, or use `solve`."
        )
    units, size = units_in_period(plant, period), len(plant.products)

    def column(key: str, default: float = 0.0) -> Floats:
        values = (getattr(product, key) for product in plant.products)
        return np.array([default if value is None else value for value in values], float)

    holding, loses = column("holding_cost") * units, column("lost_sale_cost", -1) >= 0
    shortage = column("backorder_cost") * units + column("lost_sale_cost")
    costs = np.array(plant.changeover_costs, float)
    for i in np.flatnonzero(fill_rates := column("min_fill_rate")):
        changeover = costs[:, i].sum() / max(size - 1, 1)
        mean, sd = demand.mean[:, i].mean(), np.sqrt(np.mean(demand.sd[:, i] ** 2))
        implied = implied_shortage_cost(fill_rates[i], mean, sd, holding[i], changeover)
        shortage[i] = max(shortage[i], implied)
    return Shop(
        names=plant.names,
        rates=column("production_rate") * units,
        holding_costs=holding,
        shortage_costs=shortage,
        loses_sales=loses,
        changeover_times=plant.changeover_times / units,
        changeover_costs=costs,
        min_batches=column("min_batch"),
        batch_multiples=column("batch_multiple"),
        max_stocks=column("max_stock", np.inf),
        conversions={pair: (rate * units, cost) for pair, (rate, cost) in plant.pairs.items()},
    )


def problem_of(inputs: PlanInputs) -> Problem:
    """The problem, once it is clear that its batches and changeovers can fit."""
    plant, set_up = inputs.plant, None
    if inputs.set_up_for is not None:
        name = checks.one_of(inputs.set_up_for, plant.names, "product to be set up for,")
        set_up = plant.names.index(name)
    if checks.number(inputs.batch_made, "batch_made", at_least=0) and set_up is None:
        raise InputError("batch_made needs set_up_for: name the product whose batch is running.")
    rows = repeating(len(inputs.working_time), max(len(inputs.working_time), len(inputs.demand)))
    problem = Problem(
        shop=shop_of(plant, inputs.period, inputs.demand.over(inputs.periods)),
        periods=inputs.periods,
        demand=inputs.demand,
        working_time=np.asarray(inputs.working_time, float)[rows],
        stock=np.asarray(inputs.stock, float),
        set_up=set_up,
        batch_made=float(inputs.batch_made),
    )
    _check_fit(problem, inputs.period)
    return problem


def _check_fit(problem: Problem, period: str) -> None:
    shop, time = problem.shop, problem.working_time[: problem.periods].sum()
    if time == 0:
        return
    needed = shop.smallest_batches.copy()
    if problem.set_up is not None:
        needed[problem.set_up] -= problem.batch_made
        needed = np.maximum(needed, problem.committed_stock - problem.opening_stock)
    for i in np.flatnonzero(needed > time * shop.rates * (1 + 1e-9)):
        raise InputError(
            f"product {shop.names[i]!r}: its smallest batch, {shop.smallest_batches[i]:g} pieces, "
            f"can never fit: the line makes {time * shop.rates[i]:g} in all {problem.periods} "
            f"{period}s of the plan. Lower min_batch or batch_multiple, or plan more periods."
        )
    longest = problem.working_time.max()
    quickest = (shop.changeover_times + np.diag(np.full(len(shop), np.inf))).min(axis=0)
    for i in np.flatnonzero(np.isfinite(quickest) & (quickest > longest + 1e-9)):
        raise InputError(
            f"the changeover to {shop.names[i]!r} takes {quickest[i]:.4g} of a {period}, and the "
            f"calendar gives no {period} more than {longest:.4g}. Plan in longer periods."
        )
