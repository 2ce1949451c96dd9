"""Policies that compiled code can ask directly.

Such a policy keeps its data in a named tuple of *tables*, whose class has a static method
`chooser` that returns a kernel

    chooser(tables, states, row, running) -> count.

The kernel lists in `running[:count]` the options that run in `states[row]`, with their shares of
the time. A kernel that calls `list_running` is compiled, and cached, once for each class of tables.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from numba.extending import overload

from formulations.mdp.events import Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.truncation import idle_choices
from formulations.policies.policy import Policy
from heuristics.simulation.lean import lean_kernel

RUNNING = np.dtype([("option", "i8"), ("share", "f8")])


def list_running(tables: Any, states: Integers, row: int, running: Records) -> int:
    """Call the chooser that belongs to the tables."""
    return tables.chooser()(tables, states, row, running)


@overload(list_running)
def _resolve(tables, states, row, running):  # type: ignore[no-untyped-def]
    chooser = tables.instance_class.chooser()
    return lambda tables, states, row, running: chooser(tables, states, row, running)


@lean_kernel
def run(running: Records, count: int, option: int, share: float) -> int:
    """Add an option to the list, and return the new count."""
    running[count]["option"] = option
    running[count]["share"] = share
    return count + 1


def running_list(model: Model) -> Records:
    """Room for all that can run at once, and a margin that keeps threads off one cache line."""
    return np.empty(len(model.options) + 8, RUNNING)


class CompiledPolicy(Policy):
    """A policy with tables, and the state `hedging_point`, in lots, at which it rests."""

    hedging_point: Integers

    @abstractmethod
    def tables(self) -> Any:
        """Tables for one thread: the chooser may write to them."""

    def choose(self, states: Integers) -> Integers:
        """The choices for any states. Of options that share the time, the first listed."""
        choices = idle_choices(self.model, len(states))
        states = np.array(states, np.int32, order="C")
        _choose_all(self.tables(), states, self.model.event_of, running_list(self.model), choices)
        return choices

    def __repr__(self) -> str:
        return f"<Policy {self.name!r} for {len(self.plant.products)} products>"


@lean_kernel
def _choose_all(
    tables: Any, states: Integers, event_of: Integers, running: Records, choices: Integers
) -> None:
    for row in range(len(states)):
        for k in range(list_running(tables, states, row, running) - 1, -1, -1):
            choices[row, event_of[running[k]["option"]]] = running[k]["option"]
