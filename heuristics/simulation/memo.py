"""Remembered decisions, through which the compiled simulators run a policy written in Python.

States come a few at a time and are looked up in a kernel, at every move. That needs a hash table:
`StateIndex` is sorted, and is copied whole for each addition.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Integers, Records
from formulations.mdp.state_index import distinct, key_multipliers
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import RUNNING, run
from heuristics.simulation.uniformisation import scramble

_ENTRY = np.dtype([("key", "i8"), ("start", "i4"), ("stop", "i4")])  # stop is 0 while it is free
_MOST_STATES = 2_000_000
_MOST_LOADED = 500_000


class MemoTables(NamedTuple):
    """An open-addressing table from a state's key to a span of `lists`."""

    entries: Records
    lists: Records
    multipliers: Integers

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables. It returns NONE for a state not yet learnt."""
        return _recall


class Memo:
    """The decisions of `policy` in the states met so far. When full, it starts again."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._multipliers = policy, key_multipliers(policy.model.width)
        self._entries, self._lists = np.zeros(1024, _ENTRY), np.zeros(1024, RUNNING)
        self._known, self._used = 0, 1
        if isinstance(policy, TablePolicy):
            distances = np.abs(policy.states - policy.centre).sum(axis=1)
            self.learn(policy.states[np.argsort(distances, kind="stable")[:_MOST_LOADED]])

    def tables(self, rows: int) -> MemoTables:
        """The tables as they are now. Threads may share them between calls of `learn`."""
        return MemoTables(self._entries, self._lists, self._multipliers)

    def learn(self, states: Integers) -> None:
        """Ask the policy about states that are not known yet."""
        states = states[distinct(states)]
        if self._known + len(states) > _MOST_STATES:
            self._entries["stop"], self._known, self._used = 0, 0, 1
        rows, options, shares = self._chosen(states)
        order, stop = np.argsort(rows, kind="stable"), self._used + len(rows)
        if stop > len(self._lists):
            self._lists = np.concatenate([self._lists, np.zeros(stop, RUNNING)])
        added = self._lists[self._used : stop]
        added["option"], added["share"] = options[order], shares[order]

        fresh, sizes = np.zeros(len(states), _ENTRY), np.bincount(rows, minlength=len(states))
        fresh["key"] = states @ self._multipliers
        fresh["stop"] = self._used + sizes.cumsum()
        fresh["start"] = fresh["stop"] - sizes
        self._used, self._known = stop, self._known + len(states)
        if 2 * self._known > len(self._entries):
            fresh = np.concatenate([self._entries[self._entries["stop"] > 0], fresh])
            self._entries = np.zeros(2 << self._known.bit_length(), _ENTRY)
        _insert(self._entries, fresh)

    def _chosen(self, states: Integers) -> list[np.ndarray]:
        """The row, the option and the share of the time, for all that the policy runs."""
        controlled, decisions = self._policy.model.controlled, self._policy.decisions(states)
        whole = np.append(controlled, False)[decisions.choices]
        whole[list(decisions.mixed)] = False
        parts = [(whole.nonzero()[0], decisions.choices[whole], np.ones(whole.sum()))]
        for row, split in decisions.mixed.items():
            options = np.flatnonzero((split > 0) & controlled)
            parts.append((np.full(len(options), row), options, split[options]))
        return [np.concatenate(column) for column in zip(*parts, strict=True)]


@lean_kernel
def _place(entries: Records, key: int) -> int:
    mask = len(entries) - 1
    place = int(np.int64(scramble(np.uint64(key), 0)) & mask)
    while entries[place]["stop"] > 0 and entries[place]["key"] != key:
        place = (place + 1) & mask
    return place


@lean_kernel
def _insert(entries: Records, fresh: Records) -> None:
    for entry in fresh:
        entries[_place(entries, entry["key"])] = entry


@lean_kernel
def _recall(tables: MemoTables, states: Integers, row: int, running: Records) -> int:
    key = 0
    for i in range(len(tables.multipliers)):
        key += tables.multipliers[i] * states[row, i]
    entry = tables.entries[_place(tables.entries, key)]
    if entry["stop"] == 0:
        return NONE
    count = 0
    for k in range(entry["start"], entry["stop"]):
        count = run(running, count, tables.lists[k]["option"], tables.lists[k]["share"])
    return count
