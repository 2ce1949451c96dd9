"""The most that one piece of mean demand can add to a bound in which a piece is worth v.

In any period that is (p − v)⁺. In the last it is less, for whatever stock x is left must meet the
gamma noise G of that period's demand, and what it does not sell earns only the salvage value r:

    max over y of  (p − r) E min(G, y) − (v − r) y,        where y = x / mean demand.

That is a newsvendor's profit. As a share of p − r it is convex in (v − r) / (p − r), so a linear
interpolation does not understate it.
"""

import numpy as np
from scipy import special

from formulations.season.demand import Demand, Floats

_RATIOS = np.linspace(0, 1, 129)


def margins_of(demand: Demand, values: Floats, *, is_last: bool = False) -> Floats:
    """By level, for values of a piece whose last axis is the products."""
    plain = np.maximum(demand.prices - values[..., None], 0)
    if not is_last or demand.dispersion == 0:
        return plain
    shape = 1 / demand.dispersion
    shares = special.gammainc(shape + 1, special.gammaincinv(shape, _RATIOS))
    gross = np.maximum(demand.prices - demand.salvage[:, None], np.finfo(float).tiny)
    return gross * np.interp(plain / gross, _RATIOS, shares)
