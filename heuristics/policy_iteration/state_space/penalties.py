"""The boundary penalties of a set of states, tightened with what the bias already shows.

The penalty of `formulations.mdp.truncation` is safe but high, which bends the policy near the
boundary. An order's true cost in x is at most its cost under the current bias plus x's bias error.
It is no higher with more stock, and with less it rises by at most the penalty's slope. The lowest
envelope of these bounds carries the well-known costs of likely states out to the boundary.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import Row, in_place_kernel, kernel_part
from formulations.mdp.events import Floats, Integers
from formulations.mdp.model import Model
from formulations.mdp.truncation import OUTSIDE, BoundaryPenalty, Tables, Truncation
from formulations.sums import dot
from formulations.threads import over_rows
from heuristics.policy_iteration import constants as const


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
    tables = Tables(model.stocks, model.events, model.options, states, successors)
    found, earlier = np.empty((3, len(states))), known or (_UNKNOWN, np.zeros(0, np.int64))
    over_rows(_penalty_rows, len(states), tables, model.forced_orders, penalty, *earlier, found)
    return Truncation(model, states, successors, penalty, *found)


@kernel_part
def penalty_for(
    penalty: BoundaryPenalty, stock: int, lots: int, states: Integers, row: Row
) -> float:
    """The full penalty for dropping an order of so many lots of the stock, in `states[row]`."""
    source, x = np.uint64(stock), np.uint64(row)
    total = penalty.fixed[source] + lots * penalty.slope[source, source]
    for j in range(np.uint64(len(penalty.fixed))):
        total += penalty.slope[source, j] * max(penalty.centre[j] - states[x, j], 0)
    return lots * total


@in_place_kernel
def _penalty_rows(
    begin: int,
    end: int,
    tables: Tables,
    orders: Integers,
    penalty: BoundaryPenalty,
    known: OrderCosts,
    parents: Integers,
    found: Floats,
) -> None:
    """Each state's full penalty rate, and the shares of it that are waived and uncertain."""
    _, _, options, states, successors = tables
    for x in range(begin, end):
        total = waived = disputed = 0.0
        for k in range(len(orders)):
            if successors[x, orders[k]] != OUTSIDE:
                continue
            order = options[orders[k]]
            price = penalty_for(penalty, order["source"], order["taken"], states, x)
            total += order["rate"] * price
            if len(parents):
                parent = parents[x]
                excess = price - known.costs[parent, k]
                for j in range(len(penalty.fixed)):
                    lower = max(known.states[parent, j] - states[x, j], 0)
                    held = min(max(known.states[parent, j], 0), lower)
                    excess -= held * known.stocked[k, j] + (lower - held) * known.owed[k, j]
                waived += order["rate"] * min(max(excess, 0.0), price)
                disputed += order["rate"] * min(abs(excess), price)
        uncertain = const.LEAST_UNCERTAIN + const.DISPUTED_SHARE * disputed / max(total, 1e-300)
        found[0, x], found[1, x] = total, const.WAIVED_SHARE * waived / max(total, 1e-300)
        found[2, x] = uncertain if len(parents) else 1.0


def is_penalty_too_low(truncation: Truncation, bias: Floats, stationary: Floats) -> bool:
    """Whether orders just inside the boundary cost more than the penalty of those across it."""
    orders = truncation.model.forced_orders
    excess = _excess(truncation.tables, orders, truncation.penalty, bias, stationary)
    return excess > const.UNDERCHARGE * dot(stationary, truncation.full_penalty_rates)


@in_place_kernel
def _excess(
    tables: Tables, orders: Integers, penalty: BoundaryPenalty, bias: Floats, stationary: Floats
) -> float:
    _, _, options, states, successors = tables
    excess = 0.0
    for x in range(len(bias)):
        for o in orders:
            y = np.int64(successors[x, o])
            if y >= 0 and successors[y, o] == OUTSIDE:
                price = penalty_for(penalty, options[o]["source"], options[o]["taken"], states, y)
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
    errors = np.where(stationary > 0, np.maximum(bias_error, 0.0), np.inf)
    _envelope(truncation.tables, orders, bias, errors, owed.T.copy(), stocked.T.copy(), costs)
    return OrderCosts(truncation.states, costs, owed, stocked)


@in_place_kernel
def _envelope(
    tables: Tables,
    orders: Integers,
    bias: Floats,
    bias_error: Floats,
    owed: Floats,
    stocked: Floats,
    costs: Floats,
) -> None:
    _, _, options, states, successors = tables
    for x in range(len(bias)):
        for k in range(len(orders)):
            y = successors[x, orders[k]]
            costs[x, k] = bias[y] - bias[x] + bias_error[x] if y >= 0 else np.inf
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
