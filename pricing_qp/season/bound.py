"""An upper bound on the expected revenue of every policy. docs/markdown-method.md has the proof.

For any values v_i of a piece, at least the salvage values, and known popularity g,

    revenue ≤ Σ v_i stock_i + total traffic · λ,      λ = max Σ g_i (p_i − v_i) a_i / crowding,

where the maximum is over the allowed discounts and over which products are offered. The values
come from the duals of a convex program, but the bound holds however well that was solved. With
unknown popularity each v_i depends on g_i, and the bound is averaged over g by sampling.
`margins` lowers the last period's λ, and `shelf_bound` takes this one's place where it is lower.
"""

import numpy as np
from scipy import special

from formulations.season.demand import Demand, Floats
from pricing_qp.season.margins import margins_of
from pricing_qp.season.relaxation import listed_piece_values
from pricing_qp.season.shelf_bound import Guess, best_guess, shelf_bound
from pricing_qp.season.simulation import NORMAL_95, draw_popularity, estimate, without_luck

_ROUNDING = 1e-12
_MOST_STEPS = 50  # of Dinkelbach's method, which takes about five
_STANDARD_ERRORS = 6  # added to a sampled bound, against the luck of its sample
_SAMPLED_CELLS = 1_000_000  # samples × products × discounts
_SHELF_SAMPLES = 64  # each costs as much as a thousand of the plain bound's
_SCENARIO_ROWS = 4000  # products × scenarios


def upper_bound(demand: Demand, seed: np.random.SeedSequence | int = 0) -> float:
    """What no policy can beat on average. Every product must have stock and appeal."""
    if demand.uncertainty.any():
        return _averaged_bound(demand, np.random.default_rng(seed))
    popularity = demand.popularity[None, :]
    values = listed_piece_values(demand, popularity.T).T
    bound = float(bound_at(demand, popularity, values)[0])
    if guess := _guess_for(demand, popularity, values):
        bound = min(bound, shelf_bound(demand, demand.popularity, guess))
    return bound + _ROUNDING * abs(bound)


def bound_at(demand: Demand, popularity: Floats, values: Floats) -> Floats:
    """The bound for each row of known popularities and values of a piece."""
    rate, last = (
        _best_rate(demand, _margins(demand, popularity, values, is_last))
        for is_last in (False, True)
    )
    return values @ demand.stock + demand.traffic[:-1].sum() * rate + demand.traffic[-1] * last


def _guess_for(demand: Demand, popularity: Floats, values: Floats) -> Guess | None:
    """What sets the shelf bound, from the first row of popularities and values."""
    rate = _best_rate(demand, _margins(demand, popularity[:1], values[:1]))
    return best_guess(demand, popularity[0], float(rate[0]))


def _margins(demand: Demand, popularity: Floats, values: Floats, is_last: bool = False) -> Floats:
    margins = popularity[..., None] * margins_of(demand, values, is_last=is_last)
    return margins * demand.appeal * demand.allowed


def _best_rate(demand: Demand, margins: Floats) -> Floats:
    """λ for each row, by Dinkelbach's method. What is left of the equation is added to it."""
    rate = np.zeros(len(margins))
    products = np.arange(len(demand.stock))
    for _ in range(_MOST_STEPS):
        net = margins - rate[:, None, None] * (demand.weight * demand.appeal)
        levels = net.argmax(axis=2)
        best = np.maximum(np.take_along_axis(net, levels[..., None], axis=2)[..., 0], 0)
        excess = best.sum(axis=1) - rate * demand.outside
        safe = rate + np.maximum(excess, 0) / demand.outside
        if (safe <= rate * (1 + _ROUNDING)).all():
            break
        offered = (demand.appeal[products, levels] * (best > 0)).sum(axis=1)
        rate = rate + excess / (demand.outside + demand.weight * offered)
    return safe


def _averaged_bound(demand: Demand, random: np.random.Generator) -> float:
    count = len(demand.stock)
    scenarios = int(np.clip(_SCENARIO_ROWS // count, 8, 24))
    shape, scale = (demand.popularity / demand.uncertainty)[:, None], demand.uncertainty[:, None]
    edges = special.gammaincinv(shape, np.arange(scenarios + 1) / scenarios)
    means = np.diff(special.gammainc(shape + 1, edges)) * scenarios * shape * scale
    values = listed_piece_values(demand, means)

    samples = int(np.clip(_SAMPLED_CELLS // demand.prices.size, 500, 50_000))
    drawn = draw_popularity(demand, samples, random)
    scenario = (drawn[..., None] > edges[:, 1:-1] * scale).sum(axis=2)
    products = np.arange(count)
    bounds = bound_at(demand, drawn, values[products, scenario])

    # Three sums over the products whose means are known explain nearly all of the variation.
    margins = _margins(demand, means.T, values.T)
    charge = np.median(_best_rate(demand, margins)) * demand.weight * demand.appeal
    surplus = np.maximum((margins - charge).max(axis=2), 0).T
    controls = [
        (table - table.mean(axis=1, keepdims=True))[products, scenario].sum(axis=1)
        for table in (values * demand.stock[:, None], surplus)
    ]
    sensitivity = np.maximum(_margins(demand, np.ones_like(means.T), values.T).max(axis=2), 0).T
    within = (drawn - means[products, scenario]) * sensitivity[products, scenario]
    mean, error = estimate(without_luck(bounds, [*controls, within.sum(axis=1)]))
    bound = mean + _STANDARD_ERRORS * error / NORMAL_95
    if guess := _guess_for(demand, drawn, values[products, scenario]):
        rows = slice(1, 1 + _SHELF_SAMPLES)  # the first has set the guess
        lower = [shelf_bound(demand, popularity, guess) for popularity in drawn[rows]]
        saving, error = estimate(np.maximum(bounds[rows] - lower, 0))
        bound -= max(saving - _STANDARD_ERRORS * error / NORMAL_95, 0)
    return bound
