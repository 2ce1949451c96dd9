"""Improving a plan for known demand by simulated annealing over the order of its runs.

A solution lists the products of each period. The product that the line is set up for needs no
changeover, unless it is listed last. Every solution is given its best quantities by `flows`, which
are then rounded to whole batches. Most moves lead to a known solution, so costs are remembered.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule
from heuristics.scheduling.flows import CELL, SLOT, TERMS, assign
from heuristics.scheduling.layout import COST, DUST, TIME, Array, lean, small
from heuristics.scheduling.rounding import round_batches

_MOVES_A_CELL = 200  # for each product and period
_MOST_WORK = 3e7  # cells swept, which take a few tenths of a second
# Temperatures, as shares of the cost for each run. With no start, the search heats up three times.
_COOLING, _REHEATING = np.geomspace(0.15, 0.015, 60), np.tile(np.geomspace(0.4, 0.03, 20), 3)
_REMOVE, _INSERT, _REPLACE, _SHIFT, _SWAP = np.cumsum([0.15, 0.15, 0.1, 0.4, 0.2])
_MEMORY = 2**13  # places for remembered costs
_DRAWS = 8  # random numbers for a move


class _Line(NamedTuple):
    """`keys` are random numbers for each period, whose sums tell solutions apart."""

    changeovers: Array
    set_up: int
    keys: Array


def annealed(problem: Problem, start: Schedule) -> Schedule:
    """The best plan found from the runs of `start`. It has no conversions."""
    shop, size, end = problem.shop, len(problem.shop), problem.periods
    terms, cells, slots = _network(problem)
    lists = np.zeros((end, size + 1), np.int64)  # each row is its length and then its products
    for t, product, _ in start.runs:
        listed = [i for i in lists[t, 1 : lists[t, 0] + 1] if i != product]
        lists[t, : len(listed) + 2] = [len(listed) + 1, *listed, product]
    moves = int(min(_MOVES_A_CELL * size * end, _MOST_WORK / (size * end)))
    rng = np.random.default_rng(0)
    draws, keys = rng.random((moves, _DRAWS)), rng.random((end, 2 * size + 2))
    set_up = size if problem.set_up is None else problem.set_up
    line = _Line(shop.changeover_table, set_up, keys)
    cooling = _COOLING if start.runs else _REHEATING
    if _anneal(terms, cells, slots, line, lists, draws, cooling) == math.inf:
        return start
    runs = []
    for t, row in enumerate(lists.tolist()):
        listed = row[1 : row[0] + 1]
        order = [set_up] * (set_up < size) + [i for i in listed[:-1] if i != set_up] + listed[-1:]
        for place, i in enumerate(order):
            made = 0.0 if i in order[:place] else cells["made"][i, t]
            runs.append(Run(t, i, float(f"{made * shop.rates[i]:.11g}") if made > DUST else 0.0))
            set_up = i
    return Schedule(tuple(runs)).trimmed(problem)


def _network(problem: Problem) -> tuple[Array, Array, Array]:
    shop, end = problem.shop, problem.periods
    terms, slots = np.zeros(len(shop), TERMS), np.zeros(end, SLOT)
    terms["holding"] = shop.holding_costs * shop.rates
    terms["shortage"] = shop.shortage_costs * shop.rates
    terms["stock"], terms["loses_sales"] = problem.opening_stock / shop.rates, shop.loses_sales
    terms["smallest"] = shop.smallest_batches / shop.rates
    terms["multiple"] = shop.batch_multiples / shop.rates
    if problem.set_up is not None:
        terms["begun"][problem.set_up] = problem.batch_made / shop.rates[problem.set_up]
    slots["time"] = problem.working_time[:end]
    cells = np.zeros((len(shop), end + 1), CELL)
    cells["demand"][:, :end] = (problem.demand.mean[:end] / shop.rates).T
    untouched = terms["stock"][:, None] - cells["demand"].cumsum(axis=1)
    cells["need"] = np.diff((-untouched).clip(0), axis=1, prepend=0.0)
    untouched += (problem.committed_stock / shop.rates - terms["stock"])[:, None]
    cells["ceiling"] = np.maximum((shop.max_stocks / shop.rates)[:, None], untouched)
    return terms, cells, slots


@kernel
def _anneal(
    terms: Array, cells: Array, slots: Array, line: _Line, best: Array, draws: Array, cooling: Array
) -> float:
    """Leave the best lists in `best` and their quantities in `cells`, and return their cost."""
    current, trial = np.zeros(best.shape, np.int64), np.zeros(best.shape, np.int64)
    seen, floors = np.zeros(_MEMORY), np.zeros(_MEMORY)
    least, cost, work, scale = math.inf, math.inf, 0.0, 0.0
    current_key, current_rest = -1.0, 0.0
    # The first two solutions are the start and, in case that breaks a rule, doing nothing.
    for move in range(-2, len(draws)):
        done = max(move / (len(draws) + 1), work / _MOST_WORK)
        if done >= 1 or least == 0:
            break
        _copy(best if move == -2 else current, trial)
        if move >= 0 and not _change(trial, draws[move]):
            continue
        cutoff = cost
        if move >= 0:
            cutoff -= scale * cooling[int(done * len(cooling))] * math.log(1 - draws[move, -1])
        changeovers, count, key = _lay_out(cells, slots, line, trial)
        place, rest = int(key % 1 * _MEMORY), current_rest
        work += len(terms) * len(slots) / 2
        if changeovers >= cutoff or (seen[place] == key and changeovers + floors[place] >= cutoff):
            continue
        if key != current_key:
            rest, sweeps = _quantities(terms, cells, slots, cutoff - changeovers)
            seen[place], floors[place], work = key, rest, work + sweeps * len(slots)
        if changeovers + rest < cutoff * (1 - DUST):
            if key != current_key:
                _list_carried_runs(cells, line.set_up, trial)
            cost, current_key, current_rest = changeovers + rest, key, rest
            _copy(trial, current)
            if cost < least * (1 - DUST):
                least, scale = cost, cost / max(count, len(slots) / 2)
                _copy(trial, best)
    _lay_out(cells, slots, line, best)
    _quantities(terms, cells, slots, math.inf)
    return least


@lean
def _lay_out(cells: Array, slots: Array, line: _Line, lists: Array) -> tuple[float, int, float]:
    """Mark where products may run. Return the changeovers' cost, the count of runs, and a key."""
    size, set_up, cost, count, key = len(cells), line.set_up, 0.0, 0, 1.0
    for t in range(len(slots)):
        slot, first = slots[t], set_up
        slot.spare = slot.time
        for i in range(size):
            cells[i, t].may_run = cells[i, t].goes_on = False
        if first < size:
            cells[first, t].may_run = slot.time > 0
        for place in range(1, lists[t, 0] + 1):
            i = lists[t, place]
            if i != first or place == lists[t, 0]:
                cost += line.changeovers[COST, set_up, i]
                slot.spare -= line.changeovers[TIME, set_up, i]
                key += line.keys[t, i] if i != set_up else 0.0
                cells[i, t].may_run, set_up = True, i
        if slot.spare < -DUST or (slot.time == 0 and lists[t, 0] > 0):
            return math.inf, 0, 0.0
        if set_up < size:
            cells[set_up, t].goes_on = set_up != first or lists[t, 0] <= 1
        key += line.keys[t, size + set_up] + line.keys[t, -1] * slot.spare
        count += lists[t, 0]
    return cost, count, key


@lean
def _quantities(terms: Array, cells: Array, slots: Array, cutoff: float) -> tuple[float, int]:
    cost, sweeps = assign(terms, cells, slots, cutoff)
    if cost < cutoff:
        cost, sweeps = round_batches(terms, cells, slots), sweeps + 2 * len(terms)
    return cost, sweeps


@lean
def _change(lists: Array, draws: Array) -> bool:
    """Make one random move, and say whether it could be made."""
    end, size = len(lists), lists.shape[1] - 1
    kind, t, product = draws[0], int(draws[1] * end), int(draws[2] * size)
    row = lists[t]
    if _REMOVE <= kind < _INSERT:
        _insert(row, product, draws[3])
        return True
    if row[0] == 0:
        return False
    place = 1 + int(draws[3] * row[0])
    chosen = row[place]
    # Mostly the same period or the next either way, and now and then one further.
    near = t + round(4 * (draws[4] - 0.5))
    if kind < _REMOVE:
        _remove(row, chosen)
    elif kind < _REPLACE:
        row[place] = size
        _remove(row, product)
        _rename(row, size, product)
    elif not 0 <= near < end:
        return False
    elif kind < _SHIFT:
        _remove(row, chosen)
        _insert(lists[near], chosen, draws[5])
    elif lists[near, 0] > 0:
        other = lists[near, 1 + int(draws[5] * lists[near, 0])]
        # The two products change places here, and sometimes in the periods after as well.
        last = max(t, near) + (int(8 * (draws[6] - 0.6)) if draws[6] > 0.6 else 0)
        for later in range(min(t, near), min(last + 1, end)):
            _rename(lists[later], chosen, other)
        return other != chosen
    return True


@lean
def _list_carried_runs(cells: Array, set_up: int, lists: Array) -> None:
    """List a run that needs no changeover, so that it outlasts a change to the period before."""
    for t in range(len(lists)):
        row = lists[t]
        if set_up < len(cells) and (row[0] <= 1 or row[row[0]] != set_up):
            _remove(row, set_up)
            if cells[set_up, t].made > DUST:
                _insert(row, set_up, 0.0)
        set_up = row[row[0]] if row[0] > 0 else set_up


@small
def _copy(source: Array, target: Array) -> None:
    for t in range(len(source)):
        for place in range(source[t, 0] + 1):
            target[t, place] = source[t, place]


@lean
def _remove(row: Array, product: int) -> None:
    kept = 0
    for place in range(1, row[0] + 1):
        if row[place] != product:
            kept += 1
            row[kept] = row[place]
    row[0] = kept


@lean
def _insert(row: Array, product: int, draw: float) -> None:
    """Put the product at the place that `draw` picks. The last, which carries over, is favoured."""
    _remove(row, product)
    row[0] += 1
    chosen = min(1 + int(1.5 * draw * row[0]), row[0])
    for place in range(row[0], chosen, -1):
        row[place] = row[place - 1]
    row[chosen] = product


@lean
def _rename(row: Array, one: int, other: int) -> None:
    for place in range(1, row[0] + 1):
        if row[place] in (one, other):
            row[place] = one + other - row[place]
