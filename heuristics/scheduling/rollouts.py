"""Choosing among a period's best sequences by simulating what follows each.

The relaxation knows the other products only through prices. A rollout plays the next periods on
sampled demand, deciding each by the local search, and so meets the real clashes. It adds up not the
costs but the advantages, changeovers + Σ W_t − Σ V_t. These have the same mean up to a constant,
as W_t = L_t + E V_{t+1}, and far less noise. All candidates meet the same demand.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from formulations.compiling import kernel
from heuristics.scheduling.conversions import convert
from heuristics.scheduling.layout import BEFORE, Array, Tables, lean, value_at
from heuristics.scheduling.quantities import LOT, owed, runs_of
from heuristics.scheduling.sequences import MOVES, copy, neighbour, search, settle

_PATIENCE = 60.0  # the work for each product that a rollout may spend on a period
_FEWEST_PATHS = 4  # fewer would only add noise
_MOST_NUDGES = 3  # of a quantity
_MANY_PAIRS = 200  # of conversions: with more, sequences are shortlisted without them


class Sample(NamedTuple):
    """Demand in steps, by path, period from now and product, and how rollouts use it.

    No more paths are used than `effort` allows, counted as `search` counts it.
    """

    demand: Array
    candidates: int
    discount: float
    effort: float


class _Scratch(NamedTuple):
    lots: Array
    sequences: Array
    pieces: Array
    no_units: Array
    unmet: Array


@kernel
def decide(
    tables: Tables, whole: Tables, units: Array, t: int, lots: Array, set_up: int, sample: Sample
) -> tuple[Array, Array]:
    """The period's sequence, and the pieces of each conversion. The goals are left in `lots`.

    `whole` is `tables` with every quantity a multiple of its product's `units`.
    """
    size = len(lots)
    sequences, pieces = np.zeros((4, size + 3), np.int64), np.zeros(len(tables.pairs))
    scratch = _scratch(tables)
    best, trial = sequences[2], sequences[3]
    for i in range(size):
        lots[i].pinned = -1.0
    search(whole, t, lots, set_up, best, sequences, math.inf)
    shortlist = np.zeros((sample.candidates, size + 3), np.int64)
    costs = np.full(sample.candidates, math.inf)
    weighed = pieces[: len(pieces) if len(pieces) <= _MANY_PAIRS else 0]
    _shortlist(whole, units, t, lots, best, trial, weighed, shortlist, costs)

    copy(shortlist[0], best)
    paths = len(sample.demand) if tables.periods[t].time > 0 else 0
    if paths > 0:
        _carry_out(whole, units, t, lots, best, pieces)
        effort = _rollouts(tables, t, lots, best, sample, min(paths, 1), scratch)[1]
        paths = min(paths, int(sample.effort / (effort * 2 * sample.candidates + 1)))
    if paths > 0 and paths >= min(_FEWEST_PATHS, len(sample.demand)):
        least = math.inf
        for candidate in range(sample.candidates):
            if costs[candidate] < math.inf:
                cost = _carry_out(whole, units, t, lots, shortlist[candidate], pieces)
                cost += _rollouts(tables, t, lots, shortlist[candidate], sample, paths, scratch)[0]
                if cost < least:
                    least = cost
                    copy(shortlist[candidate], best)
        # First all quantities together, as a hedge against a full line, and then one at a time.
        first, end = runs_of(best, size)
        for turn in range(first - (end - first > 1), min(end, first + sample.candidates // 2)):
            places = (first, end) if turn < first else (turn, turn + 1)
            direction, steps = 1.0, 0
            while steps < _MOST_NUDGES:
                cost = _nudge(whole, units, t, lots, best, pieces, places, direction)
                if cost < math.inf:
                    cost += _rollouts(tables, t, lots, best, sample, paths, scratch)[0]
                if cost < least:
                    least, steps = cost, steps + 1
                    continue
                for i in range(size):
                    lots[i].pinned = lots[i].former_pin
                if steps > 0 or direction < 0:
                    break
                direction = -1.0
    _carry_out(whole, units, t, lots, best, pieces)
    return best, pieces


@lean
def _nudge(
    tables: Tables,
    units: Array,
    t: int,
    lots: Array,
    sequence: Array,
    pieces: Array,
    places: tuple[int, int],
    direction: float,
) -> float:
    """Pin the runs in this range of places one step up or down, and return the period's cost.

    The cost is infinite if no quantity moves.
    """
    settle(tables, t, lots, sequence)
    for i in range(len(lots)):
        lots[i].former_pin, lots[i].former_goal = lots[i].pinned, lots[i].goal
    for place in range(places[0], places[1]):
        item, lot = tables.items[sequence[place]], lots[sequence[place]]
        lot.pinned = max(lot.goal - lot.stock + direction * max(item.nudge, item.multiple), 0.0)
    cost, moved = _carry_out(tables, units, t, lots, sequence, pieces), 0.0
    for i in range(len(lots)):
        moved += abs(lots[i].goal - lots[i].former_goal)
    return cost if moved > 1e-6 else math.inf


@kernel
def unmet_demand(tables: Tables, lots: Array, sequence: Array, sample: Sample) -> Array:
    """Each product's demand that is not met at once, over all paths from the first decision."""
    scratch = _scratch(tables)
    _rollouts(tables, np.int64(0), lots, sequence, sample, len(sample.demand), scratch)
    return scratch.unmet


@kernel
def _scratch(tables: Tables) -> _Scratch:
    size = len(tables.items)
    lots, sequences = np.zeros(size, LOT), np.zeros((3, size + 3), np.int64)
    for i in range(size):
        lots[i]["pinned"] = -1.0
    return _Scratch(lots, sequences, np.zeros(len(tables.pairs)), np.zeros(size), np.zeros(size))


@lean
def _carry_out(
    tables: Tables, units: Array, t: int, lots: Array, sequence: Array, pieces: Array
) -> float:
    cost = settle(tables, t, lots, sequence)
    if len(pieces) > 0 and cost < math.inf:
        cost += convert(tables, t, lots, sequence, units, pieces)
    return cost


@lean
def _shortlist(
    tables: Tables,
    units: Array,
    t: int,
    lots: Array,
    centre: Array,
    trial: Array,
    pieces: Array,
    shortlist: Array,
    costs: Array,
) -> None:
    """The best sequences near `centre`, with their conversions, cheapest first."""
    copy(centre, shortlist[0])
    costs[0] = _carry_out(tables, units, t, lots, centre, pieces)
    for _ in range(len(lots) if len(pieces) > 0 or len(costs) > 1 else 0):
        before = costs[0]
        for product in range(len(lots)):
            for move in range(MOVES):
                if not neighbour(tables, t, lots, centre, move, product, trial):
                    continue
                cost = _carry_out(tables, units, t, lots, trial, pieces)
                is_new = cost < costs[-1]
                for known in costs:
                    is_new &= abs(cost - known) > 1e-9 * abs(cost)
                if is_new:
                    rank = len(costs) - 1
                    while rank > 0 and costs[rank - 1] > cost:
                        costs[rank] = costs[rank - 1]
                        copy(shortlist[rank - 1], shortlist[rank])
                        rank -= 1
                    costs[rank] = cost
                    copy(trial, shortlist[rank])
        if costs[0] == before:
            break
        copy(shortlist[0], centre)


@lean
def _rollouts(
    tables: Tables,
    now: Any,
    decided: Array,
    first: Array,
    sample: Sample,
    paths: int,
    scratch: _Scratch,
) -> tuple[float, int]:
    """The mean discounted advantage after the decision, and the work that it took."""
    items, lots, sequence = tables.items, scratch.lots, scratch.sequences[2]
    depth = min(sample.demand.shape[1], len(tables.periods) - 2 - now)
    total, effort, patience = 0.0, 0, _PATIENCE * max(len(items), 20)
    for path in range(paths):
        weight = 1.0
        copy(first, sequence)
        for ahead in range(depth):
            t, set_up = now + 1 + ahead, sequence[sequence[0]]
            earlier, advantage = decided if ahead == 0 else lots, 0.0
            for i in range(len(items)):
                item, lot, was = items[i], lots[i], earlier[i]
                made = 0.0
                if i == set_up and (sequence[0] == 1 or i != sequence[1]):
                    made = was.goal - was.stock + (was.made if sequence[0] == 1 else 0.0)
                stock = was.goal + was.converted - sample.demand[path, ahead, i]
                scratch.unmet[i] += min(max(item.zero - stock, 0.0), sample.demand[path, ahead, i])
                lot.stock, lot.made = max(stock, item.zero) if item.loses_sales else stock, made
                debt = owed(item, made)
                advantage -= value_at(tables.values, t, i, BEFORE + (i == set_up), lot.stock + debt)
                advantage -= debt * item.pace * tables.periods[t].price
            cost, work = search(tables, t, lots, set_up, sequence, scratch.sequences, patience)
            if len(scratch.pieces) > 0:
                cost += convert(tables, t, lots, sequence, scratch.no_units, scratch.pieces)
            for lot in lots:
                cost += lot.idle
            weight *= sample.discount
            total += weight * (advantage + cost)
            effort += work + 6 * len(scratch.pieces)
    return total / paths, effort
