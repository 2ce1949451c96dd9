"""Remembered decisions, through which the compiled simulator runs a policy written in Python."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.mdp.events import NONE, Integers, Records
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy
from heuristics.simulation.clocks import scramble
from heuristics.simulation.compiled import RUNNING, run
from heuristics.simulation.lean import lean_kernel

_ENTRY = np.dtype([("key", "u8"), ("start", "i4"), ("stop", "i4")])  # stop is 0 while it is free
_MOST_STATES = 2_000_000
_MOST_LOADED = 500_000


class MemoTables(NamedTuple):
    """An open-addressing table from a state's key to a span of `lists`."""

    entries: Records
    lists: Records
    multipliers: NDArray[np.uint64]

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables. It returns −1 for a state not yet learnt."""
        return _recall


class Memo:
    """The decisions of `policy` in the states met so far."""

    _entries: Records
    _lists: Records
    _known: int
    _used: int

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        count = len(policy.model.stocks)
        self._multipliers = np.random.default_rng(0).integers(0, 2**64, count, np.uint64) | 1
        self._forget()
        if isinstance(policy, TablePolicy):
            distances = np.abs(policy.states - policy.centre).sum(axis=1)
            self.learn(policy.states[np.argsort(distances, kind="stable")[:_MOST_LOADED]])

    def tables(self) -> MemoTables:
        """The tables as they are now. Threads may share them between calls of `learn`."""
        return MemoTables(self._entries, self._lists, self._multipliers)

    def learn(self, states: Integers) -> None:
        """Ask the policy about distinct states that are not known yet."""
        if self._known + len(states) > _MOST_STATES:
            self._forget()
        model, decisions = self._policy.model, self._policy.decisions(states)
        running = np.append(model.controlled, False)[decisions.choices]
        running[list(decisions.mixed)] = False
        rows, events = np.nonzero(running)
        options, shares = [decisions.choices[rows, events]], [np.ones(len(rows))]
        owners = [rows]
        for row, split in decisions.mixed.items():
            options.append(np.flatnonzero((split > 0) & model.controlled).astype(np.int32))
            shares.append(split[options[-1]])
            owners.append(np.full(len(options[-1]), row))
        rows = np.concatenate(owners)
        order, stop = np.argsort(rows, kind="stable"), self._used + len(rows)
        if stop > len(self._lists):
            self._lists = np.concatenate([self._lists, np.zeros(stop, RUNNING)])
        self._lists["option"][self._used : stop] = np.concatenate(options)[order]
        self._lists["share"][self._used : stop] = np.concatenate(shares)[order]

        fresh, sizes = np.zeros(len(states), _ENTRY), np.bincount(rows, minlength=len(states))
        fresh["key"] = states.astype(np.uint64) @ self._multipliers
        fresh["stop"] = self._used + sizes.cumsum()
        fresh["start"] = fresh["stop"] - sizes
        self._used, self._known = stop, self._known + len(states)
        if 2 * self._known > len(self._entries):
            fresh = np.concatenate([self._entries[self._entries["stop"] > 0], fresh])
            self._entries = np.zeros(2 << self._known.bit_length(), _ENTRY)
        _insert(self._entries, fresh)

    def _forget(self) -> None:
        self._entries, self._lists = np.zeros(1024, _ENTRY), np.zeros(1024, RUNNING)
        self._known, self._used = 0, 1


@lean_kernel
def _place(entries: Records, key: np.uint64) -> int:
    mask = len(entries) - 1
    place = int(np.int64(scramble(key, 0)) & mask)
    while entries[place]["stop"] > 0 and entries[place]["key"] != key:
        place = (place + 1) & mask
    return place


@lean_kernel
def _insert(entries: Records, fresh: Records) -> None:
    for entry in fresh:
        entries[_place(entries, entry["key"])] = entry


@lean_kernel
def _recall(tables: MemoTables, states: Integers, row: int, running: Records) -> int:
    key = np.uint64(0)
    for i in range(len(tables.multipliers)):
        key += tables.multipliers[i] * np.uint64(np.int64(states[row, i]))
    entry = tables.entries[_place(tables.entries, key)]
    count = 0
    for k in range(entry["start"], entry["stop"]):
        count = run(running, count, tables.lists[k]["option"], tables.lists[k]["share"])
    return count if entry["stop"] > 0 else NONE
