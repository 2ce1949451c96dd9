"""The page of a plan."""

from collections.abc import Sequence

from substock.planning.labels import COSTS, about, capital, full_date, line_time, span, when
from substock.planning.result import Plan, PlannedRun
from substock.reports.charts.schedule import gantt_chart, load_chart, stock_chart
from substock.reports.page import Block, Fact, Page, Section, Table
from substock.reports.pages.inputs import plant_inputs
from substock.reports.wording import listed, money, number, quoted, shortened

_MOST_CHARTS = 12
_NAMED_RUNS = 2  # in the title


def page(plan: Plan) -> Page:
    """What to make first and why, then the whole plan and what to expect of it."""
    first = [run for run in plan.runs if run.period == plan.runs[0].period]
    sections = [
        Section("The first runs, and why now", _first_runs(plan, first)),
        Section("The whole plan", _whole_plan(plan)),
        Section("Shortages to expect", _shortages(plan)),
        Section("The stock ahead", _stock(plan)),
        Section("The load", [load_chart(plan)]),
        Section("The cost, and how sure it is", _cost(plan)),
        Section("Notes", plan.notes[plan.overloaded :]),
    ]
    return Page(
        _decision(plan, first),
        [*plan.notes[: plan.overloaded], _lead(plan)],
        sections,
        _facts(plan),
        "Plan",
        inputs=plant_inputs(plan.plant, _sources(plan)),
    )


def _decision(plan: Plan, first: Sequence[PlannedRun]) -> str:
    if not first:
        return f"Make nothing in the next {span(plan.periods, plan.period)}"
    day = when(first[0].date, first[0].period, plan.period)
    steps = [
        f"make {_pieces(run.quantity)} of {shortened(run.product, 32)}"
        if run.quantity
        else f"change over to {shortened(run.product, 32)}"
        for run in first[:_NAMED_RUNS]
    ]
    if more := len(first) - len(steps):
        steps.append(span(more, "more run"))
    if first[0].period and any(load.available for load in plan.load[: first[0].period]):
        day = f"nothing is due until {'the ' * day.startswith('week of')}{day}"
    return f"{capital(day)}: {', then '.join(steps).replace('then make ', 'then ')}"


def _lead(plan: Plan) -> str:
    start = f" from {full_date(plan.dates[0])}" if plan.dates else ""
    words = (
        f"The plan covers {span(plan.periods, plan.period)}{start}, and is expected to cost "
        f"{_money(plan, plan.expected_cost)}."
    )
    if plan.runs:
        words += " Carry out the first runs, and then plan again with the new stock and orders."
    first = plan.runs[0].period if plan.runs else 0
    if moves := [move for move in plan.conversions if move.period <= first]:
        steps = (
            f"{_pieces(m.quantity)} of {quoted(m.source)} into {quoted(m.target)}" for m in moves
        )
        words += f" Also convert {listed(steps)}."
    return words


def _facts(plan: Plan) -> list[Fact]:
    demand = sum(product.demand for product in plan.products)
    served = sum(product.demand * product.fill_rate for product in plan.products)
    time = sum(load.available for load in plan.load)
    busy = sum(load.production + load.changeover for load in plan.load)
    changeovers = sum(run.changeover_from is not None for run in plan.runs)
    short = len({gap.product for gap in plan.shortages})
    return [
        Fact(
            "Expected cost",
            _money(plan, plan.expected_cost),
            f"over {span(plan.periods, plan.period)}",
        ),
        Fact(
            "Fill rate",
            _share(served / demand if demand else 1),
            f"if you plan again each {plan.period}"
            if plan.method == "heuristic"
            else "of this plan",
        ),
        Fact(
            "Line in use",
            _share(busy / time if time else 0),
            f"with {span(changeovers, 'changeover')}",
        ),
        Fact("Products short", f"{short} of {len(plan.products)}", "if demand is as forecast"),
    ]


def _first_runs(plan: Plan, first: Sequence[PlannedRun]) -> list[Block]:
    return [
        f"{place}. {run.product}, {_pieces(run.quantity)} pieces. {run.reason}"
        for place, run in enumerate(first, start=1)
    ]


def _whole_plan(plan: Plan) -> list[Block]:
    blocks: list[Block] = []
    period, unit = plan.period, plan.plant.time_unit
    if plan.runs:
        rows = [
            (
                capital(when(run.date, run.period, period)).replace(" ", "\N{NO-BREAK SPACE}"),
                run.product,
                _pieces(run.quantity),
                line_time(run.end - run.start, period, unit),
                line_time(run.changeover_time, period, unit) if run.changeover_time else None,
            )
            for run in plan.runs
        ]
        headers = ("When", "Make", "Pieces", "Line time", "Changeover")
        caption = "In order. Line time includes the changeover."
        caption += f" Times are shares of a whole {period}." * rows[0][3].endswith("%")
        blocks += [gantt_chart(plan), Table(headers, rows, caption, 2)]
    if plan.conversions:
        moves = [
            (capital(when(m.date, m.period, period)), m.source, m.target, _pieces(m.quantity))
            for m in plan.conversions
        ]
        caption = f"Conversions come after the {period}'s runs."
        blocks.append(Table(("When", "Convert", "Into", "Pieces"), moves, caption, 3))
    return blocks


def _shortages(plan: Plan) -> list[Block]:
    if not plan.shortages:
        return ["None, if demand comes as forecast."]
    rows = [
        (
            gap.product,
            capital(when(gap.date, gap.period, plan.period)),
            span(gap.periods, plan.period),
            _rough(gap.pieces),
            _share(gap.chance),
        )
        for gap in plan.shortages
    ]
    caption = "If demand comes as forecast. A short wait can cost less than one more changeover."
    return [Table(("Product", "From", "For", "Pieces", "Chance"), rows, caption, 2)]


def _stock(plan: Plan) -> list[Block]:
    products = plan.products
    words = f"At the end of each {plan.period}. Below 0 are backorders."
    if any(row.low < row.high for row in plan.stock):
        words += " The band widens because it assumes that the plan is never revised."
    # Those with most at stake: the cost of the pieces that may be late.
    at_stake = [-p.demand * (1 - p.fill_rate) * p.shortage_cost for p in products]
    shown = sorted(sorted(range(len(products)), key=at_stake.__getitem__)[:_MOST_CHARTS])
    if len(shown) < len(products):
        words += f" These are the {len(shown)} products whose shortages may cost most."
    rows = [
        (p.name, _pieces(p.stock), _rough(p.demand), _pieces(p.made), _share(p.fill_rate))
        for p in products
    ]
    headers = ("Product", "Stock now", "Demand", "Made", "Fill rate")
    table = Table(
        headers, rows, "Over the whole plan. The fill rate is the share delivered on time."
    )
    return [words, *(stock_chart(plan, product) for product in shown), table]


def _cost(plan: Plan) -> list[Block]:
    parts = [f"{_money(plan, v)} for {COSTS[k].lower()}" for k, v in plan.costs.items() if v]
    if plan.status == "optimal":
        sureness = "Demand is taken as known, and it is proved that no plan costs less."
    elif plan.lower_bound is not None:
        sureness = (
            "The plan is not proved to be the best, but none costs less than "
            f"{_money(plan, plan.lower_bound)}."
        )
    else:
        sureness = "The plan is the best that the search found, and is not proved to be the best."
    return [
        f"The expected cost is {listed(parts) if parts else 'nothing'}. {sureness}",
        "To see what planning this way would have saved against your minimum and maximum levels, "
        f"replay your history with substock backtest --replan {plan.period}.",
    ]


def _sources(plan: Plan) -> str:
    words = [f"{capital(table)}: {file}." for table, file in plan.sources.items()]
    if plan.set_up_for:
        words.append(f"The line is set up for {quoted(plan.set_up_for)}.")
    return " ".join(words)


def _pieces(count: float) -> str:
    return number(count, 3)


def _rough(count: float) -> str:
    return number(about(count, 2 if abs(count) < 100 else 3), 3)


def _money(plan: Plan, amount: float) -> str:
    return money(number(about(amount)), plan.plant.currency)


def _share(share: float) -> str:
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
