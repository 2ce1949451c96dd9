"""Whether a late first order is a launch, or one of a rare few.

The smoothers start at a product's first order, as if it were a launch. If the product was on offer
all along, the zeros before count too. The odds come from two beta-Bernoulli models of whether a
period has an order: one that starts at the first order and expects many, and one that does not.
"""

import numpy as np

from substock.forecasting.settings import Settings
from substock.forecasting.sums import Floats, delayed, discounted, ratio

LAUNCHED, ALL_ALONG = (2.0, 0.7), (0.3, 1.0)  # the priors' periods with and without an order


def launch_factor(demand: Floats, live: Floats, settings: Settings) -> Floats:
    """At each time, the share of a launch's forecast that is to be expected."""
    ordered, always = (demand > 0).astype(float), np.ones_like(live)
    odds = _log_chance(ordered, delayed(live), LAUNCHED) - _log_chance(ordered, always, ALL_ALONG)
    launched = 1 / (1 + np.exp(-(odds + np.log(settings.launch_chance)).clip(-30, 30)))
    diluted = ratio(
        discounted(live, settings.launch_discount), discounted(always, settings.launch_discount)
    )
    # After a few orders, their own pace says more than the wait for the first.
    diluted += (1 - diluted) * (1 - 0.7 ** (ordered.cumsum(1) - 1).clip(0))
    return launched + (1 - launched) * diluted


def _log_chance(ordered: Floats, counted: Floats, prior: tuple[float, float]) -> Floats:
    """Of the counted periods so far, each given those before it."""
    orders, periods = delayed((ordered * counted).cumsum(1)), delayed(counted.cumsum(1))
    chance = (orders + prior[0]) / (periods + sum(prior))
    return (counted * np.log(np.where(ordered > 0, chance, 1 - chance))).cumsum(1)
