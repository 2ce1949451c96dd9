"""What one lot more or less of each base stock would do if the shortfalls stayed as they are."""

import numpy as np

from formulations.mdp.events import Floats
from heuristics.simulation.tally import Tally
from heuristics.tuned.workload import Workload


def time_below(tally: Tally, level: int) -> Floats:
    """The share of time that each product spends below a level."""
    levels = tally.lowest[:, None] + np.arange(tally.times.shape[1])
    return (tally.times * (levels < level)).sum(axis=1) / tally.time.sum()


def merits(workload: Workload, tally: Tally) -> tuple[Floats, Floats]:
    """The saving of one more lot, and that of the top lot, each over its holding cost."""
    line = workload.line
    owing, empty = time_below(tally, 0), time_below(tally, 1)
    lost = workload.lost_sale_cost * workload.order_rates
    holding = np.where(line.holding > 0, line.holding, np.inf)
    more = (line.holding + line.backlog) * owing + lost * empty / 2
    return more / holding, (line.holding + line.backlog + lost) * empty / holding
