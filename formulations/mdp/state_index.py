"""An index from a state to its row. It needs no Numba, so that a saved policy answers at once.

A state's key is Σ x_i · m_i modulo 2^64 for fixed random odd m_i. Two states of one set share a
key with a chance below 1e-9 at ten million states.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from formulations.mdp import moves
from formulations.mdp.events import Flags, Integers
from formulations.mdp.model import Model
from formulations.mdp.truncation import OFF, OUTSIDE


@cache
def key_multipliers(width: int) -> Integers:
    """Fixed random odd int64 numbers. A state's product with them, overflowing, is its key."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, (width,)) | 1


def _keys(states: Integers) -> Integers:
    return states @ key_multipliers(states.shape[1])


class StateIndex(NamedTuple):
    """The sorted keys of distinct states, and the row of each."""

    keys: Integers
    order: Integers

    @classmethod
    def of(cls, states: Integers) -> "StateIndex":
        """Index one or more distinct states."""
        keys = _keys(states)
        order = np.argsort(keys)
        return cls(keys[order], order)

    def joined(self, states: Integers) -> "StateIndex":
        """The index with further states, whose rows follow those that it has."""
        more = StateIndex.of(states)
        places = self.keys.searchsorted(more.keys)
        order = np.insert(self.order, places, more.order + len(self.order))
        return StateIndex(np.insert(self.keys, places, more.keys), order)

    def rows(self, states: Integers) -> Integers:
        """The row of each state, or OUTSIDE."""
        keys = _keys(states)
        places = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[places] == keys, self.order[places], OUTSIDE)

    def successors(self, model: Model, states: Integers) -> Integers:
        """The row that each option leads to from each state, or OUTSIDE, or OFF."""
        table = np.full((len(states), len(model.options)), OFF, np.int32)
        for option, event in enumerate(model.events[model.event_of]):
            shares = moves.time_share(event, model.options, option, states, slice(None), 1.0)
            on = np.flatnonzero(shares)
            table[on, option] = self.rows(model.after(states[on], np.full(len(on), option)))
        return table


def distinct(states: Integers) -> Flags:
    """Which rows to keep so that each state appears once: its last."""
    keep = np.zeros(len(states), bool)
    keep[::-1][np.unique(_keys(states)[::-1], return_index=True)[1]] = True
    return keep
