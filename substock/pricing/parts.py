"""The records of which a price plan is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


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
