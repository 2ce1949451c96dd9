"""The result of fitting demand."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.errors import InputError
from formulations.plant import Plant
from substock import text
from substock.files.history import History
from substock.files.plant_data import FORMAT_VERSION, plant_to_dict
from substock.files.plants import write_plant_data
from substock.files.tables import SUFFIXES, write_table
from substock.files.text import FilePath
from substock.files.time_units import DAYS, MONTHS

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ProductFit:
    """One product's demand.

    Attributes
    ----------
    demand_rate
        Mean pieces per period.
    variance_to_mean, fitted_variance_to_mean
        In pieces: what the history shows, and what `order_sizes` give.
    order_sizes
        Lots to probability.
    periods_with_orders
        Counted in the fit's `variance_period`.
    """

    name: str
    demand_rate: float
    variance_to_mean: float
    fitted_variance_to_mean: float
    order_sizes: Mapping[int, float]
    periods_with_orders: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(text.Summary):
    """Demand fitted to a history.

    Attributes
    ----------
    period
        The time unit of the rates.
    variance_period
        What the variance was measured over: `period`, or the history's spacing if that is longer.
    returns, returned_pieces
        The lines with a negative quantity, which were left out.
    notes
        Where the model does not fit the history. Each was also given as a `DataWarning`.
    plant
        The whole plant, if costs were given.
    """

    period: str
    lot_size: float
    products: Sequence[ProductFit]
    variance_period: str
    returns: int
    returned_pieces: float
    notes: Sequence[str]
    history: History
    plant: Plant | None = None

    def products_frame(self) -> "pd.DataFrame":
        """The products' demand, indexed by name."""
        import pandas as pd

        return pd.DataFrame([asdict(product) for product in self.products]).set_index("name")

    def periods_frame(self) -> "pd.DataFrame":
        """The pieces ordered in each whole `variance_period`, with a column for each product."""
        import pandas as pd

        unit = self.variance_period
        pieces = self.history.by_period(unit).T
        step = f"{MONTHS[unit]}MS" if unit in MONTHS else f"{DAYS[unit]:.0f}D"
        starts = pd.date_range(self.history.start, periods=len(pieces), freq=step, name="date")
        return pd.DataFrame(pieces, starts, list(self.history.names))

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "period": self.period,
            "lot_size": self.lot_size,
            "products": [
                asdict(p) | {"order_sizes": {str(k): v for k, v in p.order_sizes.items()}}
                for p in self.products
            ],
            "variance_period": self.variance_period,
            "first_day": self.history.start.isoformat(),
            "last_day": self.history.last_day.isoformat(),
            "days": self.history.days,
            "returns": self.returns,
            "returned_pieces": self.returned_pieces,
            "notes": list(self.notes),
        }

    def write(self, path: FilePath) -> None:
        """Write the plant as TOML or as a table. Without costs, they are left to be added."""
        data = plant_to_dict(self.plant) if self.plant else self._demand_data()
        if Path(path).suffix.lower() not in SUFFIXES:
            lines = [f"Demand fitted to the orders of {self._span()}."]
            if self.plant is None:
                lines.append(
                    "Give each product a production_rate, holding_cost and backorder_cost."
                )
            write_plant_data(data, path, comment="\n".join(lines))
            return
        if self.plant and (self.plant.pairs or self.plant.changeovers):
            pairs = "conversions" if self.plant.pairs else "changeovers of single pairs"
            raise InputError(f"{path}: one table cannot hold the {pairs}. End the name in .toml.")
        import pandas as pd

        frame = pd.DataFrame(data["products"]).rename(columns={"name": "product"})
        frame["order_sizes"] = [
            " ".join(f"{lots}={chance!r}" for lots, chance in sizes.items())
            for sizes in frame["order_sizes"]
        ]
        write_table(frame.assign(lot_size=self.lot_size, time_unit=self.period), path)

    def __repr__(self) -> str:
        return f"<Fit of {len(self.products)} products in lots of {self.lot_size:g}>"

    def __str__(self) -> str:
        orders = np.count_nonzero(self.history.quantities > 0)
        kind = "orders" if self.history.spacing == "day" else f"{self.history.spacing}ly totals"
        lines = [f"{orders:,} {kind} in {self.history.days:,} days, {self._span()}."]
        if self.returns:
            pieces = text.figure(self.returned_pieces, 6)
            lines.append(f"{self.returns:,} returns ({pieces} pieces) were left out.")
        lines.append(f"Lot size: {text.figure(self.lot_size, 9)} pieces.")
        if self.plant:
            load = sum(p.demand_rate / (p.production_rate or np.inf) for p in self.plant.products)
            lines.append(f"With rates and costs per {self.period}, the line is {load:.1%} busy.")
        headers = ["product", f"pieces per {self.period}", f"{self.variance_period}s with orders"]
        rows = [
            (
                *(p.name, text.figure(p.demand_rate, 6), p.periods_with_orders),
                *(p.variance_to_mean, p.fitted_variance_to_mean),
                ", ".join(f"{lots} ({chance:.0%})" for lots, chance in p.order_sizes.items()),
            )
            for p in self.products
        ]
        table = text.table([*headers, "variance/mean", "fitted", "lots in an order"], rows)
        return "\n".join([*lines, "", table])

    def _span(self) -> str:
        return f"{self.history.start} to {self.history.last_day}"

    def _demand_data(self) -> dict[str, Any]:
        keys = ("name", "demand_rate", "order_sizes")
        return {
            "format_version": FORMAT_VERSION,
            "time_unit": self.period,
            "lot_size": self.lot_size,
            "products": [{key: getattr(p, key) for key in keys} for p in self.products],
        }
