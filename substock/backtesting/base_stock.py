"""The simple rule: a base stock for each product, refilled first come, first served.

Every lot that leaves the stock is ordered from the line, which makes lots in the order asked and
converts nothing. The lots N that a product has on order then do not depend on its base stock S,
so one long sample of the plant's own demand gives the cost of every S:

    h · E(S − N)⁺ + b · E(N − S)⁺ + lost sale cost · demand · (1 − fill rate),
    fill rate = E min(K, (S − N)⁺) / E K    for orders of K lots.

The cheapest S that meets the product's `min_fill_rate` is used. Lost sales shorten the queue, which
the sample leaves out, so for them the level is an estimate.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from formulations.mdp.events import NONE, Floats
from formulations.plant import Plant, Product
from substock.backtesting.books import Books, Orders, work_times

_SAMPLE_LOTS = 1_000_000
_OVERLOADED = 0.97  # the load to sample where only lost sales or conversions keep the queue finite


def base_stocks(plant: Plant) -> list[int]:
    """Each product's best base stock under the plant's demand, in lots."""
    return [
        _best_level(product, shares, plant.lot_size)
        for product, shares in zip(plant.products, _lots_on_order(plant), strict=True)
    ]


def replay_base_stock(
    plant: Plant, levels: Sequence[int], orders: Orders, seed: Sequence[int], *, traced: bool
) -> Books:
    """The books of one replay."""
    books, work = Books(plant, levels, traced=traced), work_times(seed, 0)
    lot_times = _lot_times(plant).tolist()
    queue: deque[tuple[float, int]] = deque()
    on_order, free_at = [0] * len(levels), 0.0
    for time, product, pieces in orders.with_end():
        while queue and queue[0][0] < time:
            finished, made = queue.popleft()
            on_order[made] -= 1
            books.deliver(finished, NONE, made)
        books.order(time, product, pieces)
        while books.lots[product] + on_order[product] < levels[product]:
            free_at = max(free_at, time) + next(work) * lot_times[product]
            queue.append((free_at, product))
            on_order[product] += 1
    books.settle(orders.horizon)
    return books


def _lot_times(plant: Plant) -> Floats:
    return np.array([plant.lot_size / (p.production_rate or math.inf) for p in plant.products])


def _sizes(product: Product) -> tuple[np.ndarray, Floats]:
    sizes = product.order_sizes or {1: 1.0}
    return np.array(list(sizes)), np.array(list(sizes.values()))


def _lots_on_order(plant: Plant) -> list[Floats]:
    """For each product, the share of time with 0, 1, 2, ... lots on order."""
    kinds = []
    for index, product in enumerate(plant.products):
        lots, chances = _sizes(product)
        rates = product.demand_rate / plant.lot_size * chances / (lots @ chances)
        kinds += [(index, size, rate) for size, rate in zip(lots, rates, strict=True)]
    owners, sizes, rates = map(np.array, zip(*kinds, strict=True))
    if not rates.any():
        return [np.ones(1)] * len(plant.products)
    lot_times = _lot_times(plant)
    if (load := rates @ (sizes * lot_times[owners])) >= 1:
        rates *= _OVERLOADED / load
    generator, chances = np.random.default_rng(0), rates / rates.sum()
    drawn = generator.choice(len(rates), math.ceil(_SAMPLE_LOTS / (chances @ sizes)), p=chances)
    asked = np.repeat(generator.exponential(1 / rates.sum(), len(drawn)).cumsum(), sizes[drawn])
    products = np.repeat(owners[drawn], sizes[drawn])
    durations = generator.exponential(lot_times[products])
    total = durations.cumsum()
    finished = total + np.maximum.accumulate(asked - (total - durations))
    shares = []
    for index in range(len(plant.products)):
        mine = products == index
        times = np.concatenate([asked[mine], finished[mine]])
        order = np.argsort(times, kind="stable")
        counts = np.where(order < mine.sum(), 1, -1).cumsum()
        spans = np.diff(times[order], prepend=0.0, append=finished[-1])
        shares.append(np.bincount(np.append(0, counts), spans) / finished[-1])
    return shares


def _best_level(product: Product, shares: Floats, lot_size: float) -> int:
    if product.demand_rate == 0:
        return 0
    lots, chances = _sizes(product)
    levels = np.arange(len(shares) + lots.max())
    at_most = np.pad(shares, (0, lots.max())).cumsum()
    held = at_most.cumsum() - at_most
    owed = held - levels + np.arange(len(shares)) @ shares
    served = sum(
        p * (held - held[(levels - k).clip(0)]) for k, p in zip(lots, chances, strict=True)
    )
    fill_rates = served / (lots @ chances)
    costs = product.holding_cost * held + (product.backorder_cost or 0.0) * owed
    costs += (product.lost_sale_cost or 0.0) * product.demand_rate / lot_size * (1 - fill_rates)
    return int(np.where(fill_rates >= (product.min_fill_rate or 0.0), costs, np.inf).argmin())
