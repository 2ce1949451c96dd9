"""The parts of a page that any one policy has."""

from collections.abc import Mapping, Sequence

import numpy as np

from formulations.mdp.events import Activity
from formulations.plant import Plant
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy
from substock.evaluating.performance import Performance
from substock.reports.charts.policy import policy_maps
from substock.reports.charts.stock import cost_charts, line_chart, stock_charts
from substock.reports.page import Block, Fact, Section, Table
from substock.reports.ranking import busiest_pair
from substock.reports.slices import anchor, levels_of, slice_of
from substock.reports.wording import (
    NOISE,
    listed,
    money,
    number,
    percent,
    pieces,
    short_names,
    shortened,
)

Levels = Mapping[str, float]
ASSUMPTIONS = (
    "The error is that of the calculation. The model takes the plant's rates as known and steady, "
    "and orders and the line's times as random. Changeovers count only if the plant lists them."
)
_NEGLIGIBLE = 1e-4  # of a lot, or of the smallest demand
_STOCKS = ("on_hand", "backorders")
_FLOWS = ("converted_in", "converted_out", "lost_sales", "rejected")


def unit_of(plant: Plant) -> str:
    """The plant's time unit, short enough for a sentence."""
    return shortened(plant.time_unit, 24)


def aim_of(result: Performance) -> tuple[str, float]:
    """Cost and its value, or with two echelons profit."""
    return ("profit", result.average_profit) if result.plant.wip else ("cost", result.average_cost)


def aim_figure(result: Performance) -> str:
    """The cost or profit, with no more digits than its error supports."""
    value = aim_of(result)[1]
    return number(value, 5 - sum(result.error > share * abs(value) for share in (2e-4, 2e-3)))


def aim_in_words(result: Performance) -> str:
    """The cost or profit with its currency and time unit."""
    return f"{money(aim_figure(result), result.plant.currency)} per {unit_of(result.plant)}"


def fill_rate(result: Performance) -> float:
    """The share of all demand that is met at once."""
    demand = [product.demand_rate for product in result.plant.products]
    served = sum(rate * p.fill_rate for rate, p in zip(demand, result.products, strict=True))
    return served / sum(demand) if any(demand) else 1.0


def targets(levels: Levels) -> str:
    """Stock levels in words: each of a few, or the sum of many."""
    if len(levels) > 3:
        return f"{pieces(sum(max(0, x) for x in levels.values()))} across {len(levels)} products"
    names = short_names(list(levels), 28)
    first, *others = levels.values()
    counts = [pieces(first), *(number(count, 9) for count in others)]
    return listed(f"{count} of {name}" for count, name in zip(counts, names, strict=True))


def facts(result: Performance) -> list[Fact]:
    """The cost, the service and the stock."""
    stock = sum(product.on_hand for product in result.products)
    stock *= stock > NOISE * result.plant.lot_size
    per_unit = f"per {unit_of(result.plant)}"
    found = [
        Fact(
            f"Average {aim_of(result)[0]}",
            money(aim_figure(result), result.plant.currency),
            per_unit,
        ),
        Fact("Fill rate", percent(fill_rate(result)), "served from stock"),
        Fact("Stock on hand", number(stock, 3), "pieces, on average"),
    ]
    if result.line:
        found.append(Fact("Changeovers", number(result.line.changeovers, 2), per_unit))
    return found


def runs_in_words(result: Performance) -> str:
    """The mean runs, as "runs of about ..."; empty if the line never changes over."""
    runs = {p.name: float(f"{p.mean_run:.2g}") for p in result.products if p.mean_run}
    if len(runs) <= 3:
        return f"runs of about {targets(runs)}" if runs else ""
    return f"runs of about {number(min(runs.values()), 9)} to {pieces(max(runs.values()))}"


def conversions_in_words(result: Performance, policy: Policy, rest: Levels | None) -> str:
    """How much the policy converts, and when its busiest conversion starts."""
    plant, pair = result.plant, busiest_pair(result)
    if pair is None:
        return "No stock is converted." * bool(plant.pairs)
    flow = sum(product.converted_in for product in result.products)
    demand = sum(product.demand_rate for product in plant.products)
    words = f"Conversions come to {pieces(flow, 3)} per {unit_of(plant)}"
    words += f", or {percent(flow / demand)} of demand." if demand else "."
    if not rest or plant.wip or result.line:
        return words
    through, (source, target) = anchor(result, policy, rest), pair
    levels = levels_of(result, through, target)
    levels = np.arange(max(levels[0], levels[-1] - 2000), levels[-1] + 1, dtype=np.int32)
    cut = slice_of(policy, through, (target, source), (levels, through[[source]]))
    runs = cut.running[0, :, Activity.CONVERT, 1, 0]
    if not runs.any() or runs[-1] or not runs[: runs.sum()].all():
        return words  # no single threshold describes it
    names, level = short_names(plant.names, 28), levels[runs][-1] * plant.lot_size
    when = f"is down to {pieces(level)}" if level > 0 else "has run out"
    if level < 0:
        when = f"has backorders of {pieces(-level)} or more"
    held = f"{names[source]} at its" if len(names) == 2 else "the others at their"
    return (
        f"{words} With {held} hedging point, convert {names[source]} into {names[target]} when "
        f"{names[target]} {when}."
    )


def products_section(result: Performance, levels: Mapping[str, Levels | None]) -> Section:
    """A row for each product: the given levels, then service, stock and flows."""
    columns: dict[str, Sequence[object]] = {"Product": result.plant.names}
    columns |= {key: [number(x, 9) for x in held.values()] for key, held in levels.items() if held}
    columns["Fill rate"] = [percent(product.fill_rate) for product in result.products]
    demand = min(filter(None, (p.demand_rate for p in result.plant.products)), default=0.0)
    for key in (*_STOCKS, *_FLOWS):
        values = [getattr(product, key) for product in result.products]
        least = _NEGLIGIBLE * (result.plant.lot_size if key in _STOCKS else demand)
        values = [value if value > least else 0.0 for value in values]
        if key == "on_hand" or any(values):
            columns[key.replace("_", " ").capitalize()] = [number(x, 3) for x in values]
    caption = "Stock and backorders are long-run averages in pieces."
    if columns.keys() & {"Converted in", "Lost sales", "Rejected"}:
        caption += f" Flows are in pieces per {unit_of(result.plant)}."
    if result.line:
        columns["Mean run"] = [p.mean_run and number(p.mean_run, 3) for p in result.products]
        caption += " A run is the pieces made between two changeovers."
    if "Reserve" in columns:
        caption += " Only stock above its reserve is converted, and only to fill backorders."
    if result.wip is not None:
        caption += f" WIP averages {pieces(result.wip, 3)}."
    rows = list(zip(*columns.values(), strict=True))
    return Section("Product by product", [Table(list(columns), rows, caption)])


def map_section(result: Performance, policy: Policy, rest: Levels | None) -> Section:
    """The policy's maps, and how to read them."""
    count, lot = len(result.products), result.plant.lot_size
    words = "Find today's stock on a map, and the colour gives the action. Stock is in pieces"
    words += f", and moves in lots of {number(lot, 9)}." if lot != 1 else "."
    if result.line:
        words += " Use the map of the product that the line is set up for, whenever a lot is done."
    if not all(product.loses_sales for product in result.plant.products):
        words += " Below zero are backorders."
    if isinstance(policy, TablePolicy):
        words += " Levels that are almost never reached borrow the nearest solved level's action."
        if policy.table.mixed:
            words += " At a few levels an action runs for only part of the time, to meet a limit."
    if count > 2:
        words += "\nEach map is a slice through two products, with the rest held still."
        words += " Of conversions that run at once, it shows the one between those two." * bool(
            result.plant.pairs
        )
    if count > 3:
        words += f" Three of the {count} products are shown, chosen for their conversions and cost."
    blocks: list[Block] = [*words.split("\n"), *policy_maps(result, policy, rest)]
    return Section("What to do at each stock level", blocks)


def outcome_sections(result: Performance, rest: Levels | None) -> list[Section]:
    """The stock that the policy leads to, and what it costs."""
    money: list[Block] = [*cost_charts(result)]
    if "revenue" in result.costs:
        revenue = -result.costs["revenue"]
        money.insert(
            0,
            f"Accepted orders bring in {number(revenue)} per {unit_of(result.plant)}. These costs "
            f"take {number(revenue - result.average_profit)} of it.",
        )
    line: list[Block] = []
    if result.line:
        line = [result.line.describe(unit_of(result.plant)), line_chart(result.line)]
        rest = None  # runs carry the stock past the point at which the line would come to rest
    return [
        Section("How the line spends its time", line),
        Section("The stock to expect", stock_charts(result, rest)),
        Section("Where the money goes", money),
    ]
