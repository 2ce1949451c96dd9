"""The parameters of a policy with runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from formulations.mdp.events import Floats, Integers
from heuristics.tuned.parameters import MOST_LOTS, NEVER, Parameters

RULES = ("cyclic", "min-max", "due-dates")
CYCLIC, MIN_MAX, DUE_DATES = range(3)
STOCK_LEVELS = ("base_stock", "reorder_point", "idle_stock", "least_stock")
TARGET_LEVELS = ("convert_below", "convert_below_in_run")
SOURCE_LEVELS = ("reserve", "reserve_in_run")


@dataclass(frozen=True, eq=False, kw_only=True)
class RunSettings(Parameters):
    """One member of the family of `heuristics.tuned.runs.choosing`. Levels are in lots.

    Attributes
    ----------
    rule
        A position in `RULES`. Only "due-dates" reads the fields from `idle_stock` to `look_ahead`.
    place
        Each product's place in the cycle.
    base_stock, reorder_point
        A run goes up to the first. A product at or below the second is due.
    idle_stock, build_slope
        While nothing is due, the product set up for is kept at this level. It is built up to its
        base stock at this multiple of the line's net rate, to get there when another falls due.
    least_stock, cut_slope
        A run is cut short by this many of its own demand's lots for each that another is late,
        in time, but not below that level.
    weight
        A factor on the time by which a product is late.
    sequence_weight
        How far a dear changeover counts against a product.
    look_ahead
        The share of the runs that are due before it by which a product's run is brought forward.
    convert_below, reserve
        A target takes conversions below the first, and a source gives what it has above the
        second. Those ending in `_in_run` hold while the line is on the product.
    spare_slope
        The lots by which a target's level rises for each further lot that the source can spare.
    pooling
        The lots that the line makes on top, for each that its product's targets lack.
    conversion_worth
        By target: what a conversion may cost, for each lot that it is below its level.
    """

    LEVELS: ClassVar[Mapping[str, int]] = {
        **dict.fromkeys(("place", *STOCK_LEVELS, *TARGET_LEVELS), -MOST_LOTS),
        **dict.fromkeys(SOURCE_LEVELS, 0),
    }
    FACTORS = ("build_slope", "cut_slope", "weight", "conversion_worth")

    rule: float
    place: Integers
    reorder_point: Integers
    idle_stock: Integers
    build_slope: Floats
    least_stock: Integers
    cut_slope: Floats
    weight: Floats
    sequence_weight: float
    look_ahead: float
    convert_below: Integers
    convert_below_in_run: Integers
    reserve: Integers
    reserve_in_run: Integers
    spare_slope: float = 0.0
    pooling: float = 0.0
    conversion_worth: Floats
    conversion_price: float = NEVER

    def shifted(self, lots: Any, keys: tuple[str, ...] = ()) -> Self:
        """The settings with `lots` added to these levels, or to all."""
        return super().shifted(lots, keys or STOCK_LEVELS + TARGET_LEVELS + SOURCE_LEVELS)

    @property
    def converts(self) -> bool:
        """Whether any conversion may run."""
        return self.conversion_price < NEVER
