"""Decisions that take no time, as rows of a chain.

A state x whose instant option leads to y stands in for y until y would be left: it has y's rates,
and pays y's cost plus the option's lump cost once for each departure. So v(x) = lump + v(y)
exactly, and no fast clock makes the chain stiff. The time booked on x is really spent in y.

A state that draws among options, or waiting, with probabilities p stands in for each for a share
of its time in proportion to p over the rate of leaving.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel
from formulations.mdp.events import NONE, Floats, Integers
from formulations.mdp.truncation import OUTSIDE, Decisions, Truncation
from heuristics.policy_iteration.evaluation.sparse import Rates


class Started(NamedTuple):
    """Instant options with their states, and how often each is taken per time unit."""

    rows: Integers
    options: Integers
    flows: Floats


class StandIns(NamedTuple):
    """Each of `rows`, in order, spends `shares` of its time as `targets`, left at `out_rates`.

    `options` lead there, or are NONE for the share that the row waits.
    """

    rows: Integers
    options: Integers
    targets: Integers
    shares: Floats
    out_rates: Floats

    @classmethod
    def of(cls, truncation: Truncation, decisions: Decisions, out_rates: Floats) -> "StandIns":
        """Those of a policy whose options that take time have these `out_rates`."""
        model, successors = truncation.model, truncation.successors
        chosen = decisions.choices[:, model.instant_event].copy()
        chosen[list(decisions.mixed)] = NONE
        rows = np.flatnonzero(chosen != NONE)
        rows = rows[successors[rows, chosen[rows]] >= 0]
        options, chances = chosen[rows].astype(np.int64), np.ones(len(rows))
        if decisions.mixed:
            mixed = np.array(list(decisions.mixed))
            drawn = np.array(list(decisions.mixed.values())) * model.is_instant
            drawn *= successors[mixed] >= 0
            drawn = np.column_stack([1 - drawn.sum(axis=1), drawn])
            among, columns = np.nonzero(drawn > 1e-15)
            rows, options = np.append(rows, mixed[among]), np.append(options, columns - 1)
            order = np.argsort(rows, kind="stable")
            rows, options = rows[order], options[order]
            chances = np.append(chances, drawn[among, columns])[order]
        waits = np.flatnonzero(options == NONE)
        targets = successors[rows, options].astype(np.int64)
        targets[waits] = rows[waits]
        # An order that changes nothing also ends a wait, and the draw is made again.
        ends, leaving = successors[rows[waits]][:, model.forced_orders], out_rates[targets]
        unmoved = (ends == rows[waits, None]) | (ends == OUTSIDE)
        leaving[waits] += unmoved @ model.options["rate"][model.forced_orders]
        times = chances / np.maximum(leaving, 1e-300)
        return cls(rows, options, targets, times / np.bincount(rows, times)[rows], leaving)

    def applied(self, rates: Rates, costs: Floats, lump_costs: Floats) -> tuple[Rates, Floats]:
        """The chain's rates and costs, from those of the options that take time."""
        lumps = np.where(self.options == NONE, 0.0, lump_costs[self.options])
        paid = self.shares * (costs[self.targets] + lumps * self.out_rates)
        costs[self.rows] = np.bincount(self.rows, paid)[self.rows]
        lengths = rates.bounds[:, 2] - rates.bounds[:, 0]
        size = int(lengths.sum() + lengths[self.targets].sum())
        entries = np.empty(size, np.uint32), np.empty(size)
        merged = Rates(np.empty_like(rates.bounds), *entries, np.empty(len(costs)), True)
        _merge_rows(rates, self, merged)
        return merged, costs

    def occupation(self, stationary: Floats) -> tuple[Floats, Started]:
        """The true shares of time, and the flows through the instant options."""
        booked, times = stationary[self.rows] * self.shares, stationary.copy()
        times[self.rows] = 0.0
        times += np.bincount(self.targets, booked, len(times))
        taken, flows = self.options != NONE, booked * self.out_rates
        return times, Started(self.rows[taken], self.options[taken], flows[taken])


@in_place_kernel
def _merge_rows(rates: Rates, stand_ins: StandIns, merged: Rates) -> None:
    rows, _, targets, shares, _ = stand_ins
    bounds, columns, values, _, _ = rates
    place = stop = 0
    for x in range(len(bounds)):
        first, out_rate = stop, 0.0
        while stop < len(rows) and rows[stop] == x:
            stop += 1
        for ahead in range(2):
            merged.bounds[x, ahead] = place
            for part in range(first, max(stop, first + 1)):
                y, share = (targets[part], shares[part]) if part < stop else (x, 1.0)
                for k in range(bounds[y, 0], bounds[y, 2]):
                    if (columns[k] > x) == ahead and columns[k] != x and values[k] > 0:
                        merged.columns[place], merged.values[place] = columns[k], share * values[k]
                        out_rate += share * values[k]
                        place += 1
        merged.bounds[x, 2], merged.out_rates[x] = place, out_rate
