"""Tightening the edge charges with what the bias already shows.

The charge of `formulations.truncation` is safe but high, and a high charge bends the policy near
the edge. An order's true cost in x is at most its cost under the current bias plus x's exposure.
It is no higher with more stock, and with less it rises by at most the charge's slope. The lowest
envelope of these bounds carries the well-known costs of likely states out to the edge.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.events import Floats, Integers, Records
from formulations.truncation import Truncation

_WAIVED = 0.8  # of the excess; the rest keeps the edge from ever looking attractive


class OrderCosts(NamedTuple):
    """Upper estimates of what each forced order costs in each of `states`.

    `owed[order, stock]` and `stocked[order, stock]` are the most that one lot less of the stock
    adds to that, below zero and above it.
    """

    states: Integers
    costs: Floats
    owed: Floats
    stocked: Floats

    def relieve(self, truncation: Truncation, parents: Integers) -> Truncation:
        """Lower the charges of a new set, each of whose states names a parent among ours."""
        waived, disputed = np.zeros(len(parents)), np.zeros(len(parents))
        for k, (rate, edge, charges) in enumerate(truncation.edges()):
            above = self.states[parents[edge]]
            lower = np.maximum(above - truncation.states[edge], 0)
            held = np.clip(above, 0, lower)
            rise = held @ self.stocked[k] + (lower - held) @ self.owed[k]
            excess = np.clip(charges - self.costs[parents[edge], k] - rise, -charges, charges)
            waived[edge] += rate * np.maximum(excess, 0)
            disputed[edge] += rate * np.abs(excess)
        # A charge is trusted only as far as the two estimates agree.
        full = np.maximum(truncation.full_edge_rates, 1e-300)
        return replace(
            truncation, relief=_WAIVED * waived / full, doubt=0.15 + 0.6 * disputed / full
        )


def order_costs(
    truncation: Truncation, bias: Floats, masses: Floats, exposure: Floats
) -> OrderCosts:
    """An upper estimate of what each forced order adds to the bias, in each state."""
    model, charge = truncation.model, truncation.charge
    orders = np.flatnonzero(model.is_demand & ~model.controlled)
    sources, lots = model.options["source"][orders], model.options["taken"][orders]
    # While a product is in stock, one lot less also changes holding costs and shortages.
    lasting = model.stocks["holding_cost"] / np.maximum(model.demand_rates, 1e-300)
    owed = lots[:, None] * charge.slope[sources]
    own = sources[:, None] == np.arange(len(lasting))
    stocked = owed + lots[:, None] * (charge.fixed[sources, None] + own * lasting)
    costs = np.empty((len(exposure), len(orders)))
    arrays = (model.options, truncation.states, truncation.successors, masses)
    _envelope(*arrays, orders, bias, exposure, owed.T.copy(), stocked.T.copy(), costs)
    return OrderCosts(truncation.states, costs, owed, stocked)


@kernel
def _envelope(
    options: Records,
    states: Integers,
    successors: Integers,
    masses: Floats,
    orders: Integers,
    bias: Floats,
    exposure: Floats,
    owed: Floats,
    stocked: Floats,
    costs: Floats,
) -> None:
    for x in range(len(bias)):
        for k in range(len(orders)):
            y = successors[x, orders[k]]
            costs[x, k] = (
                bias[y] - bias[x] + max(exposure[x], 0.0) if y >= 0 and masses[x] > 0 else np.inf
            )
    for x in range(len(bias) - 1, -1, -1):
        for step in orders:
            y, source, lots = successors[x, step], options[step]["source"], options[step]["taken"]
            if y >= 0:
                held = min(max(states[x, source], 0), lots)
                for k in range(len(orders)):
                    rise = held * stocked[source, k] + (lots - held) * owed[source, k]
                    costs[y, k] = min(costs[y, k], costs[x, k] + rise)
    for x in range(len(bias)):
        for step in orders:
            y = successors[x, step]
            if y >= 0:
                for k in range(len(orders)):
                    costs[x, k] = min(costs[x, k], costs[y, k])
