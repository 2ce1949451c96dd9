"""Improving a plan for known demand by simulated annealing over the order of its runs.

A solution lists the products of each period. The product that the line is set up for needs no
changeover, unless it is listed last. Every solution is given its best quantities by `flows`.
"""

import math

import numpy as np

from formulations.compiling import kernel
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule
from heuristics.scheduling.flows import CELL, SLOT, TERMS, assign
from heuristics.scheduling.layout import COST, DUST, TIME, Array, lean, small

_MOVES_A_CELL = 120  # for each product and period
_MOST_WORK = 2e7  # cells swept, which take about a fifth of a second
_HOT, _COLD = 0.12, 0.015  # temperatures, as shares of the cost for each run
_REMOVE, _INSERT, _REPLACE, _SHIFT, _SWAP = np.cumsum([0.15, 0.15, 0.1, 0.4, 0.2])
_DRAWS = 8  # random numbers for a move


def can_anneal(problem: Problem) -> bool:
    """Whether the quantities are a flow."""
    return problem.is_known and not problem.shop.smallest_batches.any()


def annealed(problem: Problem, start: Schedule, seed: int = 0) -> Schedule:
    """The best plan found from the runs of `start`. It has no conversions."""
    shop, size, end = problem.shop, len(problem.shop), problem.periods
    terms, cells, slots = _network(problem)
    lists = np.zeros((end, size + 1), np.int64)  # each row is its length and then its products
    for t, product, _ in start.runs:
        listed = [i for i in lists[t, 1 : lists[t, 0] + 1] if i != product]
        lists[t, : len(listed) + 2] = [len(listed) + 1, *listed, product]
    moves = int(min(_MOVES_A_CELL * size * end, _MOST_WORK / (size * end)))
    draws = np.random.default_rng(seed).random((moves, _DRAWS))
    set_up = size if problem.set_up is None else problem.set_up
    if _anneal(terms, cells, slots, shop.changeover_table, set_up, lists, draws) == math.inf:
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
    slots["time"] = problem.working_time[:end]
    cells = np.zeros((len(shop), end + 1), CELL)
    cells["demand"][:, :end] = (problem.demand.mean[:end] / shop.rates).T
    untouched = terms["stock"][:, None] - cells["demand"].cumsum(axis=1)
    cells["need"] = np.diff((-untouched).clip(0), axis=1, prepend=0.0)
    cells["ceiling"] = np.maximum((shop.max_stocks / shop.rates)[:, None], untouched)
    return terms, cells, slots


@kernel
def _anneal(
    terms: Array,
    cells: Array,
    slots: Array,
    changeovers: Array,
    set_up: int,
    best: Array,
    draws: Array,
) -> float:
    """Leave the best lists in `best` and their quantities in `cells`, and return their cost."""
    current, trial = best.copy(), best.copy()
    least, _ = _cost(terms, cells, slots, changeovers, set_up, best, math.inf)
    cost, work, runs = least, 0.0, 1
    for t in range(len(best)):
        runs += best[t, 0]
    for move in range(len(draws)):
        done = max(move / len(draws), work / _MOST_WORK)
        if done >= 1 or least == 0:
            break
        _copy(current, trial)
        if not _change(trial, draws[move]):
            continue
        temperature = least / runs * _HOT * (_COLD / _HOT) ** done
        cutoff = cost - temperature * math.log(1 - draws[move, -1])
        tried, sweeps = _cost(terms, cells, slots, changeovers, set_up, trial, cutoff)
        work += sweeps * len(slots)
        if tried < cutoff:
            cost = tried
            _list_carried_runs(cells, set_up, trial)
            _copy(trial, current)
            if cost < least * (1 - DUST):
                least = cost
                _copy(trial, best)
    return _cost(terms, cells, slots, changeovers, set_up, best, math.inf)[0]


@lean
def _cost(
    terms: Array,
    cells: Array,
    slots: Array,
    changeovers: Array,
    set_up: int,
    lists: Array,
    cutoff: float,
) -> tuple[float, int]:
    cost = 0.0
    for t in range(len(slots)):
        slot, first = slots[t], set_up
        slot.spare = slot.time
        for i in range(len(terms)):
            cells[i, t].may_run = i == first and slot.time > 0
        for place in range(1, lists[t, 0] + 1):
            i = lists[t, place]
            if i != first or place == lists[t, 0]:
                cost += changeovers[COST, set_up, i]
                slot.spare -= changeovers[TIME, set_up, i]
                cells[i, t].may_run, set_up = True, i
        if slot.spare < -DUST or (slot.time == 0 and lists[t, 0] > 0):
            return math.inf, 1
    rest, sweeps = assign(terms, cells, slots, cutoff - cost)
    return cost + rest, sweeps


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
