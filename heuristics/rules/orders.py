"""Priority orders: the thesis's rules, and the best order.

A product's cost depends only on the set of products ahead of it. So the least cost of all that
follow a set is best(set) = min_k cost_k(set) + best(set ∪ {k}), which gives the best order in
n·2^(n−1) steps. Beyond 20 products, single products are moved for as long as that helps.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.events import Floats, Integers
from heuristics.rules.line import Line
from heuristics.rules.priority_queue import moments, product_cost, workspace

MOST_EXACT = 20
_TIE = 1e-11
_SUBSETS_PER_CALL = 1 << 14  # between calls, Ctrl-C is heeded

# What divides a product's cost when the last free place is given away.
_DIVISORS: dict[str, Callable[[float, float], float]] = {
    "cost": lambda load, ahead: 1.0,
    "cost-per-demand": lambda load, ahead: load,
    "cost-per-shortfall": lambda load, ahead: moments(load, ahead)[0],
    "cost-per-deviation": lambda load, ahead: math.sqrt(moments(load, ahead)[1]),
}
ORDER_RULES = ("best", "backorder-cost", "demand", *_DIVISORS)
THESIS_NAMES = dict(
    zip(("exhaustive", "bo", "ar", "heur", "arc", "esc", "stc"), ORDER_RULES, strict=True)
)


def order_by(rule: str, line: Line) -> tuple[int, ...]:
    """The products' positions, first served first, under one of `ORDER_RULES`."""
    return _order_by(rule, np.array([line.loads, line.holding, line.backlog]).tobytes())


@lru_cache(maxsize=32)
def _order_by(rule: str, packed: bytes) -> tuple[int, ...]:
    data = np.frombuffer(packed).reshape(3, -1).copy()
    if rule == "best":
        order = by_subsets(data) if data.shape[1] <= MOST_EXACT else by_local_search(data)
    elif rule in _DIVISORS:
        order = _from_the_back(data, _DIVISORS[rule])
    else:
        order = np.argsort(data[0] if rule == "demand" else -data[2], kind="stable").tolist()
    return tuple(order)


def _from_the_back(data: Floats, divisor: Callable[[float, float], float]) -> list[int]:
    left, order, work = list(range(data.shape[1])), [], workspace()
    while left:
        total, scores = math.fsum(data[0, left]), []
        for load, holding, backlog in data.T[left].tolist():
            cost = product_cost(load, total - load, holding, backlog, work)
            scores.append(cost / divisor(load, total - load) if load else 0.0)
        tied = np.flatnonzero(np.array(scores) <= min(scores) * (1 + _TIE))
        order.append(left.pop(tied[-1]))
    return order[::-1]


def by_subsets(data: Floats) -> list[int]:
    """The best order for rows of loads, holding and backlog costs; of equals, the first."""
    count, work = data.shape[1], workspace()
    best, following = np.zeros(1 << count), np.zeros(1 << count, np.int32)
    for stop in range(len(best) - 1, 0, -_SUBSETS_PER_CALL):
        _fill_subsets(max(0, stop - _SUBSETS_PER_CALL), stop, data, best, following, work)
    order: list[int] = []
    while len(order) < count:
        order.append(int(following[sum(1 << k for k in order)]))
    return order


def by_local_search(data: Floats) -> list[int]:
    """An order in which no single product has a better place, from the best of three starts."""
    found, work = [], workspace()
    starts = [_from_the_back(data, _DIVISORS[r]) for r in ("cost-per-demand", "cost-per-deviation")]
    for start in (*starts, np.argsort(-data[2], kind="stable")):
        order, cost = np.array(start, np.int32), math.inf
        while (lower := _move_each(order, data, work)) < cost * (1 - _TIE):
            cost = lower
        found.append((lower, order.tolist()))
    return min(found)[1]


@kernel
def _fill_subsets(
    start: int, stop: int, data: Floats, best: Floats, following: Integers, work: Floats
) -> None:
    count = data.shape[1]
    for subset in range(stop - 1, start - 1, -1):
        ahead, least = 0.0, np.inf
        for k in range(count):
            ahead += data[0, k] * (subset >> k & 1)
        for k in range(count):
            if not subset >> k & 1 and best[subset | 1 << k] < least:
                cost = product_cost(data[0, k], ahead, data[1, k], data[2, k], work)
                cost += best[subset | 1 << k]
                if cost < least * (1 - _TIE):
                    least, following[subset] = cost, k
        best[subset] = least


@kernel
def _move_each(order: Integers, data: Floats, work: Floats) -> float:
    """Move each product to its best place, and return the order's cost."""
    count, least = len(order), 0.0
    for k in range(count):
        load, holding, backlog = data[0, k], data[1, k], data[2, k]
        place = 0
        for other in order:
            if other != k:
                order[place] = other
                place += 1
        # `extra` is the cost with k at this place, less that of the others if all were behind k.
        ahead, passed, behind, least, chosen = 0.0, 0.0, 0.0, np.inf, 0
        for place in range(count):
            extra = passed + product_cost(load, ahead, holding, backlog, work)
            if extra < least:
                least, chosen = extra, place
            if place < count - 1:
                j = order[place]
                delayed = product_cost(data[0, j], ahead + load, data[1, j], data[2, j], work)
                passed += product_cost(data[0, j], ahead, data[1, j], data[2, j], work) - delayed
                ahead, behind = ahead + data[0, j], behind + delayed
        for place in range(count - 1, chosen, -1):
            order[place] = order[place - 1]
        order[chosen], least = k, least + behind
    return least
