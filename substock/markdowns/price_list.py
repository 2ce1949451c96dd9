"""A markdown plan as a workbook: the prices for now, those to expect, and the gain."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from substock.files.atomic import check_writable
from substock.files.reading import counted
from substock.files.tables import Sheet, write_table, write_workbook
from substock.files.text import FilePath
from substock.markdowns.result import ALTERNATIVES, MarkdownPlan, remark

_MONEY, _WHOLE = "#,##0.00", "#,##0"
_SMALL_PRICE = 0.1  # below it, hundredths would change the discount too much


def write_price_list(plan: MarkdownPlan, path: FilePath) -> None:
    """Write the prices for now as a formatted workbook, or only their table as CSV.

    With its stock brought up to date, the list serves as the next period's stock table.

    Raises
    ------
    InputError
        If the path cannot be written, or is not that of a table.
    """
    check_price_list_destination(path)
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook([_prices(plan), _path(plan), _gains(plan)], path)
    else:
        write_table(_prices(plan).frame, path)


def check_price_list_destination(path: FilePath) -> None:
    """Refuse a path that cannot take a price list."""
    check_writable(path)
    if Path(path).suffix.lower() not in (".xlsx", ".csv", ".tsv"):
        raise InputError(f"{path}: a price list is a table. End the name in .xlsx or .csv.")


def _frame(headers: Iterable[str], rows: Iterable[Iterable[Any]]) -> Any:
    import pandas as pd

    return pd.DataFrame(rows, columns=list(headers))


def _percent_format(plan: MarkdownPlan) -> str:
    return "0%" if all(round(d, 2) == d for d in plan.season.discounts) else "0.0%"


def _prices(plan: MarkdownPlan) -> Sheet:
    season, changes = plan.season, set(plan.changes)
    is_small = min(product.price for product in plan.products) < _SMALL_PRICE
    decimals, money = (6, "0.000000") if is_small else (2, _MONEY)
    formats = {"Price": money, "Discount": _percent_format(plan), "Regular price": money}
    formats |= {"Stock": _WHOLE, "Expected left": "#,##0.0"}
    rows = [
        (
            *(p.name, round(p.price, decimals), p.discount, p.regular_price, p.stock),
            *(round(p.expected_left, 1), remark(p)),
        )
        for p in plan.products
    ]
    currency = f" Prices are in {season.currency}." if season.currency else ""
    titles = [
        plan.headline(),
        f"Made on {datetime.date.today()}, with {counted(len(season.traffic), season.period)} "
        f"left. Shaded prices are new.{currency}",
    ]
    return Sheet(
        "Prices",
        _frame(["Product", *formats, "Note"], rows),
        titles=titles,
        formats=formats,
        shaded=[row for row, product in enumerate(plan.products) if product in changes],
    )


def _path(plan: MarkdownPlan) -> Sheet:
    season = plan.season
    unit = season.period.capitalize()
    headers = ["Now", *(f"{unit} {t}" for t in range(2, len(season.traffic) + 1))]
    rows = [
        [name, *discounts] for name, discounts in zip(season.names, plan.likely_path, strict=True)
    ]
    titles = [
        "Discounts to expect",
        f"A forecast: plan again every {season.period}. Blank means probably sold out.",
    ]
    formats = dict.fromkeys(headers, _percent_format(plan))
    return Sheet("Later", _frame(["Product", *headers], rows), titles=titles, formats=formats)


def _gains(plan: MarkdownPlan) -> Sheet:
    rows: list[list[Any]] = [["This plan", plan.revenue, None, None, None]]
    for name, words in ALTERNATIVES.items():
        other, gain = plan.alternatives[name], plan.gains[name]
        share = gain / other if other > 0 else None
        rows.append([words.capitalize(), other, gain, share, plan.gain_errors[name]])
    money = _WHOLE if abs(plan.revenue) >= 1000 else _MONEY
    formats = {"Expected revenue": money, "This plan gains": money, "Share": "0.0%"}
    formats["Error of the gain"] = money
    titles = ["What the plan is worth", "Revenue from now on, with the salvage value."]
    return Sheet("Gain", _frame(["Pricing", *formats], rows), titles=titles, formats=formats)
