"""The tuned policy for a line without changeovers."""

import numpy as np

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

    def tables(self, rows: int) -> TunedTables:
        """Tables for one thread."""
        # With many products a state seldom comes again.
        recent = np.zeros(1 << 14 if len(self.hedging_point) <= 16 else 1, RECENT)
        return self._tables._replace(products=self._tables.products.copy(), recent=recent)
