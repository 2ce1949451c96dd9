"""The tuned policy's decisions in one state. The terms are those of `urgency`."""

import numpy as np

from formulations.events import NONE, Integers, Records
from heuristics.simulation.compiled import run
from heuristics.simulation.lean import lean_kernel
from heuristics.tuned.urgency import TunedTables


@lean_kernel
def _urgency(tables: TunedTables, k: int, level: int) -> float:
    urgency = tables.levels[k, 1 + max(-1, min(level, tables.products[k]["base_stock"]))]["urgency"]
    return urgency * (1 - tables.impatience * min(level + 1, 0))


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
    """List what runs; see `heuristics.simulation.compiled`."""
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
        if urgency > most and product["make"] != NONE:
            best, most = k, urgency
    if best == NONE:
        return 0

    # Most states are settled by bounds, without valuing any source.
    floor, wanted = tables.least_loss * (queue + products[best]["work"]), False
    for place in range(listed):
        k = products[place]["listed"]
        product = products[k]
        urgency, product["value"] = product["value"], -np.inf
        if product["work"] * urgency * queue - floor > product["cheapest"]:
            cost = _queue_cost(tables, states, row, listed, urgency)
            value = min(product["work"] * cost, product["ceiling"])
            if value - floor > product["cheapest"]:
                product["value"], wanted = value, True
    if not wanted:
        return run(running, 0, products[best]["make"], 1.0)

    for k in range(len(products)):
        product = products[k]
        product["target"], product["gain"], product["loss"] = NONE, 0.0, np.nan
        product["claim"] = product["claim_below"] = -np.inf
        product["need"], product["hop"] = product["base_stock"] - states[row, k], 0
        if product["need"] <= 0:
            product["value"] = -np.inf
    if tables.hops:
        _pass_claims(tables, states, row)
        line_price = max(0.0, _queue_cost(tables, states, row, listed, most))
        for k in range(len(products)):
            if products[k]["claim"] > line_price * products[k]["work"]:
                best, line_price = k, products[k]["claim"] / products[k]["work"]
    count = run(running, 0, products[best]["make"], 1.0)
    return _convert(tables, states, row, listed, floor, running, count)


@lean_kernel
def _pass_claims(tables: TunedTables, states: Integers, row: int) -> None:
    """Value one more lot of each source, and its last lot, by what they can be converted into.

    A claim fades as the source's stock covers the need, and pays for its wait to be converted.
    """
    products = tables.products
    for hop in range(tables.hops):
        for j in range(len(products)):
            target = products[j]
            if target["hop"] != hop or target["value"] <= target["cheapest"]:
                continue
            for i in range(len(products)):
                source, pair, held = products[i], tables.pairs[j, i], max(states[row, i], 0)
                gain = target["value"] - pair["cost"] * target["thrift"] - tables.price
                if gain <= 0:
                    continue
                wait = source["holding"] / pair["rate"]
                step = gain / (tables.reach * target["need"]) + wait
                claim = gain - wait - held * step
                source["claim_below"] = max(source["claim_below"], min(claim + step, gain - wait))
                source["claim"] = max(source["claim"], claim)
                if hop + 1 < tables.hops and claim > max(source["value"], 0.0):
                    source["value"], source["hop"] = claim, hop + 1
                    source["need"] = max(source["need"], target["need"])


@lean_kernel
def _convert(
    tables: TunedTables,
    states: Integers,
    row: int,
    listed: int,
    floor: float,
    running: Records,
    count: int,
) -> int:
    products = tables.products
    for j in range(len(products)):
        target = products[j]
        if target["value"] - floor <= target["cheapest"]:
            continue
        for i in range(len(products)):
            source, pair = products[i], tables.pairs[j, i]
            gain = target["value"] - pair["cost"] * target["thrift"] - tables.price
            if gain <= floor or states[row, i] <= pair["source_above"]:
                continue
            if np.isnan(source["loss"]):
                level = min(states[row, i] - 1, source["base_stock"])
                urgency = _urgency(tables, i, level)
                if level >= 0:
                    urgency = tables.levels[i, level + 1]["kept"]
                cost = _queue_cost(tables, states, row, listed, urgency) + source["work"] * urgency
                own = min(source["work"] * cost, source["ceiling"])
                source["loss"] = max(own, source["claim_below"])
            # The margin keeps rounding from passing a lot to and fro between equal products.
            gain = pair["rate"] * (gain - source["loss"] - 1e-9 * abs(gain))
            if gain > source["gain"]:
                source["target"], source["gain"] = j, gain
    for i in range(len(products)):
        if products[i]["target"] != NONE:
            count = run(running, count, tables.pairs[products[i]["target"], i]["option"], 1.0)
    return count
