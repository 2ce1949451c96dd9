"""The last steps towards a small plant's limits, on exact costs.

A simulation has to keep a margin from each limit, which on a small plant costs several per cent.
There the policy's chain is quick to solve, and a pattern search can go right up to the limits. It
moves base stocks by parts of a lot, through `Settings.top_share`.
"""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from formulations import clock
from formulations.errors import OutOfReachError, SolverError
from formulations.mdp.events import NONE, Floats
from heuristics.pattern_search import Move, PatternSearch
from heuristics.policy_iteration.budget import Budget
from heuristics.simulation.assessment import states_needed
from heuristics.simulation.chains import solve_chain
from heuristics.tuned.policy import TunedPolicy
from heuristics.tuned.search import both_ways
from heuristics.tuned.settings import Settings
from heuristics.tuned.trials import Experiment

_TOLERANCE = 1e-4
_MARGIN = 3e-3  # of a limit, for the error of the chain
_MOST_STATES = 30_000  # in one chain
_MOST_WORK = 1_500_000  # states in all chains, each counted as at least a tenth of the largest
# For each pass: the share of the cost for breaking a limit by its own size, and the steps in lots.
_PASSES = ((0.15, (1.0, 0.5)), (0.5, (0.5, 0.25)), (100.0, (0.25, 0.08, 0.03)))
_HURRY = 8.0

Change = Callable[[Settings], Settings]


class _Point(NamedTuple):
    """`violation` adds up the shares by which the limits are broken."""

    violation: float
    cost: float
    settings: Settings


def polished(experiment: Experiment, settings: Settings) -> Settings | None:
    """Settings that meet the limits exactly. None if the plant is too large, or none are found."""
    workload, model, work = experiment.workload, experiment.workload.model, 0
    if states_needed(workload.plant, model, _TOLERANCE) > _MOST_STATES:
        return None

    def assessed(settings: Settings) -> _Point:
        nonlocal work
        logging.getLogger("substock").info("Bringing the tuned policy up to its limits")
        policy, budget = TunedPolicy(workload, settings), Budget.of(model, None, _MOST_STATES)
        try:
            exact = solve_chain(policy, policy.hedging_point, _TOLERANCE, budget)
        except (OutOfReachError, SolverError):
            work += _MOST_STATES
            return _Point(math.inf, math.inf, settings)
        work += max(exact.states, _MOST_STATES // 10)
        usages = np.array([limit.usage(model, exact.measures) for limit in experiment.limits])
        excess = usages * (1 + _MARGIN) - experiment.bounds - 1e-9
        violation = float(excess.clip(min=0) @ (1 / (experiment.bounds + 1e-9)))
        return _Point(violation, exact.average_cost, settings)

    def moved(change: Change, lots: Floats, point: _Point, successes: int) -> _Point | None:
        settings = _raised(change(point.settings), lots)
        if settings is None or work > _MOST_WORK or clock.now() > experiment.deadline:
            return None
        found.append(assessed(settings))
        return found[-1]

    def moves(step: float) -> Iterator[Move[_Point]]:
        made = np.flatnonzero(workload.make != NONE).tolist()
        units = step * np.eye(len(workload.make))
        for k in made:
            yield from (partial(moved, replace, sign * units[k]) for sign in (-1, 1))
        for k, other in permutations(made, 2):
            yield partial(moved, replace, units[other] - units[k])
        for k in made:
            yield partial(moved, partial(Settings.hurried, product=k, factor=_HURRY), -units[k])
        for key in ("weight", "conversion_divisor") if workload.plant.pairs else ("weight",):
            for k in made:
                yield from (partial(moved, by, 0 * units[k]) for by in both_ways(key, 1 + step, k))

    found = [assessed(settings)]
    point = found[0]
    # A small penalty lets the search cross a limit to reach a better place along it.
    for penalty, steps in _PASSES if point.cost < math.inf else ():
        search = PatternSearch(point, partial(_is_cheaper, penalty))
        for step in steps:
            before = None
            while search.best is not before:
                before = search.best
                for move in moves(step):
                    search.follow_first([move])
        point = search.best
    meeting = [point for point in found if point.violation == 0]
    return min(meeting, key=lambda point: point.cost).settings if meeting else None


def _is_cheaper(penalty: float, point: _Point, than: _Point) -> bool:
    own, other = (p.cost * (1 + penalty * p.violation) for p in (point, than))
    return own < other * (1 - _TOLERANCE)


def _raised(settings: Settings, lots: Floats) -> Settings | None:
    """A top lot counts as the root of its share: the line is often idle, so a little does much."""
    levels = (settings.base_stock - 1 + np.sqrt(settings.top_share) + lots).round(9)
    whole = np.ceil(levels)
    if levels.min() < 0:
        return None
    return replace(settings, base_stock=whole.astype(np.int32), top_share=(levels - whole + 1) ** 2)
