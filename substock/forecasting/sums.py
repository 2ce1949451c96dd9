"""Sums along the last axis, which is time."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def discounted(values: Floats, discount: float | Floats) -> Floats:
    """At each time, the sum so far, in which a value k periods old counts `discount`**k times."""
    factor = np.asarray(discount, float)
    sums = values * np.ones_like(factor)
    lag = 1
    # Doubling the lag takes log2(periods) array operations in place of a loop over the periods.
    while lag < sums.shape[-1] and factor.max() > 1e-9:
        sums[..., lag:] += factor * sums[..., :-lag]
        lag, factor = 2 * lag, factor * factor
    return sums


def window(values: Floats, before: int, after: int) -> Floats:
    """At each time, the sum from `before` periods earlier to `after` later, as far as they go."""
    count = values.shape[-1]
    totals = np.concatenate([np.zeros_like(values[..., :1]), values.cumsum(-1)], -1)
    times = np.arange(count)
    ends, starts = (times + after + 1).clip(0, count), (times - before).clip(0, count)
    return totals[..., ends] - totals[..., starts]


def delayed(values: Floats, lag: int = 1) -> Floats:
    """The values of `lag` periods earlier, and 0 where there are none."""
    moved = np.zeros_like(values)
    moved[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return moved


def ratio(top: Floats, bottom: Floats, default: float = 0.0) -> Floats:
    """`top` / `bottom`, and `default` where the bottom is next to nothing."""
    known = bottom > 1e-12
    return np.where(known, top / np.where(known, bottom, 1.0), default)
