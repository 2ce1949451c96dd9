"""The result of planning markdowns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from formulations.season import Season
from formulations.season.demand import Floats, squared
from substock import text
from substock.files.reading import counted
from substock.files.sales_history import Sales
from substock.markdowns.outlook import Outlook

if TYPE_CHECKING:
    import pandas as pd

ALTERNATIVES = {
    "no_markdown": "keeping today's prices",
    "same_for_all": "one discount for all",
    "best_fixed_prices": "the best fixed prices",
}


@dataclass(frozen=True)
class ProductMarkdown:
    """One product's price for now, and its prospects.

    Attributes
    ----------
    discount, price
        To set now.
    previous_discount
        The one in force until now.
    expected_left, sell_out_chance
        At the season's end, from simulation.
    popularity
        Its expected demand as a multiple of what the season gives, learned from the sales so far.
    untried
        Whether `discount` is deeper than any in its sales history.
    """

    name: str
    discount: float
    price: float
    expected_left: float
    regular_price: float
    previous_discount: float
    stock: int
    sell_out_chance: float
    popularity: float
    untried: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MarkdownPlan(text.Summary):
    """The prices for now, and what follows if they are planned again every period.

    Attributes
    ----------
    status
        "optimal" or "heuristic".
    revenue, error
        Expected over the periods left, salvage included; and its accuracy, or the half-width of
        the simulation's 95% interval.
    upper_bound
        What no way of choosing among the season's discounts can beat on average.
    alternatives
        The revenue of `no_markdown`, which keeps the prices in force; of `best_fixed_prices`, held
        from now on; and of `same_for_all`, the best calendar of one discount for every product.
    gain_errors
        For each of those, the error of this plan's gain over it.
    calendars
        For each of those, its discounts by period and product.
    sold
        The season's sales so far, if they were given.
    notes
        Each was also given as a warning.
    """

    season: Season
    status: str
    revenue: float
    error: float
    upper_bound: float
    products: Sequence[ProductMarkdown]
    alternatives: Mapping[str, float]
    gain_errors: Mapping[str, float]
    calendars: Mapping[str, Floats]
    outlook: Outlook
    sold: Sales | None
    notes: Sequence[str]

    @property
    def gains(self) -> dict[str, float]:
        """By how much the revenue exceeds that of each alternative."""
        return {name: self.revenue - other for name, other in self.alternatives.items()}

    @property
    def periods_learned(self) -> int:
        """How many periods of the season's own sales the popularities rest on."""
        return len(self.sold.times) if self.sold and squared(self.season.popularity_cv) else 0

    @property
    def changes(self) -> list[ProductMarkdown]:
        """The products whose price changes now."""
        return [p for p in self.products if p.discount != p.previous_discount]

    @property
    def expected_sell_through(self) -> Floats:
        """By period, the share of today's stock that is sold by its end."""
        stock = sum(product.stock for product in self.products)
        return (stock - self.outlook.left.sum(axis=1)) / max(stock, 1)

    @property
    def path(self) -> list[dict[str, Any]]:
        """For each period, 1 being now: the likely discounts while stock lasts, and its chance."""
        names, discounts, outlook = self.season.names, self.season.discounts, self.outlook
        return [
            {
                "period": t + 1,
                "discounts": {n: discounts[k] for n, k in zip(names, levels, strict=True)},
                "in_stock": dict(zip(names, outlook.in_stock[t].tolist(), strict=True)),
                "sell_through": float(sold),
                "sell_through_range": outlook.sell_through[[0, -1], t].tolist(),
            }
            for t, (levels, sold) in enumerate(
                zip(outlook.levels, self.expected_sell_through, strict=True)
            )
        ]

    @property
    def likely_path(self) -> list[list[float | None]]:
        """By product and period: the likely discount, or None where it is probably sold out."""
        discounts, outlook = self.season.discounts, self.outlook
        return [
            [discounts[k] if chance > 0.5 else None for k, chance in zip(*row, strict=True)]
            for row in zip(outlook.levels.T, outlook.in_stock.T, strict=True)
        ]

    def products_frame(self) -> "pd.DataFrame":
        """The prices for now, indexed by name."""
        import pandas as pd

        return pd.DataFrame([asdict(product) for product in self.products]).set_index("name")

    def path_frame(self) -> "pd.DataFrame":
        """The likely discounts, with a row for each period and a column for each product."""
        import pandas as pd

        rows = {step["period"]: step["discounts"] for step in self.path}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("period")

    def to_dict(self) -> dict[str, Any]:
        """The JSON fields."""
        return {
            "status": self.status,
            "revenue": self.revenue,
            "error": self.error,
            "upper_bound": self.upper_bound,
            "products": [asdict(product) for product in self.products],
            "path": self.path,
            "alternatives": dict(self.alternatives),
            "gains": {
                name: {"value": gain, "error": self.gain_errors[name]}
                for name, gain in self.gains.items()
            },
            "period": self.season.period,
            "currency": self.season.currency,
            "periods_learned": self.periods_learned,
            "notes": list(self.notes),
        }

    def headline(self) -> str:
        """The decision, in one line."""
        changes, period = self.changes, self.season.period
        if not any(product.stock for product in self.products):
            return "Everything is sold out"
        if not changes:
            return f"Keep every price as it is this {period}"
        if len(self.products) == 1:
            return f"Sell at {price_text(changes[0].price)} this {period}"
        verb = "Mark down" if all(p.discount > p.previous_discount for p in changes) else "Reprice"
        return f"{verb} {len(changes)} of {len(self.products)} products this {period}"

    def gain_text(self, name: str) -> str:
        """The gain over an alternative, with its share; or "none" if it is within its error."""
        gain, other = self.gains[name], self.alternatives[name]
        if gain <= self.gain_errors[name]:
            return "none"
        rounded = text.figure(float(f"{gain:.3g}"), 3)
        if other <= 0:
            return rounded
        share = f"{gain / other:.1%}" if gain >= 0.0005 * other else "under 0.1%"
        return f"{rounded} ({share})"

    def __repr__(self) -> str:
        return f"<MarkdownPlan of {counted(len(self.products), 'product')}, {self.status}>"

    def __str__(self) -> str:
        season = self.season
        headers = ["product", "stock", "regular", "discount", "price", "expected left", ""]
        rows: list[tuple[str, ...]] = [
            (
                *(p.name, f"{p.stock:,}", price_text(p.regular_price), percent_off(p.discount)),
                *(price_text(p.price), f"{p.expected_left:,.1f}", remark(p)),
            )
            for p in self.products
        ]
        revenue = f"{text.figure(self.revenue, 5)} {season.currency or ''}".strip()
        quality = "No policy earns more."
        if self.status != "optimal":
            quality = (
                f"It is simulated to ± {text.figure(self.error, 2)}, and no policy can earn more "
                f"than {text.figure(self.upper_bound, 5)}."
            )
        if self.periods_learned:
            headers.insert(-1, "popularity")
            rows = [
                (*row[:-1], f"{p.popularity:.2f}", row[-1])
                for row, p in zip(rows, self.products, strict=True)
            ]
        others = [
            (words, text.figure(self.alternatives[name], 5), self.gain_text(name))
            for name, words in ALTERNATIVES.items()
        ]
        return "\n\n".join(
            [
                f"{self.headline()}.",
                text.table(headers, rows),
                f"The expected revenue is {revenue} over "
                f"{counted(len(season.traffic), season.period)}. {quality}",
                text.table(["instead of", "its revenue", "this plan gains"], others),
            ]
        )


def price_text(price: float) -> str:
    """A price as on a ticket."""
    return f"{price:,.2f}" if price >= 0.1 else text.figure(price, 3)


def percent_off(discount: float) -> str:
    """A discount in percent, with decimals only if it has them."""
    return f"{round(100 * discount, 1):g}%"


def remark(product: ProductMarkdown) -> str:
    """What a planner should know about a product's price."""
    if not product.stock:
        return "sold out"
    words = []
    if product.discount != product.previous_discount:
        before = product.previous_discount
        words.append(f"new, was {percent_off(before)} off" if before else "new")
    if product.untried:
        words.append("deeper than ever tried")
    return "; ".join(words)
