"""The decisions of the thesis's rules in one state.

Only a product below its base stock is made or converted into, and only stock on hand is converted.
Among equal scores, production goes to the larger backorder cost and then to the earlier product,
and a conversion goes to the earlier product. A score of zero converts nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.moves import MODE
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import run, supply

PRIORITY, IMPROVED_PRIORITY, INDEX, BY_COST, BY_LEVEL = range(5)

PRODUCT = np.dtype(
    [(key, "i8") for key in ("base_stock", "make", "by_rank", "start", "depth")]
    + [(key, "f8") for key in ("backlog_cost", "cheapest", "slope", "crowding", "offset")]
    + [("rank", "i8"), ("safety_stock", "i8")]
    # Written while deciding. "stocked" is a list of products.
    + [("target", "i8"), ("stocked", "i8")]
    + [(key, "f8") for key in ("score", "made", "gives", "gives_back", "takes", "takes_back")]
)


class RuleTables(NamedTuple):
    """One rule of the kinds above.

    `products[r]["by_rank"]` is the product in place r of the rule's order, and `cheapest` the least
    cost of converting into a product. A product's part of `values` begins at `start`. Scores that
    differ by less than `tie` count as equal. The rule sees the state less each product's
    `safety_stock`, which it writes to `shifted`.
    """

    kind: int
    tie: float
    products: Records
    pairs: Records
    values: Floats
    starts: Integers
    shifted: Integers

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables."""
        return choose


@lean_kernel
def choose(tables: RuleTables, states: Integers, row: int, running: Records) -> int:
    """List what runs; see `heuristics.simulation.running`."""
    kind, _, products, _, values, _, shifted = tables
    if len(shifted):
        shifted[0, MODE] = states[row, MODE]
        for k in range(len(products)):
            shifted[0, k] = states[row, k] - products[k]["safety_stock"]
        states, row = shifted, 0
    if kind == INDEX:
        _score_by_index(products, values, states, row)
    elif kind == IMPROVED_PRIORITY:
        _score_by_priority(products, values, states, row)
    else:
        return _follow_order(tables, states, row, running)
    return _follow_scores(tables, states, row, running)


@lean_kernel
def _score_by_index(products: Records, values: Floats, states: Integers, row: int) -> None:
    for k in range(len(products)):
        product, level = products[k], states[row, k]
        if level == 0 and product["base_stock"] == 0:
            continue
        place = product["start"] + 1 + max(-1, min(level, product["base_stock"]))
        index = values[place] + product["slope"] * min(level + 1, 0)
        product["made"] = product["takes"] = product["takes_back"] = index
        product["gives"] = product["gives_back"] = -values[place - (level > 0)]


@lean_kernel
def _value(product: np.void, values: Floats, ahead: int, short: int) -> float:
    """The product's term w(a, y) of the priority queue's relative value."""
    place = max(0, min(ahead, product["depth"])) * (product["base_stock"] + 1)
    return (
        values[product["start"] + place + max(0, min(short, product["base_stock"]))]
        + product["slope"] * short * (0.5 * (short + 1) + ahead)
        + product["crowding"] * ahead * (ahead + 1)
        - product["offset"] * (ahead + short)
    )


@lean_kernel
def _score_by_priority(products: Records, values: Floats, states: Integers, row: int) -> None:
    """A conversion changes by one the shortfall ahead of every product between its two ends.

    Running sums of those changes split each score into a source's part and a target's part:
    `gives` and `takes` if the source is ahead, `gives_back` and `takes_back` if it is behind.
    """
    ahead, longer, shorter = 0, 0.0, 0.0
    for rank in range(len(products)):
        k = products[rank]["by_rank"]
        product = products[k]
        short = max(0, product["base_stock"] - states[row, k])
        now = _value(product, values, ahead, short)
        if states[row, k] > 0:
            product["gives_back"] = _value(product, values, ahead - 1, short + 1) - now + shorter
        if short > 0:
            product["takes"] = _value(product, values, ahead + 1, short - 1) - now + longer
        longer += _value(product, values, ahead + 1, short) - now
        if ahead > 0:
            shorter += _value(product, values, ahead - 1, short) - now
        if states[row, k] > 0:
            product["gives"] = _value(product, values, ahead, short + 1) - now - longer
        if short > 0:
            product["takes_back"] = _value(product, values, ahead, short - 1) - now - shorter
            product["made"] = product["takes_back"]
        ahead += short


@lean_kernel
def _follow_scores(tables: RuleTables, states: Integers, row: int, running: Records) -> int:
    tie, products, pairs = tables.tie, tables.products, tables.pairs
    best, least, gives, gives_back = NONE, np.inf, np.inf, np.inf
    sources = 0
    for k in range(len(products)):
        product = products[k]
        if states[row, k] > 0:
            product["target"], product["score"] = NONE, 0.0
            products[sources]["stocked"] = k
            sources += 1
            gives, gives_back = min(gives, product["gives"]), min(gives_back, product["gives_back"])
        if states[row, k] < product["base_stock"] and product["make"] != NONE:
            score = product["made"]
            if score < least - tie or (
                score <= least + tie and product["backlog_cost"] > products[best]["backlog_cost"]
            ):
                best, least = k, score
    if best == NONE:
        return 0
    count, wanted = supply(tables.starts, states, row, best, running), False
    for j in range(len(products)):
        target = products[j]
        if states[row, j] >= target["base_stock"]:
            continue
        if min(gives + target["takes"], gives_back + target["takes_back"]) >= -target["cheapest"]:
            continue
        for place in range(sources):
            i = products[place]["stocked"]
            source, pair = products[i], pairs[j, i]
            if source["rank"] < target["rank"]:
                score = source["gives"] + target["takes"] + pair["cost"]
            else:
                score = source["gives_back"] + target["takes_back"] + pair["cost"]
            if (score + tie) * pair["rate"] < source["score"]:
                source["target"], source["score"], wanted = j, score * pair["rate"], True
    for place in range(sources if wanted else 0):
        i = products[place]["stocked"]
        if products[i]["target"] != NONE:
            count = run(running, count, pairs[products[i]["target"], i]["option"], 1.0)
    return count


@lean_kernel
def _follow_order(tables: RuleTables, states: Integers, row: int, running: Records) -> int:
    kind, products, pairs = tables.kind, tables.products, tables.pairs
    owed, dearest = NONE, -1.0
    for k in range(0 if kind == PRIORITY else len(products)):
        product = products[k]
        if states[row, k] < 0 and product["backlog_cost"] > dearest and product["make"] != NONE:
            owed, dearest = k, product["backlog_cost"]
    if owed == NONE:
        for rank in range(len(products)):
            k = products[rank]["by_rank"]
            if states[row, k] < products[k]["base_stock"] and products[k]["make"] != NONE:
                return supply(tables.starts, states, row, k, running)
        return 0
    count, fullest, most = supply(tables.starts, states, row, owed, running), NONE, 0
    for i in range(len(products)):
        if states[row, i] > most and pairs[owed, i]["option"] != NONE:
            if kind == BY_COST:
                count = run(running, count, pairs[owed, i]["option"], 1.0)
            else:
                fullest, most = i, states[row, i]
    if kind == BY_LEVEL and fullest != NONE:
        count = run(running, count, pairs[owed, fullest]["option"], 1.0)
    return count
