"""The last backorder of a product, for which the line and several sources race.

Whoever wins, the backorder pays the supply multiplier w_k of every source k in the race. With a_k
the net cost of a lot from k, μ_k its rate and R their sum, and μ the line's rate if it takes part,

    Σ_k [μ_k a_k + (R + μ) w_k] ≥ min_k R [a_k + (R + μ) w_k / μ_k].

So it is enough to try one source at a time, as if it ran at the rate R. R is either μ_k, or lies
between μ_k plus the slowest rate and the sum of all. The least is smoothed by a soft minimum.
"""

import math

import numpy as np

from formulations.compiling import kernel
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices

_NEGLIGIBLE = 12  # widths of the smoothing above the least cost, where a choice has no weight


@kernel
def race(
    item: Item,
    prices: Prices,
    level: int,
    lot_value: float,
    making_margin: float,
    smoothing: float,
    probability: float,
    usage: Prices,
) -> tuple[float, float, float]:
    """The saving of the best race, the line's part in it, and the sources' rate.

    With a `probability` above zero, what the race buys is added to `usage`.
    """
    own, down, width = item.position, max(level - 1, 0), max(smoothing, 1e-12)
    rates = item.inbound_rates[: prices.supply.shape[2]]
    slowest, total = rates.min(), rates.sum()
    coupled_rate = min(item.production_rate, 1.0)
    uncoupled_rate = item.production_rate - coupled_rate
    costs, speeds = np.empty((len(rates), 2, 2)), np.empty((len(rates), 2, 2))
    least, count = min(0.0, -making_margin), 0
    for k in range(len(rates)):
        if (
            item.inbound_costs[k] + prices.cheapest[level] - lot_value
        ) * slowest > _NEGLIGIBLE * width:
            break
        count += 1
        net_cost = item.inbound_costs[k] + prices.lots[level, item.sources[k]] - lot_value
        curvature = prices.supply[own, level, k] / rates[k]
        for make in range(2):
            slope = net_cost + make * uncoupled_rate * curvature
            slope += make * coupled_rate * prices.supply[own, down, k] / rates[k]
            best = -slope / max(2 * curvature, 1e-300)
            speeds[k, make, 0] = rates[k]
            speeds[k, make, 1] = min(max(best, rates[k] + slowest), total)
            for many in range(2):
                speed = speeds[k, make, many]
                costs[k, make, many] = speed * (slope + speed * curvature) - make * making_margin
                least = min(least, costs[k, make, many])

    weights = np.zeros_like(costs)
    making = math.exp((least + making_margin) / width)
    weight_sum, buying = making + math.exp(least / width), 0.0
    for k, make, many in np.ndindex(count, 2, 2):
        above = (costs[k, make, many] - least) / width
        if above < _NEGLIGIBLE:
            weight = weights[k, make, many] = math.exp(-above)
            weight_sum += weight
            making += make * weight
            buying += weight * float(speeds[k, make, many])
    for k, make, many in np.ndindex(count if probability > 0 else 0, 2, 2):
        speed = speeds[k, make, many]
        flow = probability * weights[k, make, many] / weight_sum * speed
        usage.lots[level, item.sources[k]] += flow
        usage.supply[own, level, k] += flow / rates[k] * (speed + make * uncoupled_rate)
        usage.supply[own, down, k] += flow / rates[k] * make * coupled_rate
    return width * math.log(weight_sum) - least, making / weight_sum, buying / weight_sum
