"""A member of the tuned family as a policy."""

from typing import Any

import numpy as np

from formulations.plant import Plant
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.tuned.choosing import RECENT, TunedTables
from heuristics.tuned.settings import Settings
from heuristics.tuned.urgency import tuned_tables
from heuristics.tuned.workload import Workload


class TunedPolicy(CompiledPolicy):
    """The policy of `heuristics.tuned.urgency` with the given settings."""

    def __init__(
        self, plant: Plant, workload: Workload, settings: Settings, name: str = "tuned"
    ) -> None:
        self.name, self.plant, self.model, self.settings = name, plant, workload.model, settings
        self.hedging_point = settings.base_stock
        self._tables = tuned_tables(workload, settings)

    def tables(self, rows: int) -> TunedTables:
        """Tables for one thread."""
        # With many products a state seldom comes again.
        recent = np.zeros(1 << 14 if len(self.hedging_point) <= 16 else 1, RECENT)
        return self._tables._replace(products=self._tables.products.copy(), recent=recent)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields from which `policy_from_dict` makes the policy again."""
        return self.settings.to_dict()
