"""A plan as a workbook: the run list to hand to the line, and what to expect of it."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from substock import text
from substock.files.tables import Sheet, write_table, write_workbook
from substock.files.text import FilePath
from substock.files.time_units import DAYS
from substock.planning.labels import (
    COSTS,
    LIKELY,
    about,
    capital,
    full_date,
    is_on_the_clock,
    span,
    when,
)

Plan = Any  # `result.Plan`, whose `write` imports this module

_DAY = "ddd d mmm"
_PERIODS_ACROSS = 16  # more would print too small, so a longer plan lists its periods downwards


def write_plan(plan: Plan, path: FilePath) -> None:
    """Write the plan as a workbook, or its runs alone as CSV or TSV."""
    if Path(path).suffix.lower() != ".xlsx":
        write_table(plan.runs_frame(), path)
        return
    sheets = [_runs(plan), *([_conversions(plan)] if plan.conversions else [])]
    write_workbook([*sheets, _stock(plan), _shortages(plan), _load(plan), *_details(plan)], path)


def _runs(plan: Plan) -> Sheet:
    period = plan.period
    days, clock = (DAYS[period], "[h]:mm") if is_on_the_clock(plan.plant.time_unit) else (1, "0%")
    headers = ("No.", "Product", "Quantity", "Changeover from", "Line time", "Stock after")
    after = {(row.period, row.product): row.expected for row in plan.stock}
    rows = [
        (
            _date(run),
            number,
            run.product,
            run.quantity,
            run.changeover_from,
            (run.end - run.start) * days,
            after[run.period, run.product],
            None,
            None,
        )
        for number, run in enumerate(plan.runs, start=1)
    ]
    titles = [f"Run list for {_dates(plan)}"]
    if not rows:
        titles.append("Nothing needs to be made.")
    else:
        set_up = f" The line is set up for {plan.set_up_for}." if plan.set_up_for else ""
        titles += [
            f"Make the runs in this order.{set_up}",
            "Shaded runs come first. Later ones may change when the plan is made again.",
            f"Line time includes the changeover. Stock after is expected at the {period}'s end.",
        ]
    if any(run.quantity == 0 for run in plan.runs):
        titles.append("A quantity of 0 means: only change over.")
    if plan.conversions:
        titles.append("After the runs, see the sheet Conversions.")
    if plan.overloaded:
        titles.append("The line is overloaded: see the sheet Shortages.")
    pieces = _pieces(run.quantity for run in plan.runs)
    return Sheet(
        "Runs",
        _frame((_when(plan), *headers, "Made", "Initials"), rows),
        titles=titles,
        formats=_dated(plan) | {"Quantity": pieces, "Stock after": pieces, "Line time": clock},
        widths={_when(plan): 12, "No.": 5, "Made": 12, "Initials": 10},
        shaded=[row for row, run in enumerate(plan.runs) if run.period == plan.runs[0].period],
        ruled=_new_periods(plan.runs),
        boxed=("Made", "Initials"),
    )


def _conversions(plan: Plan) -> Sheet:
    rows = [(_date(m), m.source, m.target, m.quantity, None, None) for m in plan.conversions]
    return Sheet(
        "Conversions",
        _frame((_when(plan), "From", "To", "Quantity", "Done", "Initials"), rows),
        titles=[f"Conversions for {_dates(plan)}", f"Convert after the {plan.period}'s runs."],
        formats=_dated(plan) | {"Quantity": _pieces(move.quantity for move in plan.conversions)},
        widths={_when(plan): 12, "Done": 12, "Initials": 10},
        ruled=_new_periods(plan.conversions),
        boxed=("Done", "Initials"),
    )


def _stock(plan: Plan) -> Sheet:
    names = plan.plant.names
    across = plan.periods <= max(_PERIODS_ACROSS, len(names))
    labels = ["Now", *(_label(plan, load, across=across) for load in plan.load)]
    cells = {name: [product.stock] for name, product in zip(names, plan.products, strict=True)}
    for row in plan.stock:
        cells[row.product].append(row.expected)
    risky = [row for row in plan.stock if row.shortage_chance >= LIKELY]
    frame = pd.DataFrame(cells, pd.Index(labels, name=_when(plan)))
    shaded = [(row.period + 1, row.product) for row in risky]
    if across:
        frame = frame.T.rename_axis("Product")
        position = {name: place for place, name in enumerate(names)}
        shaded = [(position[row.product], labels[row.period + 1]) for row in risky]
    return Sheet(
        "Stock ahead",
        frame,
        titles=[
            f"Stock expected at the end of each {plan.period}",
            "Below 0 are backorders. Shaded: at least one chance in four of a shortage.",
        ],
        formats=dict.fromkeys(frame.columns, _pieces(row.demand for row in plan.stock)),
        widths=dict.fromkeys(labels, 9),
        shaded=shaded,
    )


def _shortages(plan: Plan) -> Sheet:
    headers = ("From", "Product", "Pieces short", f"For {plan.period}s", "Chance")
    rows = [(_date(s), s.product, s.pieces, s.periods, s.chance) for s in plan.shortages]
    titles = ["Shortages to expect", "If demand comes as forecast and the plan is not changed."]
    if plan.overloaded:
        titles.append("The line is overloaded, so it cannot keep up with every product.")
    titles.append("A short wait can cost less than one more changeover." if rows else "None.")
    pieces = _pieces(gap.pieces for gap in plan.shortages)
    formats = {"From": _DAY if plan.dates else "0", "Pieces short": pieces, "Chance": "0%"}
    return Sheet(
        "Shortages", _frame(headers, rows), titles=titles, formats=formats, widths={"From": 12}
    )


def _load(plan: Plan) -> Sheet:
    headers = ("Working time", "Making", "Changing over", "Free", "Needed for demand")
    rows = []
    for load in plan.load:
        free = max(load.available - load.production - load.changeover, 0)
        rows.append(
            (_date(load), load.available, load.production, load.changeover, free, load.needed)
        )
    return Sheet(
        "Load",
        _frame((_when(plan), *headers), rows),
        titles=["Load on the line", f"As shares of a whole {plan.period}."],
        formats=_dated(plan) | dict.fromkeys(headers, "0%"),
        widths={_when(plan): 12},
    )


def _details(plan: Plan) -> list[Sheet]:
    money = f" {plan.plant.currency}" if plan.plant.currency else ""
    facts = [("Result", plan.headline)]
    facts += [(COSTS[k], text.figure(about(v)) + money) for k, v in plan.costs.items() if v]
    facts += [(f"Why {run.product} now", run.reason) for run in plan.runs if run.reason]
    facts += [("Note", note) for note in plan.notes]
    files = {"plant": plan.plant.source, **plan.sources}
    facts += [(capital(table), file) for table, file in files.items() if file]
    headers = ("Product", "Demand", "Expected stock", "Low", "High", "Chance of a shortage")
    rows = [
        (_date(s), s.product, s.demand, s.expected, s.low, s.high, s.shortage_chance)
        for s in plan.stock
    ]
    formats = dict.fromkeys(headers[1:-1], _pieces(row.demand for row in plan.stock))
    return [
        Sheet(
            "About",
            _frame(("Item", "Detail"), facts),
            titles=["About this plan"],
            widths={"Detail": 90},
        ),
        Sheet(
            "Stock",
            _frame((_when(plan), *headers), rows),
            titles=[
                "Demand and stock in detail",
                "The stock is between low and high four times in five.",
            ],
            formats=_dated(plan) | formats | {headers[-1]: "0%"},
            widths={_when(plan): 12},
            ruled=_new_periods(plan.stock),
        ),
    ]


def _frame(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(headers))


def _when(plan: Plan) -> str:
    """The header of the column of periods."""
    if plan.dates is None:
        return capital(plan.period)
    return "Date" if plan.period == "day" else "Week of"


def _date(row: Any) -> Any:
    return row.date or row.period + 1


def _dated(plan: Plan) -> dict[str, str]:
    return {_when(plan): _DAY} if plan.dates else {}


def _dates(plan: Plan) -> str:
    start = f" from {plan.dates[0]:%a} {full_date(plan.dates[0])}" if plan.dates else ""
    return span(plan.periods, plan.period) + start


def _label(plan: Plan, load: Any, *, across: bool) -> str:
    """A period as a header. The year keeps the labels of a long plan apart."""
    if load.date and (load.date - plan.load[0].date).days >= 365:
        return full_date(load.date)
    words = capital(when(load.date, load.period, plan.period).removeprefix("week of "))
    return words.replace(" ", "\n", 1) if load.date and plan.period == "day" and across else words


def _new_periods(rows: Sequence[Any]) -> list[int]:
    return [k for k in range(1, len(rows)) if rows[k].period != rows[k - 1].period]


def _pieces(quantities: Iterable[float]) -> str:
    """A number format: whole pieces, unless the quantities are small and not whole."""
    sizes = sorted(size for size in quantities if size > 0)
    if all(math.isclose(size, round(size)) for size in sizes) or sizes[len(sizes) // 2] >= 10:
        return "#,##0"
    return "#,##0.00"
