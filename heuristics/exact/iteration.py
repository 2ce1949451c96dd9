"""Policy iteration on a set of states that grows itself.

Each round finds the best policy on the current set (`fixed_set`), estimates the error (`doubt`),
and adds the states that weigh most in it (`growth`). The error that the set is grown for, its
*aim*, falls from round to round, so most of the policy is settled while the set is still small.
"""

import logging
import math
from dataclasses import dataclass, field, replace

import numpy as np

from formulations.errors import OutOfReachError
from formulations.events import Flags, Floats, Integers, Model
from heuristics.exact import sparse
from heuristics.exact.budget import Budget
from heuristics.exact.chain import Chain
from heuristics.exact.charges import OrderCosts, is_undercharged, order_costs
from heuristics.exact.doubt import Doubt, edge_margin
from heuristics.exact.evaluation import explore
from heuristics.exact.fixed_set import iterate
from heuristics.exact.growth import Grown, Wishes, grow
from heuristics.exact.region import Chooser, Region
from heuristics.exact.survey import box_wishes, surveyed_box
from heuristics.exact.threads import side_by_side

_LOG = logging.getLogger("substock")
_FIRST_AIM = 2e-2
_LAST_AIM = 0.6  # of the tolerance
_STEP = 300
_COARSE = 1e-4
_CHEAP_STATES = 10_000
_TINY_STATES = 4_000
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

    region: Region
    chain: Chain
    error: float
    scale: float
    trusted: Flags
    converged: bool
    rounds: int
    steps: int


@dataclass
class _Pace:
    """What the next round is grown for: the relative `aim`, and the `reach` above each stock."""

    tolerance: float
    aim: float
    centre: Integers
    reach: Integers
    gain: float = math.inf
    finest: float = math.inf  # the error that a coarse set is refined to, whatever the tolerance
    meant: float = math.inf  # the weight that the last growth was to leave out
    behind: int = 0  # rounds in a row after which the edge was far above the aim
    history: list[tuple[int, float]] = field(default_factory=list)

    @property
    def last(self) -> bool:
        return self.aim <= self.tolerance

    @property
    def overdue(self) -> bool:
        """Whether several rounds that were each meant to be the last have fallen short."""
        return self.aim < 0.5 * _LAST_AIM * min(self.tolerance, self.finest)

    def advance(self, region: Region, scale: float, edge: float) -> None:
        centre, error, final = (
            region.resting_point(),
            self.history[-1][1],
            _LAST_AIM * self.tolerance,
        )
        cramped = centre - self.centre >= self.reach
        self.reach = np.where(cramped, 2 * self.reach, np.maximum(1, self.reach // 2))
        gained = (self.gain - region.gain) / scale
        self.centre, self.gain = centre, region.gain
        self.behind = (self.behind + 1) * (edge / scale > 10 * self.aim and error < 1)
        if max(edge / scale, min(gained, error)) > 10 * self.aim:
            # The set has not caught up with its aim, or the policy still moves: detail can wait.
            self.aim = min(self.aim, max(final, error / 300))
        elif self.last:
            # Rivals in doubt are followed up at any aim; only the edge calls for a lower one.
            self.aim *= 0.8
        else:
            # Planned back from the last round, which should be the only large one.
            rounds = math.ceil(math.log(min(self.aim, max(error, final)) / final, _STEP) - 1.3)
            self.aim = min(self.aim, final * _STEP ** max(rounds, 0))

    def hopeless(self, most_states: int) -> bool:
        """Whether the error falls too slowly with the number of states to meet the budget."""
        count, error = self.history[-1]
        earlier = [(size, before) for size, before in self.history if size <= count / 3]
        if count < most_states / 20 or not earlier or self.last:
            return False
        # The aim, unlike the error, says what the states so far were chosen for.
        error = min(error, 10 * self.aim)
        size, before = earlier[-1]
        slope = 1.5 * max(math.log(before / error) / math.log(count / size), 0.5)
        return math.log(error / self.tolerance) / slope > math.log(most_states / count)


def first_region(model: Model, chooser: Chooser, centre: Integers, budget: Budget) -> Region:
    """A few states around `centre` with a heuristic policy, to start the iteration from."""
    small = replace(budget, most_states=min(budget.most_states, 600))
    try:
        return explore(model, chooser, centre, 0.3, small)[0]
    except OutOfReachError:
        return Region.around(model, centre, chooser, budget.most_states)


def optimise(
    region: Region,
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
    aim = max(_LAST_AIM * tolerance, min(_FIRST_AIM, _LAST_AIM * known))
    pace = _Pace(tolerance, aim, region.resting_point(), np.ones(region.states.shape[1], np.int32))
    steps, surveyed, pruned_at = 0, None, math.inf if prune else 0.0
    earlier: tuple[Region, float, Flags] | None = None
    # Orders that cannot be refused grow a margin of states around the policy. Without them it can
    # shun the edge at no visible cost, so the set is widened until the gain stays as it is.
    bare, widened_at = survey and not len(region.model.forced_orders), math.inf
    while True:
        accuracy = 0.05 * min(tolerance, pace.finest) if pace.last else min(1e-3, 0.1 * pace.aim)
        iterated = iterate(region, accuracy, budget, strict=repriced and not pace.history)
        chain, scale, count = iterated.chain, iterated.scale, len(region.states)
        doubt, steps = Doubt.of(region, iterated, pace.overdue), steps + iterated.steps
        error = doubt.error + iterated.residual
        pace.history.append((count, error / scale))
        _LOG.info("%s states: cost %.7g ± %.1g", f"{count:,}", region.gain, error)
        converged = error <= tolerance * scale
        room = min(budget.most_states - count, 5 * count + 500)
        spent = room <= 0 or budget.seconds_left <= 0 or pace.hopeless(budget.most_states)
        rounding = pace.last and iterated.residual > tolerance * scale > doubt.error
        stalled = rounding or pace.aim < 1e-5 * tolerance or len(pace.history) > 500
        # The estimate is least reliable on a coarse set, and a small one is cheap to refine.
        fine = _COARSE if count > _TINY_STATES or region.model.is_flat else 0.05 * tolerance
        fine = min(fine, _COARSE)
        coarse = survey and converged and count < _CHEAP_STATES and error > max(fine, 1e-8) * scale
        if coarse:
            pace.aim, pace.finest = min(pace.aim, _LAST_AIM * fine), fine
        done = converged and not (doubt.cramped or coarse) and (surveyed is not None or not survey)
        widening = done and bare and room > 3 * count and abs(widened_at - region.gain) > error
        trusted = (doubt.regrets <= 1e-2 * scale) | (region.masses > 1e-3 * tolerance)
        if earlier and budget.seconds_left <= 0 and earlier[1] < error:
            region, error, trusted = earlier  # the last round was cut short
            chain = region.chain()
        if (done and not widening) or spent or stalled:
            error = max(error, _settle_finely(region, chain, tolerance, error, scale))
            converged, rounds = converged and error <= tolerance * scale, len(pace.history)
            chain = chain if chain.is_anchored else region.chain()
            return Optimum(region, chain, error, scale, trusted, converged, rounds, steps)
        earlier = (region, error, trusted) if budget.seconds < math.inf else None
        pace.advance(region, scale, doubt.edge)
        box = None
        if survey and surveyed is None and (pace.aim < 1e-3 or pace.last):
            surveyed = box = surveyed_box(region)
        if widening:
            box, widened_at = doubt.hoped_for(), region.gain
        pruning = pace.aim < pruned_at / 2 and error < 0.1 * scale
        grown, keep, costs = _next_states(doubt, pace, room, surveyed, box, pruning)
        pruned_at = pruned_at if keep is None else pace.aim
        del chain, doubt, iterated  # the peak of memory is in the next step
        region = region.extended(grown, 2 * budget.most_states, keep=keep, known=costs)


def _settle_finely(
    region: Region, chain: Chain, tolerance: float, error: float, scale: float
) -> float:
    """Find time shares that are good enough for stocks and fill rates.

    Returns how far the cost that they give is from the gain, which checks both.
    """
    imbalance = 1e-2 * max(tolerance, error / scale * 1e-3)
    lenience = {} if region.model.is_flat else {"rare": 1.0, "spare": 1.0}
    for finer in (1.0, 1e-2, 1e-4):
        chain.settle(finer * imbalance, **lenience)
        gap = abs(float(chain.masses @ chain.costs) - region.gain)
        if gap <= max(0.5 * tolerance * scale, error):
            break
    region.masses = chain.masses
    return gap


def _next_states(
    doubt: Doubt,
    pace: _Pace,
    room: int,
    surveyed: Integers | None,
    box: Integers | None,
    pruning: bool,
) -> tuple[Grown, Flags | None, OrderCosts]:
    """The states to add, those to keep, and what orders cost. `box` is yet to be surveyed."""
    region, chain = doubt.region, doubt.iterated.chain
    target, truncation = pace.aim * doubt.iterated.scale, region.truncation
    # The error that the last growth left, for each unit of weight that it meant to, holds again.
    least = _DOUBTED * edge_margin(region)
    most = (15 if pace.last else 4) * 10.0 ** min(max(pace.behind - 3, 0), 4) * least
    charges = target / min(max(1.7 * doubt.edge / pace.meant, least), most)
    masses = doubt.probed(target, surveyed)

    def growing() -> tuple[Grown, float]:
        wishes = [] if box is None else [box_wishes(region, box, charges)]
        wanted = Wishes.joined(len(pace.centre), *wishes, doubt.wishes(masses, target, pace.reach))
        spare = room if box is None else room + len(box)
        flows, bold = (
            (masses, region.bias, chain.out_rates),
            region.model.is_flat or pace.behind > 3,
        )
        return grow(truncation, *flows, wanted, charges, spare, bold=bold)

    (grown, pace.meant), keep, costs, undercharged = side_by_side(
        len(masses),
        growing,
        lambda: _worth_keeping(region, chain, masses, target) if pruning else None,
        lambda: order_costs(truncation, region.bias, region.masses, doubt.exposure),
        lambda: is_undercharged(truncation, region.bias, region.masses),
    )
    region.caution = 1.6 * region.caution if undercharged else region.caution**0.7
    return grown, keep, costs


def _worth_keeping(region: Region, chain: Chain, masses: Floats, target: float) -> Flags | None:
    """The states that weigh in the error and those near them, if that leaves out a good part."""
    weights = masses * (np.abs(chain.costs) + abs(region.gain))
    keep = np.append(weights > 1e-3 * target / len(masses), [False, False])
    keep[chain.anchor] = True
    for _ in range(2):
        if keep.mean() > 0.7:
            return None
        keep[region.truncation.successors[keep[:-2]]] = True
        keep[-2:] = False
    # A state with no way back would be a trap.
    returning = sparse.reaching(chain.rates, chain.anchor, keep[:-2])
    return returning if keep.mean() < 0.7 and len(masses) > 3000 else None
