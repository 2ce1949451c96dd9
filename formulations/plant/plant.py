"""A plant as its user describes it: in pieces, in one time unit and in one currency."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

from formulations import checks
from formulations.errors import IncompletePlantError, InputError
from formulations.plant.parts import (
    Changeover,
    Conversion,
    Limits,
    Line,
    Product,
    Substitution,
    Wip,
)

if TYPE_CHECKING:
    from formulations.mdp.events import Floats

MOST_PRODUCTS = 1_000
_LISTS = {"products": Product, "conversions": Conversion, "changeovers": Changeover}
_PARTS = {"substitution": Substitution, "line": Line, "limits": Limits, "wip": Wip}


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
    line
        The changeover for every ordered pair, and how steady the line's times are.
    changeovers
        Single pairs, which override the products' and the line's.
    limits
        Caps on average stock and on conversions.
    wip
        Makes the plant a two-echelon one, which may reject demand and maximises profit.
    lot_size
        Pieces in one step of the state. Inputs and results stay in pieces.
    time_unit, currency
        Labels for summaries and reports.
    source
        The name of the file that the plant was read from, for reports.

    Raises
    ------
    InputError
        If a value is out of range, or the parts do not fit together.
    """

    products: Sequence[Product]
    substitution: Substitution | None = None
    conversions: Sequence[Conversion] = ()
    _: KW_ONLY
    line: Line | None = None
    changeovers: Sequence[Changeover] = ()
    limits: Limits = field(default_factory=Limits)
    wip: Wip | None = None
    lot_size: float = 1
    time_unit: str = "time unit"
    currency: str | None = None
    source: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "limits", self.limits or Limits())
        self._check_types()
        lot_size = checks.number(self.lot_size, "lot_size", above=0)
        checks.number(lot_size, "lot_size", at_least=1e-12, at_most=1e15)
        object.__setattr__(self, "lot_size", int(lot_size) if lot_size.is_integer() else lot_size)
        checks.name(self.time_unit, "time_unit")
        if self.currency is not None:
            checks.name(self.currency, "currency")
        if not 1 <= len(self.products) <= MOST_PRODUCTS:
            raise InputError(
                f"the plant has {len(self.products)} products. Give 1 to {MOST_PRODUCTS}."
            )
        checks.distinct((name.strip() for name in self.names), "product")
        self._check_conversions()
        self._check_changeovers()
        self._check_demand()
        converted = {index for pair in self.pairs for index in pair}
        for index, product in enumerate(self.products):
            self._check_echelons(product)
            if product.demand_rate != 0 or index in converted:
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

    @cached_property
    def has_changeovers(self) -> bool:
        """Whether the line has a set-up and finishes what it has begun, even at no cost."""
        keys = [(product.changeover_time, product.changeover_cost) for product in self.products]
        return bool(self.line or self.changeovers) or set(keys) != {(None, None)}

    @property
    def phases(self) -> int:
        """The exponential phases of a lot or a changeover."""
        return self.line.phases if self.line else 1

    @cached_property
    def changeover_times(self) -> "Floats":
        """The time to change from the product of each row to that of each column."""
        return self._changeover_matrix("time")

    @cached_property
    def changeover_costs(self) -> "Floats":
        """The cost to change from the product of each row to that of each column."""
        return self._changeover_matrix("cost")

    def _changeover_matrix(self, key: str) -> "Floats":
        import numpy as np  # reading a plant does not wait for it

        default = getattr(self.line or Line(), f"changeover_{key}")
        into = [getattr(product, f"changeover_{key}") for product in self.products]
        matrix = np.tile([default if value is None else value for value in into], (len(into), 1))
        position = {name: index for index, name in enumerate(self.names)}
        for pair in self.changeovers:
            if (value := getattr(pair, key)) is not None:
                matrix[position[pair.source], position[pair.target]] = value
        np.fill_diagonal(matrix, 0.0)
        matrix.flags.writeable = False
        return matrix

    def check_steady(self) -> None:
        """Refuse a plant that lacks what a policy for steady demand needs, though a plan may not.

        Raises
        ------
        IncompletePlantError
            If a demand rate or a shortage cost is missing.
        """
        for product in self.products:
            if product.demand_rate is None:
                raise IncompletePlantError(
                    f"product {product.name!r}: demand_rate is missing. Give it in pieces per "
                    f"{self.time_unit}. Only a plan from a history or a forecast does without."
                )
            if product.backorder_cost is None and not product.loses_sales:
                raise IncompletePlantError(
                    f"product {product.name!r}: backorder_cost is missing. Give it, or a "
                    "lost_sale_cost. Only in a plan can min_fill_rate stand in its place."
                )

    def without_changeovers(self) -> "Plant":
        """The same plant on a line that switches freely, even in the middle of a lot."""
        products = [replace(p, changeover_time=None, changeover_cost=None) for p in self.products]
        return replace(self, products=products, line=None, changeovers=())

    def without_conversions(self) -> "Plant":
        """The same plant with no conversion allowed."""
        return replace(self, substitution=None, conversions=())

    def without_limits(self) -> "Plant":
        """The same plant with no fill-rate floor and no cap."""
        products = [replace(product, min_fill_rate=None) for product in self.products]
        return replace(self, products=products, limits=Limits())

    def _check_types(self) -> None:
        for key, kind in _LISTS.items():
            try:
                items = tuple(getattr(self, key))
            except TypeError:
                items = (None,)
            if not all(isinstance(item, kind) for item in items):
                raise InputError(f"{key} must be a list of substock.{kind.__name__}.")
            object.__setattr__(self, key, items)
        for key, part in _PARTS.items():
            if not isinstance(getattr(self, key), part | None):
                raise InputError(f"{key} must be a substock.{part.__name__}, or None.")

    def _check_pairs(self, pairs: Sequence[Conversion | Changeover], kind: str) -> None:
        names, seen = set(self.names), set()
        for pair in pairs:
            for end in (pair.source, pair.target):
                if end not in names:
                    checks.one_of(end, self.names, f"product in a {kind},")
            if (pair.source, pair.target) in seen:
                raise InputError(
                    f"{kind} from {pair.source!r} to {pair.target!r} appears twice. Keep one."
                )
            seen.add((pair.source, pair.target))

    def _check_conversions(self) -> None:
        self._check_pairs(self.conversions, "conversion")
        for pair in self.conversions:
            if pair.rate is None and not (self.substitution and self.substitution.rate):
                raise InputError(
                    f"conversion from {pair.source!r} to {pair.target!r}: rate is missing. "
                    "Give it here, or give a rate above 0 for all pairs under substitution."
                )

    def _check_changeovers(self) -> None:
        self._check_pairs(self.changeovers, "changeover")
        if self.wip and self.has_changeovers:
            raise InputError(
                "changeovers and phases are not supported in a two-echelon plant. Remove the wip "
                "table, or the line table and every changeover."
            )

    def _check_demand(self) -> None:
        missing = [product.name for product in self.products if product.demand_rate is None]
        if 0 < len(missing) < len(self.products):
            raise InputError(
                f"product {missing[0]!r}: demand_rate is missing, while other products have one. "
                "Give it, 0 if there is no demand. For a plan, all may be left out."
            )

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
