"""Results as self-contained pages, and the pages' figures for use in Python."""

import importlib
import os
from typing import TYPE_CHECKING

from formulations.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from substock.reports.page import Page

__all__ = ["figures", "write_report"]

# By name, so that a page about prices does not load the plant solvers.
_PAGES = {
    "Solution": "solution",
    "Evaluation": "evaluation",
    "Comparison": "comparison",
    "Frontier": "frontier",
    "Backtest": "backtest",
    "PricePlan": "pricing",
    "SecondPrice": "second_price",
    "MarkdownPlan": "markdown",
    "PriceFit": "price_fit",
    "Plan": "plan",
    "Forecast": "forecast",
    "PlanBacktest": "plan_backtest",
}


def write_report(result: object, path: str | os.PathLike[str]) -> None:
    """Write a result as one HTML page that needs no network and no script.

    Parameters
    ----------
    result
        What `solve`, `evaluate`, `compare`, `frontier`, `backtest`, `price`, `value_plan` or
        `second_price` returns.
    path
        Ends in .html. A failure leaves the old file whole.

    Raises
    ------
    InputError
        If the result has no report, or the path cannot take one.
    """
    from substock.reports.destination import check_destination

    check_destination(path)
    _page_of(result).write(path)


def figures(result: object) -> dict[str, "Figure"]:
    """The figures of a result's report, by name and in the page's order.

    They are new matplotlib figures, unknown to pyplot, and need no display.

    Raises
    ------
    InputError
        If the result has no report.
    """
    return {chart.name: chart.figure for chart in _page_of(result).charts}


def _page_of(result: object) -> "Page":
    from substock.reports.style import styled

    for kind in type(result).__mro__:
        if kind.__module__.startswith("substock.") and kind.__name__ in _PAGES:
            module = importlib.import_module(f"substock.reports.pages.{_PAGES[kind.__name__]}")
            with styled():
                return module.page(result)
    raise InputError(
        f"there is no report for a {type(result).__name__}. Give the result of solve, evaluate, "
        "compare, frontier, backtest, price, value_plan or second_price."
    )
