"""Which products to show when there is no room for all."""

import numpy as np

from formulations.mdp.events import Floats
from substock.evaluating.performance import Performance
from substock.reports.wording import NOISE


def stock_costs(result: Performance) -> Floats:
    """Each product's cost of holding, and of backorders or lost sales, in a row."""
    return np.array(
        [
            (
                found.on_hand * product.holding_cost,
                found.backorders * (product.backorder_cost or 0.0)
                + found.lost_sales * (product.lost_sale_cost or 0.0),
            )
            for product, found in zip(result.plant.products, result.products, strict=True)
        ]
    )


def costliest(result: Performance, count: int) -> list[int]:
    """The positions of the products that cost most, costliest first."""
    return np.argsort(-stock_costs(result).sum(axis=1), kind="stable")[:count].tolist()


def busiest_pair(result: Performance) -> tuple[int, int] | None:
    """The conversion whose source gives and whose target takes most, if any runs."""
    least = (NOISE * sum(product.demand_rate for product in result.plant.products)) ** 2
    flows = {
        (i, j): result.products[i].converted_out * result.products[j].converted_in
        for i, j in result.plant.pairs
    }
    return max(flows, key=flows.__getitem__) if any(f > least for f in flows.values()) else None


def featured(result: Performance) -> list[int]:
    """Up to three products for maps, in the plant's order: the busiest pair and the costliest."""
    return sorted(list(dict.fromkeys([*(busiest_pair(result) or ()), *costliest(result, 3)]))[:3])
