"""The page of a second price for the stock that is really left."""

import numpy as np

from substock.pricing import SecondPrice
from substock.reports.charts.second_prices import markdown_map
from substock.reports.page import Page, Section, Table
from substock.reports.pages.inputs import market_inputs
from substock.reports.wording import money, number, percent


def page(result: SecondPrice) -> Page:
    """The price, what it sells, and the price for other stocks."""
    title, lead = "Both products are sold out", "There is nothing left to put a second price on."
    if result.price is not None:
        change = result.price / result.opening_price - 1
        title = f"Price what is left at {money(number(result.price, 5), result.market.currency)}"
        lead = (
            f"That is {percent(abs(change))} {'above' if change > 0 else 'below'} the opening "
            f"price of {number(result.opening_price, 5)}. "
            f"Its sales bring in {number(result.revenue, 5)}"
            + f", and salvage {number(result.salvage, 5)}" * bool(result.salvage)
            + ". A formula gives this price, and no other earns more in the model."
        )
    rows = [[n, left, result.sales[n], result.unsold[n]] for n, left in result.left.items()]
    left = np.array([list(result.left.values())])
    chart = markdown_map(result.market, result.opening_price, left, "The stock now")
    return Page(
        title,
        lead,
        [
            Section(
                "What it sells", [Table(["Product", "Left", "Sold", "Unsold"], rows, "In pieces.")]
            ),
            Section("With other stock left", [chart]),
        ],
        topic="Markdown",
        inputs=market_inputs(result.market),
    )
