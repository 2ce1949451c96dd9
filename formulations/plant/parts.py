"""The parts of a plant: products, conversions, changeovers, limits and the semi-finished stage."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from formulations import checks
from formulations.errors import InputError

LARGEST_ORDER = 10_000  # lots
MOST_PHASES = 16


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
        Mean demand, in pieces per time unit. May be 0. A plan from a history or a forecast needs
        none.
    production_rate
        Pieces per time unit if the line made nothing else. Left out with two echelons.
    holding_cost
        Per piece in stock per time unit. Required.
    backorder_cost
        Per piece owed per time unit. Give this or `lost_sale_cost`. In a plan, `min_fill_rate` may
        stand in its place.
    lost_sale_cost
        Per piece of demand that finds no stock and goes away.
    min_fill_rate
        The least share of demand to meet at once from stock, below 1.
    order_sizes
        Lots to probability. By default every order is one lot.
    finishing_rate, revenue
        With two echelons: pieces finished per time unit, and the income per accepted piece.
    changeover_time, changeover_cost
        For changing the line into this product from any other. They override the `Line`'s.
    min_batch, batch_multiple, max_stock
        For plans, in pieces: the shortest run, the step of a run's size, and the most in stock.
    """

    name: str
    demand_rate: float = None  # type: ignore[assignment]  # see Plant.check_steady
    production_rate: float | None = None
    holding_cost: float = None  # type: ignore[assignment]  # required; refused below if left out
    backorder_cost: float | None = None
    _: KW_ONLY
    lost_sale_cost: float | None = None
    min_fill_rate: float | None = None
    order_sizes: Mapping[int, float] | None = None
    finishing_rate: float | None = None
    revenue: float | None = None
    changeover_time: float | None = None
    changeover_cost: float | None = None
    min_batch: float | None = None
    batch_multiple: float | None = None
    max_stock: float | None = None

    def __post_init__(self) -> None:
        place = "product " + repr(checks.name(self.name, "a product's name"))
        _check(self, place, "demand_rate", required=False, at_least=0)
        _check(self, place, "holding_cost", at_least=0)
        for key in ("changeover_time", "changeover_cost", "min_batch", "max_stock"):
            _check(self, place, key, required=False, at_least=0)
        for key in ("production_rate", "finishing_rate", "batch_multiple"):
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
        if self.backorder_cost is None and self.lost_sale_cost is None and not self.min_fill_rate:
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
class Line:
    """How the line works. With it, a lot or a changeover that has begun is finished.

    Parameters
    ----------
    changeover_time, changeover_cost
        For every ordered pair of products, in the plant's time unit and currency.
    phases
        How steady the times are, from 1 to 16. Their coefficient of variation is 1/√phases.
    """

    changeover_time: float = 0.0
    changeover_cost: float = 0.0
    phases: int = 1

    def __post_init__(self) -> None:
        for key in ("changeover_time", "changeover_cost"):
            _check(self, "line", key, at_least=0)
        phases = checks.whole_number(self.phases, "line: phases", at_least=1, at_most=MOST_PHASES)
        _set(self, "phases", phases)


@dataclass(frozen=True)
class Changeover:
    """The time and cost for one ordered pair. What is left out comes from the target or `Line`."""

    source: str
    target: str
    time: float | None = None
    cost: float | None = None

    def __post_init__(self) -> None:
        checks.name(self.source, "a changeover's source ('from')")
        checks.name(self.target, "a changeover's target ('to')")
        place = f"changeover from {self.source!r} to {self.target!r}"
        if self.source == self.target:
            raise InputError(f"{place}: a product needs no changeover into itself. Remove it.")
        for key in ("time", "cost"):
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
