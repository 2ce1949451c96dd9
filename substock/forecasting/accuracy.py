"""How far off the forecast was in the user's own history, beside a moving average."""

from dataclasses import dataclass

import numpy as np

from substock.forecasting.sums import Floats, delayed, window

WINDOWS = {"day": 28, "week": 13, "month": 12, "quarter": 8}  # of the usual moving average
_LEAST_TESTED = 4  # periods
_MOST_WINDOWS = 3  # older errors say little about today's demand


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Each product's mean demand and mean absolute errors, one period ahead, in pieces.

    They cover the history's last `periods`. The moving average is over `window` periods.
    """

    periods: int
    window: int
    demand: Floats
    error: Floats
    average_error: Floats

    @property
    def overall(self) -> tuple[float, float]:
        """The errors of the forecast and of the moving average, as shares of all demand."""
        demand = self.demand.sum()
        return float(self.error.sum() / demand), float(self.average_error.sum() / demand)


def accuracy(past: Floats, earlier: Floats, period: str) -> Accuracy | None:
    """The record of the `earlier` forecasts of the `past`, if there is demand to test them on."""
    length = WINDOWS[period]
    tested = min(past.shape[1] - length, _MOST_WINDOWS * length)
    if tested < _LEAST_TESTED or not past[:, -tested:].any():
        return None
    actual, average = past[:, -tested:], delayed(window(past, length - 1, 0)) / length
    errors = (np.abs(actual - each[:, -tested:]).mean(1) for each in (earlier, average))
    return Accuracy(tested, length, actual.mean(1), *errors)
