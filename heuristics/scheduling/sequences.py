"""The best sequence for one period, by local search over which products run and which is last."""

import math

from heuristics.scheduling.layout import (
    AFTER,
    BEST_ABOVE,
    COST,
    POINTS,
    TIME,
    Array,
    Tables,
    lean,
    small,
    value_at,
)
from heuristics.scheduling.quantities import fit, runs_of

NOBODY = -1
INSERT, APPEND, DROP, REPLACE_LAST, REPLACE_WEAKEST, MOVES = 0, 1, 2, 3, 4, 5
_PASSES = 4


@small
def copy(source: Array, target: Array) -> None:
    """Copy a sequence."""
    for place in range(source[0] + 1):
        target[place] = source[place]


@lean
def neighbour(
    tables: Tables, t: int, lots: Array, sequence: Array, move: int, product: int, out: Array
) -> bool:
    """Write the sequence after one move into `out`, and say whether the move changes it."""
    length, found, dropped = sequence[0], False, NOBODY
    for place in range(2, length + 1):
        found |= sequence[place] == product
    if move == DROP and not found:
        return False
    if product == sequence[1] and move != DROP and (move != APPEND or length == 1):
        return False
    if move in (REPLACE_LAST, REPLACE_WEAKEST):
        if found or length < (2 if move == REPLACE_LAST else 3):
            return False
        dropped = sequence[length if move == REPLACE_LAST else 2]
        for place in range(3, length if move == REPLACE_WEAKEST else 0):
            if lots[sequence[place]].gain < lots[dropped].gain:
                dropped = sequence[place]
    at_end = move in (APPEND, REPLACE_LAST)
    kept = 1
    out[1] = sequence[1]
    for place in range(2, length + 1):
        other = sequence[place]
        if other != product and other != dropped and (other != out[1] or not at_end):
            kept += 1
            out[kept] = other
    if kept == 2 and out[2] == out[1]:
        kept = 1
    if move != DROP:
        if kept == 1 and not at_end:
            return False
        chosen = kept + 1 if at_end else _cheapest_place(tables, t, out, kept, product)
        for place in range(kept, chosen - 1, -1):
            out[place + 1] = out[place]
        out[chosen], kept = product, kept + 1
    out[0] = kept
    if found and move == INSERT and out[kept] == sequence[length]:
        return _changeovers(tables, t, out) < _changeovers(tables, t, sequence) - 1e-9
    return not (found and at_end and sequence[length] == product)


@small
def _link(tables: Tables, t: int, source: int, target: int) -> float:
    """A changeover's cost with its time, which breaks ties even where it has no price."""
    time = tables.changeovers[TIME, source, target]
    return tables.changeovers[COST, source, target] + time * (tables.periods[t].price + 1e-4)


@small
def _changeovers(tables: Tables, t: int, sequence: Array) -> float:
    total = 0.0
    for place in range(1, sequence[0]):
        total += _link(tables, t, sequence[place], sequence[place + 1])
    return total


@small
def _cheapest_place(tables: Tables, t: int, sequence: Array, length: int, product: int) -> int:
    chosen, least = length, math.inf
    for place in range(length, 1, -1):
        before, after = sequence[place - 1], sequence[place]
        detour = _link(tables, t, before, product) + _link(tables, t, product, after)
        detour -= _link(tables, t, before, after)
        if detour < least - 1e-9:
            chosen, least = place, detour
    return chosen


@lean
def search(
    tables: Tables, t: int, lots: Array, set_up: int, sequence: Array, work: Array, patience: float
) -> tuple[float, int]:
    """Find a sequence and its goals. Return its cost, as `fit` does, and the work that it took.

    `work` is scratch space: two rows as long as `sequence`. The search ends once its work passes
    `patience`.
    """
    items, values, trial, urgent = tables.items, tables.values, work[0], work[1]
    count = 0
    for i in range(len(items)):
        lot = lots[i]
        lot.idle = value_at(values, t, i, AFTER, lot.stock)
        lot.goal = values[t, i, BEST_ABOVE + 1, int(min(max(lot.stock, 0.0), POINTS - 1.0))]
        lot.gain = lot.idle - values[t, i, AFTER + 1, int(lot.goal)] - items[i].least_cost
        if lot.stock < POINTS - 1 and (lot.gain > 0 or set_up == len(items)):
            place, count = count, count + 1
            while place > 0 and lots[urgent[place - 1]].gain < lot.gain:
                urgent[place], place = urgent[place - 1], place - 1
            urgent[place] = i
    sequence[0], sequence[1] = 1, set_up
    cost = fit(tables, t, lots, sequence, math.inf)
    effort = len(items) + 4

    # Products of one family may be worth a changeover only together, so start with all that fit.
    time = tables.periods[t].time
    copy(sequence, trial)
    for i in urgent[:count]:
        item, lot = items[i], lots[i]
        time -= max(lot.goal - lot.stock, 0.0) * item.pace + item.usual_time
        if time > 0 and i != set_up and lot.gain + item.least_cost > item.usual_cost:
            place = _cheapest_place(tables, t, trial, trial[0], i) if trial[0] > 1 else 2
            for later in range(trial[0], place - 1, -1):
                trial[later + 1] = trial[later]
            trial[place], trial[0] = i, trial[0] + 1
    tried = fit(tables, t, lots, trial, cost) if trial[0] > 1 else math.inf
    if tried < cost:
        cost = tried
        copy(trial, sequence)

    unchanged = 0
    for turn in range(_PASSES * count):
        for move in range(MOVES):
            if neighbour(tables, t, lots, sequence, move, urgent[turn % count], trial):
                effort += 2 * trial[0]
                tried = fit(tables, t, lots, trial, cost)
                if tried < cost - 1e-9 * abs(cost):
                    cost, unchanged = tried, 0
                    copy(trial, sequence)
        unchanged += 1
        if unchanged >= count or effort > patience:
            break
    return settle(tables, t, lots, sequence), effort


@lean
def settle(tables: Tables, t: int, lots: Array, sequence: Array) -> float:
    """As `fit`, but every product's goal is set: those outside the sequence stay as they are."""
    for lot in lots:
        lot.goal, lot.converted, lot.converting = lot.stock, 0.0, 0.0
    return fit(tables, t, lots, sequence, math.inf)


@small
def spare_time(tables: Tables, t: int, lots: Array, sequence: Array) -> float:
    """The working time that the settled sequence leaves."""
    time = tables.periods[t].time
    for place in range(1, sequence[0]):
        time -= tables.changeovers[TIME, sequence[place], sequence[place + 1]]
    first, end = runs_of(sequence, len(lots))
    for i in sequence[first:end]:
        time -= (lots[i].goal - lots[i].stock) * tables.items[i].pace
    return max(time, 0.0)
