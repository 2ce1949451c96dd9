"""A period's conversions, chosen greedily by W once its runs are settled.

A source that is on the line anyway may make the pieces for it in the time that is left. No product
is both a source and a target in one period.
"""

import math

from heuristics.scheduling.layout import (
    AFTER,
    BEST_ABOVE,
    DUST,
    POINTS,
    Array,
    Tables,
    lean,
    small,
    value_at,
)
from heuristics.scheduling.quantities import owed, runs_of
from heuristics.scheduling.sequences import spare_time

_ROUNDS = 4  # for each target
_SHARES = (1.0, 0.7, 0.45, 0.25, 0.12, 0.04)  # of the most that could be converted


@lean
def convert(
    tables: Tables, t: int, lots: Array, sequence: Array, unit: Array, pieces: Array
) -> float:
    """Set the `pieces` of each pair, in whole `unit`s of the target. Return the change in cost."""
    items, values, pairs = tables.items, tables.values, tables.pairs
    last, change, end = sequence[sequence[0]], 0.0, 0
    for pair in range(len(pairs)):
        pieces[pair] = 0.0
    while end < len(pairs):
        begin, j = end, pairs[end].target
        while end < len(pairs) and pairs[end].target == j:
            end += 1
        target, row = lots[j], AFTER + int(j == last)
        made = target.goal - target.stock + (target.made if sequence[0] == 1 else 0.0)
        if target.converted < 0 or (j == last and owed(items[j], made) > 0):
            continue
        for _ in range(_ROUNDS):
            has = target.goal + target.converted
            aim = values[t, j, BEST_ABOVE + int(j == last), int(min(max(has, 0.0), POINTS - 1.0))]
            room = (min(aim, tables.ceilings[t, j]) - has) * items[j].step
            now, spare = value_at(values, t, j, row, has), spare_time(tables, t, lots, sequence)
            best, chosen, moved, extra = -1e-9 * abs(now), -1, 0.0, 0.0
            for pair in range(begin, end if room > 0 else 0):
                i = pairs[pair].source
                source, step = lots[i], items[i].step
                left = source.goal + source.converted
                can_make = _can_make(tables, lots, sequence, i, unit[i], spare)
                most = (tables.periods[t].time - source.converting) * pairs[pair].rate
                most = min(most, room, (left - items[i].zero) * step + can_make)
                if source.converted > 0 or most <= DUST * step:
                    continue
                source_row = AFTER + int(i == last)
                before = now + value_at(values, t, i, source_row, left)
                for share in _SHARES:
                    amount = _whole(most * share, unit[j])
                    more = min(-_whole(-amount, unit[i]), can_make)
                    after = left + (more - amount) / step
                    cost = value_at(values, t, j, row, has + amount / items[j].step) - before
                    cost += value_at(values, t, i, source_row, after) + amount * pairs[pair].cost
                    if (
                        cost < best
                        and amount > 0
                        and (more <= amount or after < tables.ceilings[t, i])
                    ):
                        best, chosen, moved, extra = cost, pair, amount, more
            if chosen < 0:
                break
            i = pairs[chosen].source
            lots[i].goal += extra / items[i].step
            lots[i].converted -= moved / items[i].step
            lots[i].converting += moved / pairs[chosen].rate
            target.converted += moved / items[j].step
            pieces[chosen] += moved
            change += best
    return change


@small
def _whole(pieces: float, unit: float) -> float:
    return math.floor(pieces / unit + 1e-9) * unit if unit > 0 else pieces


@small
def _can_make(
    tables: Tables, lots: Array, sequence: Array, i: int, unit: float, spare: float
) -> float:
    """The pieces by which the product's run can grow without breaking a rule of its batch."""
    item, found = tables.items[i], False
    first, end = runs_of(sequence, len(lots))
    for place in range(first, end):
        found |= sequence[place] == i
    is_whole = lots[i].goal - lots[i].stock >= item.smallest or item.smallest <= item.multiple
    if not (found and is_whole) or item.multiple * item.step > unit * (1 + 1e-9):
        return 0.0
    return _whole(spare / item.pace * item.step, unit)
