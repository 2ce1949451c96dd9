"""How far demand may stray from the forecast, judged by the forecast's own past errors.

The error of one period ahead has the variance `dispersion × size**POWER`, where the size is close
to the forecast. A share `carry[k]` of each surprise is still there k periods later, which widens
later periods and, much more, the total over several. The bands are quantiles of the past errors in
units of their standard deviation, so they are as skewed as demand is.
"""

import numpy as np

from substock.forecasting.settings import Settings
from substock.forecasting.sums import Floats, delayed, discounted, ratio

POWER = 1.4  # between Poisson demand (1) and errors in proportion to demand (2)
BLEND = 0.15  # of the usual level in the size: a forecast near 0 may still be wrong
RECENT_SHARE, RECENT_PACE = 0.3, 8  # calm and wild spells last, so the latest errors count more
FREAK = 9.0  # times the variance: a larger squared error is drawn in
PRIOR_PERIODS = 3.0
PRIOR_VARIATION = 0.5  # the coefficient of variation, before any error has been seen
LEAST_VARIATION = 0.2  # of a new product, however steady the others are
PRIOR_CARRY, PRIOR_PAIRS = 0.15, 40.0
BAND = (0.1, 0.9)
PRIOR_BAND = np.array([-1.1, 1.3])  # those quantiles of a gamma law with that variation


def spread(
    demand: Floats, live: Floats, forecasts: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats, float]:
    """The sd of each period's own surprise, the carry, the band in sds, and the correlation."""
    discount, ahead = settings.spread_discount, forecasts.shape[2]
    usual = ratio(discounted(demand, discount), discounted(live, discount))
    size = ((1 - BLEND) * forecasts + BLEND * usual[..., None]) ** (POWER / 2)
    future = np.pad(demand[:, 1:], ((0, 0), (0, ahead)), constant_values=np.nan)
    errors = np.lib.stride_tricks.sliding_window_view(future, ahead, 1) - forecasts
    errors[(live == 0) | (usual <= 1e-9)] = np.nan
    seen = delayed(np.isfinite(errors[..., 0]).astype(float))
    squares = delayed(np.nan_to_num(errors[..., 0]) ** 2)
    sizes = delayed(size[..., 0] ** 2) * seen
    limit = FREAK * delayed(_dispersion(squares, sizes, seen, usual, discount)) * sizes
    squares = np.where(limit > 0, np.minimum(squares, np.sqrt(squares * limit)), squares)
    lasting, latest = (
        _dispersion(squares, sizes, seen, usual, discount**pace) for pace in (1, RECENT_PACE)
    )
    dispersion = lasting + RECENT_SHARE * (latest - lasting)
    shocks = size * np.sqrt(dispersion)[..., None]
    recent = slice(-settings.band_memory, None)
    scores = (errors / np.maximum(shocks, 1e-9))[:, recent]
    carry = _carry(scores)
    band = _band(scores / np.sqrt(np.cumsum(carry**2, 1))[:, None])
    return shocks[:, -1], carry, band, _correlation(scores[..., 0])


def _correlation(scores: Floats) -> float:
    """The mean correlation between two products' errors in one period."""
    others = (np.isfinite(scores).sum(0) - 1).clip(0)
    clipped = np.nan_to_num(scores).clip(-3, 3)
    squares = (clipped**2).sum(0)
    pairs = (clipped.sum(0) ** 2 - squares).sum()
    return float(np.clip(pairs / ((others * squares).sum() + PRIOR_PERIODS), 0, 1))


def _dispersion(
    squares: Floats, sizes: Floats, seen: Floats, usual: Floats, discount: float
) -> Floats:
    """Squared errors per unit of size so far, starting from those of the other products."""
    periods = discounted(seen, discount)
    own = ratio(discounted(squares, discount), discounted(sizes, discount))
    units = usual ** (2 - POWER)
    logs = (np.log(ratio(own, units).clip(1e-4, 4)) * periods).sum(0)
    prior = 2 * np.log(PRIOR_VARIATION)
    common = np.exp((logs + prior) / (periods.sum(0) + 1))
    trust = PRIOR_PERIODS * discount ** seen.cumsum(1)
    return (periods * own + trust * np.maximum(common, LEAST_VARIATION**2) * units) / (
        periods + trust
    )


def _carry(scores: Floats) -> Floats:
    """The slope of the errors further ahead on the first, for each product, falling with time."""
    seen = np.isfinite(scores)
    clipped = np.nan_to_num(scores).clip(-3, 3)
    first = clipped[..., :1]
    products, squares = (first * clipped).sum(1), (first**2 * seen).sum(1)
    common = (products.sum(0) + PRIOR_PAIRS * PRIOR_CARRY) / (squares.sum(0) + PRIOR_PAIRS)
    carry = (products + PRIOR_PAIRS * common) / (squares + PRIOR_PAIRS)
    # Far ahead the slopes are noisy, so each is averaged with those since half as far.
    lags = np.arange(carry.shape[1])
    shares = (lags[:, None] <= lags) & (2 * lags[:, None] > lags) | np.eye(len(lags), dtype=bool)
    carry = (carry @ (shares / shares.sum(0))).clip(0, 1)
    carry[:, 0] = 1
    return np.minimum.accumulate(carry, 1)


def _band(scores: Floats) -> Floats:
    """Each product's low and high quantile, drawn towards those of all."""

    def quantiles(values: Floats, prior: Floats, weight: float) -> Floats:
        periods = np.isfinite(values[..., 0]).sum()
        if not periods:
            return prior
        own = np.quantile(values[np.isfinite(values)], BAND)
        return (periods * own + weight * prior) / (periods + weight)

    near = scores[..., :4]
    common = quantiles(near, PRIOR_BAND, 30)
    return np.array([quantiles(each, common, 60) for each in near])
