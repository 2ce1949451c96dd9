"""A price and stocks, and what they earn."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from formulations.market import Market

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ProductPlan:
    """One product's stock and its expected figures, in pieces.

    `slack` is the stock less the demand without a shock, and None under responsive pricing. The
    `second_` figures are None in a model of one period. `second_understock` still holds the first
    period's unmet demand, even the part that switched product.
    """

    name: str
    stock: float
    slack: float | None
    sales: float
    overstock: float
    understock: float
    second_sales: float | None = None
    second_overstock: float | None = None
    second_understock: float | None = None


@dataclass(frozen=True)
class OutcomePlan:
    """What happens in one demand outcome.

    `second_price` is the price set once the shocks are known, or None if nothing is left to sell.
    `net_stock` is what each product has at that moment, negative for demand that was turned away.
    """

    probability: float
    second_price: float | None
    profit: float
    shocks: Mapping[str, float]
    net_stock: Mapping[str, float]
    name: str | None = None


@dataclass(frozen=True)
class Jump:
    """The plan has `products` sell out exactly, and any more stock of them costs profit at once.

    With `extra_stock` more pieces of each, the plan earns `profit_with_more`. With as many fewer
    it earns `profit_with_less`.
    """

    products: Sequence[str]
    extra_stock: float
    profit_with_more: float
    profit_with_less: float


@dataclass(frozen=True)
class PricingReport:
    """What the solver did.

    Of the `regions`, bounds ruled out all but `regions_solved`. HiGHS was given `programs` QPs, and
    the `stalled` ones among them were solved by splitting instead.
    """

    regions: int = 0
    regions_solved: int = 0
    modeller: str | None = None
    programs: int = 0
    stalled: int = 0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PricePlan:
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
        from substock.pricing.summary import summary

        return summary(self)
