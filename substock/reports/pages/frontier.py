"""The page of what each level of service costs."""

from substock.evaluating.performance import shadow_price_text
from substock.reports.charts.comparison import service_curve
from substock.reports.page import Block, Chart, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.wording import accuracy, listed, number, percent, short_names
from substock.solving.frontier import Frontier
from substock.solving.result import Solution


def page(frontier: Frontier) -> Page:
    """The cost and the stock at each floor on the fill rate."""
    pairs = zip(frontier.fill_rates, frontier.solutions, strict=True)
    found = {floor: solution for floor, solution in pairs if solution}
    first = next(iter(found.values()))
    aim, unit = parts.aim_of(first)[0], parts.unit_of(first.plant)
    measure, floors = f"{aim.capitalize()} per {unit}", list(found)
    values = [parts.aim_of(solution)[1] for solution in found.values()]
    stocks = [sum(p.on_hand for p in solution.products) for solution in found.values()]
    charts: list[Block] = [
        Chart(service_curve(f"The {aim} at each floor", floors, values, measure), "", "frontier"),
        Chart(
            service_curve("The stock it takes", floors, stocks, "Mean pieces on hand"),
            "",
            "frontier_stock",
        ),
    ]
    prices = [point.get("shadow_price") for point in frontier.to_dict()["points"]]
    rows: list[list[object]] = [
        [
            _floor(floor),
            number(value, 5),
            shadow_price_text(price, "point", unit),
            stock,
            parts.targets(found[floor].hedging_point),
        ]
        for floor, value, price, stock in zip(floors, values, prices, stocks, strict=False)
    ]
    rows += [
        [_floor(f), "cannot be met", None, None, None] for f in frontier.fill_rates[len(found) :]
    ]
    caption = (
        f"The shadow price is what one more percentage point adds to the cost per {unit}, at the "
        "rate that holds at that floor."
    )
    headers = ["Floor", measure, "Shadow price", "On hand", "Hedging point"]
    error = accuracy(min(map(abs, values)), max(solution.error for solution in found.values()))
    exactness = f"Each point is the optimum under its floor, {error}."
    return Page(
        _headline(found),
        _lead(frontier, found),
        [
            Section("What service costs", [*charts, Table(headers, rows, caption)]),
            Section("How exact this is", [exactness, parts.ASSUMPTIONS]),
        ],
        topic="The cost of service",
        inputs=plant_inputs(first.plant),
    )


def _floor(share: float) -> str:
    return f"{number(100 * share, 6)}%"


def _headline(found: dict[float, Solution]) -> str:
    low, high = min(found), max(found)
    first, last, unit = found[low], found[high], parts.unit_of(found[low].plant)
    if low == high:
        verb = "earns" if first.plant.wip else "costs"
        return (
            f"With a floor of {_floor(low)}, the plan {verb} {parts.aim_figure(first)} per {unit}"
        )
    extra = last.average_cost - first.average_cost
    price = f"{number(extra, 3)} per {unit}" if extra > first.error + last.error else "nothing"
    return f"Raising the floor on the fill rate from {_floor(low)} to {_floor(high)} costs {price}"


def _lead(frontier: Frontier, found: dict[float, Solution]) -> str:
    first, last = found[min(found)], found[max(found)]
    names = frontier.products
    which = listed(short_names(names, 28)) if len(names) <= 3 else f"each of {len(names)} products"
    words = f"The floor is the least share of demand to serve at once from stock, for {which}."
    if first is not last and first.average_cost:
        change = percent(abs(last.average_cost / first.average_cost - 1))
        words += (
            f" Over this range the {parts.aim_of(first)[0]} goes from {parts.aim_figure(first)} to "
            f"{parts.aim_figure(last)}, a change of {change}."
        )
    if len(found) < len(frontier.fill_rates):
        words += f" A floor of {_floor(frontier.fill_rates[len(found)])} or more cannot be met."
    return words
