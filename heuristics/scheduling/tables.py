"""From a problem to the kernels' tables: the horizon, each product's grid, and its values.

Beyond the horizon, a product's stock is valued as in the economic order quantity model, with the
price of time at which all changeovers just fit into the time that production leaves.
"""

from dataclasses import dataclass

import numpy as np

from formulations.compiling import kernel
from formulations.schedule.demand import NORMAL_CHANCES, Demand, Floats, repeating
from formulations.schedule.problem import Problem, Shop
from heuristics.scheduling.layout import (
    BEFORE,
    ITEM,
    PAIR,
    PERIOD,
    POINTS,
    ROWS,
    STAGE,
    Array,
    Tables,
    Window,
)
from heuristics.scheduling.relaxation import relax

ROUNDS = 20  # of the prices
LATER_ROUNDS, LATER_PERIODS, LATER_STEP = 6, 10, 0.4  # when they are brought up to date
PRICE_STEP = 2.0  # times the cost of holding a period's output for a period
_STEADY_STEP = 0.2  # of the price under steady demand
RENT_STEP = 0.15  # of a changeover's cost
# Errors that carry over add to later periods' sd. Little of that counts, as forecasts are revised.
CARRIED = 0.25
SHORTEST_HORIZON, LONGEST_HORIZON = 14, 26
_LOOK_AHEAD = 8  # the most periods that are looked at beyond a long plan
_SPANNING_BATCH = 0.25  # of a period: smaller batches are finished in the period that they start in
_HIGH_POINT = 33  # of the demand's points: 2.6 standard deviations up


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The relaxation. `outcomes` is the demand in steps, and `cycle` is in periods."""

    tables: Tables
    outcomes: Floats
    mean: Floats
    cycle: float
    chances: Array
    reach: Array
    window: Window

    def solve(self, start: int, stock: Floats, set_up: int) -> None:
        """Find the prices from this period on. `stock` is in steps.

        Those of the first period's solution suit a later one less and less, as runs are decided.
        """
        window = self.window
        if start > 0:
            end = min(start + LATER_PERIODS, window.end)
            steps = (LATER_STEP * window.price_step, LATER_STEP * window.rent_step)
            window = Window(start, end, LATER_ROUNDS, *steps)
        relax(self.tables, self.chances, self.reach, stock, set_up, window)


@dataclass(frozen=True, eq=False)
class _Steady:
    """The line under steady demand: the price of time, and each product's changeover and batch."""

    price: float
    entry_costs: Floats
    batches: Floats


def relaxed(problem: Problem) -> Relaxed:
    """Lay out the relaxation. Known demand ends with the plan; random demand goes on."""
    shop, size = problem.shop, len(problem.shop)
    items = np.zeros(size, ITEM)
    items["usual_cost"], items["least_cost"] = _into(shop, shop.changeover_costs)
    items["usual_time"] = _into(shop, shop.changeover_times)[0]
    items["loses_sales"] = shop.loses_sales
    span = problem.periods if problem.is_known else SHORTEST_HORIZON
    time = problem.working_time[repeating(len(problem.working_time), span)]
    mean = problem.demand.mean[repeating(len(problem.demand), span)].mean(axis=0)
    steady = _steady(shop, items, mean, time.mean())
    weights = np.sqrt(steady.entry_costs * shop.holding_costs * mean) + 1e-300
    cycle = float(np.average(np.clip(_ratio(steady.batches, mean), 1, 20), weights=weights))
    horizon = problem.periods
    if not problem.is_known:
        least = int(np.clip(2 * cycle + 2, SHORTEST_HORIZON, LONGEST_HORIZON))
        horizon = max(horizon + min(int(cycle) + 2, _LOOK_AHEAD), least)

    demand = problem.demand.over(horizon)
    periods = np.zeros(horizon + 1, PERIOD)
    time = problem.working_time[repeating(len(problem.working_time), horizon)]
    periods["time"][:-1] = time
    periods["time_after"] = np.inf
    planned = time[: problem.periods]
    periods["time_after"][: problem.periods] = planned.sum() - planned.cumsum()
    periods["price"] = steady.price
    outcomes = demand.outcomes(demand.sd + CARRIED * (demand.added_sd - demand.sd))
    _lay_grids(problem, items, demand, outcomes, time, steady)
    step, zero = items["step"], items["zero"]
    outcomes /= step[:, None]

    values = np.zeros((horizon + 1, size, ROWS, POINTS))
    if problem.is_known:
        periods["price"][-1] = 0.0
    else:
        values[-1, :, BEFORE : BEFORE + 2] = _end_values(shop, items, demand, steady)[:, None]
    chances, reach = np.zeros((horizon, size, POINTS + 1)), np.zeros((horizon, size, 2), np.int64)
    costs = np.stack([shop.holding_costs, shop.shortage_costs], axis=1) * step[:, None]
    _discretise(outcomes, NORMAL_CHANCES, zero.copy(), costs, values, chances, reach)
    pairs = sorted(shop.conversions.items(), key=lambda pair: pair[0][::-1])
    tables = Tables(
        items,
        periods,
        values,
        np.ascontiguousarray(zero + (shop.max_stocks + demand.sure) / step),
        shop.changeover_table,
        np.array([(*ends, *terms) for ends, terms in pairs], PAIR),
    )
    window = Window(0, horizon, ROUNDS, *_first_steps(shop, mean, time.mean(), steady))
    return Relaxed(tables, outcomes, demand.mean / step, cycle, chances, reach, window)


def _first_steps(shop: Shop, mean: Floats, time: float, steady: _Steady) -> tuple[float, float]:
    """The first steps of the prices and of the rents."""
    loads = mean / shop.rates + 1e-300
    holding = np.exp(np.average(np.log(shop.holding_costs * shop.rates + 1e-12), weights=loads))
    # On a line with much time to spare, a period's output is far more than would ever be moved.
    holding *= min(2 * loads.sum() / max(time, 1e-9), 1.0)
    price_step = PRICE_STEP * holding + _STEADY_STEP * steady.price
    return float(price_step), float(RENT_STEP * steady.entry_costs.mean())


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(numerator, denominator, out=np.zeros(len(numerator)), where=denominator > 0)


def _into(shop: Shop, changeovers: Floats) -> tuple[Floats, Floats]:
    """The usual and the least changeover into each product. A good order avoids the dear ones."""
    if len(shop) == 1:
        return np.zeros(1), np.zeros(1)
    least = (changeovers + np.diag(np.full(len(shop), np.inf))).min(axis=0)
    return (shop.mean_into(changeovers) + least) / 2, least


def _steady(shop: Shop, items: Array, mean: Floats, time: float) -> _Steady:
    # The price stops where the line would rather leave its least valuable product short.
    lasting = np.where(shop.loses_sales, 1.0, SHORTEST_HORIZON)
    worth = (shop.shortage_costs * shop.rates * lasting)[mean > 0]
    prices = np.append(0.0, np.geomspace(1e-4, 1, 60) * (worth.min() if len(worth) else 0.0))
    entries = items["usual_cost"] + prices[:, None] * items["usual_time"]
    batches = np.sqrt(2 * entries * _ratio(mean, shop.holding_costs))
    batches = np.maximum(batches, shop.smallest_batches)
    rates = np.divide(mean, np.maximum(batches, mean), out=np.zeros(batches.shape), where=mean > 0)
    fits = rates @ items["usual_time"] + (mean / shop.rates).sum() <= time
    chosen = int(fits.argmax()) if fits.any() else -1
    return _Steady(float(prices[chosen]), entries[chosen], batches[chosen])


def _lay_grids(
    problem: Problem, items: Array, demand: Demand, outcomes: Floats, time: Floats, steady: _Steady
) -> None:
    """Cover the stock that each product may come to hold or owe, with a point at 0."""
    shop, stock = problem.shop, problem.opening_stock
    peak = np.maximum(outcomes[..., _HIGH_POINT], demand.mean + 2 * demand.added_sd).max(axis=0)
    total = demand.mean.sum(axis=0)
    # The grid reaches up to a batch, a peak and what is built ahead of a full line, each with room
    # to spare, and down to the backorders that may be worth waiting for.
    excess = np.append(0.0, np.cumsum(demand.mean @ (1 / shop.rates) - 0.9 * time))
    ahead = np.minimum((excess - np.minimum.accumulate(excess)).max() * shop.rates, total / 3)
    top = 1.5 * steady.batches + 1.2 * peak + ahead
    useful = total + 3 * demand.total_sd[-1] + steady.batches
    top = np.maximum(top, np.minimum(stock, np.minimum(useful, 2 * top)))
    top = np.minimum(top, shop.max_stocks + peak)
    waiting = steady.batches * np.minimum(_ratio(shop.holding_costs, shop.shortage_costs), 1)
    depth = np.clip(-stock, 0, 2 * top + shop.rates) + 0.6 * peak + 1.5 * waiting + ahead / 2
    depth = np.where(shop.loses_sales, 0.0, depth)
    step = (top + depth) / (POINTS - 2)
    step = np.where(step > 0, step, shop.rates / POINTS)
    # The best stock for the first period alone is a point too: with firm orders it is a sharp kink.
    service = _ratio(shop.shortage_costs, shop.shortage_costs + shop.holding_costs)
    points = np.searchsorted(np.cumsum(NORMAL_CHANCES)[:-1], service)
    level = outcomes[0, np.arange(len(shop)), points]
    step = np.where(level >= step, level / np.maximum(np.floor(level / step), 1), step)
    items["step"], items["pace"] = step, step / shop.rates
    items["zero"] = np.where(shop.loses_sales, 0, np.maximum(np.ceil(depth / step), 1))
    items["smallest"], items["multiple"] = shop.smallest_batches / step, shop.batch_multiples / step
    items["may_span"] = shop.smallest_batches / shop.rates > _SPANNING_BATCH * time.max()
    items["nudge"] = np.maximum(np.maximum(0.3 * demand.sd[0], 0.08 * steady.batches) / step, 1)


def _end_values(shop: Shop, items: Array, demand: Demand, steady: _Steady) -> Floats:
    stock = (np.arange(POINTS) - items["zero"][:, None]) * items["step"][:, None]
    mean, sd = demand.mean[-7:].mean(axis=0), demand.sd[-7:].mean(axis=0)
    batch = np.sqrt(2 * steady.entry_costs * _ratio(mean, shop.holding_costs))
    beyond = stock - (batch + sd)[:, None]
    cost = (shop.holding_costs / (2 * np.maximum(mean, items["step"] / 10)))[:, None] * beyond**2
    lost = np.where(shop.loses_sales, shop.shortage_costs * batch, np.inf)
    cost = np.where(
        beyond < 0, np.minimum(cost, np.minimum(steady.entry_costs, lost)[:, None]), cost
    )
    return cost - steady.price * stock / shop.rates[:, None]


@kernel
def _discretise(
    outcomes: Array,
    weights: Array,
    zero: Array,
    costs: Array,
    values: Array,
    chances: Array,
    reach: Array,
) -> None:
    """Fill in each period's own expected cost, and the chances of whole steps of demand."""
    for t in range(outcomes.shape[0]):
        for i in range(outcomes.shape[1]):
            demand, mean, square = outcomes[t, i], 0.0, 0.0
            for k in range(len(weights)):
                mean, square = mean + weights[k] * demand[k], square + weights[k] * demand[k] ** 2
            k, chance, met = 0, 0.0, 0.0
            for g in range(POINTS):
                stock = g - zero[i]
                while k < len(weights) and demand[k] <= stock:
                    chance, met, k = chance + weights[k], met + weights[k] * demand[k], k + 1
                held = chance * stock - met
                values[t, i, STAGE, g] = costs[i, 0] * held + costs[i, 1] * (held - stock + mean)
            # Splitting a value between two points adds a variance of about a sixth.
            shrink = np.sqrt(max(1 - 1 / (6 * max(square - mean**2, 1e-9)), 0.0))
            shrink = shrink if mean > 1 else 1.0
            for k in range(len(weights)):
                steps = min(mean + shrink * (demand[k] - mean), POINTS - 1.0)
                chances[t, i, int(steps)] += weights[k] * (1 - steps % 1)
                chances[t, i, int(steps) + 1] += weights[k] * (steps % 1)
                reach[t, i, 0] = reach[t, i, 0] if k else int(steps)
                reach[t, i, 1] = min(int(steps) + 2, POINTS)
