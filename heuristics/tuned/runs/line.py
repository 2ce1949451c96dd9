"""What a policy with runs needs to know of a line with changeovers, worked out once.

A product with the demand d, the load ρ, and a changeover of mean cost K and time τ is made every

    T = √(2 (K + λ τ) / (h d (1 − ρ)))

in the economic lot scheduling problem. λ is the price of the line's time: the least at which the
changeovers fit into a share of the spare time. The rest of that time absorbs random demand.
"""

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.changeovers import line_modes
from heuristics.tuned.workload import Workload

_SHARE_FOR_CHANGEOVERS = 0.6
_BISECTIONS = 40
_LEAST_NET_RATE = 0.1  # of a production rate, where a product alone would overload the line


class RunLine(Workload):
    """A workload with each product's economic run.

    Attributes
    ----------
    lot_gaps
        The time in which demand takes a lot. A product that is only converted counts as slow.
    runs, run_times
        The lots by which a run raises the stock, and its time with the changeover.
    burdens
        Each changeover's cost, with its time at the price λ.
    delays
        How much dearer than usual a changeover is, as a time. See `RunTables`.
    """

    def __init__(self, plant: Plant, model: Model) -> None:
        super().__init__(plant, model)
        self.mode_products = np.array([mode.product for mode in line_modes(plant)], np.int32)
        self.is_made, self.folded = self.make != NONE, plant.changeover_times == 0
        demanded = self.demand > 0
        slowest = self.demand[demanded].min() if demanded.any() else 1.0
        self.lot_gaps = 1 / np.where(demanded, self.demand, slowest)
        self.net_shares = np.maximum(1 - self.demand / self.production, _LEAST_NET_RATE)
        self.setup_times = self._mean_into(plant.changeover_times)
        price = self._price_of_time()
        cycles = self._cycles(price)
        self.runs = np.maximum(cycles * self.demand * self.net_shares, 1.0)
        self.run_times = self.setup_times + cycles * self.loads
        self.burdens = plant.changeover_costs + price * plant.changeover_times
        usual = self._mean_into(self.burdens)
        self.delays = (self.burdens - usual) * (self.run_times.mean() / (usual.mean() or 1.0))

    def cycle_places(self) -> Integers:
        """Each product's place in a short round trip: nearest neighbours, then single moves."""
        burdens, order = self.burdens, [0]
        while len(order) < len(burdens):
            left = np.setdiff1d(np.arange(len(burdens)), order)
            order.append(int(left[burdens[order[-1], left].argmin()]))
        length, shorter = np.inf, burdens[order, np.roll(order, -1)].sum()
        while shorter < length and len(order) > 2:
            for k in range(len(order)):
                order.remove(k)
                following = np.roll(order, -1)
                extra = burdens[order, k] + burdens[k, following] - burdens[order, following]
                order.insert(int(extra.argmin()) + 1, k)
            length, shorter = shorter, burdens[order, np.roll(order, -1)].sum()
        return np.argsort(order).astype(np.int32)

    def _mean_into(self, matrix: Floats) -> Floats:
        """The mean over the cheaper half of the ways into each product, which a policy prefers."""
        ways = np.sort(matrix + np.diag(np.full(len(matrix), np.inf)), axis=0)
        return ways[: len(matrix) // 2].sum(axis=0) / max(len(matrix) // 2, 1)

    def _cycles(self, price: float) -> Floats:
        paid = self._mean_into(self.plant.changeover_costs) + price * self.setup_times
        holding = np.where(self.holding > 0, self.holding, np.inf) * self.net_shares
        return np.maximum(np.sqrt(2 * paid * self.lot_gaps / holding), self.lot_gaps)

    def _price_of_time(self) -> float:
        allowed = _SHARE_FOR_CHANGEOVERS * (1 - self.load)
        usual = float(self.holding.sum()) or 1.0  # a lot of each, held for a time unit
        low, high = usual, usual * 1e15
        for _ in range(_BISECTIONS):
            price = (low * high) ** 0.5
            needed = (self.setup_times / self._cycles(price)) @ (self.demand > 0)
            low, high = (price, high) if needed > allowed else (low, price)
        return high
