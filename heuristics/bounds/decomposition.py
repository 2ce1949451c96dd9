"""A lower bound from splitting the plant into one small problem for each product.

A reference queue Q, which no decision affects, tells how congested the line is. Each product
sees only its own net stock and Q. It rents the line at p(Q), sells lots for conversion at q_i(Q)
and buys them from the others, with an extra charge on conversions that serve a backorder. These
prices are Lagrange multipliers, and for any of them,

    optimal cost ≥ Σ_i g_i − E max(p(Q), 0),

where g_i is the least average cost of product i's own problem. `ascent` looks for good prices,
`certificate` bounds each g_i from below, and docs/bounds.md has the proof.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant import Plant
from heuristics.bounds.ascent import Point, by_adam, by_lbfgs
from heuristics.bounds.certificate import line_income
from heuristics.bounds.conditions import against_pooling
from heuristics.bounds.items import Item, items_of
from heuristics.bounds.rationing import pooled_cost, rationing_cost
from heuristics.bounds.reference_queue import ReferenceQueue
from heuristics.bounds.sizing import first_sizes, pooled_lot_values
from heuristics.bounds.subproblem import Subproblem
from heuristics.bounds.supply import Supply

_SMOOTHINGS = (0.3, 0.1, 0.03, 0.01)  # wide first, where the ascent moves fast
_ADAM_SMOOTHINGS = (0.05, 0.004)  # the first and the last
_ROUND_WORK = 4e7  # operations in one round over all products
_STAGE_WORK = 6e8  # work, not time, ends a stage, so that the result is repeatable
_ADAM_STAGES = 6  # Adam takes as many steps as this many stages of L-BFGS
_FEW, _MANY = 3, 12  # products: supply constraints add nothing up to one, and much beyond the other
_POOLED_SHARE = 0.95  # of the lowest costs; each product must keep some of its own


def decomposition_cost(plant: Plant, steps: int = 30) -> float:
    """The bound, for one echelon with some demand. `steps` limits each stage of the search."""
    constrained = len(plant.products) > _FEW
    priced = (priced_cost(plant, speeds, steps, constrained) for speeds in _reference_speeds(plant))
    return max(0.0 if against_pooling(plant) else rationing_cost(plant), *priced)


def priced_cost(plant: Plant, speeds: Floats, steps: int, constrained: bool = True) -> float:
    """The bound at the best prices found, for a reference queue that assumes these `speeds`."""
    exact, unit = items_of(plant, speeds)
    num_levels, spans = first_sizes([item.rounded() for item in exact], _ROUND_WORK)
    exact, pooled = (exact, 0.0) if against_pooling(plant) else _split(exact, num_levels)
    items = [item.rounded() for item in exact]
    queue = ReferenceQueue(items, num_levels)
    lot_value = pooled_lot_values(items, queue)
    subproblems = [Subproblem(item, queue, spans[item.position], lot_value) for item in items]
    plain, supply = Supply(items, queue, False), Supply(items, queue, constrained)
    has_supply = bool(supply.highest.any())
    is_warm_up = has_supply and len(items) > _MANY

    line, lots = np.append(0.0, lot_value[:-1]), np.outer(lot_value, np.ones(len(items)))
    point = Point(line, lots, plain.first)
    for smoothing in _SMOOTHINGS[1:2] if is_warm_up else _SMOOTHINGS:
        point = by_lbfgs(subproblems, plain, point, smoothing, _affordable(subproblems, steps))
        _widen(subproblems)
    bound = -math.inf if is_warm_up else _certified(exact, subproblems, point, False)

    if has_supply:
        racing = [problem.item for problem in subproblems if problem.start_counting_racers()]
        point = point._replace(multipliers=supply.first_for(racing))
        # Races gain the most, so they are worth all the steps.
        steps = steps if len(racing) > _MANY else _affordable(subproblems, steps) // 2 + 1
        smoothings = np.geomspace(*_ADAM_SMOOTHINGS, _ADAM_STAGES * steps)
        point = by_adam(subproblems, supply, point, smoothings)
        _widen(subproblems)
        bound = max(bound, _certified(exact, subproblems, point, True))
    return (pooled + bound) * unit


def _affordable(subproblems: Sequence[Subproblem], steps: int) -> int:
    return min(steps, int(_STAGE_WORK / sum(problem.work() for problem in subproblems)) + 1)


def _widen(subproblems: Sequence[Subproblem]) -> None:
    spare = 1.25 * _ROUND_WORK - sum(problem.work() for problem in subproblems)
    for problem in subproblems:
        spare -= problem.widen(spare)


def _certified(
    items: Sequence[Item], subproblems: Sequence[Subproblem], point: Point, constrained: bool
) -> float:
    """The theorem's bound for the `items`, of which the subproblems hold rounded copies."""
    queue = ReferenceQueue(items, len(point.line))
    supply = Supply(items, queue, constrained)
    multipliers = supply.covered(point.multipliers, _ADAM_SMOOTHINGS[1])
    prices = supply.prices(point.line, point.lots, multipliers, 0.0)
    costs = (subproblems[item.position].certified(item, queue, prices) for item in items)
    return sum(costs) - line_income(prices, queue)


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
