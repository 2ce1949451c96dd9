"""What one lot more or less of each base stock would do if the shortfalls stayed as they are."""

import numpy as np

from formulations.mdp.events import Floats
from heuristics.simulation.statistics import Statistics
from heuristics.tuned.workload import Workload


def time_below(statistics: Statistics, level: int) -> Floats:
    """The share of time that each product spends below a level."""
    levels = statistics.lowest[:, None] + np.arange(statistics.times.shape[1])
    return (statistics.times * (levels < level)).sum(axis=1) / statistics.time.sum()


def merits(workload: Workload, statistics: Statistics) -> tuple[Floats, Floats]:
    """The saving of one more lot, and that of the top lot, each over its holding cost."""
    line = workload.line
    owing, empty = time_below(statistics, 0), time_below(statistics, 1)
    lost = workload.lost_sale_cost * workload.order_rates
    holding = np.where(line.holding > 0, line.holding, np.inf)
    more = (line.holding + line.backlog) * owing + lost * empty / 2
    return more / holding, (line.holding + line.backlog + lost) * empty / holding
