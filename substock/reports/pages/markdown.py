"""The page of a markdown plan."""

from collections.abc import Iterator, Sequence

from substock.files.reading import counted
from substock.markdowns.result import (
    ALTERNATIVES,
    MarkdownPlan,
    ProductMarkdown,
    percent_off,
    price_text,
    remark,
)
from substock.reports.charts import markdowns as charts, response
from substock.reports.page import Block, Chart, Fact, Inputs, Page, Section, Table
from substock.reports.style import COLOURS
from substock.reports.wording import (
    estimate,
    listed,
    money,
    number,
    percent,
    pieces,
    sentence,
    short_names,
)

_THIS_SEASON = COLOURS[3]
_SHORT_LIST = 30  # products
_NAMED, _PATHS, _CURVES = 4, 24, 8  # the most products in the lead, and in each kind of chart


def page(plan: MarkdownPlan) -> Page:
    """The prices for now, what they are worth, and what to expect."""
    stock = [p.stock * p.regular_price for p in plan.products]
    largest = sorted(range(len(stock)), key=lambda i: -stock[i])
    ahead: list[Block] = [
        f"Plan again every {plan.season.period}, with the stock then left. The later discounts are "
        "a forecast: slow sales bring them forward, and quick ones put them off.",
        charts.discount_path(plan, sorted(largest[:_PATHS])),
        charts.sell_through(plan),
        _prospects(plan),
    ]
    return Page(
        plan.headline(),
        [" ".join([*_decision(plan), _worth(plan)]), *map(sentence, plan.notes)],
        [
            Section("Prices for now", _prices(plan)),
            Section("What to expect", ahead),
            Section("Against simpler pricing", [charts.gains(plan), _alternatives(plan)]),
            Section("How sales respond to price", list(_responses(plan, largest[:_CURVES]))),
            Section("How exact this is", list(_exactness(plan))),
        ],
        _facts(plan),
        "Markdowns",
        _inputs(plan),
    )


def _decision(plan: MarkdownPlan) -> Iterator[str]:
    changes = plan.changes
    if 0 < len(changes) <= _NAMED:
        names = short_names([p.name for p in changes], 28)
        prices = (f"{n} at {price_text(p.price)}" for n, p in zip(names, changes, strict=True))
        yield f"Sell {listed(prices)}."
    elif changes:
        depths = sorted({p.discount for p in changes})
        span = " to ".join(dict.fromkeys(map(percent_off, (depths[0], depths[-1]))))
        yield f"The new prices are {span} off."


def _money(plan: MarkdownPlan, amount: float, digits: int = 4) -> str:
    """Rounded, since a season's luck moves it by far more."""
    return money(number(float(f"{amount:.{digits}g}"), digits), plan.season.currency)


def _worth(plan: MarkdownPlan) -> str:
    season = plan.season
    words = (
        f"The stock should bring {_money(plan, plan.revenue)} in "
        f"{counted(len(season.traffic), season.period)}"
    )
    gains = [
        f"{_money(plan, plan.gains[name], 3)} more than with {rival}"
        for name, rival in (
            ("no_markdown", "today's prices"),
            ("same_for_all", "one discount for all"),
        )
        if plan.gains[name] > plan.gain_errors[name]
    ]
    if plan.gains["no_markdown"] == plan.gains["same_for_all"]:
        gains = gains[:1]
    return f"{words}: {listed(gains)}." if gains else f"{words}."


def _facts(plan: MarkdownPlan) -> list[Fact]:
    low, high = (_money(plan, amount, 3) for amount in plan.outlook.revenue_range)
    facts = [Fact("Expected revenue", _money(plan, plan.revenue), f"9 in 10: {low} to {high}")]
    gain, other = plan.gains["same_for_all"], plan.alternatives["same_for_all"]
    if gain > plan.gain_errors["same_for_all"] and other > 0:
        facts.append(Fact("Gain", percent(gain / other), "over one discount for all"))
    stock = sum(product.stock for product in plan.products)
    facts.append(
        Fact("Sold by the end", f"{plan.expected_sell_through[-1]:.0%}", f"of {pieces(stock)}")
    )
    if plan.status == "optimal":
        return [*facts, Fact("Answer", "Optimal", "proven for this model")]
    gap = plan.upper_bound - plan.revenue + plan.error
    within = percent(gap / plan.upper_bound) if plan.upper_bound > 0 else _money(plan, gap, 2)
    return [*facts, Fact("Short of the best by", within, "at most")]


def _prices(plan: MarkdownPlan) -> list[Block]:
    """A long list starts folded, so its new prices come first."""
    if len(plan.products) <= _SHORT_LIST:
        return [_price_table(plan.products)]
    new: list[Block] = [_price_table(plan.changes)] if plan.changes else []
    return [*new, "The whole list, with the prices that stay:", _price_table(plan.products)]


def _price_table(products: Sequence[ProductMarkdown]) -> Table:
    rows = [
        (
            p.name,
            price_text(p.price),
            percent_off(p.discount),
            price_text(p.regular_price),
            remark(p),
        )
        for p in products
    ]
    return Table(["Product", "Price", "Off", "Regular", "Note"], rows)


def _prospects(plan: MarkdownPlan) -> Table:
    headers = ["Product", "Stock", "Left at the end", "In 9 of 10 seasons", "Chance to sell out"]
    rows = [
        [
            *(p.name, p.stock, f"{p.expected_left:,.0f}"),
            " to ".join(dict.fromkeys(f"{end:,.0f}" for end in ends)),
            f"{p.sell_out_chance:.0%}",
        ]
        for p, ends in zip(plan.products, plan.outlook.left_range.T, strict=True)
    ]
    if not plan.periods_learned:
        return Table(headers, rows, "In pieces.")
    caption = (
        f"In pieces. Popularity comes from {counted(plan.periods_learned, plan.season.period)} of "
        "this season's sales: at 1.2, demand is 20% above what was first expected."
    )
    rows = [[*row, f"{p.popularity:.2f}"] for row, p in zip(rows, plan.products, strict=True)]
    return Table([*headers, "Popularity"], rows, caption)


def _alternatives(plan: MarkdownPlan) -> Table:
    rows = [("This plan", number(plan.revenue), "")]
    rows += [
        (words.capitalize(), number(plan.alternatives[name]), plan.gain_text(name))
        for name, words in ALTERNATIVES.items()
    ]
    steps, shared = [], plan.calendars["same_for_all"].min(axis=1, where=_in_stock(plan), initial=1)
    for t, discount in enumerate(shared):
        if discount < 1 and (t == 0 or discount != shared[t - 1]):
            when = f"from {plan.season.period} {t + 1}" if t else "now"
            steps.append(f"{percent_off(discount)} {when}")
    caption = "The best fixed prices give each product its own discount now, and hold it."
    if steps == ["0% now"]:
        caption = f"No further discount for all products would pay. {caption}"
    elif steps:
        caption = f"The best calendar of one discount for all is {listed(steps)}. {caption}"
    return Table(["Pricing", "Expected revenue", "This plan gains"], rows, caption)


def _in_stock(plan: MarkdownPlan) -> list[bool]:
    return [
        p.stock > 0 and q.sales > 0
        for p, q in zip(plan.products, plan.season.products, strict=True)
    ]


def _responses(plan: MarkdownPlan, shown: list[int]) -> Iterator[Block]:
    season = plan.season
    words = "Each curve is one product's sales while the others are at their regular prices."
    if any(product.sales_seen for product in season.products):
        words += (
            " A dark dot is the average of its real sales at that price, with promotions, busy "
            "times and the others' prices taken out. A larger dot rests on more sales history."
        )
    if len(shown) < len(season.products):
        words += f" These are the {len(shown)} products with the most stock by value."
    yield words
    for i in sorted(shown):
        product, dots = season.products[i], []
        if plan.sold:
            dots = response.periods_as_dots(plan.sold, product.name, "This season", _THIS_SEASON)
        figure = response.response_curve(season, product, dots, plan.products[i].price)
        yield Chart(figure, "", f"response_{i + 1}")


def _exactness(plan: MarkdownPlan) -> Iterator[str]:
    if plan.status == "optimal":
        yield (
            "Every combination of stocks and discounts was worked through, and no way of pricing "
            f"earns more than {number(plan.revenue, 5)} on average."
        )
    else:
        yield (
            f"In simulated seasons this way of pricing earns {estimate(plan.revenue, plan.error)} "
            f"on average. No way of choosing among these discounts can earn more than "
            f"{number(plan.upper_bound, 5)}. That ceiling leaves most bad luck out, so the "
            "best is usually lower."
        )
    yield (
        "All figures take the sales and elasticities below as right. They count revenue and "
        "salvage value, as the stock is already paid for."
    )


def _inputs(plan: MarkdownPlan) -> Inputs:
    season = plan.season
    words = [f"The season was read from {season.source}."] if season.source else []
    words.append(
        f"The discounts on offer are {listed(map(percent_off, season.discounts))}, and a price "
        f"{'never rises' if season.markdown_only else 'may rise'} again."
    )
    if set(season.traffic) != {1}:
        words.append(
            f"Traffic, with 1 as usual: {', '.join(number(x, 2) for x in season.traffic)}."
        )
    words.append(
        f"About {season.switching:.0%} of a product's lost customers buy one of the others. Demand "
        f"swings by {season.sales_cv:.0%} from one {season.period} to the next, beyond the chance "
        f"of single sales, and may be off by {season.popularity_cv:.0%} all season."
    )
    headers = ["Product", "Stock", "Regular price", f"Sales a {season.period}", "Elasticity"]
    rows = [
        (
            *(p.name, p.stock, price_text(p.price), number(p.sales, 3)),
            *(f"{p.elasticity:.1f}", number(p.salvage_value)),
        )
        for p in season.products
    ]
    table = Table([*headers, "Salvage value"], rows, "Sales are at the regular prices.")
    return Inputs(season.period, season.currency, [" ".join(words), table])
