"""The result of planning."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from formulations.errors import InputError
from formulations.model_files import SUFFIXES
from formulations.plant import Plant
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Schedule
from substock import text
from substock.files.atomic import replacing
from substock.files.text import FilePath
from substock.planning.labels import span
from substock.solving.result import Status

if TYPE_CHECKING:
    import pandas as pd

_JSON_NAMES = {"source": "from", "target": "to"}
_RUNS_SHOWN = 30


@dataclass(frozen=True)
class PlannedRun:
    """One run. `start` and `end` are in periods from the plan's start, and span its changeover.

    `changeover_from` is None if the line is already set up, or if this is a free first set-up.
    `reason` says why a run of the first working periods is made then, and is empty later.
    """

    period: int
    date: datetime.date | None
    product: str
    quantity: float
    changeover_from: str | None
    changeover_time: float
    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class PlannedConversion:
    """Pieces to convert after the period's runs."""

    period: int
    date: datetime.date | None
    source: str
    target: str
    quantity: float


@dataclass(frozen=True)
class StockAhead:
    """A period's mean demand, and the net stock at its end: the mean and an 80% band."""

    period: int
    date: datetime.date | None
    product: str
    demand: float
    expected: float
    low: float
    high: float
    shortage_chance: float


@dataclass(frozen=True)
class PeriodLoad:
    """Shares of a period: worked, planned, and `needed` to make just the period's mean demand."""

    period: int
    date: datetime.date | None
    available: float
    production: float
    changeover: float
    needed: float


@dataclass(frozen=True)
class ProductOutlook:
    """A product over the whole plan.

    `fill_rate` is that to expect if the plan is made afresh in each period. (With the MILP, it is
    that of this plan unchanged.) `shortage_cost` is that of a piece owed for a period, or lost. It
    is `implied` if it comes from `min_fill_rate`.
    """

    name: str
    stock: float
    demand: float
    made: float
    fill_rate: float
    shortage_cost: float
    implied: bool


@dataclass(frozen=True)
class Shortage:
    """Periods in a row that end short if demand comes as forecast.

    `period` is the first of them, and `pieces` the most that are owed, or all that are lost.
    """

    product: str
    period: int
    date: datetime.date | None
    periods: int
    pieces: float
    chance: float


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Plan(text.Summary):
    """The runs and conversions of the coming periods, and what to expect of them.

    Attributes
    ----------
    stock, expected_cost, costs
        If the whole plan is carried out unchanged. Planning again in each period does better.
    shortages
        Those to expect. A short wait can be cheaper than one more changeover.
    behind
        Each product's last shortage, if the line is `overloaded`: demand needs more than its time.
    status
        "optimal" only with known demand and a closed gap.
    method
        "milp" or "heuristic".
    lower_bound
        With known demand and the MILP: no plan costs less.
    """

    plant: Plant
    set_up_for: str | None
    period: str
    periods: int
    dates: Sequence[datetime.date] | None
    runs: Sequence[PlannedRun]
    conversions: Sequence[PlannedConversion]
    stock: Sequence[StockAhead]
    load: Sequence[PeriodLoad]
    products: Sequence[ProductOutlook]
    shortages: Sequence[Shortage]
    behind: Sequence[Shortage]
    overloaded: bool
    expected_cost: float
    costs: Mapping[str, float]
    status: Status
    method: str
    lower_bound: float | None
    seconds: float
    sources: Mapping[str, str]
    notes: Sequence[str]
    _problem: Problem
    _schedule: Schedule

    def to_dict(self) -> dict[str, Any]:
        """The fields of `plan --json`."""
        tables = ("runs", "conversions", "stock", "load", "products", "shortages", "behind")
        return {
            "status": str(self.status),
            "method": self.method,
            "period": self.period,
            "periods": self.periods,
            "start": self.dates[0].isoformat() if self.dates else None,
            "expected_cost": self.expected_cost,
            "costs": dict(self.costs),
            "lower_bound": self.lower_bound,
            "overloaded": self.overloaded,
            **{table: [_record(row) for row in getattr(self, table)] for table in tables},
            "seconds": self.seconds,
            "notes": list(self.notes),
        }

    def runs_frame(self) -> "pd.DataFrame":
        """The runs, in order."""
        return _frame(self.runs, PlannedRun)

    def conversions_frame(self) -> "pd.DataFrame":
        """The conversions."""
        return _frame(self.conversions, PlannedConversion)

    def stock_frame(self) -> "pd.DataFrame":
        """The stock ahead, with a row for each period and product."""
        return _frame(self.stock, StockAhead)

    def load_frame(self) -> "pd.DataFrame":
        """The use of the line in each period."""
        return _frame(self.load, PeriodLoad)

    def products_frame(self) -> "pd.DataFrame":
        """Each product over the whole plan."""
        return _frame(self.products, ProductOutlook)

    def shortages_frame(self) -> "pd.DataFrame":
        """The shortages to expect."""
        return _frame(self.shortages, Shortage)

    def model(self) -> Any:
        """The MILP as a Pyomo model, with this plan's set-ups as the values to start from.

        To have it solved into a new plan, pass `extend_model` to `substock.plan`.
        """
        from linear_programs.lot_sizing.model import build
        from linear_programs.lot_sizing.schedules import set_start

        model = build(self._problem)
        set_start(model, self._problem, self._schedule)
        return model

    def export(self, path: FilePath) -> None:
        """Write the MILP as an .lp or .mps file. A failure leaves the old file whole."""
        from linear_programs.lot_sizing.export import write

        if Path(path).suffix.lower() not in SUFFIXES:
            raise InputError(f"{path}: the model is written as .lp or .mps. End the name in one.")
        with replacing(path) as draft:
            write(self.model(), self._problem, draft)

    def write(self, path: FilePath) -> None:
        """Write the run list, the stock ahead and the shortages as a workbook."""
        from substock.planning.workbook import write_plan

        write_plan(self, path)

    @property
    def headline(self) -> str:
        """The plan's length and cost, and how exact that is."""
        start = f" from {self.dates[0]}" if self.dates else ""
        if self.status == Status.OPTIMAL:
            exactness = "proved optimal"
        elif self.lower_bound is not None:
            exactness = f"not proved optimal: no plan costs under {text.figure(self.lower_bound)}"
        else:
            exactness = "not proved optimal"
        cost = text.figure(self.expected_cost)
        return (
            f"Plan for {span(self.periods, self.period)}{start}: expected cost {cost}, {exactness}."
        )

    def __str__(self) -> str:
        when = "date" if self.dates else self.period
        parts = [self.headline]
        if self.runs:
            rows = [
                (run.date or run.period + 1, run.product, run.quantity, run.changeover_from)
                for run in self.runs[:_RUNS_SHOWN]
            ]
            parts.append(text.table((when, "make", "pieces", "changeover from"), _exact(rows)))
        else:
            parts.append("Nothing needs to be made.")
        if len(self.runs) > _RUNS_SHOWN:
            parts.append(f"... and {len(self.runs) - _RUNS_SHOWN} later runs.")
        if self.conversions:
            moves = [
                (move.date or move.period + 1, move.source, move.quantity, move.target)
                for move in self.conversions[:_RUNS_SHOWN]
            ]
            parts.append(text.table((when, "convert", "pieces", "into"), _exact(moves)))
        if reasons := [f"{run.product}: {run.reason}" for run in self.runs if run.reason]:
            parts.append(text.printable("\n".join(["Why these first:", *reasons[:_RUNS_SHOWN]])))
        if self.shortages:
            gaps = [
                (gap.date or gap.period + 1, gap.product, text.figure(gap.pieces, 3), gap.periods)
                for gap in self.shortages[:_RUNS_SHOWN]
            ]
            parts.append(text.table((when, "short of", "pieces", f"{self.period}s"), gaps))
        totals = [(p.name, p.stock, p.demand, p.made, f"{p.fill_rate:.1%}") for p in self.products]
        parts.append(text.table(("product", "stock now", "demand", "made", "fill rate"), totals))
        costs = (f"{k.replace('_', ' ')} {text.figure(v)}" for k, v in self.costs.items() if v)
        lines = [f"Costs: {', '.join(costs) or 'none'}.", *(f"Note: {n}" for n in self.notes)]
        return "\n\n".join([*parts, text.printable("\n".join(lines))])

    def __repr__(self) -> str:
        return f"<Plan: {self.headline}>"


def _exact(rows: Sequence[tuple[Any, str, float, str | None]]) -> list[tuple[Any, ...]]:
    return [(when, name, text.figure(pieces, 6), other) for when, name, pieces, other in rows]


def _record(row: Any) -> dict[str, Any]:
    return {
        _JSON_NAMES.get(key, key): value.isoformat() if isinstance(value, datetime.date) else value
        for key, value in vars(row).items()
    }


def _frame(rows: Sequence[Any], kind: Any) -> "pd.DataFrame":
    import pandas as pd

    columns = [_JSON_NAMES.get(field.name, field.name) for field in fields(kind)]
    frame = pd.DataFrame([tuple(vars(row).values()) for row in rows], columns=columns)
    return frame.assign(date=pd.to_datetime(frame["date"])) if "date" in frame else frame
