"""A member of a family of policies, whose settings a search can tune."""

from typing import Any, Generic, TypeVar

from formulations.mdp.events import Integers
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.tuned.parameters import Parameters
from heuristics.tuned.workload import Workload

Member = TypeVar("Member", bound=Parameters)


class FamilyPolicy(CompiledPolicy, Generic[Member]):
    """The policy with these settings.

    Attributes
    ----------
    typical_state
        Where a short simulation should start.
    free_shifts
        By product, the least and the most lots by which all its levels can move while the
        decisions stay the same (see `heuristics.simulation.levels`). None if there are none.
    """

    free_shifts: tuple[Integers, Integers] | None = None

    def __init__(self, workload: Workload, settings: Member, name: str = "tuned") -> None:
        self.name, self.plant, self.model = name, workload.plant, workload.model
        self.settings = settings
        self.hedging_point = self.typical_state = workload.state(settings.base_stock)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields from which `policy_from_dict` makes the policy again."""
        return self.settings.to_dict()
