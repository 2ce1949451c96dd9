"""The page of plans replayed on past orders."""

import os

import numpy as np

from substock.planning.labels import about, capital, full_date, span
from substock.planning.replay_result import PlanBacktest
from substock.reports.charts.ahead import product_figure
from substock.reports.charts.bars import stacked_bars
from substock.reports.charts.stock import PARTS
from substock.reports.page import Block, Chart, Fact, Page, Section, Table
from substock.reports.pages.inputs import plant_inputs
from substock.reports.style import AMBER, BLUE, label, legend
from substock.reports.wording import money, number, percent, short_names

_MOST_CHARTS = 6


def page(backtest: PlanBacktest) -> Page:
    """What the plan saves or loses against the planner's rule, and where that comes from."""
    ours, rival = backtest.policies[:2]
    period, length = backtest.period, span(len(backtest.dates), backtest.period)
    lead = (
        f"Your orders of {length} from {full_date(backtest.dates[0])} were replayed. For each "
        f"{period} a new plan was made from the earlier orders alone, and only its first {period} "
        "was carried out. Every rule began with no stock."
    )
    facts = [
        Fact(
            "Saved" if backtest.saving >= 0 else "Lost",
            _money(backtest, abs(backtest.saving) * len(backtest.dates)),
            f"in {length}",
        ),
        Fact(
            "The plan's cost",
            _money(backtest, ours.average_cost),
            f"a {period}, against {number(about(rival.average_cost))}",
        ),
        Fact(
            "The plan's fill rate", percent(ours.fill_rate), f"against {percent(rival.fill_rate)}"
        ),
        Fact("The plan's changeovers", f"{ours.changeovers:,}", f"against {rival.changeovers:,}"),
    ]
    sources = " ".join(f"{capital(k)}: {os.path.basename(v)}." for k, v in backtest.sources.items())
    return Page(
        _headline(backtest),
        lead,
        [
            Section(
                "The plan against simple rules",
                [_costs(backtest), _saving(backtest), _table(backtest)],
            ),
            Section("Product by product", _products(backtest)),
            Section("How sure this is", [*_sureness(backtest), *backtest.notes]),
        ],
        facts,
        "Backtest of the plan",
        inputs=plant_inputs(backtest.plant, sources),
    )


def _headline(backtest: PlanBacktest) -> str:
    rival, saving = backtest.policies[1], backtest.saving
    if abs(saving) <= 1e-9 * rival.average_cost:
        return f"The plan costs the same as {rival.label}"
    share = f" ({abs(saving) / rival.average_cost:.0%})" if rival.average_cost else ""
    amount = f"{_money(backtest, abs(saving))} a {backtest.period}{share}"
    return f"The plan {'saves' if saving > 0 else 'loses'} {amount} against {rival.label}"


def _costs(backtest: PlanBacktest) -> Chart:
    policies = backtest.policies
    kinds = [k for k in policies[0].costs if any(p.costs[k] for p in policies)] or ["holding"]
    figure = stacked_bars(
        f"Cost a {backtest.period}",
        [capital(policy.label) for policy in policies],
        {PARTS[kind][0]: [policy.costs[kind] for policy in policies] for kind in kinds},
        backtest.plant.currency or "Cost",
        [PARTS[kind][1] for kind in kinds],
    )
    return Chart(figure, "", "comparison")


def _saving(backtest: PlanBacktest) -> Chart:
    ours, rival = backtest.policies[:2]
    title = f"Saved so far against {rival.label}"
    figure, axes = product_figure(title, backtest.dates, backtest.period)
    axes.plot(np.cumsum(np.subtract(rival.period_costs, ours.period_costs)), color=BLUE)
    axes.set_ylabel(label(backtest.plant.currency or "Cost", 12))
    return Chart(figure, "", "saving")


def _table(backtest: PlanBacktest) -> Table:
    rows = [
        (
            capital(policy.label),
            number(about(policy.average_cost)),
            percent(policy.fill_rate),
            number(about(sum(product.on_hand for product in policy.products))),
            number(about(sum(product.backorders for product in policy.products))),
            policy.changeovers,
        )
        for policy in backtest.policies
    ]
    cost = f"Cost a {backtest.period}"
    caption = (
        "Min-max makes a product up to its maximum when it falls below its minimum, with textbook "
        "levels from recent demand. Top-up makes every product up to one level. On hand and "
        "backorders are averages, in pieces."
    )
    return Table(("Rule", cost, "Fill rate", "On hand", "Backorders", "Changeovers"), rows, caption)


def _products(backtest: PlanBacktest) -> list[Block]:
    ours, rival = backtest.policies[:2]
    rows = [
        (
            mine.name,
            percent(mine.fill_rate),
            percent(theirs.fill_rate),
            number(about(mine.on_hand)),
            number(about(theirs.on_hand)),
        )
        for mine, theirs in zip(ours.products, rival.products, strict=True)
    ]
    other = f"With {rival.label}"
    blocks: list[Block] = [Table(("Product", "Fill rate", other, "On hand", other), rows)]
    if len(rows) > _MOST_CHARTS:
        blocks.append(f"These are the {_MOST_CHARTS} products with most demand.")
    for product in np.sort(np.argsort(-backtest.demand.sum(0), kind="stable")[:_MOST_CHARTS]):
        title = f"Stock of {short_names(backtest.names, 28)[product]}"
        figure, axes = product_figure(title, backtest.dates, backtest.period)
        (theirs,) = axes.plot(rival.stock[:, product], color=AMBER, linewidth=1.4)
        (mine,) = axes.plot(ours.stock[:, product], color=BLUE, linewidth=1.1)
        legend(figure, [(mine, capital(ours.label)), (theirs, capital(rival.label))])
        blocks.append(Chart(figure, "", f"stock_path_{product + 1}"))
    return blocks


def _sureness(backtest: PlanBacktest) -> list[Block]:
    ours, rival = backtest.policies[:2]
    period, blocks = backtest.period, list[Block]()
    halves = np.array_split(np.subtract(rival.period_costs, ours.period_costs), 2)
    if len(halves[1]):
        first, second = (
            f"{'saved' if half.mean() >= 0 else 'lost'} {_money(backtest, abs(half.mean()))}"
            for half in halves
        )
        blocks.append(
            f"The plan {first} a {period} in the first half of the replay, and {second} in the "
            "second. Other orders would give other figures, so trust a saving that shows in both."
        )
    if backtest.hindsight is not None:
        blocks.append(
            "With hindsight, knowing every order in advance, no plan costs less than "
            f"{_money(backtest, backtest.hindsight)} a {period}."
        )
    return blocks


def _money(backtest: PlanBacktest, amount: float) -> str:
    return money(number(about(amount)), backtest.plant.currency)
