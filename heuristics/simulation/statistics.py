"""What independent replications observed, and the averages and 95% intervals that follow."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from formulations.mdp.events import Activity, Floats, Integers
from formulations.mdp.measures import Measures, cost_parts
from formulations.mdp.model import Model
from formulations.plant.limits import Limit
from heuristics.simulation.running import unconditional_orders
from heuristics.simulation.stepping import Counters


@dataclass(frozen=True, eq=False)
class Statistics:
    """Totals over a stretch of simulated time.

    Attributes
    ----------
    time, cost, converted
        By replication.
    on_hand, backlog, unserved
        By replication and stock. Rejected lots count as unserved.
    controls
        By replication, two totals whose mean is zero.
    short, flows, mode_times
        By stock, by option and by mode, for all replications together.
    lowest, times
        `times[stock, k]` is the time that all replications spent at level `lowest[stock] + k`.
    """

    time: Floats
    cost: Floats
    converted: Floats
    on_hand: Floats
    backlog: Floats
    unserved: Floats
    controls: Floats
    short: Floats
    flows: Floats
    mode_times: Floats
    lowest: Integers
    times: Floats

    @classmethod
    def of(cls, model: Model, counters: Counters) -> "Statistics":
        """Sum up the simulator's counters."""
        lowest, times, flows, short, mode_times, controls = counters
        options, time = model.options, times[:, 0].sum(axis=1)
        levels = lowest[:, None] + np.arange(times.shape[2])
        on_hand = np.einsum("lsk,sk->ls", times, np.maximum(levels, 0.0))
        backlog = np.einsum("lsk,sk->ls", times, np.maximum(-levels, 0.0))
        # Poisson orders see time averages, so their shortages follow from the levels.
        certain = unconditional_orders(model)
        orders, lacking = options[certain], np.zeros(levels.shape)
        missing = orders["taken"][:, None] - np.maximum(levels[orders["source"]], 0)
        np.add.at(lacking, orders["source"], orders["rate"][:, None] * np.maximum(missing, 0))
        short = short + np.einsum("lsk,sk->ls", times, lacking)
        flows[:, certain] = np.outer(time, orders["rate"])
        unserved = short.copy()
        for o in np.flatnonzero(model.is_demand & ~certain):
            refused = time * options["rate"][o] - flows[:, o]
            unserved[:, options["source"][o]] += refused * options["taken"][o]
        cost = model.base_cost * time + sum(
            cost_parts(model, on_hand, backlog, short, flows).values()
        )
        converted = np.einsum("lo,o->l", flows, 1.0 * (options["activity"] == Activity.CONVERT))
        by_replication = (time, cost, converted, on_hand, backlog, unserved, controls)
        together = short.sum(axis=0), flows.sum(axis=0), mode_times.sum(axis=0)
        return cls(*by_replication, *together, lowest, times.sum(axis=0))

    def __add__(self, later: "Statistics") -> "Statistics":
        """The totals of both. The later scale of levels is the same, or wider on both sides."""
        margin = (later.times.shape[1] - self.times.shape[1]) // 2
        sums = {
            key: held + getattr(later, key)
            for key, held in vars(self).items()
            if key not in ("lowest", "times")
        }
        times = np.pad(self.times, ((0, 0), (margin, margin))) + later.times
        return Statistics(**sums, lowest=later.lowest, times=times)

    def mean(self, totals: Floats) -> Floats:
        """The average per time unit of totals by replication."""
        return totals.sum(axis=0) / self.time.sum()

    def residuals(self, totals: Floats) -> Floats:
        """Each replication's deviation from `mean`, as a rate."""
        return (totals - np.multiply.outer(self.time, self.mean(totals))) / self.time.mean()

    def error(self, totals: Floats) -> Floats:
        """The half-width of the 95% interval of `mean`."""
        return half_width(self.residuals(totals))

    def sharpened(self, model: Model) -> "Statistics":
        """The stocks, and so the cost, less the noise that the controls explain.

        Each replication is corrected by a regression on the others, which adds no bias.
        """
        count, stocks = self.on_hand.shape
        others = np.nonzero(~np.eye(count, dtype=bool))[1].reshape(count, -1)
        controls = self.controls / (self.controls.std(axis=0) + 1e-300)
        centred = controls[others] - controls[others].mean(axis=1, keepdims=True)
        amounts = np.hstack([self.on_hand, self.backlog])
        slopes = np.linalg.pinv(centred, 1e-9) @ self.residuals(amounts)[others]
        noise = np.einsum("rc,rcs->rs", controls, slopes) * self.time.mean()
        noise *= noise.sum(axis=0) < amounts.sum(axis=0)  # a rare stock must not turn negative
        held, owed = noise[:, :stocks], noise[:, stocks:]
        parts = cost_parts(model, held, owed, 0 * self.short, 0 * self.flows)
        cost = self.cost - sum(parts.values())
        return replace(self, cost=cost, on_hand=self.on_hand - held, backlog=self.backlog - owed)

    @property
    def levels(self) -> Integers:
        """The level of each entry of `times`."""
        return np.add.outer(self.lowest, np.arange(self.times.shape[1], dtype=np.int32))

    def time_below(self, level: int) -> Floats:
        """The share of time that each stock spends below a level."""
        return (self.times * (self.levels < level)).sum(axis=1) / self.time.sum()

    def usage(self, limit: Limit) -> Floats:
        """Each replication's total of what the limit bounds."""
        held = self.on_hand @ limit.held
        return self.unserved @ limit.served + held + self.converted * limit.converted

    def measures(self) -> Measures:
        """The averages."""
        time, distributions = self.time.sum(), []
        for levels, times in zip(self.levels, self.times, strict=True):
            first, last = np.flatnonzero(times)[[0, -1]]
            distributions.append((levels[first : last + 1], times[first : last + 1] / time))
        stock = self.mean(self.on_hand), self.mean(self.backlog)
        modes = self.mode_times / time if len(self.mode_times) else None
        return Measures(*stock, self.short / time, self.flows / time, tuple(distributions), modes)


def half_width(samples: Floats) -> Floats:
    """The half-width of a 95% interval for the mean of the rows.

    Rare long queues skew a replication's cost, and a sample without one has both a low mean and a
    small spread. So Student's interval is widened by the skewness term of its Edgeworth expansion.
    """
    count, spread = len(samples), samples.std(axis=0, ddof=1)
    quantile, deviations = _student(count - 1), samples - samples.mean(axis=0)
    skewness = np.abs(((deviations / np.where(spread > 0, spread, 1.0)) ** 3).mean(axis=0))
    widening = skewness * (2 * quantile**2 + 1) / (6 * np.sqrt(count))
    return (quantile + widening) * spread / np.sqrt(count)


@cache
def _student(degrees: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975))
