"""The planning problem, with time in periods and products by position.

In each period the runs are made in order, each after its changeover, within the working time. The
set-up carries over. Conversions then take stock on hand, and demand arrives. The stock at the
period's end pays holding cost and a backlog pays backorder cost, or the shortfall is lost.

A batch is all that is made between two changeovers, in however many periods. It is 0, or at least
the product's minimum and a whole number of its multiples.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from formulations.errors import InputError
from formulations.schedule.demand import Demand, Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Shop:
    """The line and its products: what stays the same from one plan to the next.

    Attributes
    ----------
    rates, holding_costs
        Pieces in a whole period, and the cost of a piece for a period.
    shortage_costs
        Of a piece owed for a period, or of a lost piece where `loses_sales`.
    changeover_times, changeover_costs
        From the row's product to the column's.
    min_batches, batch_multiples, max_stocks
        In pieces: 0, 0 and infinity where there is no such rule.
    conversions
        Pieces in a whole period and the cost of a piece, by (source, target).
    """

    names: tuple[str, ...]
    rates: Floats
    holding_costs: Floats
    shortage_costs: Floats
    loses_sales: NDArray[np.bool_]
    changeover_times: Floats
    changeover_costs: Floats
    min_batches: Floats
    batch_multiples: Floats
    max_stocks: Floats
    conversions: Mapping[tuple[int, int], tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        source, target = np.unravel_index(self.changeover_times.argmax(), (len(self),) * 2)
        if (longest := self.changeover_times[source, target]) > 1 + 1e-9:
            raise InputError(
                f"the changeover from {self.names[source]!r} to {self.names[target]!r} takes "
                f"{longest:.4g} periods, and must fit in one. Plan in longer periods."
            )
        for product in np.flatnonzero(self.smallest_batches > self.max_stocks):
            raise InputError(
                f"product {self.names[product]!r}: its smallest batch, "
                f"{self.smallest_batches[product]:g} pieces, can never fit under its max_stock "
                f"of {self.max_stocks[product]:g}. Lower min_batch or batch_multiple, or raise "
                "max_stock."
            )

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def smallest_batches(self) -> Floats:
        """The least that each product's batch can be, if it is not 0."""
        multiples = np.where(self.batch_multiples > 0, self.batch_multiples, 1.0)
        rounded = np.maximum(np.ceil(self.min_batches / multiples - 1e-9), 1) * multiples
        return np.where(self.batch_multiples > 0, rounded, self.min_batches)

    @cached_property
    def changeover_table(self) -> Floats:
        """The costs and the times, with a last row and column of 0 for a line not set up."""
        return np.pad([self.changeover_costs, self.changeover_times], ((0, 0), (0, 1), (0, 1)))

    def mean_into(self, changeovers: Floats) -> Floats:
        """The mean time or cost of changing into each product."""
        return changeovers.sum(axis=0) / max(len(self) - 1, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """What one plan is made from.

    Attributes
    ----------
    periods
        The plan's length. `demand` and `working_time` may go on beyond it.
    working_time
        The share of each period in which the line works.
    stock
        Net pieces: a backlog is negative.
    set_up
        The product that the line is set up for. If None, the first changeover is free.
    batch_made
        The pieces of that product which its running batch already has.
    """

    shop: Shop
    periods: int
    demand: Demand
    working_time: Floats
    stock: Floats
    set_up: int | None = None
    batch_made: float = 0.0

    @property
    def is_known(self) -> bool:
        """Whether all demand in the plan's periods is certain."""
        return self.demand.is_known(self.periods)

    @cached_property
    def opening_stock(self) -> Floats:
        """The stock without the backlog of products whose customers do not wait."""
        return np.where(self.shop.loses_sales, np.maximum(self.stock, 0.0), self.stock)

    @cached_property
    def committed_stock(self) -> Floats:
        """The opening stock and what the running batch still needs. No plan can have less."""
        stock, shop, i = self.opening_stock.copy(), self.shop, self.set_up
        if i is not None and self.batch_made > 0:
            whole, multiple = max(self.batch_made, shop.min_batches[i]), shop.batch_multiples[i]
            whole = np.ceil(whole / multiple - 1e-6) * multiple if multiple else whole
            stock[i] += max(whole - self.batch_made, 0.0)
        return stock
