"""A policy with runs: `cyclic`, `min-max`, or `tuned` on a line with changeovers."""

from typing import Any

import numpy as np

from heuristics.tuned.family import FamilyPolicy
from heuristics.tuned.parameters import MOST_LOTS
from heuristics.tuned.runs.choosing import PRODUCT, RunTables
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.settings import CYCLIC, DUE_DATES, RunSettings


class RunPolicy(FamilyPolicy[RunSettings]):
    """The policy of `heuristics.tuned.runs.choosing` with the given settings."""

    def __init__(self, line: RunLine, settings: RunSettings, name: str = "tuned") -> None:
        super().__init__(line, settings, name)
        count, converts = len(line.demand), settings.converts and bool(line.plant.pairs)
        products = np.zeros(count, PRODUCT)
        for key in (*settings.LEVELS, *settings.FACTORS):
            products[key] = getattr(settings, key)
        products["lot_gap"], products["run_time"] = line.lot_gaps, line.run_times
        products["net_rate"] = line.net_shares * line.production
        products["is_made"], products["by_due"] = line.is_made, range(count)
        products["cheapest"] = line.cheapest + settings.conversion_price
        self._tables = RunTables(
            int(settings.rule),
            products,
            line.starts,
            line.delays * settings.sequence_weight,
            line.folded,
            line.mode_products,
            line.pairs,
            float(settings.look_ahead),
            float(settings.spare_slope),
            float(settings.pooling * converts),
            float(settings.conversion_price),
            converts,
        )
        # In a line that has settled, the products are spread over their cycles.
        run = np.clip(settings.base_stock - settings.reorder_point, 0, 2 * line.runs)
        self.typical_state = self.hedging_point.copy()
        self.typical_state[:count] -= (run * (1 - settings.place / count)).astype(np.int32)
        self.typical_state[:count][line.loses_sales] = settings.base_stock[line.loses_sales].clip(0)
        self.hedging_point[:count][line.loses_sales] = self.typical_state[:count][line.loses_sales]
        if self.plant.limits.max_average_stock is None:
            reserves = np.minimum(settings.reserve, settings.reserve_in_run)
            down = np.where(converts & line.is_source, reserves, MOST_LOTS)
            self.free_shifts = -down * ~line.loses_sales, MOST_LOTS * ~line.loses_sales

    @property
    def order(self) -> tuple[str, ...] | None:
        """The products in the order of the cycle, if the policy follows one."""
        places = np.argsort(self.settings.place).tolist()
        return tuple(self.plant.names[k] for k in places) if self.settings.rule == CYCLIC else None

    @property
    def reorder_points(self) -> dict[str, float] | None:
        """The pieces at or below which a product is due, if that is all there is to the rule."""
        if self.settings.rule == DUE_DATES:
            return None
        pieces = (lots * self.plant.lot_size for lots in self.settings.reorder_point.tolist())
        return dict(zip(self.plant.names, pieces, strict=True))

    def tables(self, rows: int) -> RunTables:
        """Tables for one thread."""
        return self._tables._replace(products=self._tables.products.copy())

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields from which `policy_from_dict` makes the policy again."""
        return {"family": "runs", "name": self.name, "settings": self.settings.to_dict()}
