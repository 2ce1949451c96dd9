"""The shortage cost that a least fill rate stands for.

A product made in batches of Q has a stock Y after the period's runs that is about uniform on
(r, r + Q). Its fill rate is 1 − E min(D, (D − Y)⁺) / E D, which fixes r. A plan with the holding
cost h and the shortage cost b ends a period without shortage with the chance b / (b + h). So b is
the cost at which that chance is P(D ≤ Y).
"""

import numpy as np

from formulations.schedule.demand import NORMAL_CHANCES, outcomes

_MARGIN = 0.8  # of the allowed shortfall, as a floor should hold in most stretches of time
_HIGHEST_CHANCE = 0.9995  # the demand's distribution has no points far beyond


def implied_shortage_cost(
    fill_rate: float, mean: float, sd: float, holding_cost: float, changeover_cost: float
) -> float:
    """The cost of a piece short for a period. Demand and holding cost are per period too."""
    chance = fill_rate
    if mean > 0 and sd > 0 and holding_cost > 0:
        batch = max(np.sqrt(2 * changeover_cost * mean / holding_cost) - mean, 0.01 * sd)
        demand = outcomes(np.array([mean]), np.array([sd])).T
        above = (np.arange(16) + 0.5) / 16 * batch
        low, high = -batch, demand.max()
        for _ in range(24):
            level = (low + high) / 2
            unmet = NORMAL_CHANCES @ np.clip(demand - level - above, 0, demand).mean(axis=1)
            low, high = (level, high) if unmet > _MARGIN * (1 - fill_rate) * mean else (low, level)
        reached = NORMAL_CHANCES @ (demand <= high + above).mean(axis=1)
        chance = max(chance, min(reached, _HIGHEST_CHANCE))
    return float(holding_cost * chance / (1 - chance))
