"""The priority queue, and Prio-DH: one step of policy improvement from it.

The queue's relative value is V(y) = Σ_k w_k(a_k, y_k), where y_k is product k's shortfall and a_k
that of all products ahead of it. In the terms of `priority_queue`, with d = μ (1 − A − l):

    G_0(y) = Σ_{j<S−y} F(j),      G_a(y) = Σ_{j<S−y} q_j G_{a−1}(y + j),
    D(a, y) = [b (y + a l / (1 − A)) − (h + b)(G_0(0) − G_a(y))] / d,
    w(a, y) = Σ_{t=1..y} D(0, t) + Σ_{m=1..a} D(m, y).

Prio-DH makes the product that lowers V the most, and converts where that lowers V by more than
the conversion costs. The terms in G are tabulated, and the rest is a quadratic in a and y.
"""

import math
from collections.abc import Sequence

import numpy as np

from formulations.mdp.events import Floats
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from heuristics.rules.choosing import IMPROVED_PRIORITY, PRIORITY, RuleTables
from heuristics.rules.line import Line
from heuristics.rules.policy import rule_tables, unconverted_measures
from heuristics.rules.priority_queue import Shortfall, moments, shortfall

_MOST_VALUES = 4_000_000  # for one product


class PriorityQueue:
    """The priority queue of a line, with each product at its best base stock."""

    def __init__(self, line: Line, order: Sequence[int]) -> None:
        self.line, self.order = line, list(order)
        self.ahead = np.zeros(len(order))
        self.ahead[self.order[1:]] = line.loads[self.order].cumsum()[:-1]
        self.products = self._solved(whole=False)
        self.base_stocks = np.array([product.base_stock for product in self.products], np.int32)

    def _solved(self, *, whole: bool) -> list[Shortfall]:
        rows = np.array([self.line.loads, self.ahead, self.line.holding, self.line.backlog]).T
        return [shortfall(*row, whole=whole) for row in rows.tolist()]

    def measures(self, model: Model) -> Measures:
        """The queue's averages."""
        chances = [product.chances for product in self._solved(whole=True)]
        means = np.array(
            [moments(*pair)[0] for pair in zip(self.line.loads, self.ahead, strict=True)]
        )
        return unconverted_measures(model, self.line, self.base_stocks, chances, means)

    def plain(self) -> RuleTables:
        """The rule that serves the first product below its base stock."""
        return rule_tables(PRIORITY, self.line, self.base_stocks, self.order)

    def improved(self, direction: str) -> RuleTables:
        """Prio-DH."""
        line, free = self.line, 1 - self.ahead
        spare = line.production * (free - line.loads)
        weights = (line.holding + line.backlog) / spare
        # The total shortfall is that of an M/M/1 queue, and beyond this depth once in 1e14.
        depth = math.ceil(math.log(1e-14) / math.log(max(line.loads.sum(), 0.5)))
        sums = [
            _stock_sums(product, depth if ahead else 1)
            for product, ahead in zip(self.products, self.ahead, strict=True)
        ]
        stocked = [
            product.chances[: product.base_stock].cumsum().sum() for product in self.products
        ]
        return rule_tables(
            IMPROVED_PRIORITY,
            line,
            self.base_stocks,
            self.order,
            direction,
            [weight * table for weight, table in zip(weights, sums, strict=True)],
            depth=np.array([len(table) - 1 for table in sums]),
            slope=line.backlog / spare,
            crowding=line.backlog * line.loads / (2 * free * spare),
            offset=weights * stocked,
        )


def _stock_sums(product: Shortfall, depth: int) -> Floats:
    """Σ_{t=1..y} G_0(t) + Σ_{m=1..a} G_m(y), for a up to where G_a vanishes, and y up to S."""
    level = product.base_stock
    if level == 0:
        return np.zeros((1, 1))
    # Held in order of S − y, in which the step from G_{a−1} to G_a is a convolution.
    term = np.append(0.0, product.chances[:level].cumsum().cumsum())
    rows, negligible = [term[::-1].cumsum() - term[-1]], 1e-16 * term[-1]
    while len(rows) <= min(depth, _MOST_VALUES // level) and term[-1] > negligible:
        term = np.convolve(term, product.busy_orders)[: level + 1]
        rows.append(rows[-1] + term[::-1])
    return np.array(rows)
