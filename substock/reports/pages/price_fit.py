"""The page of a fitted response to price."""

from collections.abc import Iterator

import numpy as np

from formulations.season.demand import sales_alone
from substock.markdowns.result import price_text
from substock.price_fitting import PriceFit
from substock.reports.charts import response as charts
from substock.reports.page import Block, Chart, Fact, Inputs, Page, Section, Table
from substock.reports.wording import number, percent, sentence

_CURVES = 12  # the most products that get a chart
_EXAMPLE = 0.2  # the discount by which the response is told


def page(fit: PriceFit) -> Page:
    """What a discount sells, how sure that is, and the sales behind it."""
    season = fit.season
    lifts = [
        sales_alone(season, p, np.array([p.price * (1 - _EXAMPLE)])).item() / p.sales - 1
        for p in season.products
    ]
    lead = f"This rests on the sales of {fit.span}."
    title = f"At {_EXAMPLE:.0%} off, the product sells about {lifts[0]:.0%} more"
    if len(lifts) > 1:
        title = f"At {_EXAMPLE:.0%} off, a typical product sells about {np.median(lifts):.0%} more"
        lead += (
            f" The rise is from {min(lifts):.0%} to {max(lifts):.0%}, depending on the product, "
            f"and about {fit.switching:.0%} of it is taken from the others in the range."
        )
    return Page(
        title,
        lead,
        [
            Section("The products", [_products(fit, lifts)]),
            Section("What the sales do not show", [sentence(note) for note in fit.notes]),
            Section("A check on later sales", list(_check(fit))),
            Section("The response over the real sales", list(_curves(fit))),
        ],
        list(_facts(fit)),
        "Response to price",
        Inputs(season.period, season.currency, [f"The sales were read from {fit.history.place}."]),
    )


def _facts(fit: PriceFit) -> Iterator[Fact]:
    typical = np.median([product.elasticity for product in fit.products])
    yield Fact("Typical elasticity", f"{typical:.1f}", "percent more sales for 1% off")
    if len(fit.products) > 1:
        error = f"± {100 * fit.switching_error:.0f} points"
        yield Fact("Switching", f"{fit.switching:.0%}", f"of lost customers, {error}")
    yield Fact("Swing", f"{fit.sales_cv:.0%}", f"from {fit.season.period} to {fit.season.period}")
    if fit.holdout:
        yield Fact("Forecast error", f"{fit.holdout.error:.0%}", "on sales it had not seen")


def _products(fit: PriceFit, lifts: list[float]) -> Table:
    headers = ["Product", f"Rise at {_EXAMPLE:.0%} off", "Elasticity", "Regular price"]
    headers += [f"Sales a {fit.season.period}", "Deepest discount seen"]
    rows = [
        [
            *(p.name, f"{lift:.0%}", f"{p.elasticity:.1f} ± {p.elasticity_error:.1f}"),
            *(price_text(p.price), number(p.sales, 3)),
            "never changed" if p.borrowed else f"{p.deepest_discount_seen:.0%}",
        ]
        for p, lift in zip(fit.products, lifts, strict=True)
    ]
    caption = (
        "The true elasticity is within the ± in 19 cases of 20. Sales are those to expect next, at "
        "the regular prices and with no promotion."
    )
    return Table(headers, rows, caption)


def _check(fit: PriceFit) -> Iterator[Block]:
    if check := fit.holdout:
        yield (
            f"A second fit saw only the sales before {check.split}, and forecast the rest from "
            "their prices and promotions."
        )
        figure = charts.forecast_check(fit.history, check.sold, check.predicted)
        yield Chart(figure, "All products together, but for those that sold out.", "holdout")
        errors = {
            "This fit": check.error,
            "A curve for each product alone (log-log)": check.log_log,
            "Each product's average": check.mean_only,
        }
        rows = [(words, percent(error)) for words, error in errors.items()]
        caption = f"The misses for each product and {fit.season.period}, as a share of all sales."
        yield Table(["Forecast", "Error"], rows, caption)


def _curves(fit: PriceFit) -> Iterator[Block]:
    season = fit.season
    words = (
        f"A small dot is one {season.period}. A dark dot is the average at that price, with "
        "promotions, busy times and the others' prices taken out, and should lie near the curve."
    )
    takings = [product.price * product.sales for product in season.products]
    shown = sorted(np.argsort(takings)[::-1][:_CURVES])
    if len(shown) < len(takings):
        words += f" These are the {len(shown)} products with the most revenue."
    yield words
    for i in shown:
        product = season.products[i]
        dots = charts.periods_as_dots(fit.history, product.name, f"A {season.period}")
        yield Chart(charts.response_curve(season, product, dots), "", f"response_{i + 1}")
