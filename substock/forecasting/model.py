"""The forecast on plain arrays: past demand in, and the coming periods' demand out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from substock.forecasting.launches import launch_factor
from substock.forecasting.patterns import open_days, weekday_indices, yearly_indices
from substock.forecasting.settings import SETTINGS
from substock.forecasting.smoothers import combine
from substock.forecasting.spread import spread
from substock.forecasting.sums import Floats, delayed


@dataclass(frozen=True, eq=False)
class Prediction:
    """Demand ahead. Every array has a row for each product and a column for each period.

    Attributes
    ----------
    mean, sd
        Of each period's demand.
    low, high
        The band that holds it four times in five.
    total_sd
        Of the demand from the first period up to and including this one.
    carry
        The share of a surprise that is still there 0, 1, 2, ... periods later.
    correlation
        The mean correlation between two products' surprises in one period.
    earlier
        For each period of the history, what was forecast for it one period before.
    """

    mean: Floats
    sd: Floats
    low: Floats
    high: Floats
    total_sd: Floats
    carry: Floats
    correlation: float
    earlier: Floats


def predict(history: ArrayLike, periods: int, period: str = "week") -> Prediction:
    """Forecast the `periods` after a history with a row for each product and a column a period."""
    settings = SETTINGS[period]
    demand = np.asarray(history, float)[:, -settings.memory :].clip(0)
    unit = np.where(demand.any(1), demand.max(1), 1.0)[:, None]
    demand = demand / unit
    live = np.maximum.accumulate(demand > 0, 1).astype(float)
    ahead = max(periods, settings.span)
    weekdays = np.ones((len(demand), demand.shape[1] + ahead))
    if period == "day":
        weekdays = weekday_indices(demand, live, ahead)
    seasons, known = yearly_indices(demand, live, weekdays, settings)
    patterns = [weekdays, *(weekdays * season for season in seasons)]
    forecasts = combine(demand, live, patterns, known, settings, ahead)
    forecasts *= launch_factor(demand, live, settings)[..., None]
    shocks, carry, band, correlation = spread(demand, live, forecasts, settings)
    scale = unit * (open_days(demand, periods) if period == "day" else 1)
    mean, carry = forecasts[:, -1, :periods] * scale, carry[:, :periods]
    shocks = shocks[:, :periods] * scale
    sd = shocks * np.sqrt(np.cumsum(carry**2, 1))
    low = np.clip(mean + band[:, :1] * sd, 0, mean)
    high = np.maximum(mean + band[:, 1:] * sd, mean)
    earlier = delayed(forecasts[..., 0]) * unit
    return Prediction(mean, sd, low, high, total_sd(sd, carry), carry, correlation, earlier)


def total_sd(sd: Floats, carry: Floats) -> Floats:
    """The sd of the running total of demand, given each period's sd and how surprises carry on."""
    shocks = sd / np.sqrt(np.cumsum(carry**2, 1))
    effects, totals = np.zeros_like(sd), np.empty_like(sd)
    for now in range(sd.shape[1]):
        effects[:, : now + 1] += shocks[:, now, None] * carry[:, now::-1]
        totals[:, now] = np.sqrt((effects**2).sum(1))
    return totals
