"""A lower bound from splitting the plant into one small problem for each product.

A reference queue Q, which no decision affects, tells how congested the line is. Each product
sees only its own net stock and Q. It rents the line at p(Q), sells lots for conversion at q_i(Q)
and buys them from the others, with a toll on conversions that serve a backorder. For any prices,

    optimal cost ≥ Σ_i g_i − E max(p(Q), 0),

where g_i is the least average cost of product i's own problem. `search` looks for good prices,
`certificate` bounds each g_i from below, and docs/bounds.md has the proof.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from heuristics.bounds.certificate import line_income
from heuristics.bounds.conditions import against_pooling
from heuristics.bounds.items import Item, items_of
from heuristics.bounds.prices import Tolls
from heuristics.bounds.rationing import pooled_cost, rationing_cost
from heuristics.bounds.reference_queue import ReferenceQueue
from heuristics.bounds.search import climb
from heuristics.bounds.sizing import first_sizes, pooled_worth
from heuristics.bounds.subproblem import Subproblem

_SMOOTHINGS = (0.3, 0.1, 0.03, 0.01)
_ROUND_WORK = 4e7  # operations in one round over all products
_STAGE_WORK = 6e8  # work, not time, ends a stage, so that the result is repeatable
_POOLED_SHARE = 0.95


def decomposition_cost(plant: Plant, steps: int = 30) -> float:
    """The bound, for a plant with one echelon. `steps` limits each stage of the search."""
    if not any(product.demand_rate > 0 for product in plant.products):
        return 0.0
    # Tolls need many sources to pay off, and among a few they can stall the search.
    count = len(plant.products)
    tolling = [True] if count > 8 else [False, True] if count > 3 and plant.pairs else [False]
    choices = itertools.product(_reference_speeds(plant), tolling)
    priced = (priced_cost(plant, speeds, steps, tolled) for speeds, tolled in choices)
    return max(0.0 if against_pooling(plant) else rationing_cost(plant), *priced)


def priced_cost(plant: Plant, speeds: Floats, steps: int, tolled: bool = True) -> float:
    """The bound at the best prices found, for a reference queue that assumes these `speeds`."""
    exact, unit = items_of(plant, speeds)
    num_levels, spans = first_sizes([item.rounded() for item in exact], _ROUND_WORK)
    exact, pooled = (exact, 0.0) if against_pooling(plant) else _split(exact, num_levels)
    items = [item.rounded() for item in exact]
    queue, tolls = ReferenceQueue(items, num_levels), Tolls(items, tolled)
    worth = pooled_worth(items, queue)
    subproblems = [Subproblem(item, i, queue, spans[i], worth) for i, item in enumerate(items)]
    line, lots = np.append(0.0, worth[:-1]), np.outer(worth, np.ones(len(items)))
    prices = tolls.prices(line, lots, np.zeros(tolls.allowed.shape))
    for smoothing in _SMOOTHINGS:
        work = sum(problem.work for problem in subproblems)
        prices = climb(
            subproblems, tolls, prices, smoothing, min(steps, int(_STAGE_WORK / work) + 1)
        )
        spare = 1.25 * _ROUND_WORK - work
        for problem in subproblems:
            spare -= problem.widen(spare)

    queue = ReferenceQueue(exact, num_levels)
    prices = Tolls(exact, tolled).covered(prices)
    costs = (problem.certified(exact[problem.index], queue, prices) for problem in subproblems)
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
