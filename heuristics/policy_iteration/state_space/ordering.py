"""Sorting states by total stock and then by their levels, which keeps neighbours close in memory.

The sort key is linear in the state, so an option keeps the order of the states that it moves. All
its successors are then found in one pass, several times faster than by the `StateIndex`.
"""

import math
from typing import Any

import numpy as np

from formulations.compiling import in_place_kernel, kernel_part
from formulations.mdp.compiled_moves import effect, key_shift, time_share
from formulations.mdp.events import Integers
from formulations.mdp.model import Model
from formulations.mdp.state_index import StateIndex, key_multipliers
from formulations.mdp.truncation import OFF, OUTSIDE, Tables
from formulations.threads import over_rows


def sort_states(model: Model, states: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """The order of distinct states, then in that order: they, their totals and their successors."""
    low, high = extent(states)
    multipliers, unique = sort_multipliers(low - model.longest_order, high + 1, model.num_modes)
    keys = states @ multipliers
    order = np.argsort(keys, kind="stable")  # the old and the new states are each in order already
    states = states.take(order, axis=0)
    totals = states @ (np.arange(len(low)) < len(model.stocks)).astype(np.int32)
    if not unique:
        return order, states, totals, StateIndex.of(states).successors(model, states)
    table, keys = np.empty((len(states), len(model.options)), np.int32), keys.take(order)
    tables = Tables(model.stocks, model.events, model.options, states, table)
    keys, cursors = np.append(keys, [2**63 - 1] * 2), np.zeros(len(model.options), np.uint64)
    over_rows(_successors, len(states), keys, multipliers, tables, scratch=[cursors])
    return order, states, totals, table


def sort_multipliers(low: Integers, high: Integers, modes: int = 0) -> tuple[Integers, bool]:
    """What a lot of each stock adds to the key, and whether no two states in the box share one.

    With very many stocks the levels do not fit as digits, and the order within a total is random.
    The mode comes last, so the states of one stock lie together.
    """
    if modes:
        multipliers, unique = sort_multipliers(low[:-1], high[:-1])
        fits = int(multipliers.max()) * int(np.maximum(-low, high).sum()) * modes < 2**62
        return np.append(multipliers * modes if fits else multipliers, 1), unique and fits
    spans, sizes = (high - low + 1).tolist(), int(np.maximum(-low, high).sum()) + 1
    places = [math.prod(spans[k:-1]) for k in range(len(spans))]  # the total gives the last away
    if places[0] * sizes < 2**61:
        return np.array([places[0] + place for place in [*places[1:], 0]]), True
    unit = 2**61 // sizes
    return unit + key_multipliers(len(spans)) % (unit // sum(spans)), False


def extent(states: Integers) -> tuple[Integers, Integers]:
    """The lowest and the highest value in each column."""
    columns = np.ascontiguousarray(states.T)  # several times faster to reduce
    return columns.min(axis=1).astype(np.int64), columns.max(axis=1).astype(np.int64)


@in_place_kernel
def _successors(
    begin: int, end: int, keys: Integers, multipliers: Integers, tables: Tables, cursors: Integers
) -> None:
    stocks, events, options, states, table = tables
    for row in range(np.uint64(begin), np.uint64(end)):
        for event in events:
            for o in range(np.uint64(event["start"]), np.uint64(event["stop"])):
                if time_share(event, options, np.int64(o).item(), states, row, 1.0) == 0:
                    table[row, o] = OFF
                    continue
                option = options[o]
                level = states[row, option["source"]]
                key = keys[row] + key_shift(option, stocks, level, multipliers)
                whole = effect(option, stocks, level)[0] == option["taken"]
                place = cursors[o] if whole else np.uint64(0)
                place += np.uint64(keys[place] < key)
                place += np.uint64(keys[place] < key)
                if keys[place] < key:
                    place = _first_from(keys, key, place)
                if whole:
                    cursors[o] = place
                table[row, o] = np.int64(place) if keys[place] == key else OUTSIDE


@kernel_part
def _first_from(keys: Integers, key: int, below: np.uint64) -> np.uint64:
    """The first place whose key is not less than `key`, given a place whose key is."""
    low: Any = np.int64(below)
    stride = 2
    while low + stride < len(keys) and keys[low + stride] < key:
        low, stride = low + stride, 2 * stride
    while stride > 1:
        stride //= 2
        low += stride * (keys[min(low + stride, len(keys) - 1)] < key)
    return np.uint64(low + 1)
