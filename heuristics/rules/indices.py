"""Base stocks and indices of the longest-queue family (Töre 2015, chapter 5).

Under longest-queue-first, the shortfall of a product with the share α of demand has about the
variance

    σ² = α² [ρ / (1 − ρ)² + (1/α − 1) ρ (1 + ρ + z ρ² + z² ρ³)],    z = 1 − 2α.

A geometric law with ratio p = 1 − (√(4σ² + 1) − 1) / (2σ²) has that variance, and the base stock
⌊ln(h / (h + b)) / ln p⌋. If the orders during a look-ahead are geometric with ratio q, one more
lot at net stock x changes the cost rate by the index h − (h + b) q^(x+1), which is −b for x < 0.
"""

import numpy as np

from formulations.mdp.events import Floats, Integers
from heuristics.rules.line import Line


def geometric_base_stocks(line: Line, ratios: Floats) -> Integers:
    """The best base stocks for geometric shortfalls with these ratios."""
    levels, used = np.zeros(len(ratios), np.int32), (line.demand > 0) & (ratios > 0)
    fractiles = line.holding[used] / (line.holding + line.backlog)[used]
    levels[used] = np.floor(np.log(fractiles) / np.log(ratios[used]))
    return levels


def longest_queue_base_stocks(line: Line) -> Integers:
    """The base stocks that the look-ahead rules, SICOST and SILEVEL share."""
    load = line.loads.sum()
    share = line.loads / (load or 1.0)
    skew = 1 - 2 * share
    spread = load * (1 + load + skew * load**2 + skew**2 * load**3)
    variance = share**2 * load / (1 - load) ** 2 + share * (1 - share) * spread
    return geometric_base_stocks(line, 1 - 2 / (np.sqrt(4 * variance + 1) + 1))


def look_ahead_indices(line: Line, base_stocks: Integers, ratios: Floats) -> list[Floats]:
    """Each product's index from x = −1 to its base stock, over one mean production time."""
    return [
        (holding - (holding + backlog) * ratio ** np.arange(level + 2)) / rate
        for holding, backlog, rate, ratio, level in zip(
            line.holding, line.backlog, line.production, ratios, base_stocks, strict=True
        )
    ]


def random_split_indices(line: Line, base_stocks: Integers) -> tuple[list[Floats], Floats]:
    """The change in relative value from one more lot, if the line is split at random.

    Each product gets the line for its share of demand, and so is an M/M/1 queue with the line's
    load. Returns the changes from x = −1 to the base stock, and their slopes below that.
    """
    load = line.loads.sum() or 0.5
    spare = np.where(line.demand > 0, line.demand * (1 - load) / load, line.production)
    indices = []
    for k, level in enumerate(base_stocks):
        # A lot at x saves the cost rate's slope at each level above x, for one busy period each.
        slopes = line.holding[k] - (line.holding[k] + line.backlog[k]) * load ** np.arange(
            level + 1
        )
        indices.append(np.append(slopes[::-1].cumsum()[::-1], 0.0) / spare[k])
    return indices, line.backlog / spare
