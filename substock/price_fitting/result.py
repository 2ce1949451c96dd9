"""The result of fitting the response to price."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from formulations.season import Season
from substock import text
from substock.files.reading import counted
from substock.files.sales_history import Sales
from substock.files.seasons import write_season
from substock.files.text import FilePath
from substock.price_fitting.estimation import CONFIDENCE
from substock.price_fitting.holdout import Holdout
from substock.price_fitting.response import Response

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ProductResponse:
    """How one product sells.

    Attributes
    ----------
    price, sales
        The regular price, and the pieces a period at it, with no promotion.
    elasticity, elasticity_error
        The estimate, and the half-width of its 95% interval.
    borrowed
        Whether its price never changed, so that its elasticity is the range's.
    promotion_lift
        The share by which a promotion raises its appeal. None if it never had one.
    periods, sold_out_periods
        Those in which it was on sale, and those of them in which it ran out.
    """

    name: str
    price: float
    sales: float
    elasticity: float
    elasticity_error: float
    borrowed: bool
    deepest_discount_seen: float
    promotion_lift: float | None
    periods: int
    sold_out_periods: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PriceFit(text.Summary):
    """A season fitted to sales.

    Attributes
    ----------
    season
        What `markdown` takes, once every product has its stock.
    switching_error
        The half-width of the 95% interval of `switching`.
    holdout
        With `split`, how well a fit to the earlier sales forecast the later ones.
    notes
        What the sales could not tell. Each was also given as a `DataWarning`.
    """

    season: Season
    products: Sequence[ProductResponse]
    switching_error: float
    holdout: Holdout | None
    notes: Sequence[str]
    history: Sales
    response: Response

    @property
    def switching(self) -> float:
        """About the share of a product's lost customers who buy one of the others."""
        return self.season.switching

    @property
    def sales_cv(self) -> float:
        """How much a period's demand varies beyond Poisson's, as a share of its mean."""
        return self.season.sales_cv

    @property
    def holdout_error(self) -> float | None:
        """Σ|error| ÷ Σ sales from the `split` on."""
        return self.holdout.error if self.holdout else None

    @property
    def span(self) -> str:
        """The history's length and dates, in words."""
        history = self.history
        periods = counted(len(history.times), history.period)
        return f"{periods}, {history.first_day} to {history.last_day}"

    def products_frame(self) -> "pd.DataFrame":
        """The products' responses, indexed by name."""
        import pandas as pd

        return pd.DataFrame([asdict(product) for product in self.products]).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        fields: dict[str, Any] = {
            "period": self.season.period,
            "periods": self.season.periods,
            "switching": self.switching,
            "switching_error": self.switching_error,
            "sales_cv": self.sales_cv,
            "popularity_cv": self.season.popularity_cv,
            "confidence": CONFIDENCE,
            "products": [asdict(product) for product in self.products],
            "first_day": self.history.first_day.isoformat(),
            "last_day": self.history.last_day.isoformat(),
            "notes": list(self.notes),
        }
        if check := self.holdout:
            fields["split"], fields["holdout_error"] = check.split.isoformat(), check.error
            fields["simpler_errors"] = {"mean_only": check.mean_only, "log_log": check.log_log}
        return fields

    def write(self, path: FilePath) -> None:
        """Write the season as TOML."""
        lines = [f"Fitted to the sales of {self.span}."]
        if any(product.stock is None for product in self.season.products):
            lines.append("Give each product its stock, here or with --stock.")
        write_season(self.season, path, comment="\n".join(lines))

    def __repr__(self) -> str:
        return f"<PriceFit of {counted(len(self.products), 'product')}>"

    def __str__(self) -> str:
        season = self.season
        headers = ["product", "regular price", f"sales a {season.period}", "elasticity", "± (95%)"]
        rows = [
            (
                *(p.name, f"{p.price:,.2f}", text.figure(p.sales, 3)),
                *(f"{p.elasticity:.1f}", f"{p.elasticity_error:.1f}"),
                "price never changed" if p.borrowed else f"{p.deepest_discount_seen:.0%}",
            )
            for p in self.products
        ]
        lines = [
            f"Fitted to the sales of {self.span}.",
            "",
            text.table([*headers, "deepest discount seen"], rows),
            "",
            "An elasticity of 3 means that 1% off sells about 3% more.",
        ]
        if len(self.products) > 1:
            lines.append(
                f"Of the customers that a product loses, about {self.switching:.0%} "
                f"(± {100 * self.switching_error:.0f} points) buy one of the others."
            )
        if check := self.holdout:
            lines.append(
                f"Fitted to the sales before {check.split}, it misses the later ones by "
                f"{check.error:.1%}. Each product's own log-log curve misses by "
                f"{check.log_log:.1%}, and its mean by {check.mean_only:.1%}."
            )
        lines.append(f"The season has {counted(len(season.traffic), season.period)} left.")
        return "\n".join(lines)
