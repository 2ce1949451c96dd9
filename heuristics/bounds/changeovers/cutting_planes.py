"""The prices that give the highest bound, by Kelley's cutting planes inside a trust region.

A product's least cost is concave in the prices, and each of its policies gives a plane above it.
The master problem, a small LP, maximises the sum of the lowest planes near the best prices so far.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, diags_array, lil_array, vstack

from formulations.mdp.events import Floats
from formulations.plant import Plant
from heuristics.bounds.changeovers.relaxation import LINE, POOLED, STOCK, Relaxation
from heuristics.bounds.changeovers.solver import Solver

_MOST_ROUNDS = 50
_MOST_SOLVES = 1_500  # over all products and rounds; work, not time, so that the result repeats
_TOLERANCE = 1e-3  # the share of the bound that the planes may still promise at the end
_MOST_PHASES = 3  # more hardly move the prices
_MOST_PAIRED = 40  # products, up to which the master problem has a row for each changeover
_RADII = (0.05, 1.0)  # the least and the most that a price can move, as a share of its size


def changeover_cost(plant: Plant) -> float:
    """The bound at the best prices found, for a plant with changeovers and some demand."""
    relaxation = Relaxation(plant)
    prices, solvers = _best_prices(relaxation)
    bound = float(relaxation.income @ prices)
    for item, solver in zip(relaxation.items, solvers, strict=True):
        bound += solver.certified(relaxation.priced(item, prices))
    return float(max(bound, relaxation.income[POOLED])) * relaxation.unit


def _best_prices(relaxation: Relaxation) -> tuple[Floats, list[Solver]]:
    """The best prices found, and each product's solver."""
    items, phases = relaxation.items, min(relaxation.phases, _MOST_PHASES)
    prices, scales = _first_prices(relaxation)
    solvers = [Solver(relaxation.priced(item, prices)._replace(phases=phases)) for item in items]
    master = _Master(relaxation)
    best, highest, radius = prices, -np.inf, _RADII[1] / 2
    for _ in range(min(_MOST_ROUNDS, 2 + _MOST_SOLVES // len(items))):
        bound = float(relaxation.income @ prices)
        for item, solver in zip(items, solvers, strict=True):
            usage = solver.solve(relaxation.priced(item, prices)._replace(phases=phases))
            slopes = relaxation.gradient(item, usage)
            master.add_plane(item.position, slopes, usage.cost - float(slopes @ prices))
            bound += usage.cost
        radius = float(np.clip(radius * (1.5 if bound > highest else 0.6), *_RADII))
        if bound > highest:
            best, highest = prices, bound
        prices, promised = master.solve(best, radius * (scales + np.abs(best)))
        if promised - highest <= _TOLERANCE * radius * abs(highest):
            break
    return best, solvers


def _first_prices(relaxation: Relaxation) -> tuple[Floats, Floats]:
    """Prices that would suit steady demand, and the size of a notable change in each price."""
    items, places = relaxation.items, relaxation.places
    demand = np.array([item.demand_rate for item in items])
    speeds = np.array([item.production_rate for item in items])
    holding = np.array([item.holding_cost for item in items])
    spare = max(1 - (demand / speeds).sum(), 0.02)
    shortest = np.where(relaxation.is_changeover, relaxation.times, relaxation.times.max()).min(0)
    prices = np.zeros_like(relaxation.income)
    for _ in range(10):
        fees = relaxation.with_fees(prices)[places.fees]
        costs = np.sqrt(2 * fees * holding * demand) + holding  # with economic order quantities
        changing = shortest @ np.minimum(holding * demand / costs, demand)
        prices[LINE] = max(costs.max(), prices[LINE] * changing / spare)
    prices[places.lots] = prices[LINE] / speeds
    per_lot = costs.sum() / demand.sum()
    scales = np.full(len(prices), per_lot)
    scales[[LINE, STOCK, POOLED]] = costs.mean(), holding.mean(), 0.5
    scales[places.exits] = scales[places.fees] = (fees + per_lot) / 2
    return relaxation.with_fees(prices), scales


class _Master:
    """The columns are the prices, and then each product's cost."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.num_prices = relaxation, len(relaxation.income)
        self.objective = np.append(relaxation.income, np.ones(len(relaxation.items)))
        self.rows, self.limits = self._changeover_rows()

    def add_plane(self, position: int, slopes: Floats, intercept: float) -> None:
        """Say that a product's cost is at most `intercept` + `slopes` · prices."""
        row = np.append(-slopes, np.arange(len(self.relaxation.items)) == position)
        self.rows.append(csr_array(row[None]))
        self.limits.append(intercept)

    def solve(self, centre: Floats, reach: Floats) -> tuple[Floats, float]:
        """The best prices within `reach` of `centre`, and the bound that the planes promise."""
        relaxation, places = self.relaxation, self.relaxation.places
        box = np.tile([-np.inf, np.inf], (len(self.objective), 1))
        box[: self.num_prices, 0] = np.maximum(centre - reach, relaxation.lowest)
        box[: self.num_prices, 1] = np.minimum(centre + reach, relaxation.highest)
        box[places.fees, 0], box[places.fees, 1] = 0.0, relaxation.highest[places.fees]
        if len(relaxation.items) > _MOST_PAIRED:
            box[places.exits] = 0.0
        # With long runs a fee is many powers of ten above the price of a lot.
        units = np.append(reach, np.full(len(relaxation.items), reach[LINE]))
        self.rows = [vstack(self.rows, "csr")]
        rows = self.rows[0] @ diags_array(units)
        sizes = abs(rows).max(axis=1).toarray().ravel() + 1e-9 * reach[LINE]
        objective = -self.objective * units / reach[LINE]
        rows, limits = diags_array(1 / sizes) @ rows, self.limits / sizes
        found = linprog(objective, rows, limits, bounds=box / units[:, None])
        if not found.success:  # the search ends, and the prices so far still give a bound
            return centre, -np.inf
        columns = found.x * units
        return relaxation.with_fees(columns[: self.num_prices]), self.objective @ columns

    def _changeover_rows(self) -> tuple[list[csr_array], list[float]]:
        """The fees and the prices of exits that `Relaxation.with_fees` allows."""
        relaxation, count = self.relaxation, len(self.relaxation.items)
        exits, fees = relaxation.places.exits, relaxation.places.fees
        pairs = relaxation.is_changeover
        if count > _MOST_PAIRED:
            kept = np.zeros_like(pairs)
            for table in (relaxation.times, relaxation.costs):
                kept[np.where(pairs, table, np.inf).argmin(axis=0), np.arange(count)] = True
            pairs = kept
        rows, limits = lil_array((2 * pairs.sum(), len(self.objective))), []
        for pair, (source, target) in enumerate(np.argwhere(pairs)):
            fee_row, exit_row = 2 * pair, 2 * pair + 1
            rows[[fee_row, exit_row], LINE] = -relaxation.times[source, target]
            rows[fee_row, [fees[target], exits[target]]] = 1.0, -1.0
            if source < count:
                rows[[fee_row, exit_row], exits[source]] = 1.0
            limits += [relaxation.costs[source, target]] * 2
        return [rows.tocsr()], limits
