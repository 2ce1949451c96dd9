"""A second upper bound, for ranges in which cheap products take customers from dear ones.

The bound of `bound` may take such a product off the shelf, which no policy can do before it has
sold out. Here a product that is off the shelf in period t pays a penalty π_it for each unit of
traffic, and each piece sold earlier earns that penalty back, divided by the stock. Together these
are never negative. With the values v_it = v_i − Σ_{s>t} traffic_s π_is / stock_i,

    revenue ≤ Σ v_i stock_i + Σ_t traffic_t · max [ Σ_on g_i (p_i − v_it)⁺ a_i z − Σ_off π_it ],

over the discounts and the products on the shelf, where z = 1 / crowding. docs/markdown-method.md
has the proof. It holds for any v and π, which three numbers set: see `Guess`.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from formulations.season.demand import Demand, Floats
from pricing_qp.season.margins import margins_of

_MOST_BLOCKS = 10  # a longer season's periods are joined
_CROWDING_NODES = 49  # the bound loses about 0.1% between them
# Multipliers of the crowding's equation, as multiples of the guess: dense near 1, and far-reaching.
_MULTIPLES = 1 + 0.15 * np.sinh(np.linspace(-5, 5, 31))
_SEARCH_STEPS, _FIRST_STEP = 40, 0.2  # more steps gain under 0.2% of the bound
_UNWANTED = 1e-100  # a popularity that can still be divided by


class Guess(NamedTuple):
    """What the range as a whole is expected to be like.

    Attributes
    ----------
    rate
        The margin for each unit of traffic. A piece sold costs the others `rate * weight`.
    share, share_without
        1 / crowding: as usual, and while the products that are not worth selling are gone.
    """

    rate: float
    share: float
    share_without: float


def best_guess(demand: Demand, popularity: Floats, rate: float) -> Guess | None:
    """The guess with the lowest bound, or None if every product is worth selling at this rate."""
    top, least = _at_highest_price(demand)
    if rate <= 0 or (popularity * (top - demand.salvage) >= rate * demand.weight).all():
        return None
    share = 1 / (demand.outside + demand.weight * least.sum())
    start = np.log([rate, share, share]) - _FIRST_STEP * np.array([0.5, 1, 0])
    simplex = start + _FIRST_STEP * np.vstack([np.zeros(3), np.eye(3)])
    found = optimize.minimize(
        lambda logs: shelf_bound(demand, popularity, Guess(*np.exp(logs))),
        start,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "maxfev": _SEARCH_STEPS},
    )
    return Guess(*np.exp(found.x))


def shelf_bound(demand: Demand, popularity: Floats, guess: Guess) -> float:
    """The bound for known popularities."""
    (top, least), charge = _at_highest_price(demand), guess.rate * demand.weight
    marginal = _marginal_revenue(demand, popularity, guess.share)
    values = np.maximum(demand.salvage, marginal - charge / np.maximum(popularity, _UNWANTED))
    bound = float(values @ demand.stock)
    blocks = _blocks(demand.traffic)
    for position, block in reversed(list(enumerate(blocks))):
        # The penalty is what the product would lose the range by staying on the shelf.
        loss = charge - popularity * np.maximum(top - values, 0)
        penalties = np.maximum(loss, 0) * least * guess.share_without
        lowest = values - penalties * block[1:].sum() / demand.stock
        margins = popularity[:, None] * margins_of(demand, lowest, is_last=block is blocks[-1])
        values = values - penalties * block.sum() / demand.stock
        if position == 0:  # nothing has sold out yet
            penalties[:] = np.inf
        bound += block.sum() * _best_period(demand, margins, penalties, guess.rate)
    return bound


def _blocks(traffic: Floats) -> list[Floats]:
    """The first period, those between in a few runs, and the last."""
    between = np.array_split(traffic[1:-1], _MOST_BLOCKS)
    return [block for block in (traffic[:1], *between, traffic[1:][-1:]) if len(block)]


def _at_highest_price(demand: Demand) -> tuple[Floats, Floats]:
    """Each product's highest allowed price, and its appeal there."""
    rows = np.arange(len(demand.stock))
    return demand.prices[rows, demand.floor], demand.appeal[rows, demand.floor]


def _marginal_revenue(demand: Demand, popularity: Floats, share: float) -> Floats:
    """What one more piece would bring if demand were its mean: the slope of the concave hull."""
    volume = demand.traffic.sum() * share * popularity[:, None] * demand.appeal * demand.allowed
    volume = np.pad(volume, ((0, 0), (1, 0)))
    revenue = volume * np.pad(demand.prices, ((0, 0), (1, 0)))
    clears = volume > demand.stock[:, None]
    rise, run = (table[:, None, :] - table[:, :, None] for table in (revenue, volume))
    spans = ~clears[:, :, None] & clears[:, None, :]
    slopes = np.divide(rise, run, out=np.full(run.shape, -np.inf), where=spans)
    return np.where(clears, np.inf, slopes.max(axis=2)).min(axis=1)


def _best_period(demand: Demand, margins: Floats, penalties: Floats, rate: float) -> float:
    """No less than the maximum for one unit of traffic.

    With any multiplier on the equation z · crowding = 1 the products part, and their sum is convex
    in z. So between two nodes of z it is at most the larger end, for the multiplier that suits.
    """
    multipliers = rate * _MULTIPLES
    net = (margins - multipliers[:, None, None] * demand.weight) * demand.appeal
    best = np.where(demand.allowed, net, -np.inf).max(axis=2)
    crowdest = demand.outside + demand.weight * demand.appeal[:, -1].sum()
    shares = np.geomspace(1 / crowdest, 1 / demand.outside, _CROWDING_NODES)
    totals = np.maximum(best[:, None, :] * shares[:, None], -penalties).sum(axis=2)
    totals += np.outer(multipliers, 1 - demand.outside * shares)
    return float(np.maximum(totals[:, :-1], totals[:, 1:]).min(axis=0).max())
