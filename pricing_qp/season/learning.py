"""What a season's sales so far say about each product's popularity.

The prior is a gamma distribution of mean 1. Each period's sales are negative binomial about the
popularity times the usual sales at that period's prices. Bayes's rule is integrated numerically,
and the result is the gamma distribution with the same mean and variance. For Poisson demand that
is the posterior itself.
"""

import numpy as np
from scipy import special

from formulations.season.demand import Flags, Floats

_NODES, _ZOOMS = 401, 3
_WIDEST = (-200.0, 12.0)  # of the log popularity: a popularity_cv of 3 has a long tail towards 0
_NEGLIGIBLE = 20.0  # a log density this far below the peak


def learned_popularity(
    sold: Floats, usual: Floats, sold_out: Flags, variance: float, dispersion: float
) -> tuple[float, float]:
    """One product's popularity: its mean, and its variance over that mean.

    Parameters
    ----------
    sold, usual, sold_out
        By period: the sales, their mean at a popularity of 1, and whether the stock ran out.
    variance, dispersion
        The squares of `popularity_cv` and `sales_cv`.
    """
    low, high = _WIDEST
    for _ in range(_ZOOMS):
        logs = np.linspace(low, high, _NODES)
        mean = np.outer(np.exp(logs), usual)
        density = (logs - np.exp(logs)) / variance
        density += _log_likelihood(sold, sold_out, mean, dispersion).sum(axis=1)
        likely = np.flatnonzero(density >= density.max() - _NEGLIGIBLE)
        low, high = logs[max(likely[0] - 1, 0)], logs[min(likely[-1] + 1, _NODES - 1)]
    chances, popularity = special.softmax(density), np.exp(logs)
    expected = float(chances @ popularity)
    return expected, float(chances @ (popularity - expected) ** 2) / expected


def _log_likelihood(sold: Floats, sold_out: Flags, mean: Floats, dispersion: float) -> Floats:
    """By node and period, but for terms without the mean."""
    pieces, cut = sold[sold_out], mean[:, sold_out]
    if dispersion > 0:
        logs = special.xlogy(sold, mean) - (sold + 1 / dispersion) * np.log1p(dispersion * mean)
        at_least = special.betainc(pieces, 1 / dispersion, cut / (1 / dispersion + cut))
    else:
        logs, at_least = special.xlogy(sold, mean) - mean, special.gammainc(pieces, cut)
    logs[:, sold_out] = np.log(np.maximum(at_least, np.finfo(float).tiny))
    return logs
