"""The state space of a model with modes: a set of inventory positions, each in every mode.

A state's *position* is its stock plus the lot that its mode will deliver whatever the policy does.
Only orders and decisions move it, so a job that has begun never leaves the set, and the decision
to change over never does either. The set grows by positions, as if there were no modes.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from formulations.mdp.events import Flags, Floats, Integers
from formulations.mdp.jobs import jobs_of
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE
from formulations.mdp.state_index import StateIndex, distinct


class NewStates(NamedTuple):
    """States with the old rows that they take after, and a guess of their bias.

    A candidate's weight is its part of the error. An admitted state's is its guessed probability.
    """

    states: Integers
    parents: Integers
    weights: Floats
    bias: Floats

    @classmethod
    def nothing(cls, width: int) -> "NewStates":
        """No states of `width` columns."""
        return cls(np.zeros((0, width), np.int32), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))

    def joined(self, *others: "NewStates") -> "NewStates":
        """These states, then the others'."""
        columns: Any = zip(self, *others, strict=True)
        return NewStates(*(np.concatenate(parts, dtype=parts[0].dtype) for parts in columns))

    def rows(self, rows: Integers) -> "NewStates":
        """These rows, in this order."""
        columns: Any = (column.take(rows, axis=0) for column in self)
        return NewStates(*columns)


@lru_cache(maxsize=1)
def _offsets(model: Model) -> Integers:
    """What takes a state of each mode to its position, written as a state of one fixed mode."""
    _, lots, _ = jobs_of(model)
    offsets = (lots[:, None] == np.arange(model.width)).astype(np.int32)
    if offsets.any(axis=1).all():  # the modes go round by themselves
        offsets[:] = 0
    offsets[:, MODE] = offsets.any(axis=1).argmin() - np.arange(model.num_modes)
    return offsets


def positions_of(model: Model, states: Integers) -> Integers:
    """Each state's position, as the state of a mode that delivers nothing."""
    return states + _offsets(model).take(states[:, MODE], axis=0) if model.num_modes else states


def moves_position(model: Model) -> Flags:
    """Whether each option can change the position."""
    every = np.arange(len(model.options))
    before = np.ones((len(every), model.width), np.int32)
    if model.num_modes:
        before[:, MODE] = np.maximum(model.options["mode"], 0)
    after = model.after(before, every)
    return np.asarray((positions_of(model, before) != positions_of(model, after)).any(axis=1))


def by_position(model: Model, old: NewStates, candidates: NewStates) -> tuple[NewStates, NewStates]:
    """The set's positions with their probabilities, and the candidates among positions."""
    positions = positions_of(model, old.states)
    merged = old.rows(np.flatnonzero(positions[:, MODE] == old.states[:, MODE]))
    rows = StateIndex.of(merged.states).rows(positions)
    parents = rows[candidates.parents]
    bias = candidates.bias - old.bias[candidates.parents] + merged.bias[parents]
    wanted = NewStates(positions_of(model, candidates.states), parents, candidates.weights, bias)
    return merged._replace(weights=np.bincount(rows, old.weights).astype(np.float64)), wanted


def in_every_mode(model: Model, old: NewStates, index: StateIndex, new: NewStates) -> NewStates:
    """All states at the new ones' positions that `index` lacks.

    Each takes after the state of its own mode at its parent's position, among the `old` rows.
    """
    offsets, count = _offsets(model), model.num_modes
    new = new._replace(states=positions_of(model, new.states))
    new = new.rows(np.flatnonzero(distinct(new.states)))
    states = (new.states[:, None] - offsets).reshape(-1, model.width)
    origins, inverse = np.unique(new.parents, return_inverse=True)
    siblings = positions_of(model, old.states[origins])[:, None] - offsets
    rows = index.rows(siblings.reshape(-1, model.width)).reshape(-1, count)
    parents = np.where((rows >= 0) & (rows < len(old.states)), rows, origins[:, None])[inverse]
    shares = old.weights[parents] + 1e-300
    weights = new.weights[:, None] * (shares / shares.sum(axis=1, keepdims=True))
    bias = old.bias[parents] + (new.bias - old.bias[new.parents])[:, None]
    possible = (states[:, np.flatnonzero(model.stocks["loses_sales"])] >= 0).all(axis=1)
    every = NewStates(states, parents.ravel(), weights.ravel(), bias.ravel())
    return every.rows(np.flatnonzero(possible & (index.rows(states) < 0)))
