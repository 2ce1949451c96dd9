"""Policy iteration on a set of states that grows itself.

Each round finds the best policy on the current set (`fixed_set`), estimates the error (`doubt`),
and adds the states that weigh most in it (`growth`), as many as the `pace` allows.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from formulations.errors import OutOfReachError
from formulations.mdp.events import Flags, Floats, Integers
from formulations.mdp.model import Model
from formulations.threads import side_by_side
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.error_estimate import ErrorEstimate, edge_margin, small_set_margin
from heuristics.policy_iteration.evaluation import sparse
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.fixed_set import iterate
from heuristics.policy_iteration.given_policy import explore
from heuristics.policy_iteration.schedule import GrowthSchedule
from heuristics.policy_iteration.space import Chooser, TruncatedSpace
from heuristics.policy_iteration.state_space.growth import Candidates, NewStates, grow
from heuristics.policy_iteration.state_space.penalties import (
    OrderCosts,
    is_penalty_too_low,
    order_costs,
)
from heuristics.policy_iteration.survey import box_candidates, surveyed_box

_LOG = logging.getLogger("substock")
_COARSE, _FINEST = 1e-4, 1e-8  # the range of errors that a small set is refined to
_DOUBTED = 0.12  # the least error for each unit of the whole charges that growth weighs


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the iteration ended.

    Attributes
    ----------
    region, chain
        The states with the best policy, its gain, bias and time shares; and its chain.
    error
        The absolute error of `region.gain`.
    scale
        The cost that relative tolerances refer to.
    trusted
        The states whose decision the edge has no hold on, and those that the policy depends on.
    converged
        Whether the error is within the tolerance. If not, the budget ran out or was sure to, or
        the error stopped falling.
    """

    space: TruncatedSpace
    chain: Chain
    error: float
    scale: float
    trusted: Flags
    converged: bool
    rounds: int
    steps: int

    @property
    def region(self) -> TruncatedSpace:
        """The released name of `space`."""
        return self.space


def initial_space(
    model: Model, chooser: Chooser, centre: Integers, budget: Budget
) -> TruncatedSpace:
    """A few states around `centre` with a heuristic policy, to start the iteration from."""
    small = replace(budget, most_states=min(budget.most_states, 600))
    try:
        return explore(model, chooser, centre, 0.3, small)[0]
    except OutOfReachError:
        return TruncatedSpace.around(model, centre, chooser, budget.most_states)


def optimise(
    space: TruncatedSpace,
    tolerance: float,
    budget: Budget,
    *,
    survey: bool = True,
    known: float = 1.0,
    prune: bool = True,
    repriced: bool = False,
) -> Optimum:
    """Improve and grow the region until the relative error is within `tolerance`.

    With `survey`, states near the hedging point are solved too, even if the policy avoids them.
    `known` is the relative error that the region is expected to have already. With `prune`,
    states that the policy has left far behind are dropped. `repriced` says that the bias
    stems from other costs.
    """
    schedule = GrowthSchedule.of(space, tolerance, known)
    steps, surveyed, pruned_at = 0, None, math.inf if prune else 0.0
    earlier: tuple[TruncatedSpace, float, Flags] | None = None
    # Orders that cannot be refused grow a margin of states around the policy. Without them it can
    # shun the edge at no visible cost, so the set is widened until the gain stays as it is.
    bare, widened_at = survey and not len(space.model.forced_orders), math.inf
    while True:
        iterated = iterate(
            space, schedule.accuracy, budget, strict=repriced and not schedule.history
        )
        chain, scale, count = iterated.chain, iterated.scale, len(space.states)
        doubt, steps = ErrorEstimate.of(space, iterated, schedule.overdue), steps + iterated.steps
        error = doubt.error + iterated.residual
        schedule.history.append((count, error / scale))
        _LOG.info("%s states: cost %.7g ± %.1g", f"{count:,}", space.gain, error)
        converged = error <= tolerance * scale
        room = min(budget.most_states - count, 5 * count + 500)
        spent = room <= 0 or budget.seconds_left <= 0 or schedule.hopeless(budget.most_states)
        schedule.blurred += (
            schedule.last and iterated.residual > 0.5 * tolerance * scale > doubt.error
        )
        stalled = (
            schedule.blurred > 3 or schedule.aim < 1e-5 * tolerance or len(schedule.history) > 500
        )
        # A small set is cheap to refine until its margin, too, is within the tolerance.
        margin = small_set_margin(count) if survey else 1.0
        fine = max(min(0.5 * tolerance / margin, _COARSE), _FINEST)
        coarse = converged and margin > 1 and error > fine * scale
        if coarse:
            schedule.refine(fine)
        done = converged and not (doubt.cramped or coarse) and (surveyed is not None or not survey)
        widening = done and bare and room > 3 * count and abs(widened_at - space.gain) > error
        trusted = (doubt.possible_savings <= 1e-2 * scale) | (space.stationary > 1e-3 * tolerance)
        if earlier and budget.seconds_left <= 0 and earlier[1] < error:
            space, error, trusted = earlier  # the last round was cut short
            chain = space.chain()
        if (done and not widening) or spent or stalled:
            gap = _settle_finely(space, chain, tolerance, error, scale)
            error = max(error, gap, min(margin * error, 0.5 * tolerance * scale))
            converged, rounds = converged and error <= tolerance * scale, len(schedule.history)
            chain = chain if chain.has_likely_reference else space.chain()
            return Optimum(space, chain, error, scale, trusted, converged, rounds, steps)
        earlier = (space, error, trusted) if budget.seconds < math.inf else None
        schedule.advance(space, scale, doubt.edge)
        box = None
        if survey and surveyed is None and (schedule.aim < 1e-3 or schedule.last):
            surveyed = box = surveyed_box(space)
        if widening:
            box, widened_at = doubt.hoped_for(), space.gain
        pruning = schedule.aim < pruned_at / 2 and error < 0.1 * scale
        grown, keep, costs = _next_states(doubt, schedule, room, surveyed, box, pruning)
        pruned_at = pruned_at if keep is None else schedule.aim
        del chain, doubt, iterated  # the peak of memory is in the next step
        space = space.extended(grown, 2 * budget.most_states, keep=keep, known=costs)


def _settle_finely(
    space: TruncatedSpace, chain: Chain, tolerance: float, error: float, scale: float
) -> float:
    """Find time shares that are good enough for stocks and fill rates.

    Returns how far the cost that they give is from the gain, which checks both.
    """
    imbalance = 1e-2 * max(tolerance, error / scale * 1e-3)
    lenience = {} if space.model.is_flat else {"rare": 1.0, "spare": 1.0}
    for finer in (1.0, 1e-2, 1e-4):
        chain.solve_stationary(finer * imbalance, **lenience)
        gap = abs(float(chain.stationary @ chain.costs) - space.gain)
        if gap <= max(0.5 * tolerance * scale, error):
            break
    space.stationary = chain.stationary
    return gap


def _next_states(
    doubt: ErrorEstimate,
    schedule: GrowthSchedule,
    room: int,
    surveyed: Integers | None,
    box: Integers | None,
    pruning: bool,
) -> tuple[NewStates, Flags | None, OrderCosts]:
    """The states to add, those to keep, and what orders cost. `box` is yet to be surveyed."""
    space, chain = doubt.space, doubt.iterated.chain
    target, truncation = schedule.aim * doubt.iterated.scale, space.truncation
    # The error that the last growth left, for each unit of weight that it meant to, holds again.
    least = _DOUBTED * edge_margin(space)
    most = (15 if schedule.last else 4) * 10.0 ** min(max(schedule.behind - 3, 0), 4) * least
    penalties = target / min(max(1.7 * doubt.edge / schedule.meant, least), most)
    stationary = doubt.probed(target, surveyed)

    def growing() -> tuple[NewStates, float]:
        candidates = [] if box is None else [box_candidates(space, box, penalties)]
        wanted = Candidates.joined(
            len(schedule.centre), *candidates, doubt.candidates(stationary, target, schedule.reach)
        )
        spare = room if box is None else room + len(box)
        flows = (stationary, space.bias, chain.out_rates)
        bold = space.model.is_flat or schedule.behind > 3
        return grow(truncation, *flows, wanted, penalties, spare, bold=bold)

    (grown, schedule.meant), keep, costs, undercharged = side_by_side(
        len(stationary),
        growing,
        lambda: _worth_keeping(space, chain, stationary, target) if pruning else None,
        lambda: order_costs(truncation, space.bias, space.stationary, doubt.bias_error),
        lambda: is_penalty_too_low(truncation, space.bias, space.stationary),
    )
    space.safety_factor = 1.6 * space.safety_factor if undercharged else space.safety_factor**0.7
    return grown, keep, costs


def _worth_keeping(
    space: TruncatedSpace, chain: Chain, stationary: Floats, target: float
) -> Flags | None:
    """The states that weigh in the error and those near them, if that leaves out a good part."""
    weights = stationary * (np.abs(chain.costs) + abs(space.gain))
    keep = np.append(weights > 1e-3 * target / len(stationary), [False, False])
    keep[chain.reference] = True
    for _ in range(2):
        if keep.mean() > 0.7:
            return None
        keep[space.truncation.successors[keep[:-2]]] = True
        keep[-2:] = False
    # A state with no way back would be a trap.
    returning = sparse.reaching(chain.rates, chain.reference, keep[:-2])
    return returning if keep.mean() < 0.7 and len(stationary) > 3000 else None
