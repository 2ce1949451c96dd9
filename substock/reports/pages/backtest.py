"""The page of a replay of real orders."""

from datetime import date

import numpy as np

from substock.backtesting.result import Backtest, RuleResult
from substock.comparing.descriptions import USUAL_RULES, description_of
from substock.evaluating.performance import Performance
from substock.reports.charts.bars import row_figure, stacked_bars, write_values
from substock.reports.charts.replay import stock_path
from substock.reports.charts.stock import PARTS, stock_charts
from substock.reports.page import Block, Chart, Fact, Page, Section, Table
from substock.reports.pages import performance as parts
from substock.reports.pages.inputs import plant_inputs
from substock.reports.style import BLUE, GREY
from substock.reports.wording import estimate, margin, money, number, percent

_SHORT = {
    "policy": "The policy",
    "conversions-off": "Conversions off",
    "no-conversions": "Solved without them",
    "fcfs": "Base stock",
    "cyclic": "Cyclic",
    "min-max": "Min-max",
}
_MOST_PATHS = 4


def page(backtest: Backtest) -> Page:
    """Whether the policy won, by how much, and what the stock did."""
    own, unit = backtest.rules[0], parts.unit_of(backtest.plant)
    rival = backtest.rival or backtest.rules[-1]
    currency = backtest.plant.currency
    seen, note = _as_replayed(backtest), "In that replay of the policy, to the nearest lot."
    sections = [
        Section("The policy against the usual rules", [*_charts(backtest), _rules(backtest)]),
        Section("The stock, day by day", _paths(backtest, rival)),
        Section(
            "Time spent at each stock level",
            [note, *stock_charts(seen, None if own.line else own.start_stock)],
        ),
        Section("Product by product", [_products(backtest, rival)]),
        parts.map_section(seen, backtest.policy, own.start_stock),
        Section("How exact this is", _exactness(backtest)),
    ]
    return Page(
        _headline(backtest),
        [backtest.verdict, _setting(backtest)],
        sections,
        [
            Fact(
                "The policy's cost",
                money(number(own.average_cost), currency),
                f"± {margin(own.error)} per {unit}",
            ),
            Fact(
                _short(rival),
                money(number(rival.average_cost), currency),
                f"± {margin(rival.error)} per {unit}",
            ),
            Fact(
                "The policy's fill rate",
                percent(own.fill_rate),
                f"against {percent(rival.fill_rate)}",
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
        line=own.line,
        distributions=distributions,
    )


def _short(rule: RuleResult) -> str:
    return _SHORT.get(rule.name, rule.name)


def _explained(rule: RuleResult) -> str:
    words = description_of(rule.name) if rule.name in USUAL_RULES else f"{rule.label}."
    return words[0].lower() + words[1:]


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def _headline(backtest: Backtest) -> str:
    rival, missed = backtest.rival, len(backtest.rules[0].missed_limits)
    ending = f", and misses {missed} of its service limits" if missed else ""
    if rival is None:
        cost = parts.aim_in_words(_as_replayed(backtest))
        return f"No usual rule applies here. The policy costs {cost}{ending}"
    name = _short(rival).lower()
    if rival.is_tied:
        return f"On these orders, the policy costs the same as the {name} rule{ending}"
    share = f" {percent(abs(rival.extra_cost) / rival.average_cost)}" if rival.average_cost else ""
    if rival.extra_cost > 0:
        return f"On these orders, the policy costs{share} less than the {name} rule{ending}"
    return f"On these orders, the policy loses: it costs{share} more than the {name} rule{ending}"


def _setting(backtest: Backtest) -> str:
    history, own = backtest.history, backtest.rules[0]
    runs = parts.runs_in_words(_as_replayed(backtest))
    does = f"made {runs}" if runs else f"builds stock up to {parts.targets(own.start_stock)}"
    words = (
        f"The orders are those of {_day(history.start)} to {_day(history.last_day)}. The policy "
        f"{does}."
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
        {PARTS[kind][0]: [rule.costs.get(kind, 0.0) for rule in rules] for kind in kinds},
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
    caption = " ".join(f"{_short(rule)}: {_explained(rule)}" for rule in backtest.rules[1:])
    return Table(
        ["Rule", cost, "Over the policy", "Fill rate", "On hand", "Backorders"], rows, caption
    )


def _paths(backtest: Backtest, rival: RuleResult) -> list[Block]:
    products, own = backtest.plant.products, backtest.rules[0]
    largest = sorted(range(len(products)), key=lambda k: -products[k].demand_rate)[:_MOST_PATHS]
    words = "One replay of the policy and of the usual rule. Below zero are backorders."
    if len(products) > _MOST_PATHS:
        words += f" These are the {_MOST_PATHS} products with most demand."
    rules = {_short(own): own, _short(rival): rival}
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
    headers = [
        "Product",
        "Stock at the start",
        "Fill rate",
        f"{_short(rival)} fill rate",
        "On hand",
        "Backorders",
    ]
    return Table(headers, rows, "Under the policy. Stock and backorders are averages, in pieces.")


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
