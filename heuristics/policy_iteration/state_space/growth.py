"""Adding the states that weigh most in the error.

A state beyond the boundary weighs the flow into it times the penalty for dropping that flow. It is
admitted if that is above a threshold, and then its own orders lead further out. Orders only lower
the sort key of `ordering`, so one pass from the top meets each state after all that lead to it.

A new state's probability is guessed from its inflow or, along a deep backlog, from the rate at
which they decay there. The way back from a large order is one lot at a time, so the states
that it jumps over get its weight too, and none is admitted without one that has a lot more.
"""

import math
from typing import NamedTuple

import numpy as np

from formulations.compiling import Row, in_place_kernel, kernel_part
from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.truncation import BoundaryPenalty, Truncation
from formulations.sums import dot
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.state_space.ordering import extent, sort_multipliers
from heuristics.policy_iteration.state_space.penalties import penalty_for
from heuristics.policy_iteration.state_space.positions import NewStates, by_position

_EXHAUSTED = -(2**63)

# The orders from one stock that take exactly so many lots, and the rate of those that take more.
_STRIDE = np.dtype(
    [("source", "i4"), ("taken", "i4"), ("rate", "f8"), ("longer", "f8"), ("lots_longer", "f8")],
    align=True,
)
_MEMBER = np.dtype(
    [
        ("key", "i8"),
        ("probability", "f8"),  # known or guessed
        ("bias", "f8"),
        ("out_rate", "f8"),
        ("parent", "i4"),  # the state of the old set whose choices it starts from
        ("new", "?"),
    ],
    align=True,
)


class _Members(NamedTuple):
    """States with their `_MEMBER` records, and the order of their keys."""

    records: Records
    states: Integers
    order: Integers


class _Terrain(NamedTuple):
    """How orders lead outwards, how far they may, and how probabilities fall on the way."""

    stocks: Records
    strides: Records
    penalty: BoundaryPenalty
    multipliers: Integers
    lowest: Integers
    decay: Floats
    eager: bool


def grow(
    truncation: Truncation,
    stationary: Floats,
    bias: Floats,
    out_rates: Floats,
    candidates: NewStates,
    target: float,
    most_new: int,
    *,
    least_new: int = 0,
    eager: bool = False,
) -> tuple[NewStates, float]:
    """Admit up to `most_new` of the heaviest states, until about `target` weight is left.

    No state is left out whose weight is well above its even share of the target. Returns the
    states, and the target that they stand for, which is higher if the room ran out, and lower if
    it took more to admit `least_new`.

    A probability is carried on from the neighbour that weighs most or, if `eager`, from whichever
    gives the most. That follows a slow, thin tail, but with many stocks it overshoots unevenly.
    """
    model, target = truncation.model, max(target, 1e-300)
    excess = max(1.0, dot(stationary, truncation.full_penalty_rates) / target)
    old = NewStates(truncation.states, np.arange(len(bias)), stationary, bias)
    if model.num_modes:
        old, candidates = by_position(model, old, candidates)
        lots_made = model.demand_rates.sum() / max(model.load, 0.1)
        out_rates = np.full(len(old.states), model.demand_rates.sum() + lots_made)
        most_new, least_new = max(most_new // model.num_modes, 1), least_new // model.num_modes
    count = len(old.states)
    lowest, highest = extent(np.concatenate([old.states, candidates.states]))
    # Guesses drift with depth, so one round at most doubles it.
    least = const.LEAST_DEPTH * model.longest_order
    lowest -= np.maximum(truncation.penalty.centre - lowest, least)
    lowest[np.flatnonzero(model.stocks["loses_sales"])] = 0
    multipliers, _ = sort_multipliers(lowest - model.longest_order, highest, model.num_modes)
    out_rates = np.maximum(out_rates, model.demand_rates.sum() * 1.5)
    known = _members(old, multipliers, out_rates), _members(candidates, multipliers, 0.0)
    decay = _tail_decay(old.states, old.weights)
    ways = (model.stocks, _strides(model), truncation.penalty)
    terrain = _Terrain(*ways, multipliers, lowest, decay, eager)
    room = count + most_new
    members, states = np.empty(room, _MEMBER), np.empty((room, len(lowest)), np.int32)
    scratch = np.empty_like(states), np.empty((3, len(terrain.strides)), np.int64)

    wanted = const.NOTABLE_WEIGHT * target / count * min(1.0, 2.2 * excess**-const.STATES_POWER)
    threshold = wanted * max(1.0, excess * (count / room) ** (1 / const.STATES_POWER))
    too_low, enough = 0.0, math.inf
    for turn in range(const.MOST_PASSES):
        end, added = _pass(*known, terrain, threshold, members, states, *scratch)
        if added == most_new:
            too_low = threshold
        elif added >= least_new and (threshold <= wanted or added > const.FULL_ENOUGH * most_new):
            break
        else:
            enough = threshold
        if too_low and turn == const.MOST_PASSES - 2:
            threshold = too_low  # the weight hardly falls with depth, so the top fills the room
        elif too_low:
            threshold = min(math.sqrt(too_low * enough), too_low * 8 ** (1 + turn))
        elif least_new:
            threshold *= (2 * (count + added) / (count + least_new + room)) ** const.FILL_POWER
        else:
            power = const.WEIGHT_POWER / const.STATES_POWER
            threshold = max(wanted, threshold * ((count + added) / room) ** power)
    new = np.flatnonzero(members["new"][:end])
    grown = NewStates(states, members["parent"], members["probability"], members["bias"]).rows(new)
    return grown, target * (threshold / wanted) ** const.WEIGHT_POWER


def _members(given: NewStates, multipliers: Integers, out_rates: Floats | float) -> _Members:
    records, keys = np.zeros(len(given.states), _MEMBER), given.states @ multipliers
    records["key"], records["probability"], records["bias"] = keys, given.weights, given.bias
    records["out_rate"], records["parent"] = out_rates, given.parents
    return _Members(records, given.states, np.argsort(keys, kind="stable"))


def _strides(model: Model) -> Records:
    orders, strides = model.options[model.forced_orders], []
    for source in np.unique(orders["source"]).tolist():
        own = orders[orders["source"] == source]
        rates = np.bincount(own["taken"], own["rate"]).tolist()
        longer = lots = 0.0
        for taken in range(len(rates) - 1, 0, -1):
            strides.append((source, taken, rates[taken], longer, lots))
            longer, lots = longer + rates[taken], lots + taken * rates[taken]
    return np.array(strides, _STRIDE)


def _tail_decay(states: Integers, stationary: Floats) -> Floats:
    """For each stock, the factor by which probabilities fall with each further lot of backlog."""
    decay = np.zeros(states.shape[1])
    for i, column in enumerate(states.T.astype(np.intp, order="C")):
        shares = np.bincount(column - column.min(), stationary)
        tail = shares[np.flatnonzero(shares)[0] : len(shares) - shares[::-1].argmax()][::-1]
        # Far out, the boundary itself can slow the decay, so an early stretch is measured too.
        stretches = [(len(tail) // 4, len(tail) // 2), (2, min(6, len(tail) // 2))]
        rates = [
            (tail[b] / tail[a]) ** (1 / (b - a)) for a, b in stretches if b > a and tail[a] > 0
        ]
        decay[i] = min(1.0, *rates) if rates else 0.0
    return decay


@kernel_part
def _rise(
    penalty: BoundaryPenalty,
    source: int,
    price: float,
    members: Records,
    states: Integers,
    above: Integers,
    y: Row,
) -> float:
    """What the order of one lot that leads to y adds to the bias, if its penalty is `price`.

    That is what it adds where another stock has a lot more, or else this one, plus the slope.
    """
    x, total, count = above[y, source], 0.0, 0
    for i in range(states.shape[1]):
        if i != source and above[y, i] != NONE and above[x, i] != NONE:
            total += members[above[y, i]]["bias"] - members[above[x, i]]["bias"]
            total += penalty.slope[source, i] * (states[x, i] < penalty.centre[i])
            count += 1
    if not count:
        if above[x, source] == NONE:
            return 0.5 * price
        total = members[x]["bias"] - members[above[x, source]]["bias"]
        total, count = total + penalty.slope[source, source], 1
    return min(max(total / count, const.LEAST_RISE * price), price)


@in_place_kernel
def _pass(
    kept: _Members,
    wanted: _Members,
    terrain: _Terrain,
    threshold: float,
    members: Records,
    states: Integers,
    above: Integers,
    by_stride: Integers,
) -> tuple[Row, int]:
    """Merge the old states, the candidates and where each stride leads from the members so far.

    Returns the number of members, and how many of them are new. `above` gets the member with one
    lot more of each stock.
    """
    (old, old_states, old_order), (asking, asked_states, asked_order) = kept, wanted
    stocks, strides, penalty, multipliers, lowest, decay, eager = terrain
    width, most_new = states.shape[1], len(members) - len(old)
    cursors, heads, shifts = by_stride[0], by_stride[1], by_stride[2]
    for s in range(len(strides)):
        cursors[s] = 0
        shifts[s], heads[s] = multipliers[strides[s]["source"]] * strides[s]["taken"], _EXHAUSTED
    end, added, olds, asks = np.int64(0), 0, len(old), len(asking)
    while added < most_new:
        old_key = old[old_order[olds - 1]]["key"] if olds else _EXHAUSTED
        key = max(old_key, asking[asked_order[asks - 1]]["key"] if asks else _EXHAUSTED)
        for s in range(len(strides)):
            key = max(key, heads[s])
        if key == _EXHAUSTED:
            break
        is_old, candidate, origin = key == old_key, NONE, NONE
        weight = passing = inflow = heaviest = asked = 0.0
        while asks and asking[asked_order[asks - 1]]["key"] == key:
            asks -= 1
            candidate = asked_order[asks]
            asked += asking[candidate]["probability"]
        for i in range(width):
            above[end, i] = NONE
        for s in range(len(strides)):
            if heads[s] != key:
                continue
            x, stride = cursors[s], strides[s]
            cursors[s] = x + 1
            heads[s] = members[x + 1]["key"] - shifts[s] if x + 1 < end else _EXHAUSTED
            source, taken = stride["source"], stride["taken"]
            if taken == 1:
                above[end, source] = x
            if is_old or states[x, source] - taken < lowest[source]:
                continue
            penalised = members[x]["probability"] * penalty_for(penalty, source, taken, states, x)
            jumping = penalised * stride["lots_longer"] / taken
            emptied = stocks[source]["loses_sales"] and states[x, source] == taken
            weight += penalised * stride["rate"] + jumping * emptied
            passing = max(passing, jumping)
            inflow += members[x]["probability"] * (stride["rate"] + stride["longer"])
            if taken == 1 and penalised * stride["rate"] + jumping >= heaviest:
                heaviest, origin = penalised * stride["rate"] + jumping, s
        here = members[end]
        if is_old:
            olds -= 1
            members[end] = old[old_order[olds]]
            for i in range(width):
                states[end, i] = old_states[old_order[olds], i]
        elif weight + passing + asked <= threshold or (origin == NONE and candidate == NONE):
            continue
        elif end and members[end - 1]["key"] == key:
            continue  # two states share a key, and this one may be there already
        elif origin != NONE and (candidate == NONE or heaviest > 0):
            source = strides[origin]["source"]
            x = np.int64(above[end, source])
            members[end] = before = members[x]
            for i in range(width):
                states[end, i] = states[x, i] - (i == source)
            here["probability"] = inflow / before["out_rate"]
            for i in range(width):
                near = above[end, i] if eager or i == source else NONE
                if near == NONE or above[near, i] == NONE:
                    continue
                nearest = members[near]["probability"]
                next_up = members[above[near, i]]["probability"]
                if next_up > 0:
                    carried = nearest * min(decay[i], nearest / next_up)
                    here["probability"] = max(here["probability"], carried)
            price = penalty_for(penalty, source, strides[origin]["taken"], states, x)
            here["bias"] += _rise(penalty, source, price, members, states, above, end)
        else:
            members[end] = old[asking[candidate]["parent"]]
            here["probability"], here["bias"] = 0.0, asking[candidate]["bias"]
            for i in range(width):
                states[end, i] = asked_states[candidate, i]
        if not is_old:
            here["key"], here["new"], added = key, True, added + 1
            if candidate != NONE:
                penalties = 1e-300
                for stride in strides:
                    price = penalty_for(penalty, stride["source"], stride["taken"], states, end)
                    penalties += stride["rate"] * price
                parent = old[asking[candidate]["parent"]]
                implied = min(parent["probability"], asked / penalties)
                here["probability"] = max(here["probability"], implied)
        for s in range(len(strides)):
            if cursors[s] == end:
                heads[s] = key - shifts[s]
        end += 1
    return end, added
