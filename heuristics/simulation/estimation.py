"""Simulating a policy until its cost is known to a given precision.

Thirty-two independent replications give Student intervals with no assumption about correlation in
time. They run in rounds that at most double their length. The warm-up is left out: ten relaxation
times of the line's queue, at least the first thirty-second of the run, and every round up to the
last in which a stock was still drifting.
"""

import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from formulations import clock
from formulations.mdp.events import Floats, Integers
from formulations.mdp.measures import Measures
from formulations.policies.policy import Policy
from formulations.resources import available_cores
from heuristics.simulation.replications import (
    EVALUATION_REPLICATIONS,
    Replications,
    cycle_time,
    relaxation_ticks,
)
from heuristics.simulation.statistics import Statistics, half_width

_LOG = logging.getLogger("substock")
_FIRST_TICKS = 500
# A short run may have met none of the long queues that make up much of the cost, and then does not
# show its own skewness. This margin fades with the length. It was fitted at a load of 0.9.
_SHORT_RUN_MARGIN = 0.55
# Control variates do nothing for fill rates and flows, so they may shorten a run only so far.
_MOST_SHARPENING = 2.5


@dataclass(frozen=True, eq=False)
class Assessment:
    """A policy's cost, its absolute error, and averages in lots. `rest` is its resting point.

    Only a simulation has `statistics`. Its errors are the half-widths of 95% intervals, and
    `precise` tells whether the precision was reached in the time allowed.
    """

    average_cost: float
    error: float
    measures: Measures
    fill_rate_errors: Floats
    rest: Integers | None = None
    states: int = 0
    events: int = 0
    precise: bool = True
    statistics: Statistics | None = None


def simulate(
    policy: Policy,
    start: Integers,
    *,
    precision: float = 0.005,
    seed: int = 0,
    seconds: float | None = None,
    threads: int | None = None,
) -> Assessment:
    """Simulate from the state `start` until the error is at most `precision` times the cost.

    Runs with one seed share their orders and their production times, whatever the policy.

    Raises
    ------
    UnstablePolicyError
        If a stock or a backlog keeps growing.
    """
    model, threads = policy.model, threads or available_cores()
    cycle, levels = cycle_time(policy.plant, model), start[: len(model.stocks)]
    rounds: list[tuple[int, Statistics]] = []
    with ThreadPoolExecutor(max(1, threads - 1)) as pool:
        replications = Replications(
            policy, start, seed, EVALUATION_REPLICATIONS, None, pool, threads
        )
        warm_up = max(_FIRST_TICKS, 10 * relaxation_ticks(policy.plant, model, replications.stream))
        goal, drifts, stock = _FIRST_TICKS + int(cycle * replications.stream.tick_rate), 0, None
        replications.count_to(replications.ticks + 1)  # compiling does not count as time used
        deadline = clock.now() + (math.inf if seconds is None else seconds)
        replications.count_to(1, deadline)
        while True:
            begun = replications.ticks
            rounds.append((begun, replications.run_to(goal, deadline)))
            late = clock.now() > deadline
            if len(rounds) > 1 and replications.ticks >= goal:
                stock = _drifting_stock(rounds[-2][1], rounds[-1][1], levels)
                drifts = 0 if stock is None else drifts + 1
                if stock is not None and begun >= warm_up:
                    warm_up = goal
            if stock is not None and drifts >= 3:
                replications.refuse_runaway(stock, is_last_chance=late)
            skipped = min(max(warm_up, goal // 32), rounds[max(0, len(rounds) - 2)][0])
            kept = reduce(add, (statistics for first, statistics in rounds if first >= skipped))
            plain_error, kept = float(kept.error(kept.cost)), kept.sharpened(model)
            cost, error = float(kept.mean(kept.cost)), float(kept.error(kept.cost))
            margin = 1 + _SHORT_RUN_MARGIN * math.sqrt(min(1.0, warm_up / goal))
            error *= margin
            wanted = precision * _cost_scale(policy, kept)
            reached = max(error, plain_error / _MOST_SHARPENING)
            precise = reached <= wanted and goal >= 8 * warm_up
            if late and goal < 8 * warm_up and len(rounds) > 2:
                # The start may still show. How far the cost has moved of late is a measure of that.
                error += abs(cost - float(rounds[-3][1].mean(rounds[-3][1].cost)))
            if precise or late:
                break
            if goal >= warm_up:
                _LOG.info("Simulating %r: the cost is about %.3g", policy.name, cost)
            # Aim past the precision, so that runs do not tend to stop on a lucky small error.
            needed = 1.3 * (reached / wanted) ** 2 if wanted > 0 and goal >= 8 * warm_up else 2
            goal = math.ceil(goal * min(2.0, needed))
    demand = policy.model.demand_rates
    fill_errors = margin * kept.error(kept.unserved) / np.where(demand > 0, demand, 1.0)
    figures, events = (cost, error, kept.measures(), fill_errors), replications.events
    return Assessment(*figures, events=events, precise=precise, statistics=kept)


def _cost_scale(policy: Policy, statistics: Statistics) -> float:
    """The size of the cost, kept from zero where revenue and cost cancel."""
    revenue = (
        -statistics.flows @ np.minimum(policy.model.options["lump_cost"], 0) / statistics.time.sum()
    )
    return max(abs(float(statistics.mean(statistics.cost))), 0.1 * float(revenue))


def _drifting_stock(earlier: Statistics, later: Statistics, start: Integers) -> int | None:
    """The stock that moved away the most, if any moved beyond doubt."""
    before, after = ((t.on_hand - t.backlog) / t.time[:, None] - start for t in (earlier, later))
    growth = np.abs(after) - np.abs(before)
    mean = growth.mean(axis=0)
    drifting = (mean > 1.5 * half_width(growth)) & (mean > 0.5 + 0.1 * np.abs(before).mean(axis=0))
    return int((mean * drifting).argmax()) if drifting.any() else None
