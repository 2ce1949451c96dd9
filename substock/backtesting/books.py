"""The stock and the costs of one replay, in pieces and in the plant's time unit."""

import math
from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats
from formulations.plant import Plant


class Orders(NamedTuple):
    """Orders in order of time, which runs from 0 to `horizon`."""

    times: Sequence[float]
    products: Sequence[int]
    pieces: Sequence[float]
    horizon: float

    def with_end(self) -> Iterator[tuple[float, int, float]]:
        """Each order, and then an empty one that marks the end."""
        yield from zip(self.times, self.products, self.pieces, strict=True)
        yield self.horizon, 0, 0.0


def work_times(seed: Sequence[int], resource: int) -> Iterator[float]:
    """Exponential amounts of work with mean 1. Every rule gets the same for the same seed."""
    generator = np.random.default_rng([*seed, resource])
    while True:
        yield from generator.standard_exponential(256).tolist()


class Books:
    """Follows every product's net stock from `start`, which is in lots."""

    def __init__(self, plant: Plant, start: Sequence[int], *, traced: bool) -> None:
        self.plant, count = plant, len(plant.products)
        self.lots = list(start)  # the stock to the nearest lot, which is what a rule sees
        self.stock = [float(lots * plant.lot_size) for lots in start]
        self.held, self.owed, self.ordered, self.short = ([0.0] * count for _ in range(4))
        self.produced, self.converted_in, self.converted_out = ([0.0] * count for _ in range(3))
        self.conversion_cost = 0.0
        self._since = [0.0] * count
        self._loses = [product.loses_sales for product in plant.products]
        self._trace = array("d") if traced else None
        self.settle(0.0)

    def order(self, time: float, product: int, pieces: float) -> None:
        """Serve an order from stock as far as it goes. The rest waits or is lost."""
        served = min(max(self.stock[product], 0.0), pieces)
        self.ordered[product] += pieces
        self.short[product] += pieces - served
        self._change(time, product, -served if self._loses[product] else -pieces)

    def deliver(self, time: float, source: int, target: int) -> None:
        """Add a lot of `target`, converted from `source` or, if that is NONE, made."""
        lot = self.plant.lot_size
        if source == NONE:
            self.produced[target] += lot
        else:
            self.converted_out[source] += lot
            self.converted_in[target] += lot
            self.conversion_cost += lot * self.plant.pairs[source, target][1]
            self._change(time, source, -lot)
        self._change(time, target, lot)

    def settle(self, time: float) -> None:
        """Bring every product's account up to `time`."""
        for product in range(len(self.stock)):
            self._change(time, product, 0.0)

    def accounts(self) -> Floats:
        """Totals by product: ordered, short, and the stocks and flows of `ProductResult`."""
        flows = [self.converted_in, self.converted_out, self.produced]
        lost = np.multiply(self.short, self._loses)
        return np.array([self.ordered, self.short, self.held, self.owed, *flows, lost])

    def costs(self) -> dict[str, float]:
        """The total of each kind of cost that the plant can have."""
        products = self.plant.products
        costs = {"holding": np.dot(self.held, [p.holding_cost for p in products])}
        if not all(self._loses):
            costs["backorder"] = np.dot(self.owed, [p.backorder_cost or 0 for p in products])
        if any(self._loses):
            costs["lost_sales"] = np.dot(self.short, [p.lost_sale_cost or 0 for p in products])
        return {k: float(cost) for k, cost in costs.items()} | {"conversion": self.conversion_cost}

    def trace(self) -> Floats:
        """A row of time, product and net stock for every change."""
        return np.array(self._trace or ()).reshape(-1, 3)

    def _change(self, time: float, product: int, pieces: float) -> None:
        level = self.stock[product]
        account = self.held if level > 0 else self.owed
        account[product] += abs(level) * (time - self._since[product])
        self._since[product] = time
        self.stock[product] = level = level + pieces
        self.lots[product] = math.floor(level / self.plant.lot_size + 0.5)
        if self._trace is not None:
            self._trace.extend((time, product, level))
