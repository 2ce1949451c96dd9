"""A season as the user describes it. `formulations.season.demand` states the model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from formulations import checks
from formulations.errors import InputError

DEFAULT_DISCOUNTS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
MOST_PERIODS, MOST_DISCOUNTS = 400, 100
_LARGEST = 1e12  # of a price or a count, so that pieces stay whole numbers in a float
STEEPEST = 50.0  # of an elasticity, so that exp(elasticity × discount) stays in range
PRICE_ENDING = 0.015  # discounts this close are one, rounded to a price such as 6.99
_SAME = 1e-9


@dataclass(frozen=True)
class SeasonProduct:
    """One product of a season.

    Parameters
    ----------
    name
        Any text, unique in the season.
    stock
        Pieces on hand now. None until they are counted; `markdown` needs them.
    price
        The regular price, from which discounts are taken.
    sales
        Pieces expected in a period of traffic 1, with the whole range at its regular prices.
    elasticity
        The percent by which its appeal grows for each percent off the regular price.
    salvage_value
        What a piece earns if it is left at the end. Negative for a cost of disposal.
    discount
        The one in force now, if any. It must be among the season's.
    deepest_discount_seen
        The deepest in the sales history. A plan that goes deeper says so.
    sales_seen
        For a page to show: rows of a price in the history, the mean sales at it under the
        conditions of `sales`, and the number of periods behind that mean.
    """

    name: str
    stock: int | None
    price: float
    sales: float
    elasticity: float
    salvage_value: float = 0.0
    discount: float | None = None
    _: KW_ONLY
    deepest_discount_seen: float | None = None
    sales_seen: Sequence[Sequence[float]] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        place = "product " + repr(checks.name(self.name, "a product's name"))
        ranges: dict[str, dict[str, float]] = {
            "price": {"above": 0},
            "sales": {"at_least": 0},
            "elasticity": {"at_least": 0, "at_most": STEEPEST},
            "salvage_value": {},
        }
        for key in ("discount", "deepest_discount_seen"):
            if getattr(self, key) is not None:
                ranges[key] = {"at_least": 0, "below": 1}
        if self.stock is not None:
            stock = checks.whole_number(self.stock, f"{place}: stock")
            object.__setattr__(self, "stock", stock)
        for key, valid in ranges.items():
            value = checks.number(getattr(self, key), f"{place}: {key}", **valid)
            object.__setattr__(self, key, value)
        object.__setattr__(self, "sales_seen", _sales_seen(self.sales_seen, f"{place}: sales_seen"))
        for key in ("stock", "price", "sales", "salvage_value"):
            if abs(getattr(self, key) or 0) > _LARGEST:
                raise InputError(
                    f"{place}: {key} is {getattr(self, key):.12g}. Choose units that keep it "
                    f"below {_LARGEST:g}."
                )

    def is_untried(self, discount: float) -> bool:
        """Whether the discount is deeper than any in the sales history, if that is known."""
        seen = self.deepest_discount_seen
        return seen is not None and discount > seen + PRICE_ENDING


@dataclass(frozen=True)
class Season:
    """Substitutes, their stocks, and the periods that are left to sell them.

    Parameters
    ----------
    products
        At least one.
    traffic, periods
        How busy each period left will be, with 1 for a usual one; or only their number.
    discounts
        Those that may be chosen, as shares of the regular price.
    markdown_only
        Whether a discount may never shrink.
    switching
        About the share of a small product's lost customers who buy one of the others.
    sales_cv
        How much a period's demand varies beyond Poisson's, as a share of its mean.
    popularity_cv
        How far a product's demand may be from `sales` all season, as a share of it.
    period
        A label, such as "week". Daily sales are added up to a "week" or a "month".
    currency
        A label for pages and price lists.
    source
        The file that it was read from.

    Raises
    ------
    InputError
        If a value is out of range, or a discount in force is not on the list.
    """

    products: Sequence[SeasonProduct]
    _: KW_ONLY
    traffic: Sequence[float] = ()
    periods: int | None = None
    discounts: Sequence[float] = DEFAULT_DISCOUNTS
    markdown_only: bool = True
    switching: float = 0.0
    sales_cv: float = 0.0
    popularity_cv: float = 0.0
    period: str = "period"
    currency: str | None = None
    source: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.currency is not None:
            checks.name(self.currency, "currency")
        traffic = _traffic(self.traffic, self.periods)
        if not isinstance(self.markdown_only, bool):
            raise InputError(f"markdown_only is {self.markdown_only!r}. Give true or false.")
        checked = {
            "products": _products(self.products),
            "traffic": traffic,
            "periods": len(traffic),
            "discounts": checked_discounts(self.discounts),
            "switching": checks.number(self.switching, "switching", at_least=0, below=1),
            "sales_cv": checks.number(self.sales_cv, "sales_cv", at_least=0, at_most=5),
            "popularity_cv": checks.number(
                self.popularity_cv, "popularity_cv", at_least=0, at_most=3
            ),
            "period": checks.name(self.period, "period"),
        }
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        for product in self.products:
            self.level_in_force(product)

    @property
    def names(self) -> tuple[str, ...]:
        """The products' names, in order."""
        return tuple(product.name for product in self.products)

    def level_in_force(self, product: SeasonProduct) -> int:
        """The position of the product's discount among `discounts`; the first if it has none."""
        if not product.discount:
            return 0
        for level, discount in enumerate(self.discounts):
            if abs(discount - product.discount) <= _SAME:
                return level
        listed = ", ".join(f"{discount:g}" for discount in self.discounts)
        raise InputError(
            f"product {product.name!r}: discount is {product.discount:g}, which is not on the "
            f"list of discounts: {listed}. Choose one of them, or add it to the list."
        )


def checked_discounts(given: Any) -> tuple[float, ...]:
    """The discounts in rising order, each once."""
    values = [checks.number(value, "a discount") for value in _items(given, "discounts")]
    for value in values:
        if not 0 <= value < 1:
            raise InputError(
                f"discounts has {value:g}. Give shares from 0 to below 1, such as 0.2 for 20% off."
            )
    if not 1 <= len(set(values)) <= MOST_DISCOUNTS:
        raise InputError(
            f"discounts has {len(values)} values. Give 1 to {MOST_DISCOUNTS}, as in [0, 0.2, 0.5]."
        )
    return tuple(sorted(set(values)))


def _items(given: Any, what: str) -> list[Any]:
    if (
        not isinstance(given, Iterable)
        or isinstance(given, str | bytes | Mapping)
        or getattr(given, "ndim", 1) != 1
    ):
        raise InputError(f"{what} is {given!r:.60}. Give a list, in square brackets.")
    return list(given)


def _sales_seen(given: Any, what: str) -> tuple[tuple[float, ...], ...]:
    rows = [_items(row, f"a row of {what}") for row in _items(given, what)]
    if any(len(row) != 3 for row in rows):
        raise InputError(f"{what} needs rows of [price, sales, periods]. Mend the line or drop it.")
    return tuple(
        (
            checks.number(price, what, above=0, at_most=_LARGEST),
            checks.number(sales, what, at_least=0),
            checks.whole_number(periods, what),
        )
        for price, sales, periods in rows
    )


def _products(given: Any) -> tuple[SeasonProduct, ...]:
    products = tuple(_items(given, "products"))
    if not products:
        raise InputError("the season has no products. Add at least one, under [[products]].")
    for product in products:
        if not isinstance(product, SeasonProduct):
            raise InputError(f"products has {product!r:.60}. Give each as a SeasonProduct.")
    checks.distinct((product.name for product in products), "product")
    if not any(product.sales for product in products):
        raise InputError("sales is 0 for every product. Give the pieces expected in a period.")
    return products


def _traffic(given: Any, periods: Any) -> tuple[float, ...]:
    traffic = tuple(
        checks.number(value, f"traffic of period {t}", at_least=0, at_most=1e6)
        for t, value in enumerate(_items(given, "traffic"), start=1)
    )
    if periods is not None:
        count = checks.whole_number(periods, "periods", at_least=1, at_most=MOST_PERIODS)
        if traffic and len(traffic) != count:
            raise InputError(
                f"periods is {count}, but traffic has {len(traffic)} values. Give one value for "
                "each period left, or leave periods out."
            )
        return traffic or (1.0,) * count
    if not traffic:
        raise InputError(
            "the season has no length. Give --periods, or add periods = 8 or "
            "traffic = [1, 1, 0.9] to its file."
        )
    if len(traffic) > MOST_PERIODS:
        raise InputError(f"traffic has {len(traffic)} values. Give at most {MOST_PERIODS}.")
    return traffic
