"""Rounding the flow's quantities to whole batches, under the maximum stocks.

Each product's batches are taken in turn. A batch makes up for the rounding of those before it, and
goes up or down, whichever costs less until the next batch and fits in the time that is spare.
What would pass a maximum stock is put off to the next run.
"""

import math

from heuristics.scheduling.flows import stock_cost
from heuristics.scheduling.layout import DUST, Array, Record, lean, small


@lean
def round_batches(terms: Array, cells: Array, slots: Array) -> float:
    """Round what is `made`. Return its cost, which is infinite if a rule cannot be kept."""
    cost = 0.0
    for i in range(len(terms)):
        if terms[i].smallest > 0 and not _round_product(terms[i], cells[i], slots):
            return math.inf
        net, put_off = terms[i].stock, 0.0
        for t in range(len(slots)):
            cell = cells[i, t]
            net += cell.made - cell.demand
            if cell.may_run and terms[i].smallest == 0:
                change = min(put_off, max(slots[t].spare, 0.0), cell.ceiling - net)
                change = max(change, -cell.made)
                cell.made += change
                slots[t].spare -= change
                net, put_off = net + change, put_off - change
            if net > cell.ceiling + DUST:
                return math.inf
            cost += stock_cost(terms[i], net)
            if terms[i].loses_sales and net < 0:
                net, put_off = 0.0, max(put_off + net, 0.0)
    return cost


@small
def _round_product(terms: Record, cells: Array, slots: Array) -> bool:
    end, first, surplus = len(slots), 0, 0.0
    while first < end:
        last, begun = first, terms.begun if first == 0 else 0.0
        while last < end - 1 and cells[last].goes_on:
            last += 1
        following = last + 1
        while following < end and not cells[following].may_run:
            following += 1
        size, spare = begun, 0.0
        for t in range(first, last + 1):
            size += cells[t].made
            spare += max(slots[t].spare, 0.0) if cells[t].may_run else 0.0
        room = cells[last].ceiling - cells[last].net - surplus
        wanted = max(size + min(-surplus, spare, room), begun)
        below = above = wanted
        if terms.multiple > 0:
            below = math.floor(wanted / terms.multiple + DUST) * terms.multiple
            above = math.ceil(wanted / terms.multiple - DUST) * terms.multiple
        least, change = math.inf, 0.0
        for batch in (below if below >= terms.smallest - DUST else 0.0, max(above, terms.smallest)):
            cost = 0.0 if begun - DUST <= batch <= size + spare + DUST else math.inf
            for t in range(last, following):
                net = cells[t].net - cells[t].lost + surplus + batch - size
                cost += stock_cost(terms, net) if net <= cells[t].ceiling + DUST else math.inf
            if cost < least:
                least, change = cost, batch - size
        if least == math.inf:
            return False
        surplus = max(surplus + change, 0.0) if terms.loses_sales else surplus + change
        for t in range(last, first - 1, -1):
            if cells[t].may_run:
                part = min(max(change, -cells[t].made), max(slots[t].spare, 0.0))
                cells[t].made += part
                slots[t].spare -= part
                change -= part
        first = following
    return True
