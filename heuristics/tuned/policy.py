"""The tuned policy for a line without changeovers."""

import numpy as np

from formulations.mdp.events import NONE, Integers
from formulations.mdp.truncation import Decisions, idle_choices
from heuristics.tuned.choosing import RECENT, TunedTables
from heuristics.tuned.family import FamilyPolicy
from heuristics.tuned.settings import Settings
from heuristics.tuned.urgency import tuned_tables
from heuristics.tuned.workload import Workload


class TunedPolicy(FamilyPolicy[Settings]):
    """The policy of `heuristics.tuned.urgency` with the given settings."""

    def __init__(self, workload: Workload, settings: Settings, name: str = "tuned") -> None:
        super().__init__(workload, settings, name)
        self._tables = tuned_tables(workload, settings)

    def decisions(self, states: Integers) -> Decisions:
        """The choices, and the line's share of the time where it makes a partial top lot."""
        choices, settings, mixed = self.choose(states), self.settings, {}
        for k in np.flatnonzero(settings.top_share < 1):
            make = self._tables.products["make"][k]
            is_top = states[:, k] == settings.base_stock[k] - 1
            for row in np.flatnonzero(is_top & (choices[:, self.model.event_of[make]] == make)):
                shares = mixed[int(row)] = np.zeros(len(self.model.options))
                shares[choices[row][choices[row] != NONE]] = 1.0
                shares[make] = settings.top_share[k]
        return Decisions(choices, mixed)

    def without_conversions(self, states: Integers) -> Integers:
        """Choices that make the most urgent product and convert nothing. They need no compiling."""
        tables, tops = self._tables, self.settings.base_stock
        makes, choices = tables.products["make"], idle_choices(self.model, len(states))
        urgency = tables.levels["urgency"][np.arange(len(tops)), 1 + states.clip(-1, tops)]
        urgency *= 1 - tables.backlog_slope * np.minimum(states + 1, 0)
        wanted = (states < tops) & (makes != NONE)
        rows = np.flatnonzero(wanted.any(axis=1))
        options = makes[np.where(wanted, urgency, -np.inf)[rows].argmax(axis=1)]
        choices[rows, self.model.event_of[options]] = options
        return choices

    def tables(self, rows: int) -> TunedTables:
        """Tables for one thread."""
        # With many products a state seldom comes again.
        recent = np.zeros(1 << 14 if len(self.hedging_point) <= 16 else 1, RECENT)
        return self._tables._replace(products=self._tables.products.copy(), recent=recent)
