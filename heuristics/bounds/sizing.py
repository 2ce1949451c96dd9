"""First guesses: the queue's levels, each product's range of stock, and the value of a lot.

None of them affects whether the bound holds.
"""

import math
from collections.abc import Sequence

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.items import Item
from heuristics.bounds.reference_queue import ReferenceQueue
from heuristics.bounds.subproblem import work_of

_MOST_LEVELS = 120
_MOST_LOTS = 5_000  # on either side of zero
_TAIL = 0.02  # the chance of a longer queue, given that the pooled stock has run out


def first_sizes(items: Sequence[Item], most_work: float) -> tuple[int, list[tuple[int, int]]]:
    """The number of levels and each item's lowest and highest stock, within `most_work` a round."""
    holding, shortage = _cheapest_costs(items)
    load, length = _congestion(items)
    depth = math.log1p(shortage / holding)
    tail_depth = depth - math.log(_TAIL)
    pooled, levels = length * depth, length * tail_depth + 2
    ceiling = math.inf
    if any(item.loses_sales and item.demand_rate > 0 for item in items):
        # Lost orders leave no work behind, so the queue should stop where the stock runs out.
        ceiling = _lost_sales_stock(items) + len(items) / 2 + 1
        ceiling += _congestion([k for k in items if not k.loses_sales])[1] * tail_depth
    levels = min(levels, ceiling, _MOST_LEVELS)
    depths, heights = np.zeros((2, len(items)))
    cheapest = sum(item.holding_cost == holding for item in items)
    for i, item in enumerate(items):
        if item.demand_rate > 0:
            batch_factor = _batch_factor(item.order_sizes.astype(float), item.order_rates)
            own = batch_factor / math.log1p((1 - load) * item.production_rate / item.demand_rate)
            depths[i] = min(4 * own, ceiling)
            heights[i] = min(own * math.log1p(item.shortage_cost / item.holding_cost), ceiling)
        if item.holding_cost == holding and item.outbound_rate > 0:
            heights[i] = max(heights[i], min(pooled, ceiling) / cheapest)
    longest = max(int(item.order_jumps.max(initial=0)) for item in items)
    limit = min(max(depths.max(), heights.max()), _MOST_LOTS)
    while True:
        spans = [
            (0 if item.loses_sales else -2 - int(min(low, limit)), 2 + int(min(high, limit)))
            for item, low, high in zip(items, depths, heights, strict=True)
        ]
        count = max(1, int(levels))
        work = sum(
            work_of(item, highest - lowest + 1, count, longest)
            for item, (lowest, highest) in zip(items, spans, strict=True)
        )
        if work <= most_work or (count == 1 and limit < 1):
            return count, spans
        levels, limit = 0.85 * levels, 0.9 * limit


def pooled_lot_values(items: Sequence[Item], queue: ReferenceQueue) -> Floats:
    """What a lot would be worth at each level if all stock were pooled at the lowest costs."""
    holding, shortage = _cheapest_costs(items)
    below = queue.stationary.cumsum() - queue.stationary
    stocked = np.clip((shortage / (holding + shortage) - below) / (queue.stationary + 1e-300), 0, 1)
    return queue.prices_for_drifts() @ (holding * stocked - shortage * (1 - stocked))


def _congestion(items: Sequence[Item]) -> tuple[float, float]:
    """The load of the items' queue, and the length over which its tail falls by a factor e."""
    jumps = np.concatenate([[0.0], *(item.order_jumps for item in items)])
    rates = np.concatenate([[0.0], *(item.order_rates for item in items)])
    load = min(float(rates @ jumps), 0.98)
    return load, _batch_factor(jumps, rates) / -math.log(load) if load > 0 else 0.0


def _lost_sales_stock(items: Sequence[Item]) -> float:
    """Roughly the best stock for one product that has all the demand and loses sales."""
    losing = [item for item in items if item.loses_sales and item.demand_rate > 0]
    demand = [item.demand_rate for item in losing]
    holding = np.average([item.holding_cost for item in losing], weights=demand)
    penalty = np.average([item.lost_sale_cost for item in losing], weights=demand)
    load, stocks = min(sum(item.demand_rate for item in items), 10), np.arange(_MOST_LEVELS)
    weights = load**stocks  # of each shortfall
    totals = weights.cumsum()
    costs = (holding * (totals.cumsum() - totals) + penalty * load * weights) / totals
    batch_factor = max(
        _batch_factor(item.order_sizes.astype(float), item.order_rates) for item in losing
    )
    return float(costs.argmin()) * math.sqrt(batch_factor)


def _cheapest_costs(items: Sequence[Item]) -> tuple[float, float]:
    shortage = min(item.shortage_cost for item in items if item.demand_rate > 0)
    return min(item.holding_cost for item in items), shortage


def _batch_factor(sizes: Floats, rates: Floats) -> float:
    """How much longer orders of these sizes make a queue than single lots would."""
    return 0.5 + 0.5 * float(rates @ sizes**2) / max(float(rates @ sizes), 1e-300)
