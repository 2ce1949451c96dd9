"""Simple forecasts, made at every point of the past, and their average by past errors.

Each is `index × (level + shift × shape[h])`, h periods ahead. The level is discounted demand over
discounted indices: exponential smoothing that needs no starting value, and that a closed weekday
does not disturb. The shift is either a recent departure from the level, which fades, or a damped
trend. A forecast's weight falls with its squared errors so far, on the product and on all products.
"""

import numpy as np

from substock.forecasting.settings import Settings
from substock.forecasting.sums import Floats, delayed, discounted, ratio, window

# The slow level, the quick one, and how much of their difference is left after one period and
# after each further one.
DEPARTURES = (
    (3, 0, 0.25, 0.5),
    (4, 0, 0.25, 0.6),
    (4, 0, 0.5, 0.6),
    (4, 0, 0.8, 0.75),
    (4, 1, 0.5, 0.85),
    (5, 0, 0.5, 0.6),
    (5, 2, 0.5, 0.95),
    (5, 0, 0.95, 0.8),
    # Customers who have just ordered much order less for a while.
    (5, 0, -0.25, 0.3),
    (5, 1, -0.5, 0.5),
)
# The same, for the departure that all products have in common.
SHARED = ((4, 0, 0.5, 0.6), (4, 1, 0.8, 0.85), (5, 2, 0.8, 0.95))
TRENDS = ((3, 0.9), (4, 0.98), (5, 0.995))  # the level, and the damping of its slope
SHARPNESS = 0.2  # a likelihood would have 0.5, but the errors are neither normal nor independent
POOLING = 1.0  # how much the errors on all products count beside the product's own
YEARLY_PRIOR, TREND_PRIOR = -1.0, -1.5  # log weights before any evidence
OUTLIER = 4.0  # times the usual order, or the usual squared error
SPAN_WEIGHT = 0.3  # of the error over several periods, beside that of one
VOICES = 40  # orders, beyond which the other products' errors gain no more weight


def simple_forecasts(
    demand: Floats, live: Floats, indices: Floats, settings: Settings, ahead: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Levels and shifts by (forecast, product, time), shapes by (forecast, h), and log priors."""
    count = demand.shape[1]
    exposure = indices[:, :count] * live
    # Even the quickest level looks back over a closed day.
    discounts = np.maximum(settings.level_discounts, 0.05)[:, None, None]
    demand = _tempered(demand, exposure, discounts[3])
    weights = discounted(exposure, discounts)
    smoothed = ratio(discounted(demand, discounts), weights)
    steps, zero = np.arange(ahead), np.zeros_like(demand)
    parts = [(level, zero, 0.0 * steps, 0.0) for level in smoothed[1:]]
    for slow, quick, kept, fading in DEPARTURES:
        parts.append((smoothed[slow], smoothed[quick] - smoothed[slow], kept * fading**steps, 0.0))
    voice = discounted(live * (demand > 0), discounts[3]) ** 2
    for slow, quick, kept, fading in SHARED:
        rise = ratio((voice * ratio(smoothed[quick], smoothed[slow])).sum(0), voice.sum(0), 1.0)
        parts.append((smoothed[slow], smoothed[slow] * (rise - 1), kept * fading**steps, 0.0))
    time = np.arange(count, dtype=float)
    for which, damping in TRENDS:
        sums = discounted(
            np.stack([exposure * time, exposure * time**2, demand * time]), discounts[which]
        )
        centre, squares, products = ratio(sums, weights[which])
        # The ridge holds back the slope of a product's first few periods.
        ridge = ratio(np.array(1.0 * settings.span**2), weights[which])
        slope = ratio(products - centre * smoothed[which], squares - centre**2 + ridge)
        level = smoothed[which] + slope * (time - centre)
        parts.append((level, slope, np.cumsum(damping ** (steps + 1)), TREND_PRIOR))
    levels, shifts, shapes, priors = (np.array(part) for part in zip(*parts, strict=True))
    return levels, shifts, shapes, priors


def _tempered(demand: Floats, exposure: Floats, discount: Floats) -> Floats:
    """Demand with its outliers drawn in, so that one huge order does not set the level."""
    usual = ratio(discounted(demand, discount), discounted(exposure * (demand > 0), discount))
    limit = OUTLIER * delayed(usual) * np.maximum(exposure, 1)
    return np.where(limit > 0, np.minimum(demand, np.sqrt(demand * limit)), demand)


def combine(
    demand: Floats,
    live: Floats,
    patterns: list[Floats],
    known: Floats,
    settings: Settings,
    ahead: int,
) -> Floats:
    """The forecast by (product, the last period seen, periods ahead − 1).

    `patterns` are rival seasonal indices. All but the first have been tried only where `known`.
    """
    count, span = demand.shape[1], settings.span
    rivals = [simple_forecasts(demand, live, each, settings, ahead) for each in patterns]
    views = [
        np.lib.stride_tricks.sliding_window_view(each[:, 1:], ahead, 1)[:, :count]
        for each in patterns
    ]
    covered = window(demand, span - 1, 0)
    scale = ratio(discounted(demand, 1 - 0.25 / span), discounted(live, 1 - 0.25 / span))
    losses: list[Floats] = []
    for (levels, shifts, shapes, _), view in zip(rivals, views, strict=True):
        first = view[..., 0] * (levels + shifts * shapes[:, :1, None])
        shaped = np.moveaxis(view[..., :span] @ shapes[:, :span].T, -1, 0)
        total = levels * view[..., :span].sum(-1) + shifts * shaped
        one = (demand - delayed(first)) ** 2 * delayed(live)
        many = (covered - delayed(total, span)) ** 2 * delayed(live, span)
        loss = (one + many * (SPAN_WEIGHT / span)) * ratio(np.ones(1), scale)
        losses.append(np.where(known > 0, loss, losses[0]) if losses else loss)
    priors = np.concatenate([r[3] + (YEARLY_PRIOR if k else 0) for k, r in enumerate(rivals)])
    evidence = _evidence(np.concatenate(losses), demand, live, settings) + priors[:, None, None]
    evidence[len(rivals[0][3]) :] -= 50 * (1 - known)
    weights = np.exp(evidence - evidence.max(0))
    weights /= weights.sum(0)
    forecasts = np.zeros((*demand.shape, ahead))
    shares = np.split(weights, len(rivals))
    for (levels, shifts, shapes, _), view, share in zip(rivals, views, shares, strict=True):
        level = (share * levels).sum(0)[..., None]
        forecasts += view * (level + np.moveaxis(share * shifts, 0, -1) @ shapes).clip(0)
    return forecasts


def _evidence(losses: Floats, demand: Floats, live: Floats, settings: Settings) -> Floats:
    """Each forecast's log weight from its errors so far."""
    discount = settings.error_discount
    # One freak period, which every forecast missed, should not choose among them.
    missed = losses.mean(0)
    usual = ratio(discounted(missed, discount), discounted(1.0 * (missed > 0), discount))
    sums = discounted(losses * np.minimum(ratio(OUTLIER * usual, missed, 1.0), 1), discount)
    misfit = np.log(ratio(sums, sums.mean(0), 1.0) + 1e-3)
    seen = discounted(delayed(live), discount)
    # A product that seldom sells says little about the others.
    voice = discounted(delayed(live) * (demand > 0), discount)
    common = ratio((misfit * voice).sum(1, keepdims=True), voice.sum(0))
    return -SHARPNESS * (seen * misfit + POOLING * np.minimum(voice.max(0), VOICES) * common)
