"""A plant as its user describes it: in pieces, in one time unit and in one currency."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

from formulations import checks
from formulations.errors import InputError

LARGEST_ORDER = 10_000  # lots
MOST_PRODUCTS = 1_000


def _set(owner: Any, key: str, value: Any) -> None:
    object.__setattr__(owner, key, value)


def _check(owner: Any, place: str, key: str, *, required: bool = True, **valid: float) -> None:
    value = getattr(owner, key)
    if required or value is not None:
        _set(owner, key, checks.number(value, f"{place}: {key}", **valid))


class OrderSizes(Mapping[int, float]):
    """An immutable distribution of order sizes: lots to probability."""

    def __init__(self, sizes: Mapping[Any, float], place: str) -> None:
        if not isinstance(sizes, Mapping) or not sizes:
            raise InputError(
                f"{place}: order_sizes is {sizes!r}. Give lots and their probabilities, "
                "such as { 1 = 0.7, 3 = 0.3 }."
            )
        chances: dict[int, float] = {}
        for size, chance in sizes.items():
            given = float(size) if isinstance(size, str) and size.strip().isdecimal() else size
            lots = checks.whole_number(
                given, f"{place}: an order size", at_least=1, at_most=LARGEST_ORDER
            )
            if lots in chances:
                raise InputError(f"{place}: order size {lots} appears twice. Keep one.")
            what = f"{place}: the probability of order size {lots}"
            chances[lots] = checks.number(chance, what, at_least=0, at_most=1)
        total = math.fsum(chances.values())
        if abs(total - 1) > 1e-6:
            raise InputError(
                f"{place}: the probabilities in order_sizes sum to {total:.9g}. Make them sum to 1."
            )
        self._chances = {lots: chances[lots] for lots in sorted(chances) if chances[lots] > 0}

    def __getitem__(self, lots: int) -> float:
        return self._chances[lots]

    def __iter__(self) -> Any:
        return iter(self._chances)

    def __len__(self) -> int:
        return len(self._chances)

    def __hash__(self) -> int:
        return hash(tuple(self._chances.items()))

    def __repr__(self) -> str:
        return repr(self._chances)


@dataclass(frozen=True)
class Product:
    """One product of the line.

    Parameters
    ----------
    name
        Any text, unique in the plant.
    demand_rate
        Mean demand, in pieces per time unit. May be 0.
    production_rate
        Pieces per time unit if the line made nothing else. Left out with two echelons.
    holding_cost
        Per piece in stock per time unit. Required.
    backorder_cost
        Per piece owed per time unit. Give this or `lost_sale_cost`.
    lost_sale_cost
        Per piece of demand that finds no stock and goes away.
    min_fill_rate
        The least share of demand to meet at once from stock, below 1.
    order_sizes
        Lots to probability. By default every order is one lot.
    finishing_rate, revenue
        With two echelons: pieces finished per time unit, and the income per accepted piece.
    """

    name: str
    demand_rate: float
    production_rate: float | None = None
    holding_cost: float = None  # type: ignore[assignment]  # required; refused below if left out
    backorder_cost: float | None = None
    _: KW_ONLY
    lost_sale_cost: float | None = None
    min_fill_rate: float | None = None
    order_sizes: Mapping[int, float] | None = None
    finishing_rate: float | None = None
    revenue: float | None = None

    def __post_init__(self) -> None:
        place = "product " + repr(checks.name(self.name, "a product's name"))
        for key in ("demand_rate", "holding_cost"):
            _check(self, place, key, at_least=0)
        for key in ("production_rate", "finishing_rate"):
            _check(self, place, key, required=False, above=0)
        for key in ("backorder_cost", "lost_sale_cost", "revenue"):
            _check(self, place, key, required=False, at_least=0)
        if isinstance(self.min_fill_rate, numbers.Real) and self.min_fill_rate == 1:
            raise InputError(
                f"{place}: min_fill_rate is 1, which no finite stock reaches under random "
                "demand. Give a share below 1, such as 0.99."
            )
        _check(self, place, "min_fill_rate", required=False, at_least=0, below=1)
        if self.backorder_cost is not None and self.lost_sale_cost is not None:
            raise InputError(
                f"{place} has both a backorder_cost and a lost_sale_cost. Unmet demand either "
                "waits or goes away: keep one of them."
            )
        if self.backorder_cost is None and self.lost_sale_cost is None:
            raise InputError(
                f"{place}: backorder_cost is missing. Give it, or a lost_sale_cost if unmet "
                "demand goes away."
            )
        if self.order_sizes is not None:
            _set(self, "order_sizes", OrderSizes(self.order_sizes, place))

    @property
    def loses_sales(self) -> bool:
        """Whether unmet demand goes away instead of waiting."""
        return self.lost_sale_cost is not None


@dataclass(frozen=True)
class Substitution:
    """Conversion of every product into every other.

    Parameters
    ----------
    rate
        Pieces converted per time unit while a conversion runs. 0 allows none.
    cost
        Per piece converted.
    source_needs_stock
        Whether only stock on hand can be converted. False reproduces the thesis's tables.
    """

    rate: float = 0.0
    cost: float = 0.0
    source_needs_stock: bool = True

    def __post_init__(self) -> None:
        for key in ("rate", "cost"):
            _check(self, "substitution", key, at_least=0)
        if not isinstance(self.source_needs_stock, bool):
            raise InputError(
                f"substitution: source_needs_stock is {self.source_needs_stock!r}. "
                "Give true or false."
            )


@dataclass(frozen=True)
class Conversion:
    """The rate and cost for one ordered pair. What is left out comes from `Substitution`."""

    source: str
    target: str
    rate: float | None = None
    cost: float | None = None

    def __post_init__(self) -> None:
        checks.name(self.source, "a conversion's source ('from')")
        checks.name(self.target, "a conversion's target ('to')")
        place = f"conversion from {self.source!r} to {self.target!r}"
        if self.source == self.target:
            raise InputError(f"{place}: a product cannot become itself. Remove this conversion.")
        for key in ("rate", "cost"):
            _check(self, place, key, required=False, at_least=0)


@dataclass(frozen=True)
class Limits:
    """Caps on the mean finished pieces in stock, and on the pieces converted per time unit."""

    max_average_stock: float | None = None
    max_conversion_rate: float | None = None

    def __post_init__(self) -> None:
        for key in ("max_average_stock", "max_conversion_rate"):
            _check(self, "limits", key, required=False, at_least=0)


@dataclass(frozen=True)
class Wip:
    """The semi-finished stage of a two-echelon plant.

    Parameters
    ----------
    production_rate
        Semi-finished pieces per time unit, for all stocks together.
    holding_cost
        Per semi-finished piece per time unit.
    stock
        "shared", or "separate" for a stock and an equal share of the line for each product.
    finisher
        "shared" for one finisher that chooses a product, or "dedicated" for one each.
    limit
        The most pieces that each semi-finished stock may hold.
    """

    production_rate: float
    holding_cost: float
    stock: str = "shared"
    finisher: str = "shared"
    limit: float | None = None

    def __post_init__(self) -> None:
        _check(self, "wip", "production_rate", above=0)
        _check(self, "wip", "holding_cost", at_least=0)
        _check(self, "wip", "limit", required=False, above=0)
        checks.one_of(self.stock, ("shared", "separate"), "wip stock")
        checks.one_of(self.finisher, ("shared", "dedicated"), "wip finisher")
        if self.holding_cost == 0 and self.limit is None:
            raise InputError(
                "wip: holding_cost is 0, so more WIP is always better and no optimum is finite. "
                "Give a cost above 0, or a limit."
            )


@dataclass(frozen=True)
class Plant:
    """One line, its products and the conversions between them.

    Parameters
    ----------
    products
        At least one.
    substitution
        The conversion rate and cost for every ordered pair.
    conversions
        Single pairs, which override `substitution`.
    limits
        Caps on average stock and on conversions.
    wip
        Makes the plant a two-echelon one, which may reject demand and maximises profit.
    lot_size
        Pieces in one step of the state. Inputs and results stay in pieces.
    time_unit
        A label for summaries.

    Raises
    ------
    InputError
        If a value is out of range, or the parts do not fit together.
    """

    products: Sequence[Product]
    substitution: Substitution | None = None
    conversions: Sequence[Conversion] = ()
    _: KW_ONLY
    limits: Limits = field(default_factory=Limits)
    wip: Wip | None = None
    lot_size: float = 1
    time_unit: str = "time unit"

    def __post_init__(self) -> None:
        _set(self, "limits", self.limits or Limits())
        self._check_types()
        lot_size = checks.number(self.lot_size, "lot_size", above=0)
        checks.number(lot_size, "lot_size", at_least=1e-12, at_most=1e15)
        _set(self, "lot_size", int(lot_size) if lot_size.is_integer() else lot_size)
        checks.name(self.time_unit, "time_unit")
        if not 1 <= len(self.products) <= MOST_PRODUCTS:
            raise InputError(
                f"the plant has {len(self.products)} products. Give 1 to {MOST_PRODUCTS}."
            )
        checks.distinct((name.strip() for name in self.names), "product")
        self._check_conversions()
        converted = {index for pair in self.pairs for index in pair}
        for index, product in enumerate(self.products):
            self._check_echelons(product)
            if product.demand_rate > 0 or index in converted:
                self._check_costs(product)
        if self.wip and self.wip.limit is not None and self.wip.limit < self.lot_size:
            raise InputError(
                f"wip: limit is {self.wip.limit:g} pieces, less than one lot of "
                f"{self.lot_size:g}. Raise the limit or lower lot_size."
            )

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return tuple(product.name for product in self.products)

    @property
    def pairs(self) -> Mapping[tuple[int, int], tuple[float, float]]:
        """The (rate, cost) of each allowed conversion, by (source, target) position."""
        return MappingProxyType(self._pairs)

    @cached_property
    def _pairs(self) -> dict[tuple[int, int], tuple[float, float]]:
        default = self.substitution or Substitution()
        position = {name: index for index, name in enumerate(self.names)}
        everyone = range(len(position) if default.rate > 0 else 0)
        pairs = {(i, j): (default.rate, default.cost) for i in everyone for j in everyone if i != j}
        for pair in self.conversions:
            pairs[position[pair.source], position[pair.target]] = (
                default.rate if pair.rate is None else pair.rate,
                default.cost if pair.cost is None else pair.cost,
            )
        return {key: pairs[key] for key in sorted(pairs) if pairs[key][0] > 0}

    @property
    def source_needs_stock(self) -> bool:
        """Whether only stock on hand can be converted."""
        return self.substitution is None or self.substitution.source_needs_stock

    def without_conversions(self) -> "Plant":
        """The same plant with no conversion allowed."""
        return replace(self, substitution=None, conversions=())

    def without_limits(self) -> "Plant":
        """The same plant with no fill-rate floor and no cap."""
        products = [replace(product, min_fill_rate=None) for product in self.products]
        return replace(self, products=products, limits=Limits())

    def _check_types(self) -> None:
        for key, kind in (("products", Product), ("conversions", Conversion)):
            try:
                items = tuple(getattr(self, key))
            except TypeError:
                items = (None,)
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must be a list of substock.{kind.__name__}.")
            _set(self, key, items)
        for key, part in (("substitution", Substitution), ("limits", Limits), ("wip", Wip)):
            if not isinstance(getattr(self, key), part | None):
                raise InputError(f"{key} must be a substock.{part.__name__}, or None.")

    def _check_conversions(self) -> None:
        names = set(self.names)
        for pair in self.conversions:
            for end in (pair.source, pair.target):
                if end not in names:
                    checks.one_of(end, self.names, "product in a conversion,")
            if pair.rate is None and not (self.substitution and self.substitution.rate):
                raise InputError(
                    f"conversion from {pair.source!r} to {pair.target!r}: rate is missing. "
                    "Give it here, or give a rate above 0 for all pairs under substitution."
                )
        seen: set[tuple[str, str]] = set()
        for pair in self.conversions:
            if (pair.source, pair.target) in seen:
                raise InputError(
                    f"conversion from {pair.source!r} to {pair.target!r} appears twice. Keep one."
                )
            seen.add((pair.source, pair.target))

    def _check_echelons(self, product: Product) -> None:
        place = f"product {product.name!r}"
        one, two = ("production_rate",), ("finishing_rate", "revenue")
        needed, unused = (two, (*one, "lost_sale_cost")) if self.wip else (one, two)
        kind = "with a wip table" if self.wip else "without a wip table"
        for key in unused:
            if getattr(product, key) is not None:
                raise InputError(
                    f"{place}: {key} has no meaning in a plant {kind}, whose products need "
                    f"{', '.join(needed)} and backorder_cost. Remove {key}."
                )
        for key in needed:
            if getattr(product, key) is None:
                raise InputError(f"{place}: {key} is missing. A plant {kind} needs it.")

    @staticmethod
    def _check_costs(product: Product) -> None:
        place = f"product {product.name!r}"
        if product.holding_cost == 0:
            raise InputError(
                f"{place}: holding_cost is 0, so more stock is always better and no optimum is "
                "finite. Give a cost above 0."
            )
        if product.backorder_cost == 0:
            raise InputError(
                f"{place}: backorder_cost is 0, so the backlog would grow without end and no "
                "optimum is finite. Give a cost above 0."
            )
