"""A rule of the thesis as a policy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers
from formulations.mdp.measures import Measures
from formulations.mdp.model import Model
from formulations.plant import Plant
from heuristics.rules.choosing import PRODUCT, RuleTables
from heuristics.rules.line import Line
from heuristics.simulation.compiled import CompiledPolicy


@dataclass(frozen=True, eq=False, repr=False)
class RulePolicy(CompiledPolicy):
    """One of the thesis's policies for one plant.

    Attributes
    ----------
    hedging_point
        The base stocks in lots, and on a line with changeovers a set-up.
    order
        The products' names, first served first, if the rule uses a priority order.
    priority_costs
        Each product's cost under the plain priority queue with that order.
    """

    name: str
    plant: Plant
    model: Model
    hedging_point: Integers
    rule: RuleTables
    order: tuple[str, ...] | None = None
    priority_costs: dict[str, float] | None = None
    closed_form: Callable[[], Measures] | None = None

    @property
    def base_stock(self) -> dict[str, float]:
        """The base stocks in pieces, by product."""
        pieces = (lots * self.plant.lot_size for lots in self.hedging_point.tolist())
        return dict(zip(self.plant.names, pieces, strict=False))

    def tables(self, rows: int) -> Any:
        """Tables for one thread."""
        products = self.rule.products.copy()
        shifted = np.zeros((int(products["safety_stock"].any()), self.model.width), np.int32)
        return self.rule._replace(products=products, shifted=shifted)


def rule_tables(
    kind: int,
    line: Line,
    base_stocks: Integers,
    order: Sequence[int],
    direction: str = "two-way",
    values: Sequence[Floats] = (),
    **columns: Floats,
) -> RuleTables:
    """Pack a rule. "one-way" converts only down the order, and "no-substitution" not at all."""
    products, pairs = np.zeros(len(base_stocks), PRODUCT), line.pairs.copy()
    rank = np.argsort(order)
    if direction != "two-way":
        barred = (rank[None, :] > rank[:, None]) | (direction == "no-substitution")
        pairs[barred] = (0.0, np.inf, NONE, 0)
    products["base_stock"], products["make"] = base_stocks, line.make
    products["by_rank"], products["rank"] = order, rank
    products["backlog_cost"], products["cheapest"] = line.backlog, pairs["cost"].min(axis=1)
    if values:
        products["start"] = np.cumsum([0, *(part.size for part in values[:-1])])
    for key, column in columns.items():
        products[key] = column
    tie = 1e-9 * float((line.holding / line.production).max())
    flat = np.concatenate([np.zeros(0), *(part.ravel() for part in values)])
    return RuleTables(kind, tie, products, pairs, flat, line.starts, np.zeros((0, 0), np.int32))


def unconverted_measures(
    model: Model, line: Line, base_stocks: Integers, chances: Sequence[Floats], means: Floats
) -> Measures:
    """The averages without conversions, from the law and the mean of each product's shortfall."""
    laws = [
        (level - np.arange(len(law), dtype=np.int32)[::-1], law[::-1])
        for level, law in zip(base_stocks, chances, strict=True)
    ]
    on_hand = np.array([np.maximum(levels, 0) @ law for levels, law in laws])
    stocked = np.array([law[levels > 0].sum() for levels, law in laws])
    flows = model.options["rate"] * model.is_demand
    flows[line.make[line.make != NONE]] = line.demand[line.make != NONE]
    backlog = np.maximum(means - base_stocks + on_hand, 0.0)
    return Measures(on_hand, backlog, line.demand * (1 - stocked), flows, tuple(laws))
