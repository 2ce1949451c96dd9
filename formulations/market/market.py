"""A market as its user describes it: products that share one price, and uncertain demand."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.market.demand import Demand
from formulations.market.effects import checked_effects, price_slopes
from formulations.market.parts import MarketProduct, Outcome, amount, is_list

MODELS = ("two-period", "single-period", "late-markdown", "responsive")


def model_name(model: Any) -> str:
    """The model's name as in `MODELS`. An underscore may stand for the hyphen."""
    return checks.one_of(
        model.replace("_", "-") if isinstance(model, str) else model, MODELS, "model"
    )


@dataclass(frozen=True)
class Market:
    """Products that substitute for each other and sell at one price.

    Parameters
    ----------
    products
        Exactly two, except in the single-period model, which takes any number.
    unit_cost
        Per piece stocked, for each product that has none of its own. Below `price_cap`.
    cross_price
        The share of the demand that a product loses by a higher price which goes to each other
        product. One number for all pairs, or a symmetric matrix with a zero diagonal.
    model
        One of `MODELS`. By default "two-period" for two products, otherwise "single-period".
    salvage_value
        Per piece left at the end. Below every unit cost.
    outcomes
        Joint demand outcomes, in place of the products' independent shocks.
    currency
        A label for reports.
    source
        The name of the file that the market was read from, for reports.

    Raises
    ------
    InputError
        If a value is out of range, or the parts do not fit together.
    """

    products: Sequence[MarketProduct]
    unit_cost: float | None = None
    cross_price: float | Sequence[Sequence[float]] = 0.0
    _: KW_ONLY
    model: str = None  # type: ignore[assignment]  # chosen below if left out
    salvage_value: float = 0.0
    outcomes: Sequence[Outcome] = ()
    currency: str | None = None
    source: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for key, kind in (("products", MarketProduct), ("outcomes", Outcome)):
            items = tuple(getattr(self, key)) if is_list(getattr(self, key)) else (None,)
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must be a list of substock.{kind.__name__}.")
            self._set(key, items)
        if self.currency is not None:
            checks.name(self.currency, "currency")
        self._check_model()
        checks.distinct(self.names, "product")
        self._set("cross_price", checked_effects(self.cross_price, self.names))
        if self.outcomes:
            self._check_outcomes()
        self._check_costs()

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return tuple(product.name for product in self.products)

    @property
    def price_cap(self) -> float:
        """The highest opening price: above it, some product's demand could be negative."""
        return self.demand.cap

    @property
    def price_floor(self) -> float:
        """The lowest opening price: the least unit cost."""
        return self.demand.floor

    @cached_property
    def possible_outcomes(self) -> tuple[Outcome, ...]:
        """The outcomes that can occur. Independent shocks are listed for two products only."""
        if self.outcomes or len(self.products) != 2:
            return tuple(outcome for outcome in self.outcomes if outcome.probability > 0)
        pairs = itertools.product(*map(_own_outcomes, self.products))
        return tuple(Outcome(p * q, (one, two)) for (one, p), (two, q) in pairs if p * q > 0)

    @cached_property
    def demand(self) -> Demand:
        """The market's numbers as arrays."""
        count, possible = len(self.products), self.possible_outcomes
        shocks = np.array([outcome.shocks for outcome in possible]).reshape(-1, count)
        probabilities = np.array([outcome.probability for outcome in possible])
        if self.outcomes:
            probabilities /= probabilities.sum()
            order = shocks.argsort(axis=0)
            levels, chances = np.take_along_axis(shocks, order, axis=0), probabilities[order]
        else:
            own = np.array([(p.shock, p.shock_probability or 0.0) for p in self.products]).T
            levels = np.array([np.zeros(count), own[0] * (own[1] > 0)])
            chances = np.array([1 - own[1], own[1]])
        return Demand(
            np.array([product.base_demand for product in self.products]),
            price_slopes(self.cross_price, count),
            np.array(
                [self.unit_cost if p.unit_cost is None else p.unit_cost for p in self.products]
            ),
            self.salvage_value,
            levels,
            chances,
            shocks,
            probabilities,
        )

    def with_model(self, model: str | None) -> "Market":
        """The same market under another model. None keeps the present one."""
        if model is None or model_name(model) == self.model:
            return self
        return replace(self, model=model)

    def _set(self, key: str, value: Any) -> None:
        object.__setattr__(self, key, value)

    def _check_model(self) -> None:
        count = len(self.products)
        if count == 0:
            raise InputError(
                "the market has 0 products. Give 2, or at least 1 in the single-period model."
            )
        default = "two-period" if count == 2 else "single-period"
        self._set("model", default if self.model is None else model_name(self.model))
        if self.model != "single-period" and count != 2:
            raise InputError(
                f"the market has {count} product{'s' * (count > 1)}, but the {self.model} model "
                "takes exactly 2. Give 2 products, or use the single-period model, which takes "
                "any number."
            )

    def _check_outcomes(self) -> None:
        for product in self.products:
            if product.shock > 0:
                raise InputError(
                    f"product {product.name!r} has a shock, and the market also lists outcomes. "
                    "Put the shock into the outcomes, or remove them."
                )
        ordered = []
        for position, outcome in enumerate(self.outcomes, start=1):
            try:
                ordered.append(outcome.in_order(self.names))
            except InputError as error:
                raise InputError(f"outcome {position}: {error}") from None
            shocks: Any = ordered[-1].shocks
            for product, shock in zip(self.products, shocks, strict=True):
                if product.base_demand + shock <= 0:
                    raise InputError(
                        f"outcome {position}: the shock of {product.name!r} is {shock:.12g}, "
                        "which leaves no demand at any price. Give more than "
                        f"{-product.base_demand:.12g}."
                    )
        self._set("outcomes", tuple(ordered))
        total = math.fsum(outcome.probability for outcome in ordered)
        if abs(total - 1) > 1.000001e-6:
            raise InputError(
                f"the probabilities of the outcomes sum to {total:.9g}. Make them sum to 1."
            )

    def _check_costs(self) -> None:
        if self.unit_cost is not None:
            self._set("unit_cost", checks.number(self.unit_cost, "unit_cost"))
        for product in self.products:
            if product.unit_cost is None and self.unit_cost is None:
                raise InputError(
                    f"product {product.name!r}: unit_cost is missing. Give it for this product, "
                    "or once for the whole market."
                )
        self._set("salvage_value", checks.number(self.salvage_value, "salvage_value"))
        cap = self.price_cap
        for product, cost in zip(self.products, self.demand.costs.tolist(), strict=True):
            own = "" if product.unit_cost is None else f"product {product.name!r}: "
            # The margin refuses a cost that is below the cap only by the rounding of 1 − β.
            if not 0 < cost < cap * (1 - 1e-12):
                raise InputError(
                    f"{own}unit_cost is {cost:.12g}. Give a cost above 0 and below the price cap "
                    f"of {cap:.12g}, at which the demand for "
                    f"{self.names[self.demand.caps.argmin()]!r} can fall to zero."
                )
            amount(cost, f"{own}unit_cost", above=0)
        if not 0 <= self.salvage_value < self.price_floor:
            raise InputError(
                f"salvage_value is {self.salvage_value:.12g}. Give a value of at least 0 and "
                f"below the least unit_cost, {self.price_floor:.12g}."
            )


def _own_outcomes(product: MarketProduct) -> list[tuple[float, float]]:
    chance = product.shock_probability or 0.0
    return [(0.0, 1 - chance), (product.shock, chance)] if product.shock > 0 else [(0.0, 1.0)]
