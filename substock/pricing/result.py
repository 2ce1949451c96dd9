"""A price and stocks, and what they earn."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from formulations.market import Market
from substock import text
from substock.pricing.parts import Jump, OutcomePlan, PricingReport, ProductPlan

if TYPE_CHECKING:
    import pandas as pd

_DIGITS = 7


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PricePlan(text.Summary):
    """A plan for a market, and its expected results.

    Attributes
    ----------
    status
        "optimal" for the proven best plan of the model, "given" for a plan of the user's.
    method
        "qp", "kkt", "closed-form" or, for a given plan, "valuation".
    price
        The opening price. None under responsive pricing, where each outcome has its own.
    profit, error
        The expected profit from the demand curves, and how far it may be from the exact figure.
    outcomes
        Those that can occur. Empty in the single-period model, which sets no later price.
    cap_binds
        Whether the price is at the market's cap; under responsive pricing, in some outcome.
    jump
        Set if slightly more stock would earn distinctly less.
    alternatives
        The profit of each simpler model's best plan, by model.
    """

    market: Market
    status: str = "given"
    method: str = "valuation"
    price: float | None
    profit: float
    error: float
    products: Sequence[ProductPlan]
    outcomes: Sequence[OutcomePlan] = ()
    cap_binds: bool
    markup_probability: float | None = None
    jump: Jump | None = None
    alternatives: Mapping[str, float] = field(default_factory=dict)
    solver: PricingReport = field(default_factory=PricingReport)
    seconds: float = 0.0

    @property
    def model(self) -> str:
        """The model under which the plan was valued."""
        return self.market.model

    @property
    def stock(self) -> dict[str, float]:
        """The pieces to stock, by product."""
        return {product.name: product.stock for product in self.products}

    @property
    def gains(self) -> dict[str, float]:
        """What this plan earns more than each of the `alternatives`."""
        gains = {model: self.profit - other for model, other in self.alternatives.items()}
        return {model: gain if gain > self.error else 0.0 for model, gain in gains.items()}

    def products_frame(self) -> "pd.DataFrame":
        """One row for each product, by name."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.products)).set_index("name").astype(float)

    def outcomes_frame(self) -> "pd.DataFrame":
        """One row for each outcome, with the columns `shock NAME` and `net_stock NAME`."""
        import pandas as pd

        columns = ["probability", "second_price", "profit"]
        columns += [f"{key} {name}" for key in ("shock", "net_stock") for name in self.market.names]
        rows = [
            [o.probability, o.second_price, o.profit, *o.shocks.values(), *o.net_stock.values()]
            for o in self.outcomes
        ]
        labels = [outcome.name or str(k) for k, outcome in enumerate(self.outcomes, start=1)]
        return pd.DataFrame(rows, pd.Index(labels, name="outcome"), columns, dtype=float)

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        jump = self.jump and asdict(self.jump) | {"products": list(self.jump.products)}
        return {
            "model": self.model,
            "status": self.status,
            "method": self.method,
            "price": self.price,
            "profit": self.profit,
            "error": self.error,
            "products": [asdict(product) for product in self.products],
            "outcomes": [asdict(outcome) for outcome in self.outcomes],
            "price_cap": None if self.price is None else self.market.price_cap,
            "cap_binds": self.cap_binds,
            "markup_probability": self.markup_probability,
            "jump": jump,
            "alternatives": dict(self.alternatives),
            "gains": self.gains,
            "solver": asdict(self.solver),
            "seconds": self.seconds,
        }

    def __repr__(self) -> str:
        return f"<PricePlan {self.model}, {self.status}: profit {self.profit:.9g}>"

    def __str__(self) -> str:
        return _summary(self)


def _summary(plan: PricePlan) -> str:
    """The plan's headline, tables and notes."""
    opening = "the price is set once demand is known"
    if plan.price is not None:
        opening = f"{'opening price' if plan.outcomes else 'price'} {_decision(plan, plan.price)}"
    blocks = [
        f"Expected profit: {text.figure(plan.profit, 9)} ± {plan.error:.1g} "
        f"({plan.model} model); {opening}.\nStatus: {plan.status}. {_route(plan)}",
        _products(plan),
        _outcomes(plan),
        _alternatives(plan),
        "\n".join(notes(plan)),
    ]
    return text.printable("\n\n".join(filter(None, blocks)))


def notes(plan: PricePlan) -> list[str]:
    """What else the user should know about the plan, in sentences."""
    market, found = plan.market, []
    if plan.cap_binds and plan.price is None:
        found.append("In some outcomes the price is so high that one product's demand is zero.")
    elif plan.cap_binds:
        found.append(
            "The price is at the cap, the highest that the model covers: above "
            f"{text.figure(market.price_cap, _DIGITS)}, the demand for "
            f"{market.names[market.demand.caps.argmin()]!r} could fall below zero."
        )
    if plan.jump:
        found.append(
            f"Do not stock more: the plan counts on {' and '.join(map(repr, plan.jump.products))} "
            "just selling out, so that customers switch. With slightly more stock "
            f"the profit drops to {text.figure(plan.jump.profit_with_more, 5)}, while slightly "
            f"less earns {text.figure(plan.jump.profit_with_less, 5)}. Round the stock and the "
            "price down."
        )
    if plan.markup_probability:
        found.append(
            f"With probability {text.figure(plan.markup_probability)} the second price is above "
            "the first."
        )
    return found


def _decision(plan: PricePlan, value: float) -> str:
    """Rounded down where a figure rounded up would fall off the jump or pass the cap."""
    if (plan.jump or plan.cap_binds) and value > 0:
        step = 10.0 ** (math.floor(math.log10(value)) + 1 - _DIGITS)
        value = math.floor(value / step * (1 + 1e-13)) * step
    return text.figure(value, _DIGITS) if value >= 1e-4 else f"{value:.{_DIGITS}g}"


def _route(plan: PricePlan) -> str:
    report, took = plan.solver, f"{plan.seconds:.2f} s"
    if plan.method == "qp":
        stalled = f", {report.stalled} stalled and split" if report.stalled else ""
        return (
            f"{report.regions:,} regions, {report.regions_solved:,} left after bounds; QPs in "
            f"{report.modeller} and HiGHS: {report.programs:,}{stalled}. KKT enumeration agrees; "
            f"{took}."
        )
    if plan.method == "kkt":
        return f"KKT enumeration of {report.regions:,} regions; {took}."
    if plan.method == "valuation":
        return "Valued from the demand curves."
    late = plan.model == "late-markdown"
    return f"{'The single-period plan, then the best markdown' if late else 'Closed form'}; {took}."


def _products(plan: PricePlan) -> str:
    keys = ["sales", "overstock", "understock"]
    headers = list(keys)
    if plan.products[0].second_sales is not None:
        headers = [f"{key} {period}" for period in (1, 2) for key in keys]
        keys += [f"second_{key}" for key in keys]
    if plan.price is not None:
        keys, headers = ["slack", *keys], ["slack", *headers]
    rows = [
        [row.name, _decision(plan, row.stock), *(_tidy(getattr(row, k), row.stock) for k in keys)]
        for row in plan.products
    ]
    return text.table(["product", "stock", *headers], rows)


def _outcomes(plan: PricePlan) -> str:
    if not plan.outcomes:
        return ""
    headers = ["outcome", "probability", *(f"shock {name}" for name in plan.market.names)]
    headers += ["price" if plan.price is None else "second price", "profit"]
    rows = [
        [
            *(row.name or str(position), row.probability, *row.shocks.values()),
            "sold out" if row.second_price is None else text.figure(row.second_price, 6),
            text.figure(row.profit, 6),
        ]
        for position, row in enumerate(plan.outcomes, start=1)
    ]
    return text.table(headers, rows)


def _alternatives(plan: PricePlan) -> str:
    rows = [
        [
            model,
            text.figure(other, 7),
            plan.gains[model],
            f"{plan.gains[model] / other:.1%}" if other > 0 else "",
        ]
        for model, other in plan.alternatives.items()
    ]
    return text.table(["compared with", "its profit", "gain", "share"], rows) if rows else ""


def _tidy(value: float, stock: float) -> float:
    return value if abs(value) > 1e-12 * stock else 0.0
