"""Whether a plant is within reach of an exact answer, judged before the time is spent.

Probabilities fall geometrically with the total shortfall L, and with k stocks the number of states
up to L grows like L^k. So if the probability beyond the likeliest N states now falls like N^−p,
dividing it by r takes N · (1 + ln r / (p k))^k states.
"""

import math

import numpy as np

from formulations.mdp.events import Floats
from formulations.mdp.jobs import lot_times
from formulations.mdp.model import Model
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.start import economic_runs


def obstacle(model: Model, tolerance: float, most_states: int) -> str | None:
    """What plainly rules out an exact answer, and any mend; None if the iteration may try."""
    made = model.options["target"][model.options["target_below"] > 0]
    count = len(np.unique(made[made >= 0]))
    if model.num_modes:
        count = int(np.count_nonzero(model.demand_rates))
    if count > const.MOST_PRODUCTS:
        return f"It has more than {const.MOST_PRODUCTS} products."
    if count > 1 and model.longest_order > const.LONGEST_ORDER:
        return (
            f"An order can be {model.longest_order:,} lots. Use a lot size at which the largest "
            "is a few dozen lots at most, and give order_sizes in those lots."
        )
    # The longest queue has the whole load. Beside it is at least the queue of the next largest.
    loads = np.sort((model.demand_rates * lot_times(model))[model.stocks["backlog_cost"] > 0])
    queues = (model.load, min(loads[-2], model.load)) if len(loads) > 1 else (0.0,)
    rarest = math.log(tolerance / const.FLAT_BOUNDARY_MARGIN)
    if (
        min(queues) > 0
        and math.prod(rarest / math.log(load) for load in queues) > const.FLAT_SPARSE
    ):
        return f"At a load of {model.load:.2%} the backorders can run to thousands of lots."
    if model.num_modes:
        runs = economic_runs(model)[0][model.demand_rates > 0]
        if model.num_modes * math.prod((runs + 2.0).tolist()) > most_states:
            mend = " Larger lots need fewer states." if runs.max() > 2 else ""
            return f"It has {count} products, with runs of up to about {runs.max():,} lots.{mend}"
    return None


def states_needed(model: Model, stationary: Floats, reduction: float) -> float:
    """About how many states divide the boundary's error by `reduction`. It errs low."""
    count, visited = len(stationary), np.sort(stationary[stationary > 0])
    # The rarest states are distorted by the boundary, so the slope is taken well inside.
    rarer = np.cumsum(visited)[::-1]
    power = math.log(rarer[len(visited) // 16] / rarer[len(visited) // 4], 4)
    stocks = max(int(np.count_nonzero(model.demand_rates)), 1)
    return count * (1 + math.log(max(reduction, 1.0)) / max(power * stocks, 1.0)) ** stocks
