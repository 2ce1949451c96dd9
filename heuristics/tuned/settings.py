"""The parameters of the tuned policy."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import Floats, Integers

MOST_LOTS = 200_000
NEVER = 1e30  # a conversion price that nothing pays

BY_PRODUCT = (
    "base_stock",
    "look_ahead",
    "shortage_factor",
    "weight",
    "conversion_divisor",
    "source_look_ahead",
)
# The keys under which policy files hold these fields.
_SAVED_AS = {
    "shortage_factor": "caution",
    "conversion_divisor": "eagerness",
    "source_look_ahead": "foresight",
    "backlog_slope": "impatience",
    "make_ahead": "reach",
}


@dataclass(frozen=True, eq=False)
class Settings:
    """One member of the family of `heuristics.tuned.urgency`.

    Attributes
    ----------
    base_stock
        By product, in lots.
    look_ahead
        By product, in its own mean production times.
    shortage_factor, weight
        By product: factors on its shortage costs, and on its whole urgency.
    conversion_divisor
        By target: what the cost of a conversion is divided by.
    source_look_ahead
        By source: the look-ahead with which it values a lot that it would give away.
    backlog_slope
        The share by which each lot owed adds to a backlog's urgency.
    make_ahead
        The lots that may be made ahead for a conversion, for each lot that its target lacks.
    conversion_price
        Added to the cost of converting a lot.
    """

    base_stock: Integers
    look_ahead: Floats
    shortage_factor: Floats
    weight: Floats
    conversion_divisor: Floats
    source_look_ahead: Floats
    backlog_slope: float = 0.0
    make_ahead: float = 0.0
    conversion_price: float = 0.0

    def scaled(self, key: str, factor: float, products: Any = slice(None)) -> "Settings":
        """The settings with one parameter multiplied, for some products or for all."""
        if key not in BY_PRODUCT:
            return replace(self, **{key: getattr(self, key) * factor})
        values = getattr(self, key).copy()
        values[products] = np.clip(values[products] * factor, 1e-6, 1e9)
        return replace(self, **{key: values})

    def shifted(self, lots: Any) -> "Settings":
        """The settings with `lots` added to the base stocks."""
        levels = np.clip(self.base_stock + lots, 0, MOST_LOTS).astype(np.int32)
        return replace(self, base_stock=levels)

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON fields."""
        return {_SAVED_AS.get(k, k): np.asarray(value).tolist() for k, value in vars(self).items()}

    @classmethod
    def from_dict(cls, data: Any, count: int) -> "Settings":
        """Read what `to_dict` gave, for `count` products."""
        keys = {_SAVED_AS.get(field.name, field.name): field.name for field in fields(cls)}
        if not isinstance(data, Mapping) or set(data) != set(keys):
            raise InputError(
                f"a tuned policy needs the fields {', '.join(keys)}. Tune and save it again."
            )
        read: dict[str, Any] = {}
        for saved, key in keys.items():
            what, value = f"the tuned policy's {saved}", data[saved]
            if key not in BY_PRODUCT:
                read[key] = checks.number(value, what, at_least=0)
            elif not isinstance(value, list) or len(value) != count:
                raise InputError(f"{what} does not fit the plant. Give a list of {count} numbers.")
            elif key == "base_stock":
                lots = [checks.whole_number(item, what, at_most=MOST_LOTS) for item in value]
                read[key] = np.array(lots, np.int32)
            else:
                read[key] = np.array([checks.number(item, what, above=0) for item in value])
        return cls(**read)
