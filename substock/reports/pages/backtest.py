"""The page of a replay of real orders."""

from datetime import date

import numpy as np

from substock.backtesting.result import Backtest, RuleResult
from substock.evaluating.performance import Performance
from substock.reports.charts.bars import row_figure, stacked_bars, write_values
from substock.reports.charts.replay import stock_path
from substock.reports.charts.stock import PARTS, stock_charts
from substock.reports.page import Block, Chart, Fact, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.style import BLUE, GREY
from substock.reports.wording import estimate, margin, number, percent

_SHORT = {
    "policy": "The policy",
    "conversions-off": "Conversions off",
    "no-conversions": "Solved without them",
    "fcfs": "Base stock",
}
_MOST_PATHS = 4


def page(backtest: Backtest) -> Page:
    """Whether the policy won, by how much, and what the stock did."""
    own, unit = backtest.rules[0], parts.unit_of(backtest.plant)
    rival = min(backtest.rules[1:], key=lambda rule: rule.average_cost)
    seen, note = _as_replayed(backtest), "In that replay of the policy, to the nearest lot."
    sections = [
        Section("The policy against simple rules", [*_charts(backtest), _rules(backtest)]),
        Section("The stock, day by day", _paths(backtest)),
        Section("Time spent at each stock level", [note, *stock_charts(seen, own.start_stock)]),
        Section("Product by product", [_products(backtest, rival)]),
        parts.map_section(seen, backtest.policy, own.start_stock),
        Section("How exact this is", _exactness(backtest)),
    ]
    return Page(
        _headline(rival),
        [backtest.verdict, _setting(backtest)],
        sections,
        [
            Fact(
                "The policy's cost", number(own.average_cost), f"± {margin(own.error)} per {unit}"
            ),
            Fact(
                "Closest rival", number(rival.average_cost), f"± {margin(rival.error)} per {unit}"
            ),
            Fact(
                "The policy's fill rate",
                percent(own.fill_rate),
                f"the rival's is {percent(rival.fill_rate)}",
            ),
            Fact(
                "Orders replayed",
                f"{backtest.to_dict()['orders']:,}",
                f"{backtest.seeds} times each",
            ),
        ],
        "Backtest",
        plant_inputs(backtest.plant),
    )


def _as_replayed(backtest: Backtest) -> Performance:
    """The policy's results, with the stock distributions of its first replay."""
    own, plant, distributions = backtest.rules[0], backtest.policy.plant, {}
    for product, name in enumerate(plant.names):
        times, _, levels = own.trace[own.trace[:, 1] == product].T
        lots, places = np.unique(np.floor(levels[:-1] / plant.lot_size + 0.5), return_inverse=True)
        shares = np.bincount(places, np.diff(times)) / times[-1]
        distributions[name] = dict(zip(lots * plant.lot_size, shares, strict=True))
    return Performance(
        plant=plant,
        average_cost=own.average_cost,
        error=own.error,
        costs=own.costs,
        products=own.products,
        wip=None,
        distributions=distributions,
    )


def _short(rule: RuleResult) -> str:
    return _SHORT.get(rule.name, rule.name)


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _headline(rival: RuleResult) -> str:
    if abs(rival.extra_cost) <= max(rival.extra_error, 1e-9 * rival.average_cost):
        return "On these orders, a simpler rule does as well as the policy"
    share = f" {percent(abs(rival.extra_cost) / rival.average_cost)}" if rival.average_cost else ""
    if rival.extra_cost > 0:
        return f"On these orders, the policy costs{share} less than the best simpler rule"
    return f"On these orders, the policy loses: it costs{share} more than a simpler rule"


def _setting(backtest: Backtest) -> str:
    history, own = backtest.history, backtest.rules[0]
    words = (
        f"The orders are those of {_day(history.start)} to {_day(history.last_day)}. The policy "
        f"builds stock up to {parts.targets(own.start_stock)}."
    )
    if fit := backtest.fit:
        return f"{words} It knows only the demand up to {_day(fit.history.last_day)}."
    return words


def _charts(backtest: Backtest) -> list[Block]:
    rules, names = backtest.rules, [_short(rule) for rule in backtest.rules]
    kinds = [k for k in rules[0].costs if any(rule.costs[k] for rule in rules)] or ["holding"]
    costs = stacked_bars(
        "Cost under each rule",
        names,
        {PARTS[kind][0]: [rule.costs[kind] for rule in rules] for kind in kinds},
        f"Cost per {backtest.plant.time_unit}",
        [PARTS[kind][1] for kind in kinds],
        width=20,
    )
    service, axes = row_figure("Fill rate under each rule", names, "Percent served from stock", 20)
    rates = [100 * rule.fill_rate for rule in rules]
    axes.barh(range(len(rules)), rates, 0.62, color=[BLUE, *[GREY] * (len(rules) - 1)])
    write_values(axes, rates, [f"{rate:.1f}%" for rate in rates])
    axes.set_xticks([0, 25, 50, 75, 100])
    return [Chart(costs, "", "comparison"), Chart(service, "", "fill_rates")]


def _rules(backtest: Backtest) -> Table:
    rows = [
        [
            _short(rule),
            estimate(rule.average_cost, rule.error),
            estimate(rule.extra_cost, rule.extra_error) * bool(place),
            percent(rule.fill_rate),
            number(sum(product.on_hand for product in rule.products), 3),
            number(sum(product.backorders for product in rule.products), 3),
        ]
        for place, rule in enumerate(backtest.rules)
    ]
    cost = f"Cost per {parts.unit_of(backtest.plant)}"
    caption = " ".join(f"{_short(rule)}: {rule.label}." for rule in backtest.rules[1:])
    return Table(["Rule", cost, "Over the policy", "Fill rate", "On hand", "Owed"], rows, caption)


def _paths(backtest: Backtest) -> list[Block]:
    products, own, simplest = backtest.plant.products, backtest.rules[0], backtest.rules[-1]
    largest = sorted(range(len(products)), key=lambda k: -products[k].demand_rate)[:_MOST_PATHS]
    words = "One replay of the policy and of the simplest rule. Below zero, orders are waiting."
    if len(products) > _MOST_PATHS:
        words += f" These are the {_MOST_PATHS} products with most demand."
    rules = {_short(own): own, _short(simplest): simplest}
    return [words, *(stock_path(backtest, k, rules) for k in sorted(largest))]


def _products(backtest: Backtest, rival: RuleResult) -> Table:
    own = backtest.rules[0]
    rows = [
        [
            ours.name,
            number(own.start_stock[ours.name], 9),
            percent(ours.fill_rate),
            percent(theirs.fill_rate),
            number(ours.on_hand, 3),
            number(ours.backorders, 3),
        ]
        for ours, theirs in zip(own.products, rival.products, strict=True)
    ]
    headers = ["Product", "Hedging point", "Fill rate", "Rival's fill rate", "On hand", "Owed"]
    return Table(
        headers, rows, "Under the policy. What is on hand or owed is an average, in pieces."
    )


def _exactness(backtest: Backtest) -> list[Block]:
    blocks: list[Block] = [
        f"The orders are fixed, and the production times were drawn {backtest.seeds} times. Each ± "
        "is a 95% interval over those draws. It says nothing about other orders than these."
    ]
    if solution := backtest.solution:
        kind = "optimal in the model" if solution.status == "optimal" else "not proven optimal"
        blocks.append(
            f"The policy is {kind}. The model expected it to cost {number(solution.average_cost)} "
            f"per {parts.unit_of(backtest.plant)}, and on these orders it cost "
            f"{number(backtest.rules[0].average_cost)}."
        )
    return [*blocks, *backtest.notes]
