"""The parameters of the tuned policy for a line without changeovers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from formulations.mdp.events import Floats
from heuristics.tuned.parameters import NEVER, Parameters


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings(Parameters):
    """One member of the family of `heuristics.tuned.urgency`.

    Attributes
    ----------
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
    source_margin
        How much worse than a target's best source another may be and still convert, in what the
        target loses while it waits for one conversion.
    top_share
        By product: the share of the time for which the line works on the last lot of the base
        stock. Below 1 that is a base stock between two whole ones, which can just meet a limit.
    """

    FACTORS = (
        "look_ahead",
        "shortage_factor",
        "weight",
        "conversion_divisor",
        "source_look_ahead",
        "top_share",
    )
    SAVED_AS: ClassVar[Mapping[str, str]] = {
        "shortage_factor": "caution",
        "conversion_divisor": "eagerness",
        "source_look_ahead": "foresight",
        "backlog_slope": "impatience",
        "make_ahead": "reach",
    }

    look_ahead: Floats
    shortage_factor: Floats
    weight: Floats
    conversion_divisor: Floats
    source_look_ahead: Floats
    backlog_slope: float = 0.0
    make_ahead: float = 0.0
    source_margin: float = NEVER
    top_share: Floats

    @classmethod
    def from_dict(cls, data: Any, count: int) -> Self:
        """Read what `to_dict` gave. Files of format 1 lack the last two fields."""
        neutral = {"source_margin": NEVER, "top_share": [1.0] * count}
        return super().from_dict({**neutral, **data} if isinstance(data, Mapping) else data, count)

    def hurried(self, product: int, factor: float) -> Self:
        """The settings with the product's shortages dearer, and seen sooner."""
        dearer = self.scaled("shortage_factor", factor, product)
        return dearer.scaled("look_ahead", factor**0.5, product)
