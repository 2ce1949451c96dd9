"""The stock and the cost to expect if a plan is carried out unchanged.

With known demand they are exact. Otherwise they are means over a fixed, stratified sample of demand
paths, so they repeat. Planning again in each period does better than this.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from formulations.schedule.demand import Floats, sampled_points
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Schedule

PATHS = 1000
BAND = (0.1, 0.9)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Each array has a row for each period, at its end, and a column for each product.

    Attributes
    ----------
    expected, low, high
        The net stock's mean, and its 80% band.
    unmet
        The period's demand that is not met in it.
    """

    expected: Floats
    low: Floats
    high: Floats
    shortage_chance: Floats
    unmet: Floats
    costs: dict[str, float]

    @property
    def cost(self) -> float:
        """The sum of `costs`."""
        return sum(self.costs.values())


def outlook(problem: Problem, schedule: Schedule) -> Outlook:
    """Carry the plan out on every path of demand."""
    shop, supply = problem.shop, schedule.supply(problem)
    paths = _paths(problem)
    stock = np.repeat(problem.opening_stock[:, None], paths.shape[2], axis=1)
    dust = 1e-7 * np.maximum(problem.demand.mean[: problem.periods].max(axis=0), 1e-6)[:, None]
    ranks = [int(share * paths.shape[2]) for share in BAND]
    expected, low, high, chance, unmet, held, short = np.zeros((7, *supply.shape))
    for period, demand in enumerate(paths):
        stock = stock + supply[period][:, None] - demand
        stock[np.abs(stock) < dust] = 0.0
        shortfall = np.maximum(-stock, 0.0)
        stock += shortfall * shop.loses_sales[:, None]
        expected[period], held[period] = stock.mean(axis=1), np.maximum(stock, 0.0).mean(axis=1)
        low[period], high[period] = np.sort(stock, axis=1)[:, ranks].T
        short[period], chance[period] = shortfall.mean(axis=1), (shortfall > 0).mean(axis=1)
        unmet[period] = np.minimum(shortfall, demand).mean(axis=1)
    shortage = short.sum(axis=0) * shop.shortage_costs
    costs = {
        "holding": held.sum(axis=0) @ shop.holding_costs,
        "backorder": shortage[~shop.loses_sales].sum(),
        "lost_sales": shortage[shop.loses_sales].sum(),
        "changeover": sum(timing.changeover_cost for timing in schedule.timings(problem)),
        "conversion": sum(
            move.quantity * shop.conversions[move.source, move.target][1]
            for move in schedule.conversions
        ),
    }
    return Outlook(expected, low, high, chance, unmet, {k: float(v) for k, v in costs.items()})


def mean_path(problem: Problem, schedule: Schedule) -> Floats:
    """The net stock at each period's end if demand is its mean. Lost pieces count as negative."""
    stock, path = problem.opening_stock, schedule.supply(problem)
    for period in range(problem.periods):
        path[period] += stock - problem.demand.mean[period]
        stock = np.where(problem.shop.loses_sales, np.maximum(path[period], 0.0), path[period])
    return path


def _paths(problem: Problem) -> Floats:
    """Demand by period, product and path, with exactly the forecast's means."""
    demand = problem.demand.over(problem.periods)
    if problem.is_known:
        return demand.mean[..., None]
    points = _points(problem.periods)[:, None, :]
    paths = np.take_along_axis(demand.outcomes(), points, axis=2) - demand.firm[..., None]
    drawn = paths.mean(axis=2)
    scale = np.divide(demand.mean - demand.firm, drawn, out=np.ones(drawn.shape), where=drawn > 0)
    return demand.firm[..., None] + paths * scale[..., None]


@cache
def _points(periods: int) -> NDArray[np.int64]:
    strata = np.tile(sampled_points((np.arange(PATHS) + 0.5) / PATHS), (periods, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)
