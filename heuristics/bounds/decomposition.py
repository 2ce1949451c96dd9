"""A lower bound from splitting the plant into one small problem for each product.

A reference queue Q, which no decision affects, tells how congested the line is. Each product
sees only its own net stock and Q. It rents the line at p(Q), sells lots for conversion at q_i(Q)
and buys them from the others, with an extra charge on conversions that serve a backorder. These
prices are Lagrange multipliers, and for any of them,

    optimal cost ≥ Σ_i g_i − E max(p(Q), 0),

where g_i is the least average cost of product i's own problem. `ascent` looks for good prices,
`certificate` bounds each g_i from below, and docs/bounds.md has the proof.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from heuristics.bounds.ascent import maximise
from heuristics.bounds.certificate import line_income
from heuristics.bounds.conditions import against_pooling
from heuristics.bounds.items import Item, items_of
from heuristics.bounds.prices import Supply
from heuristics.bounds.rationing import pooled_cost, rationing_cost
from heuristics.bounds.reference_queue import ReferenceQueue
from heuristics.bounds.sizing import first_sizes, pooled_lot_values
from heuristics.bounds.subproblem import Subproblem

_SMOOTHINGS = (0.3, 0.1, 0.03, 0.01)  # wide first, where the ascent moves fast
_ROUND_WORK = 4e7  # operations in one round over all products
_STAGE_WORK = 6e8  # work, not time, ends a stage, so that the result is repeatable
_POOLED_SHARE = 0.95  # of the lowest costs; each product must keep some of its own


def decomposition_cost(plant: Plant, steps: int = 30) -> float:
    """The bound, for one echelon with some demand. `steps` limits each stage of the search."""
    # Supply constraints need many sources to pay off, and among a few they can stall the ascent.
    count = len(plant.products)
    variants = [True] if count > 8 else [False, True] if count > 3 and plant.pairs else [False]
    choices = itertools.product(_reference_speeds(plant), variants)
    priced = (priced_cost(plant, speeds, steps, constrained) for speeds, constrained in choices)
    return max(0.0 if against_pooling(plant) else rationing_cost(plant), *priced)


def priced_cost(plant: Plant, speeds: Floats, steps: int, constrained: bool = True) -> float:
    """The bound at the best prices found, for a reference queue that assumes these `speeds`."""
    exact, unit = items_of(plant, speeds)
    num_levels, spans = first_sizes([item.rounded() for item in exact], _ROUND_WORK)
    exact, pooled = (exact, 0.0) if against_pooling(plant) else _split(exact, num_levels)
    items = [item.rounded() for item in exact]
    queue, supply = ReferenceQueue(items, num_levels), Supply(items, constrained)
    lot_value = pooled_lot_values(items, queue)
    subproblems = [Subproblem(item, queue, spans[item.position], lot_value) for item in items]
    line, lots = np.append(0.0, lot_value[:-1]), np.outer(lot_value, np.ones(len(items)))
    prices = supply.prices(line, lots, np.zeros(supply.allowed.shape))
    for smoothing in _SMOOTHINGS:
        work = sum(problem.work() for problem in subproblems)
        affordable = min(steps, int(_STAGE_WORK / work) + 1)
        prices = maximise(subproblems, supply, prices, smoothing, affordable)
        spare = 1.25 * _ROUND_WORK - work
        for problem in subproblems:
            spare -= problem.widen(spare)

    queue = ReferenceQueue(exact, num_levels)
    prices = Supply(exact, constrained).covered(prices)
    costs = (subproblems[item.position].certified(item, queue, prices) for item in exact)
    return (pooled + sum(costs) - line_income(prices, queue)) * unit


def _split(items: list[Item], num_levels: int) -> tuple[list[Item], float]:
    """If the queue outruns its levels, bound the costs that all share by one pooled stock.

    Returns the items with what is left of their costs, and that bound.
    """
    load = sum(item.demand_rate for item in items) / max(item.production_rate for item in items)
    holding = _POOLED_SHARE * min(item.holding_cost for item in items)
    backorder = _POOLED_SHARE * min(item.backorder_cost for item in items if not item.loses_sales)
    if num_levels * -math.log(load) > 1 + math.log1p(backorder / holding):
        return items, 0.0
    rest = [
        item._replace(
            holding_cost=item.holding_cost - holding,
            backorder_cost=max(item.backorder_cost - backorder, 0.0),
        )
        for item in items
    ]
    return rest, pooled_cost([(backorder, load)], holding)


def _reference_speeds(plant: Plant) -> Iterator[Floats]:
    """Each product's own rate and, if they differ, the fastest from which it can be converted."""
    own = np.array([product.production_rate for product in plant.products], float)
    yield own
    fastest = own.copy()
    for source, target in plant.pairs:
        fastest[target] = max(fastest[target], own[source])
    if (fastest > own).any():
        yield fastest
