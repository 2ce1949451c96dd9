"""What the settings of every tuned family have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.events import Integers

MOST_LOTS = 10_000_000
NEVER = 1e30  # a conversion price that nothing pays


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameters:
    """Each product's `base_stock` in lots, and a price that is added to a conversion's cost.

    A family names its fields by product: `LEVELS` in lots, each with its least value, and
    `FACTORS`, which are positive. `SAVED_AS` has the keys of policy files, where they differ.
    """

    LEVELS: ClassVar[Mapping[str, int]] = {"base_stock": 0}
    FACTORS: ClassVar[tuple[str, ...]] = ()
    SAVED_AS: ClassVar[Mapping[str, str]] = {}

    base_stock: Integers
    conversion_price: float = 0.0

    def scaled(self, key: str, factor: float, products: Any = slice(None)) -> Self:
        """The settings with one parameter multiplied, for some products or for all."""
        if key not in self.FACTORS:
            return replace(self, **{key: getattr(self, key) * factor})
        values = getattr(self, key).copy()
        values[products] = np.clip(values[products] * factor, 1e-6, 1e9)
        return replace(self, **{key: values})

    def shifted(self, lots: Any, keys: tuple[str, ...] = ()) -> Self:
        """The settings with `lots` added to these levels, or to all."""
        levels: dict[str, Any] = {
            key: np.clip(getattr(self, key) + lots, self.LEVELS[key], MOST_LOTS).astype(np.int32)
            for key in keys or self.LEVELS
        }
        return replace(self, **levels)

    def hurried(self, product: int, factor: float) -> Self:
        """The settings with the product's claim on the line multiplied."""
        return self.scaled("weight", factor, product)

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON fields."""
        return {self.SAVED_AS.get(k, k): np.asarray(v).tolist() for k, v in vars(self).items()}

    @classmethod
    def from_dict(cls, data: Any, count: int) -> Self:
        """Read what `to_dict` gave, for `count` products."""
        keys = {cls.SAVED_AS.get(field.name, field.name): field.name for field in fields(cls)}
        if not isinstance(data, Mapping) or set(data) != set(keys):
            raise InputError(
                f"a tuned policy needs the fields {', '.join(keys)}. Tune and save it again."
            )
        read: dict[str, Any] = {}
        for saved, key in keys.items():
            what, value = f"the tuned policy's {saved}", data[saved]
            if key not in (*cls.LEVELS, *cls.FACTORS):
                read[key] = checks.number(value, what, at_least=0)
            elif not isinstance(value, list) or len(value) != count:
                raise InputError(f"{what} does not fit the plant. Give a list of {count} numbers.")
            elif key in cls.LEVELS:
                ends = {"at_least": cls.LEVELS[key], "at_most": MOST_LOTS}
                read[key] = np.array([checks.whole_number(x, what, **ends) for x in value], "i4")
            else:
                read[key] = np.array([checks.number(item, what, above=0) for item in value])
        return cls(**read)
