"""Checking a fit on sales that it has not seen, beside two simpler fits."""

import datetime
from typing import NamedTuple

import numpy as np
from scipy import special

from formulations.errors import InputError
from formulations.season.demand import Floats
from substock.files.sales_history import Sales
from substock.price_fitting.estimation import estimate_response
from substock.price_fitting.regular_prices import regular_prices

FEWEST_PERIODS = 2


class Holdout(NamedTuple):
    """Errors on the periods from `split` on, each as Σ|error| ÷ Σ sales.

    Periods in which a product sold out do not count for it, nor do products that are new.

    Attributes
    ----------
    mean_only, log_log
        The errors of each product's mean, and of a line through its log sales and log prices.
    sold, predicted
        By period: the pieces that count, and the fit's forecast of them.
    """

    split: datetime.date
    error: float
    mean_only: float
    log_log: float
    sold: Floats
    predicted: Floats


def check_on_later_sales(sales: Sales, split: datetime.date, elasticity: float | None) -> Holdout:
    """Fit to the periods that start before `split`, and forecast the rest from their prices."""
    before = sales.starts < np.datetime64(split)
    if before.sum() < FEWEST_PERIODS or before.all():
        raise InputError(
            f"{sales.place}: --split is {split}, which leaves too little on one side. The sales "
            f"run from {sales.first_day} to {sales.last_day}: give a date well in between."
        )
    early, late = sales.during(before), sales.during(~before)
    counted = late.on_sale & ~late.sold_out & early.on_sale.any(axis=0)
    sold = late.quantity * counted
    if not sold.any():
        raise InputError(
            f"{sales.place}: from {split} on, no earlier product has sales to check the fit on. "
            "Give an earlier --split."
        )

    def error(predicted: Floats) -> float:
        return float(np.abs(predicted - sold)[counted].sum() / sold.sum())

    ahead = int(late.times[-1] - early.times[-1])
    predicted = estimate_response(early, regular_prices(early), ahead, elasticity).expected(late)
    mean = (early.quantity * early.on_sale).sum(axis=0) / np.maximum(early.on_sale.sum(axis=0), 1)
    return Holdout(
        split=late.first_day,
        error=error(predicted),
        mean_only=error(mean),
        log_log=error(_log_log(early, late)),
        sold=sold.sum(axis=1),
        predicted=(predicted * counted).sum(axis=1),
    )


def _log_log(early: Sales, late: Sales) -> Floats:
    """Each product's least-squares line through its periods with sales, raised to their mean."""
    predicted = np.zeros_like(late.quantity)
    for i in range(len(early.names)):
        used = early.on_sale[:, i] & (early.quantity[:, i] > 0)
        if used.any():
            prices, pieces = np.log(early.price[used, i]), np.log(early.quantity[used, i])
            slope = np.polyfit(prices, pieces, 1)[0] if np.ptp(prices) > 1e-6 else 0.0
            intercept = special.logsumexp(pieces - slope * prices, b=1 / used.sum())
            line = intercept + slope * np.log(late.price[:, i])
            predicted[:, i] = np.exp(np.minimum(line, np.log(np.finfo(np.float32).max)))
    return predicted
