"""Simulating a policy until its cost is known to a given precision.

Thirty-two independent lanes give Student intervals with no assumption about correlation in time.
They run in rounds that at most double their length. The warm-up is left out: ten relaxation
times of the line's queue, at least the first thirty-second of the run, and every round up to the
last in which a stock was still drifting.
"""

import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from formulations.mdp.events import Floats, Integers
from formulations.mdp.measures import Measures
from formulations.policies.policy import Policy
from formulations.threads import available_cores
from heuristics.simulation.lanes import Lanes, relaxation_ticks, unstable
from heuristics.simulation.tally import Tally, half_width

_LOG = logging.getLogger("substock")
_LANES = 32
_FIRST_TICKS = 500
_RUNAWAY = 300  # in typical queue lengths


@dataclass(frozen=True, eq=False)
class SimulatedCost:
    """A policy's averages in lots. Errors are the half-widths of 95% intervals.

    `precise` tells whether the precision was reached in the time allowed.
    """

    average_cost: float
    error: float
    measures: Measures
    fill_rate_errors: Floats
    events: int
    precise: bool
    tally: Tally


def simulate(
    policy: Policy,
    start: Integers,
    *,
    precision: float = 0.005,
    seed: int = 0,
    seconds: float | None = None,
    threads: int | None = None,
) -> SimulatedCost:
    """Simulate from the state `start` until the error is at most `precision` times the cost.

    Runs with one seed share their orders and their production times, whatever the policy.

    Raises
    ------
    UnstablePolicyError
        If a stock or a backlog keeps growing.
    """
    lanes, threads = Lanes(policy, start, seed, _LANES), threads or available_cores()
    warm_up = max(_FIRST_TICKS, 10 * relaxation_ticks(policy.model, lanes.clocks))
    rounds: list[tuple[int, Tally]] = []
    goal, drifts, stock = _FIRST_TICKS, 0, None
    lanes.run_to(1)  # compiles, which does not count against the time allowed
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        while True:
            begun = lanes.ticks
            rounds.append((begun, lanes.run_to(goal, deadline, pool, threads)))
            late = time.monotonic() > deadline
            if len(rounds) > 1 and lanes.ticks >= goal:
                stock = _drifting_stock(rounds[-2][1], rounds[-1][1], lanes.start)
                drifts = 0 if stock is None else drifts + 1
                if stock is not None and begun >= warm_up:
                    warm_up = goal
            if stock is not None and drifts >= 3:
                _refuse_runaway(lanes, stock, _RUNAWAY / 10 if late else _RUNAWAY)
            skipped = min(max(warm_up, goal // 32), rounds[max(0, len(rounds) - 2)][0])
            kept = reduce(add, (tally for first, tally in rounds if first >= skipped))
            cost, error = float(kept.mean(kept.cost)), float(kept.error(kept.cost))
            wanted = precision * _cost_scale(policy, kept)
            precise = error <= wanted and goal >= 8 * warm_up
            if precise or late:
                break
            _LOG.info(
                "%s: %.5g ± %.2g after %s events", policy.name, cost, error, f"{lanes.events:,}"
            )
            # Aim past the precision, so that runs do not tend to stop on a lucky small error.
            needed = 1.3 * (error / wanted) ** 2 if wanted > 0 and goal >= 8 * warm_up else 2
            goal = math.ceil(goal * min(2.0, needed))
    demand = policy.model.demand_rates
    fill_errors = kept.error(kept.unserved) / np.where(demand > 0, demand, 1.0)
    return SimulatedCost(cost, error, kept.measures(), fill_errors, lanes.events, precise, kept)


def _cost_scale(policy: Policy, tally: Tally) -> float:
    """The size of the cost, kept from zero where revenue and cost cancel."""
    revenue = -tally.rings @ np.minimum(policy.model.options["lump_cost"], 0) / tally.time.sum()
    return max(abs(float(tally.mean(tally.cost))), 0.1 * float(revenue))


def _drifting_stock(earlier: Tally, later: Tally, start: Integers) -> int | None:
    """The stock that moved away the most, if any moved beyond doubt."""
    before, after = ((t.on_hand - t.backlog) / t.time[:, None] - start for t in (earlier, later))
    growth = np.abs(after) - np.abs(before)
    mean = growth.mean(axis=0)
    drifting = (mean > 1.5 * half_width(growth)) & (mean > 0.5 + 0.1 * np.abs(before).mean(axis=0))
    return int((mean * drifting).argmax()) if drifting.any() else None


def _refuse_runaway(lanes: Lanes, stock: int, queues: float) -> None:
    model = lanes.policy.model
    typical = model.longest_order / (1 - model.load)
    level = float(lanes.states[:, stock].mean())
    if abs(level) - abs(lanes.start[stock]) > queues * typical:
        raise unstable(lanes.policy, stock, level)
