"""The best quantities for known demand, once it is settled which products may run in each period.

With all pieces measured in the line's time, this is a minimum-cost flow. Each period's demand first
goes to its cheapest run, as if time were unlimited. Successive shortest paths then move the excess
of full periods to others, or leave demand unmet. No path is shorter than the one before, so the
cost has a rising lower bound, and a poor choice of runs is given up early.
"""

import math

import numpy as np

from heuristics.scheduling.layout import DUST, Array, Record, lean, small

# A product's costs, stock and batch rules. `begun` is what its running batch already has.
_TERMS = ("holding", "shortage", "stock", "smallest", "multiple", "begun")
TERMS = np.dtype([*((name, "f8") for name in _TERMS), ("loses_sales", "?")], align=True)
# A product in a period. `need` is the demand that the opening stock leaves.
CELL = np.dtype(
    [
        *((name, "f8") for name in ("demand", "need", "ceiling", "made", "lost", "net")),
        ("distance", "f8"),
        ("step", "i4"),  # to the cell before it on the shortest path, or 0 for the period itself
        ("may_run", "?"),
        ("goes_on", "?"),  # whether the batch in this period is also that of the next
    ],
    align=True,
)
# A period. `via` is the product before it on the shortest path, or less than 0.
SLOT = np.dtype([("time", "f8"), ("spare", "f8"), ("distance", "f8"), ("via", "i8")])

_NOBODY = -1


@lean
def assign(terms: Array, cells: Array, slots: Array, cutoff: float) -> tuple[float, int]:
    """Set what is `made`, within each slot's `spare` time. Return the cost and the sweeps taken.

    `cells` is by product and period, with one more period for what is never made. Once the
    cost cannot come below `cutoff`, a lower bound is returned. Ceilings are not heeded.
    """
    cost, sweeps = 0.0, len(terms)
    for i in range(len(terms)):
        cost += _unlimited(terms[i], cells[i], slots)
    while cost < cutoff:
        excess = 0.0
        for slot in slots:
            excess -= slot.spare if slot.spare < -DUST else 0.0
        if excess == 0:
            break
        sweeps += _distances(terms, cells, slots)
        length, product, period = _nearest_end(terms, cells, slots)
        if cost + excess * length >= cutoff:
            return cost + excess * length, sweeps
        amount = _follow(cells, slots, product, period, 0.0)
        _follow(cells, slots, product, period, amount)
        cost += amount * length
    return cost, sweeps


@small
def stock_cost(terms: Record, net: float) -> float:
    """A period's holding or shortage cost."""
    return terms.holding * net if net > 0 else -terms.shortage * net


@small
def _unlimited(terms: Record, cells: Array, slots: Array) -> float:
    end, earlier, later = len(slots), _NOBODY, _NOBODY
    for t in range(end + 1):
        cells[t].made = cells[t].lost = 0.0
    for t in range(end):
        earlier = t if cells[t].may_run else earlier
        while later <= t or (later < end and not cells[later].may_run):
            later += 1
        waiting = terms.shortage * (1 if terms.loses_sales else later - t)
        if earlier >= 0 and terms.holding * (t - earlier) <= waiting:
            cells[earlier].made += cells[t].need
        elif terms.loses_sales:
            cells[t].lost = cells[t].need
        else:
            cells[later].made += cells[t].need
    cost, net = 0.0, terms.stock
    for t in range(end):
        cell = cells[t]
        cell.net = net = net + cell.made + cell.lost - cell.demand
        cost += stock_cost(terms, net) + terms.shortage * cell.lost
        slots[t].spare -= cell.made
    return cost


@lean
def _distances(terms: Array, cells: Array, slots: Array) -> int:
    """The least cost of moving work from any overfull period to each cell, by Bellman and Ford."""
    end, sweeps, changed = len(slots), 0, True
    for slot in slots:
        slot.distance, slot.via = 0.0 if slot.spare < -DUST else math.inf, _NOBODY
    for i in range(len(terms)):
        for t in range(end + 1):
            cells[i, t].distance = math.inf
    while changed:
        changed = False
        for i in range(len(terms)):
            line, holding, shortage = cells[i], terms[i].holding, terms[i].shortage
            margin, reached = DUST * (holding + shortage), False
            for t in range(end):
                if line[t].made > DUST and slots[t].distance < line[t].distance - margin:
                    line[t].distance, line[t].step, reached = slots[t].distance, 0, True
            if not reached:
                continue
            sweeps += 1
            waiting = math.inf if terms[i].loses_sales else shortage
            for t in range(end):
                distance = line[t].distance + (-holding if line[t].net > DUST else waiting)
                if distance < line[t + 1].distance - margin:
                    line[t + 1].distance, line[t + 1].step = distance, -1
            for t in range(end - 1, -1, -1):
                if t < end - 1:
                    distance = line[t + 1].distance + (
                        -shortage if line[t].net < -DUST else holding
                    )
                    if distance < line[t].distance - margin:
                        line[t].distance, line[t].step = distance, 1
                if line[t].may_run and line[t].distance < slots[t].distance - margin:
                    slots[t].distance, slots[t].via, changed = line[t].distance, i, True
    return sweeps + len(terms)


@small
def _nearest_end(terms: Array, cells: Array, slots: Array) -> tuple[float, int, int]:
    """A period with spare time, the plan's end, or a sale to lose: its distance and its place."""
    end, least, product, period = len(slots), math.inf, _NOBODY, 0
    for t in range(end):
        if slots[t].spare > DUST and slots[t].distance < least:
            least, period = slots[t].distance, t
    for i in range(len(terms)):
        if cells[i, end].distance < least:
            least, product, period = cells[i, end].distance, i, end
        for t in range(end if terms[i].loses_sales else 0):
            cell = cells[i, t]
            if cell.demand - cell.lost > DUST and cell.distance + terms[i].shortage < least:
                least, product, period = cell.distance + terms[i].shortage, i, t
    return least, product, period


@lean
def _follow(cells: Array, slots: Array, product: int, t: int, amount: float) -> float:
    """Move `amount` along the path to this end, and return how much it could take before that."""
    most = math.inf
    if product == _NOBODY:
        most = slots[t].spare
    elif t < len(slots):
        most = cells[product, t].demand - cells[product, t].lost
        cells[product, t].lost += amount
    while True:
        if product == _NOBODY:
            product = slots[t].via
            if product == _NOBODY:
                return min(most, amount - slots[t].spare)
            cells[product, t].made += amount
            slots[t].spare -= amount
        step = cells[product, t].step
        if step == 0:
            most = min(most, cells[product, t].made)
            cells[product, t].made -= amount
            slots[t].spare += amount
            product = _NOBODY
        else:
            crossed = cells[product, min(t, t + step)]
            if crossed.net * step < -DUST:
                most = min(most, abs(crossed.net))
            crossed.net += step * amount
            t += step
