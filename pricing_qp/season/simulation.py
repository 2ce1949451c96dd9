"""Playing a policy through many seasons. All policies meet the same customers.

A run draws each product's popularity, and each period's demand as a Poisson variable whose mean
is scaled by gamma noise. The policy sees only the stocks, the levels in force and its estimates.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from formulations.compiling import kernel
from formulations.season.demand import Demand, Floats, Integers
from pricing_qp.season.distributions import credibility, poisson_quantile

NORMAL_95 = 1.959964
_UNSEEN_LOSS = 0.1  # of the revenue, in an event that came once in all the runs
_LARGEST_MEAN = 1e15  # of demand, which must fit an integer


class State(NamedTuple):
    """What a policy knows, by run and product."""

    stock: Integers
    levels: Integers
    popularity: Floats
    uncertainty: Floats


class MarkdownPolicy(Protocol):
    """A rule that sets discounts."""

    def decide(self, period: int, state: State) -> Integers:
        """The levels, by run and product."""


class Calendar(NamedTuple):
    """Levels that are set beforehand, by period and product."""

    levels: Integers

    def decide(self, period: int, state: State) -> Integers:
        """The period's levels, in every run."""
        return np.tile(self.levels[period], (len(state.stock), 1))


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval."""

    value: float
    error: float


class Runs(NamedTuple):
    """What happened in each run.

    Attributes
    ----------
    revenue
        With the salvage value.
    steadied
        The revenue less the part that luck in demand explains. It has the same mean.
    stock, levels
        By period, run and product, if they were asked for. `stock` ends with what is left over.
    """

    revenue: Floats
    steadied: Floats
    stock: list[Integers]
    levels: list[Integers]


class Simulator:
    """One set of random seasons."""

    def __init__(self, demand: Demand, runs: int, seed: np.random.SeedSequence | int) -> None:
        random = np.random.default_rng(seed)
        shape = (len(demand.traffic), runs, len(demand.stock))
        self.demand = demand
        self._popularity = draw_popularity(demand, runs, random)
        self._normal = random.standard_normal(shape)
        self._noise = np.ones(shape)
        if demand.dispersion > 0:
            self._noise = random.gamma(1 / demand.dispersion, demand.dispersion, shape)

    def play(self, policy: MarkdownPolicy, *, record: bool = False) -> Runs:
        """Follow the policy through every run."""
        demand, runs = self.demand, len(self._popularity)
        start: tuple[Any, ...] = (demand.stock, demand.floor, demand.popularity, demand.uncertainty)
        stock, levels, popularity, uncertainty = (np.tile(row, (runs, 1)) for row in start)
        state = State(stock, levels, popularity, uncertainty)
        revenue, luck = np.zeros(runs), np.zeros(runs)
        stocks, chosen = [stock.copy()], []
        for period, traffic in enumerate(demand.traffic):
            levels[:] = policy.decide(period, state)
            draws = (self._popularity, self._noise[period], self._normal[period])
            _sell(demand, traffic, state, draws, revenue, luck)
            if record:
                stocks.append(stock.copy())
                chosen.append(levels.copy())
        revenue += stock @ demand.salvage
        fortune = (self._popularity - demand.popularity) @ (demand.prices * demand.appeal)[:, 0]
        return Runs(revenue, without_luck(revenue, [luck, fortune]), stocks, chosen)


def draw_popularity(demand: Demand, runs: int, random: np.random.Generator) -> Floats:
    """Each product's popularity, by run."""
    if not demand.uncertainty.any():
        return np.tile(demand.popularity, (runs, 1))
    shape = demand.popularity / demand.uncertainty
    return random.gamma(shape, demand.uncertainty, (runs, len(shape)))


def without_luck(values: Floats, controls: list[Floats]) -> Floats:
    """The values less their regression on control variates, whose true means are zero."""
    columns = np.column_stack(controls)
    columns /= np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
    centred = columns - columns.mean(axis=0)
    return values - columns @ np.linalg.lstsq(centred, values - values.mean(), rcond=1e-9)[0]


def estimate(values: Floats) -> Estimate:
    """The mean of independent runs. The error allows for an event too rare to have been seen."""
    mean, runs = float(values.mean()), len(values)
    sampled = NORMAL_95 * float(values.std(ddof=1)) / runs**0.5
    return Estimate(mean, max(sampled, _UNSEEN_LOSS * abs(mean) / runs))


@kernel
def _sell(
    demand: Demand,
    traffic: float,
    state: State,
    draws: tuple[Floats, Floats, Floats],
    revenue: Floats,
    luck: Floats,
) -> None:
    """One period of every run. `luck` gathers the margin on demand above its mean."""
    true_popularity, noise, normal = draws
    stock, levels, popularity, uncertainty = state
    for run in range(len(stock)):
        crowding = demand.outside
        for i in range(stock.shape[1]):
            if stock[run, i] > 0:
                crowding += demand.weight * demand.appeal[i, levels[run, i]]
        for i in range(stock.shape[1]):
            if stock[run, i] == 0:
                continue
            price = demand.prices[i, levels[run, i]]
            usual = traffic * demand.appeal[i, levels[run, i]] / crowding
            mean = usual * true_popularity[run, i]
            wanted = poisson_quantile(min(mean * noise[run, i], _LARGEST_MEAN), normal[run, i])
            sold = min(wanted, stock[run, i])
            stock[run, i] -= sold
            revenue[run] += price * sold
            luck[run] += (price - demand.salvage[i]) * (wanted - mean)
            if uncertainty[run, i] > 0:  # sales fall short of demand only once it no longer matters
                gain = credibility(
                    usual, popularity[run, i], uncertainty[run, i], demand.dispersion
                )
                popularity[run, i] += gain * (sold - usual * popularity[run, i])
                uncertainty[run, i] *= 1 - gain * usual
