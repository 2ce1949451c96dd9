"""Slow changes in a level of sales, as a sum of a few smooth curves.

The drift is a stationary process whose correlation over a lag is exp(−lag / memory). The curves
are its leading principal components over the history, so their weights are independent and have
one variance.
"""

from typing import NamedTuple

import numpy as np

from formulations.season.demand import Floats, Integers

_MEMORY = {"day": 182, "week": 26, "month": 6}  # half a year, the life of a range
_PERIODS_PER_CURVE, _MOST_CURVES = 4, 20  # quicker changes count as noise


class Drift(NamedTuple):
    """The curves by period, each measured from its forecast for the periods ahead.

    `unforeseen` is the share of the drift's variance that those periods' mean keeps even when the
    weights are known.
    """

    curves: Floats
    unforeseen: float


def drift_of(times: Integers, period: str, ahead: int) -> Drift:
    """The drift over these periods, seen from the `ahead` periods that follow them."""
    future = times[-1] + 1 + np.arange(ahead)

    def correlation(first: Integers, second: Integers) -> Floats:
        return np.exp(-np.abs(np.subtract.outer(first, second)) / _MEMORY[period])

    count = int(np.clip(len(times) // _PERIODS_PER_CURVE, 1, _MOST_CURVES))
    sizes, shapes = np.linalg.eigh(correlation(times, times))
    roots, shapes = np.sqrt(sizes[-count:]), shapes[:, -count:]
    forecast = correlation(future, times).mean(axis=0) @ shapes / roots
    unforeseen = correlation(future, future).mean() - forecast @ forecast
    return Drift(shapes * roots - forecast, float(unforeseen))
