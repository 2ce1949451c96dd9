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
from formulations.mdp.truncation import OUTSIDE, BoundaryPenalty, Truncation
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
    penalty: BoundaryPenalty,
    known: tuple[OrderCosts, Integers] | None = None,
) -> Truncation:
    """The model on these states. `known` has costs on another set, and the parents in it."""
    full, waived_shares, doubt = np.empty((3, len(states)))
    arrays = (model.options, model.forced_orders, states, successors, penalty)
    earlier = known or (_UNKNOWN, np.zeros(0, np.int64))
    over_rows(_penalty_rows, len(states), *arrays, *earlier, full, waived_shares, doubt)
    return Truncation(model, states, successors, penalty, full, waived_shares, doubt)


@inner_kernel
def penalty_for(penalty: BoundaryPenalty, order: np.void, states: Integers, row: Row) -> float:
    """The full charge for dropping the order in `states[row]`."""
    source, lots, x = np.uint64(order["source"]), order["taken"], np.uint64(row)
    total = penalty.fixed[source] + lots * penalty.slope[source, source]
    for j in range(np.uint64(states.shape[1])):
        total += penalty.slope[source, j] * max(penalty.centre[j] - states[x, j], 0)
    return lots * total


@kernel
def _penalty_rows(
    begin: int,
    end: int,
    options: Records,
    orders: Integers,
    states: Integers,
    successors: Integers,
    penalty: BoundaryPenalty,
    known: OrderCosts,
    parents: Integers,
    full: Floats,
    waived_shares: Floats,
    doubt: Floats,
) -> None:
    for x in range(begin, end):
        total = waived = disputed = 0.0
        for k in range(len(orders)):
            if successors[x, orders[k]] != OUTSIDE:
                continue
            order = options[orders[k]]
            price = penalty_for(penalty, order, states, x)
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
        full[x], waived_shares[x] = total, _WAIVED * waived / max(total, 1e-300)
        # A charge is trusted only as far as the two estimates agree.
        doubt[x] = 0.15 + 0.6 * disputed / max(total, 1e-300) if len(parents) else 1.0


def is_penalty_too_low(truncation: Truncation, bias: Floats, stationary: Floats) -> bool:
    """Whether orders just inside the edge cost more than those at the edge are charged."""
    model = truncation.model
    arrays = (model.options, model.forced_orders, truncation.states, truncation.successors)
    excess = _excess(*arrays, truncation.penalty, bias, stationary)
    return excess > 0.05 * float(stationary @ truncation.full_penalty_rates)


@kernel
def _excess(
    options: Records,
    orders: Integers,
    states: Integers,
    successors: Integers,
    penalty: BoundaryPenalty,
    bias: Floats,
    stationary: Floats,
) -> float:
    excess = 0.0
    for x in range(len(bias)):
        for o in orders:
            y = np.int64(successors[x, o])
            if y >= 0 and successors[y, o] == OUTSIDE:
                price = penalty_for(penalty, options[o], states, y)
                excess += options[o]["rate"] * stationary[y] * (bias[y] - bias[x] - price)
    return excess


def order_costs(
    truncation: Truncation, bias: Floats, stationary: Floats, bias_error: Floats
) -> OrderCosts:
    """An upper estimate of what each forced order adds to the bias, in each state."""
    model, penalty = truncation.model, truncation.penalty
    orders = model.forced_orders
    sources, lots = model.options["source"][orders], model.options["taken"][orders]
    # While a product is in stock, one lot less also changes holding costs and shortages.
    lasting = model.stocks["holding_cost"] / np.maximum(model.demand_rates, 1e-300)
    owed = lots[:, None] * penalty.slope[sources]
    own = sources[:, None] == np.arange(len(lasting))
    stocked = owed + lots[:, None] * (penalty.fixed[sources, None] + own * lasting)
    costs = np.empty((len(bias_error), len(orders)))
    arrays = (model.options, truncation.states, truncation.successors, stationary)
    _envelope(*arrays, orders, bias, bias_error, owed.T.copy(), stocked.T.copy(), costs)
    return OrderCosts(truncation.states, costs, owed, stocked)


@kernel
def _envelope(
    options: Records,
    states: Integers,
    successors: Integers,
    stationary: Floats,
    orders: Integers,
    bias: Floats,
    bias_error: Floats,
    owed: Floats,
    stocked: Floats,
    costs: Floats,
) -> None:
    for x in range(len(bias)):
        for k in range(len(orders)):
            y = successors[x, orders[k]]
            costs[x, k] = (
                bias[y] - bias[x] + max(bias_error[x], 0.0)
                if y >= 0 and stationary[x] > 0
                else np.inf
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
