"""One product alone on the line, at given prices, and its Bellman operator.

A state is a net stock and a mode. The line is *away* (it belongs to another product), *idle* and
set up for this one, in a phase of one of its lots, or in a phase of a changeover into it. Entering,
starting a lot and leaving take no time. The product pays `line_price` per time unit while it is set
up, and `fee` each time it enters.

A value function is a table over a few stocks, the *nodes*: straight between them, and with the
slope −`lot_value` beyond them. The table holds it plus `lot_value` times the stock, so it is flat
beyond the nodes, and each move of a lot is charged `lot_value` in its place.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from formulations.mdp.events import Flags, Floats, Integers

AWAY, IDLE, FIRST_LOT_PHASE = range(3)


class PricedProduct(NamedTuple):
    """One product's problem, in lots. A pair of times gives the shortest and the longest."""

    holding_cost: float
    backorder_cost: float
    shortage_cost: float  # for each lot that is not served at once
    loses_sales: bool
    needs_stock: bool  # to be sold
    order_sizes: Integers
    order_rates: Floats
    phases: int
    lot_times: tuple[float, float]
    changeover_times: tuple[float, float] = (0.0, 0.0)
    line_price: float = 0.0
    fee: float = 0.0
    selling_price: float = 0.0
    selling_rate: float = 0.0
    buying_prices: Floats = np.zeros(0)
    buying_rates: Floats = np.zeros(0)

    @property
    def demand_rate(self) -> float:
        """Lots demanded per time unit."""
        return float(self.order_sizes @ self.order_rates)

    @property
    def largest_order(self) -> int:
        """The most lots that leave the stock at once."""
        return int(self.order_sizes.max(initial=1))

    @property
    def lot_value(self) -> float:
        """What a lot is worth beyond the nodes. Any figure gives a bound."""
        return self.selling_price if self.selling_rate else self.line_price * self.lot_times[0]

    @property
    def after_lot(self) -> int:
        """The mode after a lot's phases. The phases of a changeover, if any, start here."""
        return FIRST_LOT_PHASE + self.phases

    @property
    def num_modes(self) -> int:
        """A changeover that may take no time has no phases."""
        return self.after_lot + (self.phases if self.changeover_times[0] > 0 else 0)


class Moves:
    """Matrices that turn a table into its values at some `stocks`, and after each move from there.

    They do not depend on the prices.
    """

    def __init__(self, product: PricedProduct, nodes: Integers, stocks: Integers) -> None:
        self.nodes, self.stocks = nodes, stocks
        self.here, self.more, self.fewer = (interpolation(nodes, stocks + d) for d in (0, 1, -1))
        self.ordered = csr_array((len(stocks), len(nodes)))  # times the rate of the orders
        self.unserved = np.zeros(len(stocks))  # lots per time unit
        for size, rate in zip(product.order_sizes, product.order_rates, strict=True):
            self.ordered += rate * interpolation(nodes, stocks - size)
            self.unserved += rate * np.clip(size - stocks, 0, size)

    @cached_property
    def entries(self) -> list[tuple[Integers, Integers, Floats]]:
        """The rows, columns and weights of `here`, `more`, `fewer` and `ordered`."""
        matrices = (m.tocoo() for m in (self.here, self.more, self.fewer, self.ordered))
        return [(m.row[m.data > 0], m.col[m.data > 0], m.data[m.data > 0]) for m in matrices]


class Decisions(NamedTuple):
    """The best decisions that take time, by stock and mode, and what they give."""

    cost_and_drift: Floats
    phase_rates: Floats
    selling_rates: Floats
    buying_rates: Floats
    lot_values: Floats  # what one more lot is worth


def interpolation(nodes: Integers, stocks: Integers) -> csr_array:
    """The matrix that interpolates a table at the stocks, and is flat beyond the nodes."""
    left = np.clip(np.searchsorted(nodes, stocks, "right") - 1, 0, len(nodes) - 2)
    share = np.clip((stocks - nodes[left]) / (nodes[left + 1] - nodes[left]), 0, 1)
    weights, columns = np.column_stack([1 - share, share]), np.column_stack([left, left + 1])
    starts = np.arange(0, weights.size + 1, 2)
    return csr_array((weights.ravel(), columns.ravel(), starts), (len(stocks), len(nodes)))


def following_modes(product: PricedProduct) -> Integers:
    """The mode to which each mode's phase leads. After a last phase the line is idle."""
    following = np.arange(1, product.num_modes + 1)
    following[[AWAY, IDLE, product.after_lot - 1, -1]] = AWAY, IDLE, IDLE, IDLE
    return following


def best_modes(product: PricedProduct, table: Floats) -> tuple[Integers, Flags]:
    """Where the best decisions that take no time lead from each state, and if they pay the fee."""
    nodes = np.arange(len(table))
    modes = np.tile(np.arange(product.num_modes), (len(table), 1))
    enters = np.zeros(table.shape, bool)
    staying = np.where(table[:, FIRST_LOT_PHASE] < table[:, IDLE], FIRST_LOT_PHASE, IDLE)
    entering = product.after_lot if product.changeover_times[0] > 0 else staying
    enters[:, AWAY] = product.fee + table[nodes, entering] < table[:, AWAY]
    modes[:, AWAY] = np.where(enters[:, AWAY], entering, AWAY)
    leaves = table[nodes, modes[:, AWAY]] + product.fee * enters[:, AWAY] < table[nodes, staying]
    modes[:, IDLE] = np.where(leaves, modes[:, AWAY], staying)
    enters[:, IDLE] = leaves & enters[:, AWAY]
    return modes, enters


def after_deciding(product: PricedProduct, table: Floats, modes: Integers, enters: Flags) -> Floats:
    """The value of each state before these decisions, from the table of the states after them."""
    return np.take_along_axis(table, modes, axis=1) + product.fee * enters


def bellman(product: PricedProduct, moves: Moves, before: Floats, after: Floats) -> Decisions:
    """The least cost rate plus drift, if a move leads from the table `before` to `after`."""
    stocks, lot_value, last_phase = moves.stocks, product.lot_value, product.after_lot - 1
    here, more = moves.here @ before, moves.more @ after
    taken = product.demand_rate - (moves.unserved if product.loses_sales else 0.0)
    cost = np.maximum(product.holding_cost * stocks, -product.backorder_cost * stocks)
    cost += product.shortage_cost * moves.unserved + lot_value * taken
    total = cost[:, None] + moves.ordered @ after - product.order_rates.sum() * here
    total[:, IDLE : product.after_lot] += product.line_price

    change = (moves.here @ after)[:, following_modes(product)] - here
    change[:, last_phase] = more[:, IDLE] - lot_value - here[:, last_phase]
    times = np.full((product.num_modes, 2), np.inf)
    times[FIRST_LOT_PHASE : product.after_lot] = product.lot_times
    times[product.after_lot :] = product.changeover_times
    phase_rates = product.phases / np.where(change < 0, times[:, 0], times[:, 1])
    total += phase_rates * change

    selling = buying = np.zeros_like(here)
    if product.selling_rate:
        margins = product.selling_price - lot_value + here - moves.fewer @ after
        allowed = (stocks > 0) | (not product.needs_stock)
        selling = product.selling_rate * ((margins > 0) & allowed[:, None])
        total -= selling * margins
    lot_values = lot_value + here - more
    if len(product.buying_prices):
        ranked = np.argsort(product.buying_prices)
        prices, rates = product.buying_prices[ranked], product.buying_rates[ranked]
        num_cheaper = np.searchsorted(prices, lot_values)
        buying = np.append(0.0, rates.cumsum())[num_cheaper]
        total -= buying * lot_values - np.append(0.0, (rates * prices).cumsum())[num_cheaper]
    return Decisions(total, phase_rates, selling, buying, lot_values)


def least_rates(product: PricedProduct, nodes: Integers, table: Floats) -> tuple[Integers, Floats]:
    """Every stock at which the cost rate plus drift can be least, and its least over the modes.

    The least of these is at most the priced cost of any policy, whatever the table. Between two of
    the stocks the sum is concave, and beyond them it rises.
    """
    offsets = np.union1d([-1, 0, 1], product.order_sizes)
    stocks = np.unique(np.add.outer(np.union1d(nodes, [0, 1]), offsets))
    if product.loses_sales:
        stocks = stocks[stocks >= 0]
    table = after_deciding(product, table, *best_modes(product, table))
    rates = bellman(product, Moves(product, nodes, stocks), table, table).cost_and_drift
    return stocks, np.nan_to_num(rates.min(axis=1), nan=-np.inf)
