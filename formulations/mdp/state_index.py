"""A hash index over states, and the table of where each option leads.

A state's key is Σ x_i · m_i modulo 2^64 for fixed random odd m_i, so that a step changes the key
by a constant. Two states of one set share a key with a chance below 1e-9 at ten million states.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.compiled_moves import key_shift, time_share
from formulations.mdp.events import Flags, Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.truncation import OFF, OUTSIDE, key_multipliers
from formulations.threads import over_rows

_SLOT = np.dtype([("key", "i8"), ("row", "i8")])


class StateIndex(NamedTuple):
    """An open-addressing table from key to row."""

    slots: Records
    multipliers: Integers

    @classmethod
    def of(cls, states: Integers, capacity: int = 0) -> "StateIndex":
        """Index distinct states, with room for `capacity` in all."""
        slots = np.empty(1 << max(2 * len(states), 5 * capacity // 4, 8).bit_length(), _SLOT)
        multipliers = key_multipliers(states.shape[1])
        slots.view(np.int64)[:] = OUTSIDE
        _add(slots, multipliers, states, 0)
        return cls(slots, multipliers)

    def add(self, states: Integers, first: int) -> None:
        """Index the rows from `first` on as well. They must fit the capacity."""
        _add(self.slots, self.multipliers, states, first)

    def rows(self, states: Integers) -> Integers:
        """The row of each state, or OUTSIDE."""
        return _rows(self.slots, self.multipliers, states)

    def successors(self, model: Model, states: Integers) -> Integers:
        """The row that each option leads to from each state, or OUTSIDE, or OFF."""
        table = np.empty((len(states), len(model.options)), np.int32)
        arrays = (model.stocks, model.events, model.options, states, table)
        over_rows(_successors, len(states), self.slots, self.multipliers, *arrays)
        return table


def distinct(states: Integers) -> Flags:
    """Which rows to keep so that each state appears once."""
    return StateIndex.of(states).rows(states) == np.arange(len(states))


@kernel
def key_of(multipliers: Integers, states: Integers, row: int) -> int:
    """The key of `states[row]`."""
    key = 0
    for i in range(len(multipliers)):
        key += multipliers[i] * states[row, i]
    return key


@kernel
def slot_of(slots: Records, key: int) -> int:
    """The slot that holds `key`, or the free one where it belongs."""
    mask = len(slots) - 1
    slot = ((key ^ (key >> 29)) * 0x2545F4914F6CDD1D >> 32) & mask
    while slots[slot]["key"] != key and slots[slot]["row"] != OUTSIDE:
        slot = (slot + 1) & mask
    return slot


@kernel
def _add(slots: Records, multipliers: Integers, states: Integers, first: int) -> None:
    for row in range(first, len(states)):
        key = key_of(multipliers, states, row)
        slot = slot_of(slots, key)
        slots[slot]["key"] = key
        slots[slot]["row"] = row


@kernel
def _rows(slots: Records, multipliers: Integers, states: Integers) -> Integers:
    rows = np.empty(len(states), np.int32)
    for row in range(len(states)):
        rows[row] = slots[slot_of(slots, key_of(multipliers, states, row))]["row"]
    return rows


@kernel
def _successors(
    begin: int,
    end: int,
    slots: Records,
    multipliers: Integers,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    table: Integers,
) -> None:
    for row in range(begin, end):
        here = key_of(multipliers, states, row)
        for event in events:
            for o in range(event["start"], event["stop"]):
                if time_share(event, options, o, states, row, 1.0) == 0:
                    table[row, o] = OFF
                    continue
                level = states[row, options[o]["source"]]
                key = here + key_shift(options[o], stocks, level, multipliers)
                table[row, o] = slots[slot_of(slots, key)]["row"]
