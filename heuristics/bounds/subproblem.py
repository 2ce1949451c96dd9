"""One product's own problem, on a range of net stock that grows where it is too tight."""

import numpy as np

from formulations.mdp.events import Floats
from heuristics.bounds.bellman import Grid, settle
from heuristics.bounds.certificate import least_rate
from heuristics.bounds.items import Item
from heuristics.bounds.prices import Prices
from heuristics.bounds.reference_queue import ReferenceQueue

_EDGE_MASS = 1e-3


def layout_of(rows: int, levels: int, order: int, jump: int) -> tuple[int, int, int, int]:
    """The numbering of the states with the narrower band, as `settle` takes it."""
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

    grid: Grid
    masses: Floats  # of each row, under the last policy
    work: float

    def __init__(
        self, item: Item, index: int, queue: ReferenceQueue, span: tuple[int, int], worth: Floats
    ) -> None:
        """Start on the stocks in `span`, as if every lot had the given `worth` at each level."""
        self.item, self.index, self.queue = item, index, queue
        stocks = np.arange(span[0], span[1] + 1)
        values = np.outer(-stocks, worth)
        self._adopt(Grid(values, span[0], worth, worth, queue.others(item)))

    def cost(self, prices: Prices, cheapest: Floats, smoothing: float, usage: Prices) -> float:
        """The smoothed cost with closed edges. Adds the gradient to `usage`."""
        return self._settle(prices, cheapest, smoothing, 0, 0.1 * smoothing, usage)

    def widen(self, spare_work: float) -> float:
        """Add rows at each edge that the last policy visits. Return the work that this adds."""
        values, lowest, before = self.grid.values, self.grid.lowest, self.work
        owed, held = values[0] - values[1], values[-2] - values[-1]
        below = above = 0
        if self.masses[0] > _EDGE_MASS and not self.item.loses_sales:
            below = 2 - lowest // 2
        if self.masses[-1] > _EDGE_MASS:
            above = 2 + (lowest + len(values)) // 2
        if self._work_for(len(values) + below + above) > before + spare_work:
            below = above = 0
        lower = values[0] + np.outer(np.arange(below, 0, -1), owed)
        upper = values[-1] - np.outer(np.arange(1, above + 1), held)
        values = np.vstack([lower, values, upper])
        self._adopt(Grid(values, lowest - below, owed, held, self.grid.other_jumps))
        return self.work - before

    def certified(self, item: Item, queue: ReferenceQueue, prices: Prices) -> float:
        """A true bound on the priced cost of `item`, of which this one is the rounded copy."""
        usage = prices.zeros()
        cheapest = prices.lots.min(axis=1)
        self.item, self.grid = item, self.grid._replace(other_jumps=queue.others(item))
        self._settle(prices, cheapest, 0.0, 0, 1e-6, usage)
        values = self.grid.values
        held = queue.with_drift_below(values[-2] - values[-1], item.holding_cost)
        owed = np.zeros_like(held)
        if not item.loses_sales:
            owed = -queue.with_drift_below(values[1] - values[0], item.backorder_cost)
        self.grid = self.grid._replace(owed_slope=owed, held_slope=held)
        self._settle(prices, cheapest, 0.0, item.largest_order, 1e-7, usage)
        return least_rate(item, self.index, self.grid, prices, queue)

    def _adopt(self, grid: Grid) -> None:
        self.grid, self.masses = grid, np.zeros(len(grid.values))
        rows, levels = grid.values.shape
        self._layout = layout_of(rows, levels, self.item.largest_order, len(grid.other_jumps) - 1)
        self.work = self._work_for(rows)

    def _work_for(self, rows: int) -> float:
        return work_of(self.item, rows, self.queue.num_levels, len(self.grid.other_jumps) - 1)

    def _settle(
        self,
        prices: Prices,
        cheapest: Floats,
        smoothing: float,
        reach: int,
        tolerance: float,
        usage: Prices,
    ) -> float:
        known = (self.item, self.grid, prices, self.index, cheapest)
        return settle(*known, smoothing, reach, tolerance, self._layout, usage, self.masses)
