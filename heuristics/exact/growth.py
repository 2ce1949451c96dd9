"""Adding the states that weigh most in the error.

A state beyond the edge weighs the flow into it times the charge for dropping that flow. Once it
is admitted, its own orders lead further out, so one pass can add many layers. Its time share is
guessed from its inflow or, along a deep backlog, from the rate at which the shares decay there.
"""

from typing import Any, NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.events import Floats, Integers, Records
from formulations.truncation import OUTSIDE, EdgeCharge, Truncation
from heuristics.dynamics import lots_taken
from heuristics.exact.state_index import StateIndex, key_of, slot_of

_NOTABLE = 3  # times a state's even share of the target

_NODE = np.dtype(
    [
        ("mass", "f8"),  # time share, known or guessed
        ("inflow", "f8"),
        ("weight", "f8"),  # in the error
        ("bias", "f8"),
        ("out_rate", "f8"),
        ("heaviest", "f8"),  # the largest single weight so far, which names the parent
        ("parent", "i4"),  # the state of the old set whose choices it starts from
        ("rise", "f8"),  # in the bias, for each lot of the order with that weight
        ("source", "i4"),  # of that order
        ("skipped", "i4"),  # the levels that it jumped over
        ("admitted", "?"),
    ],
    align=True,
)


class Wishes(NamedTuple):
    """States asked for by name, each with the state it borrows from, its weight and its bias."""

    states: Integers
    parents: Integers
    weights: Floats
    bias: Floats

    @classmethod
    def joined(cls, width: int, *parts: "Wishes") -> "Wishes":
        """All the parts' wishes, for states of `width` stocks."""
        none = (np.zeros((0, width), np.int32), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
        columns = zip(none, *parts, strict=True)
        return cls(*(np.concatenate(column, dtype=column[0].dtype) for column in columns))


class Grown(NamedTuple):
    """The states added, with guesses for each."""

    states: Integers
    parents: Integers
    masses: Floats
    bias: Floats

    def joined(self, other: "Grown") -> "Grown":
        """These states, then the other's."""
        pairs: Any = zip(self, other, strict=True)
        return Grown(*map(np.concatenate, pairs))

    @classmethod
    def nothing(cls, width: int) -> "Grown":
        """No states of `width` stocks."""
        return cls(*Wishes.joined(width))


def grow(
    truncation: Truncation,
    masses: Floats,
    bias: Floats,
    out_rates: Floats,
    wishes: Wishes,
    target: float,
    most_new: int,
) -> Grown:
    """Admit up to `most_new` states, heaviest first, until at most `target` weight is left.

    No state is left out whose weight is well above its even share of the target.
    """
    model, count = truncation.model, len(masses)
    capacity = (
        count + 2 * most_new + len(wishes.parents) + 64 * (len(model.options) + model.longest_order)
    )
    index = StateIndex.of(truncation.states, capacity)
    states, nodes = np.empty((capacity, len(model.stocks)), np.int32), np.zeros(capacity, _NODE)
    states[:count] = truncation.states
    old = nodes[:count]
    old["mass"], old["bias"], old["parent"] = masses, bias, np.arange(count)
    old["out_rate"] = np.maximum(out_rates, model.demand_rates.sum() * 1.5)
    # Guesses drift with depth, so one round at most doubles it.
    lowest = truncation.states.min(axis=0).astype(np.int64)
    lowest -= np.maximum(truncation.charge.centre - lowest, 10 * model.longest_order)
    orders = np.flatnonzero(model.is_demand & ~model.controlled)
    edge = np.flatnonzero((truncation.successors[:, orders] == OUTSIDE).any(axis=1) & (masses > 0))
    used = _grow(
        *index,
        model.stocks,
        model.options,
        truncation.charge,
        _tail_decay(truncation.states, masses),
        lowest,
        orders,
        edge,
        wishes,
        states,
        nodes,
        count,
        target,
        most_new,
    )
    new = count + np.flatnonzero(nodes["admitted"][count:used])
    return Grown(states[new], nodes["parent"][new], nodes["mass"][new], nodes["bias"][new])


def _tail_decay(states: Integers, masses: Floats) -> Floats:
    """For each stock, the factor by which time shares fall with each further lot of backlog."""
    decay = np.zeros(states.shape[1])
    for i, column in enumerate(states.T):
        shares = np.bincount(column - column.min(), masses)[::-1]
        tail = np.trim_zeros(shares[int(shares.argmax()) :], "b")
        # Far out, the edge itself can slow the decay, so an early stretch is measured too.
        stretches = [(len(tail) // 4, len(tail) // 2), (2, min(6, len(tail) // 2))]
        rates = [
            (tail[b] / tail[a]) ** (1 / (b - a)) for a, b in stretches if b > a and tail[a] > 0
        ]
        decay[i] = min(1.0, *rates) if rates else 0.0
    return decay


@kernel
def _node_at(
    slots: Records,
    multipliers: Integers,
    states: Integers,
    row: int,
    stock: int,
    change: int,
    used: int,
    create: bool,
) -> int:
    """The row of a state with one stock changed. A new one takes row `used`, if `create` allows."""
    key = key_of(multipliers, states, row) + multipliers[stock] * change
    slot = slots[slot_of(slots, key)]
    if slot["row"] == OUTSIDE and create and used < len(states):
        slot["key"], slot["row"] = key, used
        for i in range(states.shape[1]):
            states[used, i] = states[row, i] + change * (i == stock)
    return slot["row"]


@kernel
def _charge(charge: EdgeCharge, states: Integers, row: int, source: int, lots: int) -> float:
    total = charge.fixed[source] + lots * charge.slope[source, source]
    for j in range(states.shape[1]):
        total += charge.slope[source, j] * max(charge.centre[j] - states[row, j], 0)
    return lots * total


@kernel
def _grow(
    slots: Records,
    multipliers: Integers,
    stocks: Records,
    options: Records,
    charge: EdgeCharge,
    decay: Floats,
    lowest: Integers,
    orders: Integers,
    edge: Integers,
    wishes: Wishes,
    states: Integers,
    nodes: Records,
    count: int,
    target: float,
    most_new: int,
) -> int:
    used, ignored = count, 0.0
    negligible = 0.02 * target / (count + most_new)
    notable = _NOTABLE * target / count
    for k in range(len(wishes.parents)):
        x, weight, key = wishes.parents[k], wishes.weights[k], key_of(multipliers, wishes.states, k)
        slot = slots[slot_of(slots, key)]
        if slot["row"] == OUTSIDE:
            slot["key"], slot["row"] = key, used
            for i in range(states.shape[1]):
                states[used, i] = wishes.states[k, i]
            used += 1
        y = slot["row"]
        if y < count:
            continue
        node, charge_rate = nodes[y], 0.0
        for o in orders:
            lots, source = options[o]["taken"], options[o]["source"]
            charge_rate += options[o]["rate"] * _charge(charge, states, y, source, lots)
        node["weight"] += weight
        mass = weight / max(charge_rate, 1e-300)
        node["mass"] = max(node["mass"], min(nodes[x]["mass"], mass))
        node["parent"], node["bias"], node["out_rate"] = x, wishes.bias[k], nodes[x]["out_rate"]

    # `queue` lists the states whose orders have yet to be followed: first the old edge.
    queue = np.empty(len(edge) + most_new, np.int32)
    queue[: len(edge)] = edge
    head, tail, cursor, threshold = 0, len(edge), len(nodes), np.inf
    while True:
        while head < tail:
            x = queue[head]
            head += 1
            here = nodes[x]
            for o in orders:
                option = options[o]
                source, lots = option["source"], option["taken"]
                price = _charge(charge, states, x, source, lots)
                weight = here["mass"] * option["rate"] * price
                if states[x, source] - lots < lowest[source]:
                    continue
                taken = lots_taken(option, stocks, states[x, source])
                y = _node_at(
                    slots, multipliers, states, x, source, -taken, used, weight > negligible
                )
                if y == OUTSIDE:
                    ignored += weight
                    continue
                used += y == used
                node = nodes[y]
                if y < count or node["admitted"]:
                    continue
                node["weight"] += weight
                node["inflow"] += here["mass"] * option["rate"]
                if weight > node["heaviest"]:
                    above = _node_at(slots, multipliers, states, x, source, 1, used, False)
                    ratio, rise = 0.0, 0.5 * price
                    if above != OUTSIDE and nodes[above]["mass"] > 0:
                        ratio = min(decay[source], here["mass"] / nodes[above]["mass"])
                        rise = max(lots * (here["bias"] - nodes[above]["bias"]), 0.05 * price)
                    node["mass"] = max(node["mass"], here["mass"] * ratio**lots)
                    node["heaviest"], node["bias"] = weight, here["bias"] + min(rise, price)
                    node["parent"], node["out_rate"] = here["parent"], here["out_rate"]
                    node["source"], node["skipped"], node["rise"] = (
                        source,
                        taken - 1,
                        min(rise, price) / taken,
                    )
        if cursor >= used:
            remaining, heaviest = ignored, 0.0
            for y in range(count, used):
                if not nodes[y]["admitted"]:
                    remaining += nodes[y]["weight"]
                    heaviest = max(heaviest, nodes[y]["weight"])
            if (remaining <= target and heaviest <= notable) or heaviest == 0 or tail == len(queue):
                return used
            threshold, cursor = 0.6 * min(threshold, heaviest), count
        while cursor < used and head == tail:
            node = nodes[cursor]
            if node["weight"] > threshold and not node["admitted"] and tail < len(queue):
                node["admitted"] = True
                node["mass"] = max(node["mass"], node["inflow"] / node["out_rate"])
                queue[tail] = cursor
                tail += 1
                # The way back from a large order is one lot at a time.
                for step in range(1, node["skipped"] + 1):
                    y = _node_at(
                        slots, multipliers, states, cursor, node["source"], step, used, True
                    )
                    used += y == used
                    if y < count or nodes[y]["admitted"]:
                        break
                    passed = nodes[y]
                    passed["admitted"], passed["parent"] = True, node["parent"]
                    passed["mass"], passed["out_rate"] = node["mass"], node["out_rate"]
                    passed["bias"] = node["bias"] - step * node["rise"]
                    if tail < len(queue):
                        queue[tail] = y
                        tail += 1
            cursor += 1
