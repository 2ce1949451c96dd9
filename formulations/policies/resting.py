"""The resting point of a policy: where it stops if no demand arrives."""

from collections.abc import Callable

import numpy as np

from formulations.mdp.events import Integers
from formulations.mdp.measures import work_under_way
from formulations.mdp.model import Model

_LONGEST_WAY = 20_000  # transitions; a policy that goes further may never stop


def resting_point(model: Model, choose: Callable[[Integers], Integers]) -> Integers | None:
    """The state in which `choose` comes to rest from empty stocks, or None if it never does.

    The first running option is followed each time, so production goes before conversions.
    """
    state, seen = np.zeros((1, model.width), np.int32), set[bytes]()
    while state.tobytes() not in seen and len(seen) < _LONGEST_WAY:
        seen.add(state.tobytes())
        _, running = work_under_way(model, state, choose(state))
        running = running[~model.is_demand[running]]
        if not len(running):
            return state[0]
        state = model.after(state, running[:1])
    return None
