"""One product's own problem, on a range of net stock that grows where it is too tight."""

import logging

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.bellman import Grid, policy_iteration
from heuristics.bounds.certificate import least_rate
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices
from heuristics.bounds.reference_queue import ReferenceQueue

_LEAST_RACERS = 8  # sources; among fewer, each is better held to its own rate
_FAST = 1.5  # times the production rate; slower sources race in numbers, and cannot be merged
_STOCKED = 0.5  # the share of time with stock above which few orders need a source
_EDGE_PROBABILITY = 1e-3  # the share of time at an edge above which the range grows


def layout_of(rows: int, levels: int, order: int, jump: int) -> tuple[int, int, int, int]:
    """The numbering of the states with the narrower band, as `policy_iteration` takes it."""
    order, jump = min(order, rows - 1), min(jump, levels - 1)
    by_level = (1, rows, max(rows * (levels > 1), order), max(rows * jump, 1))
    by_row = (levels, 1, levels * order, max(levels, jump))
    return min(by_level, by_row, key=lambda layout: layout[2] * layout[3])


def work_of(item: Item, rows: int, levels: int, jump: int) -> float:
    """The rough number of operations in one round of policy iteration."""
    _, _, below, above = layout_of(rows, levels, item.largest_order, jump)
    events = len(item.sources) / 2 + len(item.order_sizes) + min(jump, levels)
    return rows * levels * ((below + 12) * (above + 12) + 8 * events)


class Subproblem:
    """The values of one item, kept from one set of prices to the next."""

    def __init__(
        self, item: Item, queue: ReferenceQueue, span: tuple[int, int], lot_value: Floats
    ) -> None:
        """Start on the stocks in `span`, with each lot worth `lot_value` at each level."""
        self.item, self.queue, self.counts_racers = item, queue, False
        values = np.outer(-np.arange(span[0], span[1] + 1), lot_value)
        self.grid = self._grid(values, span[0], lot_value, lot_value)
        self.stationary = np.zeros_like(values)

    def cost(self, prices: Prices, smoothing: float, usage: Prices) -> float:
        """The smoothed cost with closed edges. Adds the gradient to `usage`."""
        cost, self.stationary = policy_iteration(
            self.item, self.grid, prices, smoothing, 0, 0.1 * smoothing, usage
        )
        return cost

    def start_counting_racers(self) -> bool:
        """Count the racers if there are many fast sources, and the product seldom has stock."""
        item, stocked = self.item, self.stationary[1 - self.grid.lowest :].sum()
        num_fast = (item.inbound_rates >= _FAST * item.production_rate).sum()
        has_backorders = item.demand_rate > 0 and not item.loses_sales
        self.counts_racers = bool(
            has_backorders and num_fast >= _LEAST_RACERS and stocked < _STOCKED
        )
        self.grid = self.grid._replace(counts_racers=self.counts_racers)
        return self.counts_racers

    def work(self, added_rows: int = 0) -> float:
        """The operations in one round of policy iteration."""
        rows, levels = self.grid.values.shape
        return work_of(self.item, rows + added_rows, levels, len(self.queue.jump_rates) - 1)

    def widen(self, spare_work: float) -> float:
        """Add rows at each edge that the last policy visits. Return the work that this adds."""
        values, lowest, before = self.grid.values, self.grid.lowest, self.work()
        owed, held = values[0] - values[1], values[-2] - values[-1]
        below = above = 0
        if self.stationary[0].sum() > _EDGE_PROBABILITY and not self.item.loses_sales:
            below = 2 - lowest // 2
        if self.stationary[-1].sum() > _EDGE_PROBABILITY:
            above = 2 + (lowest + len(values)) // 2
        if self.work(below + above) > before + spare_work:
            below = above = 0
        lower = values[0] + np.outer(np.arange(below, 0, -1), owed)
        upper = values[-1] - np.outer(np.arange(1, above + 1), held)
        self.grid = self._grid(np.vstack([lower, values, upper]), lowest - below, owed, held)
        return self.work() - before

    def certified(self, item: Item, queue: ReferenceQueue, prices: Prices) -> float:
        """A true bound on the priced cost of `item`, of which this one is the rounded copy."""
        logging.getLogger("substock").info(
            "Bounding the cost: checking product %d", item.position + 1
        )
        # The search may go on from its own values, and the gradient is of no use here.
        grid = self.grid._replace(values=self.grid.values.copy(), other_jumps=queue.others(item))
        usage = prices.zeros()
        policy_iteration(item, grid, prices, 0.0, 0, 1e-6, usage)
        holding = np.full(queue.num_levels, item.holding_cost)
        held = queue.with_drift_below(grid.values[-2] - grid.values[-1], holding)
        owed = np.zeros_like(held)
        if not item.loses_sales:
            waiting = item.backorder_cost - prices.drift_refund[item.position]
            owed = -queue.with_drift_below(grid.values[1] - grid.values[0], waiting)
        grid = grid._replace(backorder_slope=owed, stock_slope=held)
        policy_iteration(item, grid, prices, 0.0, item.largest_order, 1e-7, usage)
        return least_rate(item, grid, prices, queue)

    def _grid(self, values: Floats, lowest: int, owed: Floats, held: Floats) -> Grid:
        jumps = self.queue.others(self.item)
        rows, levels = values.shape
        layout = layout_of(rows, levels, self.item.largest_order, len(jumps) - 1)
        return Grid(values, lowest, owed, held, jumps, layout, self.counts_racers)
