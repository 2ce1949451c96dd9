"""How much time and memory an exact computation may use."""

import math
from dataclasses import dataclass, field

from formulations import clock
from formulations.mdp.events import NONE
from formulations.mdp.model import Model
from formulations.resources import available_memory
from heuristics.policy_iteration import constants as const


@dataclass(frozen=True)
class Budget:
    """A number of states, and a number of seconds counted from when the budget is made."""

    most_states: int
    seconds: float = math.inf
    started: float = field(default_factory=clock.now)

    @classmethod
    def of(
        cls, model: Model, seconds: float | None = None, most_states: int | None = None
    ) -> "Budget":
        """A budget that stays within `allowed_memory`."""
        fitting = int(allowed_memory() / bytes_per_state(model))
        return cls(min(most_states or fitting, fitting), math.inf if seconds is None else seconds)

    @property
    def seconds_left(self) -> float:
        """The time still allowed; negative once it has run out."""
        return self.seconds - (clock.now() - self.started)


def allowed_memory() -> float:
    """The bytes that a computation may take: half of the free memory, and at most 3.5 GB."""
    return min(const.MOST_BYTES, available_memory() / 2)


def bytes_per_state(model: Model) -> int:
    """The peak memory that one more state adds, measured and rounded up."""
    in_one_mode = model.options["mode"] != NONE
    forced = int((~model.controlled & ~in_one_mode).sum()) + 3 * bool(in_one_mode.any())
    return 450 + 7 * len(model.options) + 50 * len(model.events) + 40 * forced
