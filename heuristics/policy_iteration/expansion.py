"""What a round adds to the truncated state space, and what it drops.

States are added where orders cross the boundary, and where an action that may be better leads.
Once, a box around the resting point is added: a planner may be there even if the policy avoids it.
"""

import math
from itertools import product

import numpy as np

from formulations.mdp.events import NONE, Flags, Floats, Integers
from formulations.threads import side_by_side
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.error_estimate import ErrorEstimate, boundary_margin
from heuristics.policy_iteration.evaluation import sparse
from heuristics.policy_iteration.schedule import GrowthSchedule
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space import penalties
from heuristics.policy_iteration.state_space.growth import grow
from heuristics.policy_iteration.state_space.positions import NewStates


def plan_expansion(
    estimate: ErrorEstimate, schedule: GrowthSchedule
) -> tuple[NewStates, Flags | None, penalties.OrderCosts]:
    """The states to add, those to keep if not all, and what orders are known to cost."""
    space, chain, scale = estimate.space, estimate.iterated.chain, estimate.iterated.scale
    truncation, target = space.truncation, schedule.aim * scale
    weight, box = target / _error_per_weight(estimate, schedule), space.states[:0]
    surveying = schedule.survey and (schedule.aim < const.SURVEY_FROM or schedule.last)
    if surveying and schedule.surveyed is None:
        schedule.surveyed = box = _surveyed_box(space)
    if schedule.widening:
        box = estimate.promising_states()
    stationary = estimate.probed(target, schedule.surveyed)
    settled = estimate.error < const.PRUNE_ERROR * scale and not space.model.num_modes
    pruning = schedule.prune and settled and schedule.aim < schedule.pruned_at / 2

    def grown() -> tuple[NewStates, float]:
        wanted = estimate.candidates(stationary, target, schedule.headroom, schedule.depth)
        wanted = _every_state(space, box, weight).joined(wanted)
        eager = space.model.is_flat or schedule.lagging > const.PATIENCE
        estimates = (stationary, space.bias, chain.out_rates)
        least, most = schedule.growth(estimate)
        most += len(box) * max(space.model.num_modes, 1)
        return grow(truncation, *estimates, wanted, weight, most, least_new=least, eager=eager)

    (added, schedule.weight_left), kept, costs, too_low = side_by_side(
        len(stationary),
        grown,
        lambda: _worth_keeping(estimate, stationary, target) if pruning else None,
        lambda: penalties.order_costs(
            truncation, space.bias, space.stationary, estimate.bias_error
        ),
        lambda: penalties.is_penalty_too_low(truncation, space.bias, space.stationary),
    )
    if kept is not None:
        schedule.pruned_at = schedule.aim
    safety = space.safety_factor
    space.safety_factor = const.SAFETY_STEP * safety if too_low else safety**const.SAFETY_DECAY
    return added, kept, costs


def _error_per_weight(estimate: ErrorEstimate, schedule: GrowthSchedule) -> float:
    """The error that the last growth left, for each unit of weight that it meant to."""
    least = const.ERROR_PER_WEIGHT * boundary_margin(estimate.space)
    overdue = min(max(schedule.lagging - const.PATIENCE, 0), 4)
    most = const.WIDEST_RATIOS[schedule.last] * 10.0**overdue * least
    many = np.count_nonzero(estimate.space.model.demand_rates) >= const.MANY_STOCKS
    margin = const.MANY_STOCKS_WEIGHT_MARGIN if many else const.WEIGHT_MARGIN
    seen = margin * estimate.boundary_error / schedule.weight_left
    return min(max(seen, least), most)


def _worth_keeping(estimate: ErrorEstimate, stationary: Floats, target: float) -> Flags | None:
    """The states that weigh in the error and those near them, if that leaves out a good part."""
    space, chain = estimate.space, estimate.iterated.chain
    weights = stationary * (np.abs(chain.costs) + abs(space.gain))
    # The last two entries answer for OFF and OUTSIDE.
    keep = np.append(weights > const.PRUNE_WEIGHT * target / len(stationary), [False, False])
    keep[chain.reference] = True
    for _ in range(2):
        if keep.mean() > const.MOST_KEPT:
            return None
        keep[space.truncation.successors[keep[:-2]]] = True
        keep[-2:] = False
    if keep.mean() >= const.MOST_KEPT or len(stationary) <= const.PRUNE_FROM:
        return None
    return sparse.reaching(chain.rates, chain.reference, keep[:-2])  # others would be traps


def _surveyed_box(space: TruncatedSpace) -> Integers:
    """The largest box around zero and the resting point that is cheap to solve."""
    model = space.model
    rest, mode = np.split(space.centre, [len(model.stocks)])
    adding = model.options[model.options["target"] != NONE]
    ceilings = np.maximum(rest, 0)
    np.maximum.at(ceilings, adding["target"], adding["target_below"])
    owing = (ceilings > 0) & (model.stocks["backlog_cost"] > 0)
    best = [range(level, level + 1) for level in rest]
    for margin in range(1, const.WIDEST_SURVEY + 1):
        tops = np.minimum(np.maximum(rest, 0) + margin, ceilings)
        sides = [range(-margin * owes, top + 1) for owes, top in zip(owing, tops, strict=True)]
        narrow = margin <= (5 if len(sides) <= 2 else 1)
        if math.prod(map(len, sides)) * max(model.num_modes // 3, 1) > const.MOST_SURVEYED * (
            4 if narrow else 1
        ):
            break
        best = sides
    return np.array(list(product(*best, *mode[:, None])), np.int32)


def _every_state(space: TruncatedSpace, box: Integers, weight: float) -> NewStates:
    likeliest = int(space.stationary.argmax())
    # A bias that rises with the distance makes the first policy there lead back.
    distance = np.abs(box - space.states[likeliest])[:, : len(space.model.stocks)].sum(axis=1)
    bias = space.bias[likeliest] + distance * space.truncation.penalty.slope.max(initial=0.0)
    return NewStates(box, np.full(len(box), likeliest), np.full(len(box), weight), bias)
