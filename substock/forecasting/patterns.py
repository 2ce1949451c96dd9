"""Seasonal indices: how much more or less than usual a weekday or a time of year sells.

An index is the ratio of demand to its moving average, taken from earlier cycles only. A weekday's
index is shrunk from the product's own towards that of all products, and that towards 1, each as far
as its standard error warrants (empirical Bayes).
"""

import numpy as np

from substock.forecasting.settings import Settings
from substock.forecasting.sums import Floats, delayed, discounted, ratio, window

WEEKLY_DISCOUNT = 0.975  # a weekday pattern is remembered for most of a year
SHRINKAGE = 0.8  # above James and Stein's 2/3, as many products have no pattern at all
CLOSED_WEEKS, CLOSED_BY_CHANCE = 13, 1e-3  # how far back to look for orders, and how sure to be
YEARLY_DISCOUNT = 0.75
LEAST_INDEX = 0.05  # of a season: that nothing sold last year does not prove that nothing will


def weekday_indices(demand: Floats, live: Floats, ahead: int) -> Floats:
    """The index of each product on each day, past and ahead."""
    products, days = demand.shape
    pad = -days % 7

    def by_weekday(values: Floats) -> Floats:
        return np.pad(values, ((0, 0), (pad, 0))).reshape(products, -1, 7).swapaxes(1, 2)

    sold, counted = by_weekday(demand), by_weekday(live).min(1, keepdims=True)
    usual = sold.mean(1, keepdims=True)
    shares = ratio(sold, usual)
    # A week with few orders says less about the pattern than a full one.
    typical = ratio(discounted(usual * counted, 0.8), discounted(counted, 0.8))
    weight = counted * np.minimum(ratio(usual, typical), 1.0)
    own, noise = _mean_and_noise(shares, weight)
    trust = ratio(weight, 0.05 + noise * discounted(weight, WEEKLY_DISCOUNT))
    together = ratio((trust * shares).sum(0, keepdims=True), trust.sum(0, keepdims=True))
    common = _shrink(*_mean_and_noise(together, weight.max(0, keepdims=True)), np.ones(1))
    indices = np.where(discounted(weight, WEEKLY_DISCOUNT) > 0, _shrink(own, noise, common), common)
    past = np.concatenate([np.ones_like(indices[..., :1]), indices[..., :-1]], -1)
    # The first weeks have too little before them, so they take the pattern that they led to.
    early = min(3, indices.shape[-1])
    past[..., :early] = indices[..., early - 1 : early]
    future = indices[..., -1][:, np.arange(ahead) % 7]
    return np.hstack([past.swapaxes(1, 2).reshape(products, -1)[:, pad:], future])


def open_days(demand: Floats, ahead: int) -> Floats:
    """For each day ahead: 0 if its weekday has no orders, and that is no accident, and else 1."""
    busy = demand[:, -7 * CLOSED_WEEKS :].sum(0) > 0
    weeks = busy[len(busy) % 7 :].reshape(-1, 7)
    is_open = weeks.any(0)
    if not is_open.any() or len(weeks) < 3:
        return np.ones(ahead)
    by_chance = (1 - weeks[:, is_open].mean()) ** len(weeks)
    return (is_open | (by_chance > CLOSED_BY_CHANCE))[np.arange(ahead) % 7].astype(float)


def _mean_and_noise(shares: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The discounted mean of each weekday's share, and the variance of that mean."""
    total = discounted(weight, WEEKLY_DISCOUNT)
    mean = ratio(discounted(weight * shares, WEEKLY_DISCOUNT), total, 1.0)
    squares = ratio(discounted(weight * shares**2, WEEKLY_DISCOUNT), total, 1.0)
    weeks = np.maximum(ratio(total**2, discounted(weight**2, WEEKLY_DISCOUNT**2)), 1.0)
    scatter = (squares - mean**2).clip(0).mean(1, keepdims=True)
    # One week shows no scatter, so it is given half of its own swing.
    swing = ((mean - 1) ** 2).mean(1, keepdims=True)
    noise = np.where(weeks > 1.2, scatter / np.maximum(weeks - 1, 0.2), swing / 2)
    # A few rare orders fall on some weekdays by chance, however alike they look.
    busy = ratio(
        discounted(weight * (shares > 0).mean(1, keepdims=True), WEEKLY_DISCOUNT), total, 1
    )
    return mean, np.maximum(noise, ratio((1 - busy) ** 2, busy * weeks**1.4))


def _shrink(mean: Floats, noise: Floats, target: Floats) -> Floats:
    spread = ((mean - target) ** 2).mean(1, keepdims=True)
    return target + (1 - ratio(SHRINKAGE * noise, spread, 1.0)).clip(0) * (mean - target)


def yearly_indices(
    demand: Floats, live: Floats, weekdays: Floats, settings: Settings
) -> tuple[list[Floats], Floats]:
    """Rival sets of indices for the time of year, and where they rest on an earlier year.

    The first set is each product's own smooth season. The second is sharp, for holidays and other
    short peaks, and shared in part between the products.
    """
    year, reach = settings.year, settings.season
    count = demand.shape[1]
    exposure = weekdays[:, :count] * live
    known = delayed(live, year)
    if not known.any():
        return [], known
    # The year around each period, moved inwards at both ends of the product's life.
    first = live.argmax(1)[:, None]
    last = np.minimum(np.maximum(np.arange(count) + year // 2, first + year - 1), count - 1)
    level = ratio(window(demand, year - 1, 0), window(exposure, year - 1, 0))
    usual = np.take_along_axis(level, last, 1) * exposure * known.max(1, keepdims=True)
    counted = (usual > 0) * exposure
    shares = ratio(demand, usual) * counted

    def smooth(values: Floats) -> Floats:
        return window(window(values, reach // 2, reach // 2), reach // 2, reach // 2)

    own = ratio(smooth(shares), smooth(counted), 1.0)
    common = ratio(shares.sum(0), counted.sum(0), 1.0)
    sharp = (ratio(shares, counted, 1.0) + 2 * common + own) / 4
    sets = [_from_earlier_years(s, live, year, weekdays.shape[1]) for s in (own, sharp)]
    return sets, known


def _from_earlier_years(shares: Floats, live: Floats, year: int, length: int) -> Floats:
    """For each period, the mean share of its earlier years. A first year keeps its own."""
    products, count = shares.shape

    def by_season(values: Floats) -> Floats:
        padded = np.pad(values, ((0, 0), (0, length - count + -length % year)))
        return padded.reshape(products, -1, year).swapaxes(1, 2)

    sums, years = (discounted(by_season(v), YEARLY_DISCOUNT) for v in (shares * live, live))
    mean = ratio(sums + 0.2, years + 0.2)
    indices = np.where(delayed(years) > 0, delayed(mean), mean)
    return np.maximum(indices.swapaxes(1, 2).reshape(products, -1)[:, :length], LEAST_INDEX)
