"""One period's demand for one product: its distribution, and what it says of popularity."""

import math

from formulations.compiling import inner_kernel, kernel
from formulations.season.demand import Floats

_TINY_LOG = -700.0  # exp() of less underflows
_LARGE_MEAN = 60.0  # from here the expansion of a Poisson quantile is right to 0.001 pieces


@kernel
def fill_probabilities(mean: float, dispersion: float, cutoff: float, out: Floats) -> int:
    """Write P(demand = 0, 1, …) until `out` is full or the rest is below `cutoff`; count them."""
    log_chance = -math.log1p(dispersion * mean) / dispersion if dispersion > 0 else -mean
    chance, rest = math.exp(log_chance), 1.0
    scale = mean / (1 + dispersion * mean)
    for pieces in range(len(out)):
        out[pieces] = chance
        rest -= chance
        if rest < cutoff:
            return pieces + 1
        ratio = scale * (1 + dispersion * pieces) / (pieces + 1)
        if log_chance < _TINY_LOG:
            log_chance += math.log(ratio)
            chance = math.exp(log_chance)
        else:
            chance *= ratio
    return len(out)


@inner_kernel
def poisson_quantile(mean: float, normal: float) -> int:
    """The Poisson variable at the same quantile as the standard normal one."""
    if mean > _LARGE_MEAN:  # Cornish and Fisher's expansion
        root = math.sqrt(mean)
        skew = (normal * normal - 1) / 6 - normal * (normal * normal + 2) / (72 * root)
        return max(0, int(mean + root * normal + skew + 0.5))
    chance = math.exp(-mean)
    rest = 0.5 * math.erfc(-normal / math.sqrt(2.0)) - chance
    pieces = 0
    while rest > 0 and chance > 0:
        pieces += 1
        chance *= mean / pieces
        rest -= chance
    return pieces


@inner_kernel
def credibility(usual: float, popularity: float, uncertainty: float, dispersion: float) -> float:
    """How far one piece above the expected sales raises the estimate of popularity.

    `usual` is the mean at a popularity of 1. This is the best linear estimate, and Bayes's rule
    itself for Poisson demand. The uncertainty then shrinks by the factor 1 − credibility × usual.
    """
    noise = 1 + dispersion * usual * (popularity + uncertainty)
    return uncertainty / (noise + uncertainty * usual)
