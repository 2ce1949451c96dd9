"""`fit`: from an order history, and perhaps a cost sheet, to a plant."""

from collections.abc import Sequence
from dataclasses import replace

from formulations import checks
from formulations.errors import InputError
from substock.files.costs import read_costs
from substock.files.histories import keep_only, product_list, read_history
from substock.files.history import Day, History
from substock.files.tables import TableLike, as_source
from substock.files.time_units import DAYS
from substock.fitting.costing import build_plant, match_products, time_unit_of
from substock.fitting.demand import fit_demand
from substock.fitting.result import Fit


def fit(
    history: History | TableLike,
    *,
    costs: TableLike | None = None,
    period: str | None = None,
    lot_size: float | None = None,
    only: Sequence[str] | str | None = None,
    since: Day | None = None,
    before: Day | None = None,
    substitution_rate: float | None = None,
    substitution_cost: float | None = None,
    conversions: TableLike | None = None,
    changeovers: TableLike | None = None,
    product: str | None = None,
    date: str | None = None,
    quantity: str | None = None,
    sheet: str | None = None,
    costs_sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Fit:
    """Fit demand rates, a lot size and order sizes that keep each product's mean and variance.

    Parameters
    ----------
    history
        A table of orders, a list of such tables, or what `read_history` made of them.
    costs
        A table with each product's production_rate, holding_cost and backorder_cost. With it,
        the result has a `plant`.
    period
        "day" or "week": the time unit of the result, and of costs that name none. By default a
        day, or a week if the costs are per week or longer.
    lot_size
        By default that of the costs, or else the coarsest that keeps the variances.
    only
        The products to fit.
    since, before
        Fit only the days from the one date on, and before the other.
    substitution_rate, substitution_cost, conversions, changeovers
        As in `read_plant`. The rate is per `period`; the tables have the time unit of the costs.
    product, date, quantity, sheet, encoding, decimal, day_first
        As in `read_history`.
    costs_sheet
        The workbook's sheet of costs, if several could be.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous, or a product has orders but no costs.

    Warns
    -----
    DataWarning
        Of trend, seasonality, late launches and thin data.
    """
    if period is not None:
        checks.one_of(period, ("day", "week"), "period")
    if costs is None and (substitution_rate, substitution_cost, conversions) != (None,) * 3:
        raise InputError("conversions belong to a whole plant. Give --costs as well.")
    if costs is None and changeovers is not None:
        raise InputError("changeovers belong to a whole plant. Give --costs as well.")
    prices = None
    if costs is not None:
        source = as_source(costs, sheet=costs_sheet, encoding=encoding, decimal=decimal)
        prices = read_costs(replace(source, scope="costs"), period or "day")
    if not isinstance(history, History):
        history = read_history(
            history,
            product=product,
            date=date,
            quantity=quantity,
            only=only,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            day_first=day_first,
            products=list(prices.products) if prices else (),
        )
    elif names := product_list(only, history.names):
        history = keep_only(history, names)
    orders = history.between(since, before)
    if prices is None:
        return fit_demand(orders, period or "day", lot_size)
    match_products(prices, history, chosen=only is not None)
    unit = time_unit_of(prices, history, period)
    period = period or ("week" if DAYS[unit] >= 7 else "day")
    result = fit_demand(orders, period, prices.lot_size if lot_size is None else lot_size)
    prices = prices.with_pairs(unit, conversions, changeovers)
    plant = build_plant(result, prices, unit, substitution_rate, substitution_cost)
    return replace(result, plant=plant)
