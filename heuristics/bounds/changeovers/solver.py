"""One product's problem on nodes that adapt to it.

The nodes are one lot apart near zero, and further out a fixed share of the stock apart. So a run of
ten thousand lots needs little more work than one of a hundred.

A product either takes the line for runs, or keeps it for good. Policy iteration would take a round
for each node to pass from one kind of policy to the other, so each kind has a table of its own.
"""

import logging
import math

import numpy as np

from formulations.mdp.events import Flags, Floats, Integers
from heuristics.bounds.changeovers.iteration import Iteration, Usage
from heuristics.bounds.changeovers.product import (
    AWAY,
    FIRST_LOT_PHASE,
    IDLE,
    Moves,
    PricedProduct,
    after_deciding,
    best_modes,
    interpolation,
    least_rates,
)

_COARSE_DENSITY = 40  # nodes to each factor of e in the stock; enough to find the prices
_COARSE_WORK, _FINE_WORK = 3e6, 1e8  # operations in one elimination
_COARSE_PATIENCE, _FINE_PATIENCE = 1, 40  # only the proof needs the states that are never visited
_MOST_GROWTH = 10_000  # of the range, over its first guess
_LEAST_SLACK = (
    2e-3  # between production and demand, as a share; nodes must be closer than the slack
)
_EDGE_PROBABILITY = 1e-5  # the share of time at an edge above which the range grows
_REFINEMENT = 8  # the most by which one step raises the density
_LOSS = 1e-2  # the share of a product's own cost that interpolation may lose
_FEW_NODES = 300  # up to which a round for each node is affordable
_NEWTON_STEPS = 10
_CLEAR_LEAD = 0.05  # of runs over keeping the line, which closer nodes cannot undo


class Solver:
    """One product's tables, kept from one set of prices to the next."""

    _has_runs: bool  # whether the table for runs still has any
    _keeping: Usage  # the last policy that keeps the line

    def __init__(self, product: PricedProduct) -> None:
        self.product, holding = product, product.holding_cost
        run = math.sqrt(2 * product.fee * product.demand_rate / holding)  # with steady demand
        waiting = run * holding / (holding + product.backorder_cost)
        margin = 4 * product.largest_order
        self.lowest = 0 if product.loses_sales else -margin - int(2 * waiting)
        self.highest = margin + int(1.5 * run)
        self.nodes = np.array([0, 1])
        self._levels, self._patience = (-waiting, 1 + run - waiting), _COARSE_PATIENCE
        self._most_lots = _MOST_GROWTH * self.highest
        self._slack = max(abs(1 - product.demand_rate * product.lot_times[0]), _LEAST_SLACK)
        self._clear_tables()
        self._lay_out(_COARSE_DENSITY * max(1, 0.25 / self._slack), _COARSE_WORK)

    def solve(self, product: PricedProduct) -> Usage:
        """The best policy at these prices, with nothing taken off for the gaps between nodes.

        That errs towards a dear line, which loses the bound far less than a cheap one.
        """
        usages = [u._replace(cost=u.cost + u.lowering) for u in self._both_kinds(product)]
        return min(usages, key=lambda usage: usage.cost)

    def certified(self, product: PricedProduct) -> float:
        """A proven bound on the priced cost, from ever closer nodes while they pay."""
        self.solve(product._replace(phases=self.product.phases))
        has_other_modes, self.product = product.phases != self.product.phases, product
        if has_other_modes:
            self._clear_tables()
        best, self._patience = -math.inf, _FINE_PATIENCE
        self._lay_out(self.density, _FINE_WORK)
        while True:
            usage = self._with_runs(product)
            stocks, rates = least_rates(self.product, *self._with_even_phases())
            # A rise in the line's price is paid for at most all the time.
            best = max(best, rates.min() - (self.product.line_price - product.line_price))
            loss, worst_stock = usage.cost - rates.min(), stocks[rates.argmin()]
            own_cost = abs(usage.cost - self.product.lot_value * product.demand_rate)
            is_beyond = worst_stock < self.lowest, worst_stock > self.highest
            if loss > 1e-5 * own_cost and self._widen(*is_beyond):
                continue
            before, excess = self.density, (usage.lowering + loss) / (_LOSS * own_cost + 1e-12)
            if len(self.nodes) > self.highest - self.lowest or not excess > 1:
                return best
            self._lay_out(before * min(1.5 * excess, _REFINEMENT), _FINE_WORK)
            if self.density < 1.4 * before:
                return best

    def _with_runs(self, product: PricedProduct) -> Usage:
        """Solve at the least price of the line, from the product's own up, at which it has runs.

        While it keeps the line its cost rises by as much as the price, so nothing is lost.
        Few nodes need no such detour.
        """
        price = product.line_price
        if len(self.nodes) < _FEW_NODES:
            self._both_kinds(product)
            iteration = Iteration(product, self.moves, self._cost_lowering())
            return iteration.run(self._runs_table, None, 2 * _FEW_NODES)
        for _ in range(_NEWTON_STEPS):
            runs, keeping = self._both_kinds(product._replace(line_price=price))
            margin = 1e-5 * abs(keeping.cost)
            excess = runs.cost - keeping.cost + margin
            if excess < 2 * margin and (price == product.line_price or excess > -10 * margin):
                break
            price = max(price + excess / max(1 - runs.set_up, self._slack / 2), product.line_price)
        return runs

    def _both_kinds(self, product: PricedProduct) -> tuple[Usage, Usage]:
        """The best policies with runs and without, on a range that grows until the better fits."""
        has_new_price = product.line_price != self.product.line_price
        self.product, patience = product, self._patience
        while True:
            logging.getLogger("substock").info("Bounding the cost, with the changeovers counted")
            iteration = Iteration(product, self.moves, self._cost_lowering())
            first = None if self._has_runs else self._last_runs()
            runs = iteration.run(self._runs_table, IDLE, patience, first)
            lead = _CLEAR_LEAD * abs(runs.cost)
            is_stale = has_new_price or patience == _COARSE_PATIENCE
            if is_stale or runs.cost > self._keeping.cost - lead:
                self._keeping = iteration.run(self._keeping_table, AWAY, _COARSE_PATIENCE)
            keeping = self._keeping
            if runs.cost <= keeping.cost + 1e-5 * abs(keeping.cost):
                runs = iteration.run(self._runs_table, None, patience)
            self._has_runs = runs.changeovers > 10 * iteration.restart_rate
            if self._has_runs:
                modes, enters = best_modes(product, self._runs_table)
                making = self.nodes[modes[:, IDLE] == FIRST_LOT_PHASE]
                self._levels = self.nodes[enters[:, AWAY]].max(initial=0), making.max(initial=0) + 1
            better = runs if runs.cost <= keeping.cost else keeping
            if not self._widen(*(better.at_edges > _EDGE_PROBABILITY)):
                return runs, keeping

    def _clear_tables(self) -> None:
        shape = len(self.nodes), self.product.num_modes
        self._runs_table, self._keeping_table = np.zeros(shape), np.zeros(shape)
        self._has_runs = False

    def _widen(self, down: bool, up: bool) -> bool:
        """Double the range at these edges, and tell whether it grew."""
        down, up = (
            down and 0 > self.lowest > -self._most_lots,
            up and self.highest < self._most_lots,
        )
        self.lowest *= 2 if down else 1
        self.highest *= 2 if up else 1
        if down or up:
            self._lay_out(self.density, self._most_work)
        return down or up

    def _lay_out(self, density: float, most_work: float) -> None:
        """Move the table to new nodes, as dense as asked for if the work allows."""
        product = self.product
        while True:
            nodes = np.union1d(-_ladder(-self.lowest, density), _ladder(self.highest, density))
            spanned = np.arange(len(nodes)) - np.searchsorted(nodes, nodes - product.largest_order)
            work = len(nodes) * (spanned.max() + 2) * product.num_modes**2 * 8
            if work <= most_work or density < 4:
                break
            density *= 0.8
        spread = interpolation(self.nodes, nodes)
        self._runs_table = spread @ self._runs_table
        self._keeping_table = spread @ self._keeping_table
        self.nodes, self.density, self._most_work = nodes, density, most_work
        self.moves = Moves(product, nodes, nodes)

    def _last_runs(self) -> tuple[Integers, Flags]:
        """The last policy with runs, from a reorder level up to an order-up-to level."""
        product, (reorder, up_to) = self.product, self._levels
        modes = np.tile(np.arange(product.num_modes), (len(self.nodes), 1))
        enters = np.zeros(modes.shape, bool)
        enters[:, AWAY] = self.nodes <= max(reorder, self.lowest)
        is_timed = product.changeover_times[0] > 0
        modes[enters[:, AWAY], AWAY] = product.after_lot if is_timed else FIRST_LOT_PHASE
        modes[:, IDLE] = np.where(self.nodes < min(up_to, self.highest), FIRST_LOT_PHASE, AWAY)
        return modes, enters

    def _cost_lowering(self) -> Floats:
        """About how much less than at each node the cost rate plus drift can be beside it.

        Taken off the nodes' costs, this costs the bound its average, and not its largest value.
        """
        product, nodes = self.product, self.nodes
        gaps = np.diff(nodes, prepend=nodes[0] - 1, append=nodes[-1] + 1)
        lots = np.minimum((np.maximum(gaps[:-1], gaps[1:]) - 1) / self._slack, np.abs(nodes) / 2)
        return lots * np.where(nodes > 0, product.holding_cost, product.backorder_cost)

    def _with_even_phases(self) -> tuple[Integers, Floats]:
        """The nodes and the table, with each phase of a lot worth its share between nodes too.

        Plain interpolation would put a whole cell's change of slope into the last phase.
        """
        product = self.product
        modes, enters = best_modes(product, self._runs_table)
        table = after_deciding(product, self._runs_table, modes, enters)
        done = np.zeros(product.num_modes)
        done[FIRST_LOT_PHASE : product.after_lot] = np.arange(product.phases) / product.phases
        nodes = np.union1d(self.nodes, self.nodes[1:] - 1)
        spread = interpolation(self.nodes, nodes)
        slopes = (interpolation(self.nodes, nodes + 1) - spread) @ table[:, IDLE]
        slopes -= product.lot_value
        at_nodes = slopes[np.searchsorted(nodes, self.nodes)]
        rest = table - np.outer(at_nodes, done)
        # Where no lot is started, one is valued as if it could be paused, to the same end.
        unused = (modes[:, IDLE] != FIRST_LOT_PHASE) & (np.diff(self.nodes, prepend=0) > 1)
        rest[unused, FIRST_LOT_PHASE : product.after_lot] = table[unused, IDLE, None]
        return nodes, spread @ rest + np.outer(slopes, done)


def _ladder(last: int, density: float) -> Integers:
    """Whole numbers from 0 to `last`, each at most about 1/`density` above the one before."""
    rungs = np.exp(np.arange(0, math.log(max(last, 1)) - 0.5 / density, 1 / density))
    return np.union1d(np.rint(rungs[rungs < last]).astype(np.int64), [0, last])
