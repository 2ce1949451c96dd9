"""The page of a price and its stocks."""

import math

import numpy as np

from substock.pricing import PricePlan
from substock.pricing.result import notes
from substock.reports.charts import prices as charts
from substock.reports.charts.second_prices import markdown_map
from substock.reports.page import Block, Fact, Page, Section, Table
from substock.reports.pages.inputs import market_inputs
from substock.reports.wording import accuracy, listed, money, number, percent, short_names

_DIGITS = 5
_MODELS = {
    "two-period": "an opening price planned together with the markdown",
    "late-markdown": "a markdown that is planned only afterwards",
    "single-period": "one price and no markdown",
    "responsive": "a price that is set once demand is known",
}
_METHODS = {
    "qp": "Quadratic programs found the plan, and an enumeration of the optimality conditions "
    "agrees with them.",
    "kkt": "The plan was found by enumerating the optimality conditions of every region.",
    "closed-form": "A formula gives the plan.",
    "valuation": "The plan was given and valued from the demand curves. A better one may exist.",
}


def page(plan: PricePlan) -> Page:
    """The price and stocks, the later prices, and the profit around them."""
    around: list[Block] = [charts.profit_surface(plan)]
    if plan.price is not None:
        around.append(charts.profit_by_price(plan))
    exactness = [
        f"The expected profit is {_money(plan, plan.profit)}, {accuracy(plan.profit, plan.error)}. "
        f"{_METHODS[plan.method]}",
        "The error is that of the calculation. The model takes demand to fall in a straight line "
        "with the price, and the shocks and their probabilities as known.",
    ]
    return Page(
        _headline(plan),
        [_worth(plan), *notes(plan)],
        [
            Section("What to stock", [_products(plan), charts.stock_use(plan)]),
            _later_prices(plan),
            Section("Profit around this plan", around),
            Section("Against simpler plans", _alternatives(plan)),
            Section("How exact this is", exactness),
        ],
        _facts(plan),
        "Price and stock",
        inputs=market_inputs(plan.market),
    )


def _decision(plan: PricePlan, value: float) -> str:
    """Rounded down where a figure rounded up would fall off the jump or pass the cap."""
    if (plan.jump or plan.cap_binds) and value > 0:
        step = 10.0 ** min(0, math.floor(math.log10(value)) + 1 - _DIGITS)
        value = math.floor(value / step * (1 + 1e-13)) * step
    return number(value, _DIGITS)


def _money(plan: PricePlan, value: float) -> str:
    return money(number(value, _DIGITS), plan.market.currency)


def _headline(plan: PricePlan) -> str:
    names, stock = short_names(plan.market.names, 28), plan.stock.values()
    stocks = listed(f"{_decision(plan, x)} of {name}" for x, name in zip(stock, names, strict=True))
    if len(names) > 3:
        stocks = f"{number(sum(stock))} pieces across {len(names)} products"
    if plan.status != "optimal":
        price = "" if plan.price is None else f" at {_decision(plan, plan.price)}"
        return f"Stocking {stocks}{price} earns {number(plan.profit, _DIGITS)}"
    if plan.price is None:
        return f"Stock {stocks}, and set the price once demand is known"
    verb = "Open" if plan.outcomes else "Sell"
    return (
        f"{verb} at {money(_decision(plan, plan.price), plan.market.currency)}, and stock {stocks}"
    )


def _worth(plan: PricePlan) -> str:
    words = f"The expected profit is {_money(plan, plan.profit)}"
    if gain := plan.gains.get("single-period"):
        words += f", which is {_money(plan, gain)} more than with one price and no markdown"
    words += ". "
    if plan.status == "optimal" and plan.model == "late-markdown":
        words += (
            "The price and the stocks are the best for the first period alone; the two-period "
            "model, which plans them with the markdown in mind, earns at least as much."
        )
    elif plan.status == "optimal":
        words += f"This is the best plan with {_MODELS[plan.model]}."
    else:
        words += "This plan was valued as given, and is not claimed to be the best."
    later = [o.second_price for o in plan.outcomes if o.second_price is not None]
    if later:
        low, high = number(min(later)), number(max(later))
        span = low if low == high else f"between {low} and {high}"
        if plan.price is None:
            return f"{words} Depending on demand, the price will be {span}."
        return f"{words} After the first period, the best price for what is left is {span}."
    return words


def _facts(plan: PricePlan) -> list[Fact]:
    facts = [Fact("Expected profit", _money(plan, plan.profit), f"{plan.model} model")]
    if plan.price is not None:
        name = "Opening price" if plan.outcomes else "Price"
        cap = f"the cap is {number(plan.market.price_cap, _DIGITS)}"
        facts.append(
            Fact(name, _decision(plan, plan.price), "at the cap" if plan.cap_binds else cap)
        )
    facts.append(Fact("Stock", number(sum(plan.stock.values())), "pieces in all"))
    if plan.status == "optimal" and plan.model == "late-markdown":
        return [*facts, Fact("Answer", "Exact", "for each period in turn")]
    if plan.status == "optimal":
        return [*facts, Fact("Answer", "Optimal", "proven for this model")]
    return [*facts, Fact("Answer", "As given", "valued exactly")]


def _products(plan: PricePlan) -> Table:
    columns = {"sales": "Sold", "overstock": "Left over", "understock": "Turned away"}
    if plan.products[0].second_sales is not None:
        columns = {"sales": "Sold at first", "understock": "Turned away at first"}
        columns |= {"second_sales": "Sold later", "second_overstock": "Left over"}
    caption = "In pieces. Sales and what is left are averages over the outcomes."
    if plan.price is not None:
        columns = {"slack": "Safety stock", **columns}
        caption += " Safety stock is what goes beyond the usual demand."
    rows = []
    for product in plan.products:
        values = [getattr(product, key) for key in columns]
        tidy = [value if abs(value) > 1e-9 * product.stock else 0.0 for value in values]
        rows.append([product.name, _decision(plan, product.stock), *tidy])
    return Table(["Product", "Stock", *columns.values()], rows, caption)


def _outcome_names(plan: PricePlan) -> list[str]:
    names, found = short_names(plan.market.names, 14), []
    for position, outcome in enumerate(plan.outcomes, start=1):
        high = [name for name, x in zip(names, outcome.shocks.values(), strict=True) if x]
        words = ("Usual demand", f"High for {''.join(high)}", "High for both")[len(high)]
        found.append(outcome.name or (f"Outcome {position}" if plan.market.outcomes else words))
    return found


def _later_prices(plan: PricePlan) -> Section:
    heading = "The price for each outcome" if plan.price is None else "The markdown plan"
    if not plan.outcomes:
        return Section(heading, [])
    names, rows = _outcome_names(plan), []
    for name, outcome in zip(names, plan.outcomes, strict=True):
        price = outcome.second_price
        row = [name, percent(outcome.probability), "sold out" if price is None else number(price)]
        if plan.price is not None:
            row.append("" if price is None else f"{price / plan.price - 1:+.1%}".replace("-", "−"))
        rows.append([*row, *map(number, outcome.shocks.values()), number(outcome.profit, _DIGITS)])
    prices = ["Price"] if plan.price is None else ["Second price", "Change"]
    shocks = [f"Shock to {name}" for name in short_names(plan.market.names, 18)]
    blocks: list[Block] = [charts.prices_by_outcome(plan, names)]
    if plan.price is not None:
        left = np.array([list(outcome.net_stock.values()) for outcome in plan.outcomes])
        likeliest = np.argsort([-outcome.probability for outcome in plan.outcomes], kind="stable")
        blocks.append(markdown_map(plan.market, plan.price, left[likeliest], "Likely outcomes"))
    caption = "A shock is the pieces demanded beyond the usual."
    table = Table(["Outcome", "Chance", *prices, *shocks, "Profit"], rows, caption)
    return Section(heading, [table, *blocks])


def _alternatives(plan: PricePlan) -> list[Block]:
    rows = [
        [
            _MODELS[model].capitalize(),
            number(profit, _DIGITS),
            number(plan.gains[model], 3),
            percent(plan.gains[model] / profit) if profit > 0 else None,
        ]
        for model, profit in plan.alternatives.items()
    ]
    return [Table(["The best plan with", "Its profit", "This plan gains", "Share"], rows)] * bool(
        rows
    )
