"""The edge charges of a set of states, tightened with what the bias already shows.

The charge of `formulations.mdp.truncation` is safe but high, which bends the policy near
the edge. An order's true cost in x is at most its cost under the current bias plus x's exposure.
It is no higher with more stock, and with less it rises by at most the charge's slope. The lowest
envelope of these bounds carries the well-known costs of likely states out to the edge.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import Row, inner_kernel, kernel
from formulations.mdp.events import Floats, Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.truncation import OUTSIDE, EdgeCharge, Truncation
from formulations.threads import over_rows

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


_UNKNOWN = OrderCosts(np.zeros((0, 0), np.int32), *np.zeros((3, 0, 0)))


def truncate(
    model: Model,
    states: Integers,
    successors: Integers,
    charge: EdgeCharge,
    known: tuple[OrderCosts, Integers] | None = None,
) -> Truncation:
    """The model on these states. `known` has costs on another set, and the parents in it."""
    full, relief, doubt = np.empty((3, len(states)))
    arrays = (model.options, model.forced_orders, states, successors, charge)
    earlier = known or (_UNKNOWN, np.zeros(0, np.int64))
    over_rows(_charge_rows, len(states), *arrays, *earlier, full, relief, doubt)
    return Truncation(model, states, successors, charge, full, relief, doubt)


@inner_kernel
def charge_for(charge: EdgeCharge, order: np.void, states: Integers, row: Row) -> float:
    """The full charge for dropping the order in `states[row]`."""
    source, lots, x = np.uint64(order["source"]), order["taken"], np.uint64(row)
    total = charge.fixed[source] + lots * charge.slope[source, source]
    for j in range(np.uint64(states.shape[1])):
        total += charge.slope[source, j] * max(charge.centre[j] - states[x, j], 0)
    return lots * total


@kernel
def _charge_rows(
    begin: int,
    end: int,
    options: Records,
    orders: Integers,
    states: Integers,
    successors: Integers,
    charge: EdgeCharge,
    known: OrderCosts,
    parents: Integers,
    full: Floats,
    relief: Floats,
    doubt: Floats,
) -> None:
    for x in range(begin, end):
        total = waived = disputed = 0.0
        for k in range(len(orders)):
            if successors[x, orders[k]] != OUTSIDE:
                continue
            order = options[orders[k]]
            price = charge_for(charge, order, states, x)
            total += order["rate"] * price
            if len(parents):
                parent = parents[x]
                excess = price - known.costs[parent, k]
                for j in range(states.shape[1]):
                    lower = max(known.states[parent, j] - states[x, j], 0)
                    held = min(max(known.states[parent, j], 0), lower)
                    excess -= held * known.stocked[k, j] + (lower - held) * known.owed[k, j]
                waived += order["rate"] * min(max(excess, 0.0), price)
                disputed += order["rate"] * min(abs(excess), price)
        full[x], relief[x] = total, _WAIVED * waived / max(total, 1e-300)
        # A charge is trusted only as far as the two estimates agree.
        doubt[x] = 0.15 + 0.6 * disputed / max(total, 1e-300) if len(parents) else 1.0


def is_undercharged(truncation: Truncation, bias: Floats, masses: Floats) -> bool:
    """Whether orders just inside the edge cost more than those at the edge are charged."""
    model = truncation.model
    arrays = (model.options, model.forced_orders, truncation.states, truncation.successors)
    excess = _excess(*arrays, truncation.charge, bias, masses)
    return excess > 0.05 * float(masses @ truncation.full_edge_rates)


@kernel
def _excess(
    options: Records,
    orders: Integers,
    states: Integers,
    successors: Integers,
    charge: EdgeCharge,
    bias: Floats,
    masses: Floats,
) -> float:
    excess = 0.0
    for x in range(len(bias)):
        for o in orders:
            y = np.int64(successors[x, o])
            if y >= 0 and successors[y, o] == OUTSIDE:
                price = charge_for(charge, options[o], states, y)
                excess += options[o]["rate"] * masses[y] * (bias[y] - bias[x] - price)
    return excess


def order_costs(
    truncation: Truncation, bias: Floats, masses: Floats, exposure: Floats
) -> OrderCosts:
    """An upper estimate of what each forced order adds to the bias, in each state."""
    model, charge = truncation.model, truncation.charge
    orders = model.forced_orders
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
