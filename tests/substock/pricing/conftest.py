"""Random markets, and a valuation that shares nothing with the package but the market's fields."""

import itertools

import numpy as np
import pytest

from substock import Market, MarketProduct, Outcome


def _random_market(seed, model="two-period", num_outcomes=None, count=2):
    """Half have joint outcomes. Zero shocks, certain shocks, falls and repeats are all likely."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    bases = 10 * random.uniform(1, 2.5, count)
    beta = pick(0, 0.999, *random.uniform(0, 0.9, 4)) / max(count - 1, 1)
    shocks, outcomes, least = [()] * count, [], bases
    if num_outcomes or seed % 2:
        table = bases * random.uniform(-0.4, 1, (num_outcomes or random.integers(1, 6), count))
        table[random.random(table.shape) < 0.15] = 0
        if not num_outcomes:
            table = np.vstack([table, table[:1]])
        outcomes = list(map(Outcome, random.dirichlet(np.ones(len(table))), table))
        least = bases + np.minimum(table.min(axis=0), 0)
    else:
        shocks = [(a * pick(0, *random.random(5)), pick(0, 1, *random.random(6))) for a in bases]
    costs = least.min() / (1 - beta * (count - 1)) * random.uniform(0.05, 0.95, pick(1, count))
    products = [
        MarketProduct(f"P{i}", bases[i], *shocks[i], unit_cost=costs[i % len(costs)])
        for i in range(count)
    ]
    salvage = costs.min() * pick(0, random.random())
    return Market(products, None, beta, model=model, salvage_value=salvage, outcomes=outcomes)


def _outcomes(market):
    if market.outcomes:
        return [(o.probability, np.array(o.shocks)) for o in market.outcomes if o.probability]
    own = [
        [(1 - (p.shock_probability or 0), 0), (p.shock_probability or 0, p.shock)]
        for p in market.products
    ]
    joint = map(np.array, itertools.product(*own))
    return [(pairs[:, 0].prod(), pairs[:, 1]) for pairs in joint]


def _search(income, high):
    """The most `income` at a price from 0 to `high`, on ever finer grids."""
    low, top = np.zeros_like(high), high
    for _ in range(14):
        prices = np.linspace(low, high, 13)
        values = income(prices)
        best = np.take_along_axis(prices, values.argmax(axis=0)[None], axis=0)[0]
        step = (high - low) / 12
        low, high = np.maximum(best - step, 0), np.minimum(best + step, top)
    return values.max(axis=0)


def _second_period(market, price, net):
    beta, salvage = market.cross_price, market.salvage_value
    in_stock = net > 1e-9
    left = np.where(in_stock, net, 0)

    def income(second):
        cut = (price - second)[..., None]
        alone = (1 - beta**2) * cut - beta * net[:, ::-1]
        sales = np.clip(np.where(in_stock[:, ::-1], (1 - beta) * cut, alone), 0, left)
        return second * sales.sum(axis=-1) + salvage * (left - sales).sum(axis=-1)

    return _search(income, price + beta * np.maximum(-net.min(axis=1), 0) / (1 - beta**2))


def _brute_profit(market, price, stock):
    """The profit of each row of `stock`, with every later price found by search."""
    bases = np.array([p.base_demand for p in market.products])
    costs = np.array([p.unit_cost or market.unit_cost for p in market.products])
    slope, salvage = 1 - market.cross_price * (len(bases) - 1), market.salvage_value
    profit = -stock @ costs
    for chance, shocks in _outcomes(market):

        def income(prices, wanted=bases + shocks):
            sales = np.minimum(wanted - slope * prices[..., None], stock)
            return prices * sales.sum(axis=-1) + salvage * (stock - sales).sum(axis=-1)

        if market.model == "responsive":
            profit += chance * _search(income, np.full(len(stock), (bases + shocks).min() / slope))
        elif market.model == "single-period":
            profit += chance * income(price)
        else:
            wanted = bases + shocks - slope * price[:, None]
            first = price * np.minimum(wanted, stock).sum(axis=1)
            profit += chance * (first + _second_period(market, price, stock - wanted))
    return profit


@pytest.fixture
def random_market():
    return _random_market


@pytest.fixture
def brute_profit():
    return _brute_profit


@pytest.fixture
def on_jump():
    """Its optimum, slacks of 7 at the cap of 25, is on the jump."""
    return Market([MarketProduct(name, 10, 7, 0.5) for name in "AB"], 9, 0.6)
