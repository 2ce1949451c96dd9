"""The tuned policy's decisions in one state. The terms are those of `urgency`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Integers, Records
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import run
from heuristics.simulation.uniformisation import scramble

PRODUCT = np.dtype(
    [(key, "i8") for key in ("base_stock", "make", "source_above")]
    + [
        (key, "f8")
        for key in ("work", "holding", "ceiling", "cost_factor", "cheapest", "top_share")
    ]
    # Written while deciding. The first three are lists of products.
    + [(key, "i8") for key in ("listed", "wanting", "giving", "hop")]
    + [(key, "f8") for key in ("value", "claim", "claim_below", "need")]
    + [(key, "f8") for key in ("least_gain", "kept", "replacing")]
)
LEVEL = np.dtype([("urgency", "f8"), ("above", "f8"), ("kept", "f8")])
_LAST = (
    -1e100
)  # the urgency of a lot that is made only part of the time, so that it delays no other
REMEMBERED_OPTIONS = 5
RECENT = np.dtype(
    [("key", "u8"), ("count", "i4"), ("share", "f8"), ("options", "i4", REMEMBERED_OPTIONS)]
)


class TunedTables(NamedTuple):
    """`levels[k, x + 1]` has t for the job at x, the sum of t from x on, and a source's t.

    `least_loss` times the work in the queue is a lower bound on the value of any source's lot.
    `recent` remembers decisions by a hash of the state, unless it has only one entry.
    """

    products: Records
    levels: Records
    pairs: Records
    backlog_slope: float
    make_ahead: float
    price: float
    source_margin: float
    least_loss: float
    hops: int
    recent: Records

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables."""
        return choose


@lean_kernel
def _urgency(tables: TunedTables, k: int, level: int) -> float:
    urgency = tables.levels[k, 1 + max(-1, min(level, tables.products[k]["base_stock"]))]["urgency"]
    return urgency * (1 - tables.backlog_slope * min(level + 1, 0))


@lean_kernel
def _queue_cost(tables: TunedTables, states: Integers, row: int, listed: int, cap: float) -> float:
    """Σ_m w_m min(t_m, cap) over the jobs of the `listed` products that lack any."""
    products, levels, total = tables.products, tables.levels, 0.0
    for place in range(listed):
        k = products[place]["listed"]
        level, part = states[row, k], 0.0
        if level < 0:
            part, level = -level * min(_urgency(tables, k, level), cap), 0
        low, high = level, products[k]["base_stock"]
        while low < high:
            middle = (low + high) >> 1
            if levels[k, middle + 1]["urgency"] > cap:
                low = middle + 1
            else:
                high = middle
        total += products[k]["work"] * (part + (low - level) * cap + levels[k, low + 1]["above"])
    return total


@lean_kernel
def choose(tables: TunedTables, states: Integers, row: int, running: Records) -> int:
    """List what runs; see `heuristics.simulation.running`."""
    recent, key = tables.recent, np.uint64(1)
    for k in range(len(tables.products) if len(recent) > 1 else 0):
        key = key * np.uint64(0x9E3779B97F4A7C15) + np.uint64(np.int64(states[row, k]))
    entry = recent[np.int64(scramble(key, 0)) & (len(recent) - 1)]
    if len(recent) > 1 and entry["key"] == key:
        for place in range(entry["count"]):
            run(running, place, entry["options"][place], 1.0 if place else entry["share"])
        return entry["count"]
    count = _decide(tables, states, row, running)
    if count <= REMEMBERED_OPTIONS:
        entry["key"], entry["count"], entry["share"] = key, count, running[0]["share"]
        for place in range(count):
            entry["options"][place] = running[place]["option"]
    return count


@lean_kernel
def _make(product: np.void, level: int, running: Records) -> int:
    is_top = level == product["base_stock"] - 1
    return run(running, 0, product["make"], product["top_share"] if is_top else 1.0)


@lean_kernel
def _decide(tables: TunedTables, states: Integers, row: int, running: Records) -> int:
    products, listed = tables.products, 0
    for k in range(len(products)):
        products[listed]["listed"] = k
        listed += states[row, k] < products[k]["base_stock"]
    best, most, queue = NONE, -np.inf, 0.0
    for place in range(listed):
        k = products[place]["listed"]
        product = products[k]
        product["value"] = urgency = _urgency(tables, k, states[row, k])
        queue += product["work"] * (product["base_stock"] - states[row, k])
        if product["top_share"] < 1 and states[row, k] == product["base_stock"] - 1:
            urgency = _LAST * (2 - product["top_share"])
        if urgency > most and product["make"] != NONE:
            best, most = k, urgency
    if best == NONE:
        return 0

    # Most states are settled by bounds, without valuing any source.
    floor, wanting = tables.least_loss * (queue + products[best]["work"]), 0
    for place in range(listed):
        k = products[place]["listed"]
        product = products[k]
        urgency, product["value"] = product["value"], -np.inf
        if product["work"] * urgency * queue - floor > product["cheapest"]:
            cost = _queue_cost(tables, states, row, listed, urgency)
            product["value"] = min(product["work"] * cost, product["ceiling"])
            products[wanting]["wanting"] = k
            wanting += product["value"] - floor > product["cheapest"]
    if not wanting:
        return _make(products[best], states[row, best], running)
    if tables.hops:
        _pass_claims(tables, states, row)
        line_price, wanting = max(0.0, _queue_cost(tables, states, row, listed, most)), 0
        for k in range(len(products)):
            product = products[k]
            if product["claim"] > line_price * product["work"]:
                best, line_price = k, product["claim"] / product["work"]
            products[wanting]["wanting"] = k
            wanting += product["value"] - floor > product["cheapest"]
    count = _make(products[best], states[row, best], running)
    giving = 0
    for k in range(len(products)):
        products[giving]["giving"] = k
        giving += states[row, k] > products[k]["source_above"]
    for place in range(wanting):
        products[products[place]["wanting"]]["least_gain"] = 0.0
    converting = 0
    for place in range(giving):
        i = products[place]["giving"]
        products[converting]["giving"] = i
        converting += _offer(tables, states, row, listed, wanting, floor, i)
    for place in range(converting):
        i, option, most = products[place]["giving"], NONE, 0.0
        for other in range(wanting):
            j = products[other]["wanting"]
            gain, pair = _gain(tables, states, row, floor, i, j), tables.pairs[j, i]
            if gain >= products[j]["least_gain"] and gain * pair["rate"] > most:
                option, most = pair["option"], gain * pair["rate"]
        if option != NONE:
            count = run(running, count, option, 1.0)
    return count


@lean_kernel
def _pass_claims(tables: TunedTables, states: Integers, row: int) -> None:
    """Value one more lot of each source, and its last lot, by what they can be converted into.

    A claim fades as the source's stock covers the need, and pays for its wait to be converted.
    """
    products = tables.products
    for k in range(len(products)):
        product = products[k]
        product["claim"] = product["claim_below"] = -np.inf
        product["need"], product["hop"] = product["base_stock"] - states[row, k], 0
        if product["need"] <= 0:
            product["value"] = -np.inf
    for hop in range(tables.hops):
        for j in range(len(products)):
            target = products[j]
            if target["hop"] != hop or target["value"] <= target["cheapest"]:
                continue
            for i in range(len(products)):
                source, pair, held = products[i], tables.pairs[j, i], max(states[row, i], 0)
                gain = target["value"] - pair["cost"] * target["cost_factor"] - tables.price
                if gain <= 0:
                    continue
                wait = source["holding"] / pair["rate"]
                step = gain / (tables.make_ahead * target["need"]) + wait
                claim = gain - wait - held * step
                source["claim_below"] = max(source["claim_below"], min(claim + step, gain - wait))
                source["claim"] = max(source["claim"], claim)
                if hop + 1 < tables.hops and claim > max(source["value"], 0.0):
                    source["value"], source["hop"] = claim, hop + 1
                    source["need"] = max(source["need"], target["need"])


@lean_kernel
def _offer(
    tables: TunedTables, states: Integers, row: int, listed: int, wanting: int, floor: float, i: int
) -> bool:
    """Value the lot of source `i`, raise its targets' `least_gain`, and tell if any would gain."""
    products, source = tables.products, tables.products[i]
    level = min(states[row, i] - 1, source["base_stock"])
    kept = tables.levels[i, level + 1]["kept"] if level >= 0 else _urgency(tables, i, level)
    source["kept"], source["replacing"], gains = kept, np.nan, False
    for place in range(wanting):
        j = products[place]["wanting"]
        target, pair = products[j], tables.pairs[j, i]
        if target["value"] - pair["cost"] * target["cost_factor"] - tables.price <= floor:
            continue
        if np.isnan(source["replacing"]):
            queue = _queue_cost(tables, states, row, listed, kept)
            source["replacing"] = queue + source["work"] * kept
        gain = _gain(tables, states, row, floor, i, j)
        if gain > 0:
            waiting = target["work"] * _urgency(tables, j, states[row, j]) / pair["rate"]
            waiting = max(waiting, 1e-9 * gain) * max(1, -states[row, j])
            least = gain - tables.source_margin * waiting
            target["least_gain"], gains = max(target["least_gain"], least), True
    return gains


@lean_kernel
def _gain(tables: TunedTables, states: Integers, row: int, floor: float, i: int, j: int) -> float:
    """What a conversion from `i` into `j` is worth, less what it costs."""
    source, target = tables.products[i], tables.products[j]
    gain = target["value"] - tables.pairs[j, i]["cost"] * target["cost_factor"] - tables.price
    if gain <= floor:
        return 0.0
    # The target's job has left the queue by the time that the source's joins it.
    cost = source["replacing"]
    if states[row, j] < target["base_stock"]:
        cost -= target["work"] * min(source["kept"], _urgency(tables, j, states[row, j]))
    loss = min(source["work"] * cost, source["ceiling"])
    if tables.hops:
        loss = max(loss, source["claim_below"])
    # The margin keeps rounding from passing a lot to and fro between equal products.
    return gain - loss - 1e-9 * abs(loss)
