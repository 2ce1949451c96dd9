"""Adding the states that weigh most in the error.

A state beyond the edge weighs the flow into it times the charge for dropping that flow. It is
admitted if that is above a threshold, and then its own orders lead further out. Orders only lower
the sort key of `ordering`, so one pass from the top meets each state after all that lead to it.

A new state's time share is guessed from its inflow or, along a deep backlog, from the rate at
which the shares decay there. The way back from a large order is one lot at a time, so the states
that it jumps over get its weight too, and none is admitted without one that has a lot more.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from formulations.compiling import Row, inner_kernel, kernel
from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.truncation import BoundaryPenalty, Truncation
from heuristics.policy_iteration.state_space.ordering import extent, keys_of, sort_multipliers
from heuristics.policy_iteration.state_space.penalties import penalty_for

_NOTABLE = 3  # times a state's even share of the target
_MOST_PASSES = 10
_EXHAUSTED = -(2**63)

# The orders from one stock that take exactly so many lots, and the rate of those that take more.
_STRIDE = np.dtype(
    [("source", "i4"), ("taken", "i4"), ("rate", "f8"), ("longer", "f8"), ("lots_longer", "f8")],
    align=True,
)
_MEMBER = np.dtype(
    [
        ("key", "i8"),
        ("mass", "f8"),  # time share, known or guessed
        ("bias", "f8"),
        ("out_rate", "f8"),
        ("parent", "i4"),  # the state of the old set whose choices it starts from
        ("new", "?"),
    ],
    align=True,
)


class Candidates(NamedTuple):
    """States asked for by name, each with the state it borrows from, its weight and its bias."""

    states: Integers
    parents: Integers
    weights: Floats
    bias: Floats

    @classmethod
    def joined(cls, width: int, *parts: "Candidates") -> "Candidates":
        """All the parts' wishes, for states of `width` stocks."""
        none = (np.zeros((0, width), np.int32), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        columns = zip(none, *parts, strict=True)
        return cls(*(np.concatenate(column, dtype=column[0].dtype) for column in columns))

    def where(self, wanted: Any) -> "Candidates":
        """Some of the wishes."""
        return Candidates(*(column[wanted] for column in self))


class NewStates(NamedTuple):
    """The states added, with guesses for each."""

    states: Integers
    parents: Integers
    stationary: Floats
    bias: Floats

    def joined(self, other: "NewStates") -> "NewStates":
        """These states, then the other's."""
        pairs: Any = zip(self, other, strict=True)
        return NewStates(*map(np.concatenate, pairs))

    def rows(self, rows: Integers) -> "NewStates":
        """These rows, in this order."""
        columns: Any = (column.take(rows, axis=0) for column in self)
        return NewStates(*columns)

    @classmethod
    def nothing(cls, width: int) -> "NewStates":
        """No states of `width` stocks."""
        return cls(*Candidates.joined(width))


def grow(
    truncation: Truncation,
    stationary: Floats,
    bias: Floats,
    out_rates: Floats,
    candidates: Candidates,
    target: float,
    most_new: int,
    *,
    bold: bool = False,
) -> tuple[NewStates, float]:
    """Admit up to `most_new` of the heaviest states, until about `target` weight is left.

    No state is left out whose weight is well above its even share of the target. Returns the
    states, and the target that they stand for, which is higher if the room ran out.

    A time share is carried on from the neighbour that weighs most or, if `bold`, from whichever
    gives the most. That follows a slow, thin tail, but with many stocks it overshoots unevenly.
    """
    model, count, target = truncation.model, len(stationary), max(target, 1e-300)
    lowest, highest = extent(np.concatenate([truncation.states, candidates.states]))
    # Guesses drift with depth, so one round at most doubles it.
    lowest -= np.maximum(truncation.penalty.centre - lowest, 10 * model.longest_order)
    lowest[model.stocks["loses_sales"]] = 0
    multipliers, _ = sort_multipliers(lowest - model.longest_order, highest)
    old = np.empty(count, _MEMBER)
    old["key"], old["mass"], old["bias"] = keys_of(multipliers, truncation.states), stationary, bias
    old["out_rate"] = np.maximum(out_rates, model.demand_rates.sum() * 1.5)
    old["parent"], old["new"] = np.arange(count), False
    wish_keys = keys_of(multipliers, candidates.states)
    given = (
        *(old, truncation.states, np.argsort(old["key"], kind="stable")),
        *(candidates, wish_keys, np.argsort(wish_keys)),
        *(model.stocks, _strides(model), truncation.penalty, multipliers, lowest),
        _tail_decay(truncation.states, stationary),
    )
    room = count + most_new
    members, states = np.empty(room, _MEMBER), np.empty((room, len(lowest)), np.int32)

    # The weight left goes about as threshold ** 0.75, and the states as that weight ** -0.3.
    excess = max(1.0, float(stationary @ truncation.full_penalty_rates) / target)
    wanted = _NOTABLE * target / count * min(1.0, 2.2 * excess**-0.3)
    threshold = wanted * max(1.0, excess * (count / room) ** (1 / 0.3))
    too_low, enough = 0.0, math.inf
    for turn in range(_MOST_PASSES):
        end, added = _pass(*given, bold, threshold, members, states)
        if added == most_new:
            too_low = threshold
        elif threshold <= wanted or added > 0.4 * most_new:
            break
        else:
            enough = threshold
        if too_low and turn == _MOST_PASSES - 2:
            threshold = too_low  # the weight hardly falls with depth, so the top fills the room
        elif too_low:
            threshold = min(math.sqrt(too_low * enough), too_low * 8 ** (1 + turn))
        else:
            threshold = max(wanted, threshold * ((count + added) / room) ** (1 / 0.4))
    new = np.flatnonzero(members["new"][:end])
    grown = NewStates(states, members["parent"], members["mass"], members["bias"]).rows(new)
    return grown, target * (threshold / wanted) ** 0.75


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
    """For each stock, the factor by which time shares fall with each further lot of backlog."""
    decay = np.zeros(states.shape[1])
    for i, column in enumerate(states.T.astype(np.intp, order="C")):
        shares = np.bincount(column - column.min(), stationary)
        tail = shares[np.flatnonzero(shares)[0] : len(shares) - shares[::-1].argmax()][::-1]
        # Far out, the edge itself can slow the decay, so an early stretch is measured too.
        stretches = [(len(tail) // 4, len(tail) // 2), (2, min(6, len(tail) // 2))]
        rates = [
            (tail[b] / tail[a]) ** (1 / (b - a)) for a, b in stretches if b > a and tail[a] > 0
        ]
        decay[i] = min(1.0, *rates) if rates else 0.0
    return decay


@inner_kernel
def _rise(
    penalty: BoundaryPenalty,
    order: np.void,
    members: Records,
    states: Integers,
    above: Integers,
    y: Row,
) -> float:
    """What the order of one lot that leads to y adds to the bias.

    That is what it adds where another stock has a lot more, or else this one, plus the slope.
    """
    source = order["source"]
    x = np.int64(above[y, source])
    price, total, count = penalty_for(penalty, order, states, x), 0.0, 0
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
    return min(max(total / count, 0.05 * price), price)


@kernel
def _pass(
    old: Records,
    old_states: Integers,
    old_order: Integers,
    candidates: Candidates,
    wish_keys: Integers,
    wish_order: Integers,
    stocks: Records,
    strides: Records,
    penalty: BoundaryPenalty,
    multipliers: Integers,
    lowest: Integers,
    decay: Floats,
    bold: bool,
    threshold: float,
    members: Records,
    states: Integers,
) -> tuple[Row, int]:
    """Merge the old states, the wishes and where each stride leads from the members so far.

    Returns the number of members, and how many of them are new.
    """
    width, most_new = states.shape[1], len(members) - len(old)
    above = np.empty(states.shape, np.int32)  # the member with one lot more of each stock
    cursors, heads = np.zeros(len(strides), np.int64), np.empty(len(strides), np.int64)
    shifts = np.empty(len(strides), np.int64)
    for s in range(len(strides)):
        shifts[s], heads[s] = multipliers[strides[s]["source"]] * strides[s]["taken"], _EXHAUSTED
    end, added, olds, asks = np.int64(0), 0, len(old), len(wish_order)
    while added < most_new:
        old_key = old[old_order[olds - 1]]["key"] if olds else _EXHAUSTED
        key = max(old_key, wish_keys[wish_order[asks - 1]] if asks else _EXHAUSTED)
        for s in range(len(strides)):
            key = max(key, heads[s])
        if key == _EXHAUSTED:
            break
        is_old, candidate, origin = key == old_key, NONE, NONE
        weight = passing = inflow = heaviest = asked = 0.0
        while asks and wish_keys[wish_order[asks - 1]] == key:
            asks -= 1
            candidate = wish_order[asks]
            asked += candidates.weights[candidate]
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
            penalised = members[x]["mass"] * penalty_for(penalty, stride, states, x)
            jumping = penalised * stride["lots_longer"] / taken
            emptied = stocks[source]["loses_sales"] and states[x, source] == taken
            weight += penalised * stride["rate"] + jumping * emptied
            passing = max(passing, jumping)
            inflow += members[x]["mass"] * (stride["rate"] + stride["longer"])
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
            here["mass"] = inflow / before["out_rate"]
            for i in range(width):
                near = above[end, i] if bold or i == source else NONE
                if near != NONE and above[near, i] != NONE and members[above[near, i]]["mass"] > 0:
                    ratio = min(decay[i], members[near]["mass"] / members[above[near, i]]["mass"])
                    here["mass"] = max(here["mass"], members[near]["mass"] * ratio)
            here["bias"] += _rise(penalty, strides[origin], members, states, above, end)
        else:
            members[end] = old[candidates.parents[candidate]]
            here["mass"], here["bias"] = 0.0, candidates.bias[candidate]
            for i in range(width):
                states[end, i] = candidates.states[candidate, i]
        if not is_old:
            here["key"], here["new"], added = key, True, added + 1
            if candidate != NONE:
                penalties = 1e-300
                for stride in strides:
                    penalties += stride["rate"] * penalty_for(penalty, stride, states, end)
                here["mass"] = max(
                    here["mass"], min(old[candidates.parents[candidate]]["mass"], asked / penalties)
                )
        for s in range(len(strides)):
            if cursors[s] == end:
                heads[s] = key - shifts[s]
        end += 1
    return end, added
