"""A lot size and order sizes that keep each product's mean and variance.

Orders arrive as a Poisson stream, and each is for K lots of Q pieces. Over a period of any length

    variance / mean = Q · E[K²] / E[K].

The right side is Q times the mean of K when each size is weighted by the pieces that it brings.
Any ratio of at least Q is therefore met by the two whole numbers next to ratio / Q, and no other
choice has a smaller largest order. The rate of orders then gives the mean exactly.

The exact solver's states grow with the lots in an order, so Q is the largest round number that the
least lumpy of the main products allows.
"""

import math

import numpy as np

from formulations.mdp.events import Floats
from formulations.plant.parts import LARGEST_ORDER

SLACK = 0.05  # how far a round lot may raise a main product's variance

_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_MAIN_SHARE = 0.05
_MOST_LOTS_A_PERIOD = 1_000


def choose_lot_size(pieces: Floats, ratios: Floats, *, whole: bool) -> float:
    """The lot for `pieces` (a row for each product, a column for each period), `whole` or not."""
    means = pieces.mean(axis=1)
    sells_mostly = (pieces > 0).mean(axis=1) > 0.5
    main = (means > 0) & (sells_mostly | (means >= min(_MAIN_SHARE * means.sum(), means.max())))
    # Demand that hardly varies would ask for lots without end.
    coarsest = np.maximum(ratios, means / _MOST_LOTS_A_PERIOD)[main].min() * (1 + SLACK)
    coarsest = max(coarsest, 2 * ratios.max() / LARGEST_ORDER, float(whole))
    power = math.floor(math.log10(coarsest))
    lots = [float(f"{digits}e{at}") for at in (power - 1, power) for digits in _ROUND]
    lot = max(lot for lot in lots if lot <= coarsest and (lot.is_integer() or not whole))
    return int(lot) if lot.is_integer() else lot


def order_sizes(ratio: float, lot_size: float) -> dict[int, float]:
    """The probability of each order size, in lots, for a variance-to-mean ratio in pieces."""
    lots = max(1.0, round(ratio / lot_size, 9))
    small = math.floor(lots)
    if small == lots:
        return {small: 1.0}
    few, many = (small + 1 - lots) / small, (lots - small) / (small + 1)
    chance = round(few / (few + many), 9)
    return {k: p for k, p in ((small, chance), (small + 1, round(1 - chance, 9))) if p > 0}


def implied_ratio(sizes: dict[int, float], lot_size: float) -> float:
    """The variance-to-mean ratio, in pieces, that the order sizes give."""
    first, second = (sum(p * lots**power for lots, p in sizes.items()) for power in (1, 2))
    return lot_size * second / first
