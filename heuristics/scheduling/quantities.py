"""The quantities for a given sequence of one period, and its cost: changeovers plus Σ W.

Each run aims at its product's least W. If they do not all fit, those that lose least for the time
they free are cut, along W's convex hull. The quantities are then rounded to whole batches.
"""

import math

import numpy as np

from heuristics.scheduling.layout import (
    AFTER,
    BEST_ABOVE,
    BEST_BELOW,
    COST,
    DUST,
    HULL,
    POINTS,
    STAGE,
    TIME,
    Array,
    Record,
    Tables,
    lean,
    small,
    value_at,
)

_COMMITMENT = 0.05  # of its cost: the charge for a changeover that nothing follows in the period

# A product in the period that is being decided.
LOT = np.dtype(
    [
        ("stock", "f8"),
        ("made", "f8"),  # of the running batch, before this period
        ("pinned", "f8"),  # a quantity to keep to, or less than 0
        ("former_pin", "f8"),  # these two from before the last nudge
        ("former_goal", "f8"),
        ("idle", "f8"),  # W if it is left alone and not set up
        ("goal", "f8"),  # the stock after its run
        ("value", "f8"),  # W there
        ("floor", "f8"),  # the least goal
        ("cut", "f8"),  # the next goal down, and what that loses for the time it frees
        ("loss", "f8"),
        ("gain", "f8"),  # the most that a run can save
        ("converted", "f8"),  # in, less out
        ("converting", "f8"),  # the time that it spends as a source
    ]
)


@small
def owed(item: Record, made: float) -> float:
    """What a batch that has `made` still needs in order to be whole."""
    if made <= DUST:
        return 0.0
    whole = max(made, item.smallest)
    if item.multiple > 0:
        whole = math.ceil(whole / item.multiple - 1e-6) * item.multiple
    return whole - made if whole - made > 1e-7 else 0.0


@small
def runs_of(sequence: Array, size: int) -> tuple[int, int]:
    """The range of places in a sequence whose products are made.

    A sequence is its length, the product that the line is set up for, and those that it changes to.
    It may end by changing back to the first, which then makes nothing more.
    """
    length = sequence[0]
    returns = length > 1 and sequence[length] == sequence[1]
    return (2 if sequence[1] == size else 1), (length if returns else length + 1)


@lean
def fit(tables: Tables, t: int, lots: Array, sequence: Array, cutoff: float) -> float:
    """Set the goals of the sequence's products, and return its cost less that of doing nothing.

    The cost is infinite if the sequence does not fit, or is sure not to come below `cutoff`.
    """
    items, values, period = tables.items, tables.values, tables.periods[t]
    length, time, cost = sequence[0], period.time, 0.0
    last = sequence[length]
    for place in range(1, length):
        cost += tables.changeovers[COST, sequence[place], sequence[place + 1]]
        time -= tables.changeovers[TIME, sequence[place], sequence[place + 1]]
    if time < -DUST or (length > 1 and period.time == 0):
        return math.inf
    time = max(time, 0.0)
    first, end = runs_of(sequence, len(items))
    needed, wanted, saved, has_batches = 0.0, 0.0, 0.0, False
    for place in range(first, end):
        i = sequence[place]
        item, lot = items[i], lots[i]
        least = owed(item, lot.made) if place == 1 else item.smallest if place < length else 0.0
        if length == 1:
            least = min(least, time / item.pace)
        top = max(min(tables.ceilings[t, i], lot.stock + time / item.pace), lot.stock)
        if place > 1 and lot.stock + least > top + DUST:
            return math.inf
        lot.floor = lot.stock + least
        top = max(top, lot.floor)
        if lot.pinned >= 0:
            lot.floor = top = min(max(lot.stock + lot.pinned, lot.floor), top)
        _aim(values, t, i, int(i == last), lot, top)
        needed += (lot.floor - lot.stock) * item.pace
        wanted += (lot.goal - lot.stock) * item.pace
        saved += lot.idle - lot.value
        has_batches |= item.smallest > 0
    if needed > time + DUST or cost - saved >= cutoff:
        return math.inf
    if wanted > time + DUST:
        _cut(tables, t, lots, sequence, wanted - time)
    if has_batches:
        _round(tables, t, lots, sequence, time)
    if length > 1 and (length >= end or lots[last].goal <= lots[last].stock + DUST):
        # A changeover a period before its run gains only time, and gives up the choice.
        if tables.changeovers[TIME, sequence[length - 1], last] == 0:
            return math.inf
        # W credits it with the usual cost, but waiting would cost no more than it does.
        paid = tables.changeovers[COST, sequence[length - 1], last]
        cost += _COMMITMENT * paid + max(items[last].usual_cost - paid, 0.0)
    for place in range(first, end):
        cost += lots[sequence[place]].value - lots[sequence[place]].idle
    return cost


@lean
def _aim(values: Array, t: int, i: int, held: int, lot: Record, top: float) -> None:
    """Set the goal to where W is least between the lot's floor and `top`."""
    goal, value = lot.floor, value_at(values, t, i, AFTER + held, lot.floor)
    if goal < POINTS - 1:
        inner = values[t, i, BEST_ABOVE + held, int(max(goal + 1, 0.0))]
        if inner > top:
            at_top = value_at(values, t, i, AFTER + held, top)
            inner = values[t, i, BEST_BELOW + held, int(max(top, 0.0))]
            if at_top < value:
                goal, value = top, at_top
        if lot.floor <= inner <= top and values[t, i, AFTER + held, int(inner)] < value:
            goal, value = inner, values[t, i, AFTER + held, int(inner)]
    lot.goal, lot.value = goal, value


@small
def _next_cut(values: Array, t: int, i: int, held: int, lot: Record, pace: float) -> None:
    if lot.goal <= lot.floor + DUST:
        lot.loss = math.inf
        return
    point = math.floor(min(lot.goal, POINTS - 1.0))
    if point <= 0:
        lot.cut = 0.0 if lot.goal > 0 else lot.floor
    else:
        lot.cut = values[t, i, HULL + held, point] if point == lot.goal else point
    lot.cut = max(lot.cut, lot.floor)
    rise = value_at(values, t, i, AFTER + held, lot.cut) - lot.value
    lot.loss = rise / ((lot.goal - lot.cut) * pace)


@lean
def _cut(tables: Tables, t: int, lots: Array, sequence: Array, excess: float) -> None:
    items, values, last = tables.items, tables.values, sequence[sequence[0]]
    first, end = runs_of(sequence, len(items))
    for place in range(first, end):
        i = sequence[place]
        _next_cut(values, t, i, int(i == last), lots[i], items[i].pace)
    while True:
        i, loss = -1, math.inf
        for place in range(first, end):
            if lots[sequence[place]].loss < loss:
                i, loss = sequence[place], lots[sequence[place]].loss
        if i < 0:
            return
        lot, pace = lots[i], items[i].pace
        freed = (lot.goal - lot.cut) * pace
        if freed >= excess:
            _aim(values, t, i, int(i == last), lot, max(lot.goal - excess / pace, lot.floor))
            return
        excess -= freed
        lot.goal, lot.value = lot.cut, lot.value + loss * freed
        _next_cut(values, t, i, int(i == last), lot, pace)


@lean
def _round(tables: Tables, t: int, lots: Array, sequence: Array, time: float) -> None:
    """Round every batch down, and then up where that pays and fits. The last may stay open."""
    items, length = tables.items, sequence[0]
    first, end = runs_of(sequence, len(items))
    for place in range(first, end):
        i = sequence[place]
        item, lot = items[i], lots[i]
        made = lot.made if place == 1 else 0.0
        batch = made + lot.goal - lot.stock
        if item.multiple > 0:
            batch = math.floor(batch / item.multiple + 1e-9) * item.multiple
        batch = batch if batch >= item.smallest - DUST else 0.0
        if batch >= made + owed(item, made) - 1e-7:
            lot.goal = lot.stock + max(batch - made, 0.0)
        debt = owed(item, made + lot.goal - lot.stock)
        lot.value = _value_with_debt(tables, t, i, int(i == sequence[length]), lot.goal, debt)
        time -= (lot.goal - lot.stock) * item.pace
    for place in range(first, end):
        i = sequence[place]
        item, lot = items[i], lots[i]
        batch = (lot.made if place == 1 else 0.0) + lot.goal - lot.stock
        more = item.smallest if batch <= DUST else item.multiple
        if more == 0 or owed(item, batch) > 0 or lot.goal + more > tables.ceilings[t, i] + DUST:
            continue
        now = more if more * item.pace <= time + DUST else max(time, 0.0) / item.pace
        if now < more:
            can_finish = (more - now) * item.pace <= tables.periods[t].time_after
            if not (place == length and item.may_span and can_finish and now > 1e-6):
                continue
        held = int(i == sequence[length])
        value = _value_with_debt(tables, t, i, held, lot.goal + now, more - now)
        if value < lot.value:
            lot.goal, lot.value, time = lot.goal + now, value, time - now * item.pace


@lean
def _value_with_debt(tables: Tables, t: int, i: int, held: int, goal: float, debt: float) -> float:
    """W, where the rest of the batch comes at the start of the next period."""
    value = value_at(tables.values, t, i, AFTER + held, goal + debt)
    if debt > 0:
        value += value_at(tables.values, t, i, STAGE, goal)
        value -= value_at(tables.values, t, i, STAGE, goal + debt)
        value += debt * tables.items[i].pace * tables.periods[t + 1].price
    return value
