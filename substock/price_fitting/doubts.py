"""What a history could not tell, in a planner's words."""

from collections.abc import Iterator, Sequence

import numpy as np

from formulations.season import Season
from substock.files.reading import counted, quoted
from substock.files.sales_history import Sales
from substock.price_fitting.likelihood import most_believed
from substock.price_fitting.response import Response
from substock.price_fitting.result import ProductResponse

_MARKED_DOWN = 0.05  # a last price this far below the regular one may be a discount in force
_MOSTLY = 0.8  # of its periods: a product that sold out so often hardly shows its demand


def doubts(
    sales: Sales, response: Response, season: Season, products: Sequence[ProductResponse]
) -> Iterator[str]:
    """Each doubt about the fitted season."""
    yield from _about_elasticities(season, products)
    yield from _about_the_range(sales, season, products)
    if not response.converged:
        yield "the fit did not settle, so its figures are rough. Look for mistakes in the table."
    fitted = response.fitted(sales)
    if (freaks := np.argwhere(sales.on_sale & (sales.quantity > most_believed(fitted)))).size:
        period, product = freaks[0]
        yield (
            f"sales were over ten times the usual {counted(len(freaks), 'time')}, first for "
            f"{sales.names[product]!r} in the {sales.period} of {sales.starts[period]}. They were "
            "given little weight. Check them for bulk orders and mistakes."
        )


def _about_elasticities(season: Season, products: Sequence[ProductResponse]) -> Iterator[str]:
    if names := [p.name for p in products if p.borrowed]:
        yield (
            f"the price of {quoted(names)} never changed, so the sales tell nothing about the "
            "response to price. The elasticity is borrowed from the range."
        )
    measured = [p for p in products if not p.borrowed]
    if names := [p.name for p in measured if p.elasticity == 0]:
        yield (
            f"{quoted(names)} sold no more at lower prices, so the elasticity is 0 and no markdown "
            "will be advised. If prices were cut only when trade was slow, add a column 'traffic'."
        )
    if names := [p.name for p in measured if 0 < p.elasticity < p.elasticity_error]:
        yield (
            f"the elasticity of {quoted(names)} is smaller than its error. A longer history or "
            "larger changes of price would settle it."
        )
    if untried := [p for p in season.products if p.is_untried(season.discounts[-1])]:
        depths = sorted(
            {f"{p.deepest_discount_seen:.0%}" for p in untried}, key=lambda t: (len(t), t)
        )
        seen = depths[0] if len(depths) == 1 else f"{depths[0]} to {depths[-1]}"
        yield (
            f"the discounts go to {season.discounts[-1]:.0%}, deeper than any in the history of "
            f"{quoted([p.name for p in untried])} ({seen}). Sales at such prices are extrapolated, "
            "and a price list marks them."
        )


def _about_the_range(
    sales: Sales, season: Season, products: Sequence[ProductResponse]
) -> Iterator[str]:
    position = {name: i for i, name in enumerate(sales.names)}
    if names := [name for name in sales.names if name not in season.names]:
        yield (
            f"{quoted(names)} had no row in the stock table or no sales to fit, so the season "
            "does not price them. Those still on sale are taken to keep their regular prices."
        )
    if names := [p.name for p in products if p.sold_out_periods > _MOSTLY * p.periods]:
        yield f"{quoted(names)} nearly always sold out, so the demand is little more than a guess."
    marked_down = [
        p.name
        for p in season.products
        if p.discount is None and sales.price[-1, position[p.name]] < (1 - _MARKED_DOWN) * p.price
    ]
    if marked_down and season.markdown_only:
        yield (
            f"{quoted(marked_down)} last sold below the regular price. If that discount is still "
            "in force, give it in a column 'discount' of the stock table."
        )
