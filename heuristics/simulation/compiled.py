"""Policies that compiled code can ask directly, through the tables of `running`."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from formulations.mdp.events import Integers, Records
from formulations.mdp.measures import Measures
from formulations.mdp.truncation import idle_choices
from formulations.policies.policy import Policy
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import list_chosen, running_list


class CompiledPolicy(Policy):
    """A policy with tables, and the state `hedging_point`, in lots, at which it rests.

    `closed_form` gives its averages, if a formula does. One that `has_memory` decides on more than
    the state, so that it has no Markov chain over the states.
    """

    hedging_point: Integers
    closed_form: Callable[[], Measures] | None = None
    has_memory = False

    @abstractmethod
    def tables(self, rows: int) -> Any:
        """Tables for one thread that follows so many rows of states. The chooser writes to them."""

    def choose(self, states: Integers) -> Integers:
        """The choices for any states."""
        model, states = self.model, np.array(states, np.int32, order="C")
        choices = idle_choices(model, len(states))
        _choose_all(self.tables(len(states)), states, model.event_of, running_list(model), choices)
        return choices

    def __repr__(self) -> str:
        return f"<Policy {self.name!r} for {len(self.plant.products)} products>"


@lean_kernel
def _choose_all(
    tables: Any, states: Integers, event_of: Integers, running: Records, choices: Integers
) -> None:
    for row in range(len(states)):
        for k in range(list_chosen(tables, states, row, running)):
            choices[row, event_of[running[k]["option"]]] = running[k]["option"]
