"""The parts of a market: its products and its demand outcomes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from formulations import checks
from formulations.errors import InputError

# Demand times price, and their squares, must stay well inside the range of a float.
SMALLEST, LARGEST = 1e-30, 1e30


def amount(value: Any, what: str, **valid: float) -> float:
    """A quantity or a price: a number in the given range that is safe to compute with."""
    result = checks.number(value, what, **valid)
    if abs(result) > LARGEST or ("above" in valid and result < SMALLEST):
        raise InputError(
            f"{what} is {result:.12g}. Choose units that put it between {SMALLEST:g} and "
            f"{LARGEST:g}."
        )
    return result


def is_list(value: Any) -> bool:
    """Whether `value` holds items in an order, as a list or an array does."""
    unordered = str | bytes | Mapping | set | frozenset
    return (
        isinstance(value, Iterable)
        and not isinstance(value, unordered)
        and getattr(value, "ndim", 1) > 0
    )


@dataclass(frozen=True)
class MarketProduct:
    """One product of a market.

    Parameters
    ----------
    name
        Any text, unique in the market.
    base_demand
        Pieces demanded at a price of zero, without the shock.
    shock, shock_probability
        Extra pieces that are demanded with this probability, independently of other products.
        Left out if the market lists its outcomes.
    unit_cost
        Per piece stocked. By default the market's.
    """

    name: str
    base_demand: float
    shock: float = 0.0
    shock_probability: float | None = None
    _: KW_ONLY
    unit_cost: float | None = None

    def __post_init__(self) -> None:
        place = "product " + repr(checks.name(self.name, "a product's name"))
        checked = {
            "base_demand": amount(self.base_demand, f"{place}: base_demand", above=0),
            "shock": amount(self.shock, f"{place}: shock", at_least=0),
        }
        if checked["shock"] > 0 or self.shock_probability is not None:
            checked["shock_probability"] = checks.number(
                self.shock_probability, f"{place}: shock_probability", at_least=0, at_most=1
            )
        if self.unit_cost is not None:  # the market checks its range, which depends on the cap
            checked["unit_cost"] = checks.number(self.unit_cost, f"{place}: unit_cost")
        for key, value in checked.items():
            object.__setattr__(self, key, value)


class _NamedShocks(Mapping[str, float]):
    """An immutable mapping of product names to shocks."""

    def __init__(self, shocks: Mapping[str, Any]) -> None:
        self._shocks = {
            key: amount(value, f"the shock of {key!r}") for key, value in shocks.items()
        }

    def __getitem__(self, name: str) -> float:
        return self._shocks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shocks)

    def __len__(self) -> int:
        return len(self._shocks)

    def __hash__(self) -> int:
        return hash(frozenset(self._shocks.items()))

    def __repr__(self) -> str:
        return repr(self._shocks)


@dataclass(frozen=True)
class Outcome:
    """One way in which demand can turn out, for all products together.

    Parameters
    ----------
    probability
        From 0 to 1.
    shocks
        Pieces added to each product's demand; negative for a fall. Either a list in the order of
        the products, or a mapping by name, in which a product left out has no shock.
    name
        A label for summaries.
    """

    probability: float
    shocks: Sequence[float] | Mapping[str, float]
    name: str | None = None

    def __post_init__(self) -> None:
        if self.name is not None:
            checks.name(self.name, "an outcome's name")
        chance = checks.number(self.probability, "an outcome's probability", at_least=0, at_most=1)
        shocks: Sequence[float] | Mapping[str, float]
        if isinstance(self.shocks, Mapping):
            shocks = _NamedShocks(self.shocks)
        elif is_list(self.shocks):
            shocks = tuple(amount(value, f"shock {i}") for i, value in enumerate(self.shocks, 1))
        else:
            raise InputError(
                f"shocks is {self.shocks!r:.60}. Give one number for each product, as [2, 0] or "
                "by name as { A = 2, B = 0 }."
            )
        object.__setattr__(self, "probability", chance)
        object.__setattr__(self, "shocks", shocks)

    def in_order(self, names: Sequence[str]) -> "Outcome":
        """The same outcome with one shock for each of the named products, as a tuple."""
        if not isinstance(self.shocks, Mapping):
            if len(self.shocks) != len(names):
                raise InputError(
                    f"shocks has {len(self.shocks)} numbers. Give {len(names)}, one for each "
                    "product."
                )
            return self
        for unknown in sorted(self.shocks.keys() - set(names), key=str):
            checks.one_of(unknown, names, "product")
        return Outcome(self.probability, [self.shocks.get(name, 0.0) for name in names], self.name)
