"""A cost sheet: a plant's table of products, without the demand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from formulations.plant import Changeover, Conversion, Product
from substock.files.pair_tables import read_pairs
from substock.files.plant_tables import read_cost_table
from substock.files.tables import Source, TableLike
from substock.files.tables.table import Table


@dataclass(frozen=True)
class CostSheet:
    """What a cost sheet says. A product has no demand rate unless the sheet states one."""

    table: Table
    products: Mapping[str, Product]
    time_unit: str | None
    lot_size: float | None
    conversions: Sequence[Conversion] = ()
    changeovers: Sequence[Changeover] = ()

    @property
    def place(self) -> str:
        """The file and sheet, to begin a message with."""
        return self.table.place()

    def with_pairs(
        self, unit: str, conversions: TableLike | None, changeovers: TableLike | None
    ) -> "CostSheet":
        """The sheet with the pairs that are given or beside it, once its time unit is settled."""
        self.table.reading.period = unit
        given = {"conversions": conversions, "changeovers": changeovers}
        pairs: Any = read_pairs(self.table.source, self.table, given, list(self.products), unit)
        return replace(self, **pairs)

    def rescaled(self, factor: float) -> "CostSheet":
        """The same sheet in a time unit that is `factor` times as long."""

        def scaled(part: Any, by: float, *keys: str) -> Any:
            given = {key: getattr(part, key) for key in keys}
            return replace(part, **{k: v * by for k, v in given.items() if v is not None})

        rates = ("demand_rate", "production_rate", "holding_cost", "backorder_cost")
        return replace(
            self,
            products={
                name: scaled(scaled(product, factor, *rates), 1 / factor, "changeover_time")
                for name, product in self.products.items()
            },
            conversions=[scaled(pair, factor, "rate") for pair in self.conversions],
            changeovers=[scaled(pair, 1 / factor, "time") for pair in self.changeovers],
        )


def read_costs(source: Source, assumed_unit: str) -> CostSheet:
    """Read each product's production rate and costs.

    `assumed_unit` is that of the rates, if a changeover time names its unit and they do not.
    """
    products, settings, table = read_cost_table(source, assumed_unit)
    by_name = {product.name: product for product in products}
    return CostSheet(table, by_name, settings.get("time_unit"), settings.get("lot_size"))
