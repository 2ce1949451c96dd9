"""Working out what a plan earns, sells and leaves, under each model."""

import math
from collections.abc import Sequence

import numpy as np

from formulations.market import Market
from formulations.market.demand import Floats
from pricing_qp.models import responsive, second_period, single_period
from substock.pricing.parts import Jump, OutcomePlan, ProductPlan
from substock.pricing.result import PricePlan

_ROUNDING = 1e-14  # of the turnover
_SAME = 1e-9  # prices that differ by a smaller share are equal


def measure(market: Market, price: float, slack: Floats) -> PricePlan:
    """Value an opening price and slacks under the market's model."""
    demand = market.demand
    stock = demand.at(price) + slack
    stock[stock <= _ROUNDING * demand.sizes] = 0.0
    columns = [stock, slack + 0.0, *single_period.expected(demand, price, slack)]
    error, cap_binds = _ROUNDING * price * demand.sizes.sum(), price >= demand.cap * (1 - _SAME)
    if market.model == "single-period":
        return PricePlan(
            market=market,
            price=price,
            profit=float(single_period.profit(demand, price, slack)),
            error=float(error),
            products=_products(market, columns),
            cap_binds=cap_binds,
        )
    net, chances = second_period.net_stock(demand, slack), demand.probabilities
    second = second_period.markdown(demand, price, net)
    unsold = net - second.demand
    columns += [chances @ part for part in (second.sales, unsold.clip(0), (-unsold).clip(0))]
    left = net.clip(0).sum(axis=1)
    profits = (price - demand.costs) @ stock - (price - demand.salvage) * left + second.gain
    return PricePlan(
        market=market,
        price=price,
        profit=float(chances @ profits),
        error=float(error),
        products=_products(market, columns),
        outcomes=_outcomes(market, second.price, profits, net),
        cap_binds=cap_binds,
        markup_probability=float(chances @ (second.price > price * (1 + _SAME))),
        jump=_jump(market, price, slack, net),
    )


def measure_responsive(market: Market, stock: Floats) -> PricePlan:
    """Value stocks whose price is set after the shocks are known."""
    demand, chances = market.demand, market.demand.probabilities
    prices, wanted = responsive.respond(demand, stock)
    sales = np.minimum(wanted, stock)
    profits = (prices - demand.salvage) * sales.sum(axis=1) - (
        demand.costs - demand.salvage
    ) @ stock
    parts = np.array([sales, stock - sales, wanted - sales])
    expected = chances @ np.where(parts > _ROUNDING * demand.sizes, parts, 0.0)
    return PricePlan(
        market=market,
        price=None,
        profit=float(chances @ profits),
        error=float(_ROUNDING * prices.max() * demand.sizes.sum()),
        products=_products(market, [stock, np.full(2, None), *expected]),
        outcomes=_outcomes(market, prices, profits, np.broadcast_to(stock, sales.shape)),
        cap_binds=bool((wanted <= _SAME * demand.sizes).any()),
    )


def _products(market: Market, columns: Sequence[Floats]) -> tuple[ProductPlan, ...]:
    return tuple(map(ProductPlan, market.names, *(column.tolist() for column in columns)))


def _outcomes(
    market: Market, prices: Floats, profits: Floats, net: Floats
) -> tuple[OutcomePlan, ...]:
    demand, names = market.demand, market.names
    columns = (demand.probabilities, prices, profits, demand.shocks, net)
    return tuple(
        OutcomePlan(
            chance,
            None if math.isnan(price) else price,
            profit,
            dict(zip(names, shocks, strict=True)),
            dict(zip(names, left, strict=True)),
            outcome.name,
        )
        for outcome, chance, price, profit, shocks, left in zip(
            market.possible_outcomes, *(column.tolist() for column in columns), strict=True
        )
    )


def _jump(market: Market, price: float, slack: Floats, net: Floats) -> Jump | None:
    demand = market.demand
    exact = ((net == 0) & (net[:, ::-1] > 0)).any(axis=0)
    if demand.cross_price == 0 or not exact.any():
        return None
    extra = 10.0 ** math.floor(math.log10(demand.sizes[exact].max()) - 7)
    near = np.maximum(slack + np.outer([extra, -extra], exact), -demand.at(price))
    names = tuple(name for name, on in zip(market.names, exact, strict=True) if on)
    return Jump(names, extra, *second_period.profit(demand, price, near).tolist())
