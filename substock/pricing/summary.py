"""The summary that a plan prints."""

import math

from substock import text
from substock.pricing.result import PricePlan

_DIGITS = 7


def summary(plan: PricePlan) -> str:
    """The plan's headline, tables and notes."""
    opening = "the price is set once demand is known"
    if plan.price is not None:
        opening = f"{'opening price' if plan.outcomes else 'price'} {_decision(plan, plan.price)}"
    blocks = [
        f"Expected profit: {text.figure(plan.profit, 9)} ± {plan.error:.1g} "
        f"({plan.model} model); {opening}.\nStatus: {plan.status}. {_route(plan)}",
        _products(plan),
        _outcomes(plan),
        _alternatives(plan),
        "\n".join(notes(plan)),
    ]
    return text.printable("\n\n".join(filter(None, blocks)))


def notes(plan: PricePlan) -> list[str]:
    """What else the user should know about the plan, in sentences."""
    market, found = plan.market, []
    if plan.cap_binds and plan.price is None:
        found.append("The price cap binds in some outcomes: one product's demand falls to zero.")
    elif plan.cap_binds:
        found.append(
            f"The price cap binds: above {text.figure(market.price_cap, _DIGITS)}, the demand for "
            f"{market.names[market.demand.caps.argmin()]!r} could turn negative. The model says "
            "nothing about higher prices."
        )
    if plan.jump:
        found.append(
            f"The plan is on a jump: it counts on {' and '.join(map(repr, plan.jump.products))} "
            "selling out exactly, so that customers switch. With slightly more stock it earns "
            f"{text.figure(plan.jump.profit_with_more, 6)}, and with slightly less "
            f"{text.figure(plan.jump.profit_with_less, 6)}. Round the stock and the price down."
        )
    if plan.markup_probability:
        found.append(
            f"With probability {text.figure(plan.markup_probability)} the second price is above "
            "the first."
        )
    return found


def _decision(plan: PricePlan, value: float) -> str:
    """Rounded down where a figure rounded up would fall off the jump or pass the cap."""
    if (plan.jump or plan.cap_binds) and value > 0:
        step = 10.0 ** (math.floor(math.log10(value)) + 1 - _DIGITS)
        value = math.floor(value / step * (1 + 1e-13)) * step
    return text.figure(value, _DIGITS) if value >= 1e-4 else f"{value:.{_DIGITS}g}"


def _route(plan: PricePlan) -> str:
    report, took = plan.solver, f"{plan.seconds:.2f} s"
    if plan.method == "qp":
        stalled = f", {report.stalled} stalled and split" if report.stalled else ""
        return (
            f"{report.regions:,} regions, {report.regions_solved:,} left after bounds; QPs in "
            f"{report.modeller} and HiGHS: {report.programs:,}{stalled}. KKT enumeration agrees; "
            f"{took}."
        )
    if plan.method == "kkt":
        return f"KKT enumeration of {report.regions:,} regions; {took}."
    if plan.method == "valuation":
        return "Valued from the demand curves."
    late = plan.model == "late-markdown"
    return f"{'The single-period plan, then the best markdown' if late else 'Closed form'}; {took}."


def _products(plan: PricePlan) -> str:
    keys = ["sales", "overstock", "understock"]
    headers = list(keys)
    if plan.products[0].second_sales is not None:
        headers = [f"{key} {period}" for period in (1, 2) for key in keys]
        keys += [f"second_{key}" for key in keys]
    if plan.price is not None:
        keys, headers = ["slack", *keys], ["slack", *headers]
    rows = [
        [row.name, _decision(plan, row.stock), *(_tidy(getattr(row, k), row.stock) for k in keys)]
        for row in plan.products
    ]
    return text.table(["product", "stock", *headers], rows)


def _outcomes(plan: PricePlan) -> str:
    if not plan.outcomes:
        return ""
    headers = ["outcome", "probability", *(f"shock {name}" for name in plan.market.names)]
    headers += ["price" if plan.price is None else "second price", "profit"]
    rows = [
        [
            *(row.name or str(position), row.probability, *row.shocks.values()),
            "sold out" if row.second_price is None else text.figure(row.second_price, 6),
            text.figure(row.profit, 6),
        ]
        for position, row in enumerate(plan.outcomes, start=1)
    ]
    return text.table(headers, rows)


def _alternatives(plan: PricePlan) -> str:
    rows = [
        [
            model,
            text.figure(other, 7),
            plan.gains[model],
            f"{plan.gains[model] / other:.1%}" if other > 0 else "",
        ]
        for model, other in plan.alternatives.items()
    ]
    return text.table(["compared with", "its profit", "gain", "share"], rows) if rows else ""


def _tidy(value: float, stock: float) -> float:
    return value if abs(value) > 1e-12 * stock else 0.0
