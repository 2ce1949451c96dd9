"""Policy iteration on a set of states that grows itself.

Each round finds the best policy on the current set, estimates the error (see `doubt`), and adds
the states that weigh most in it (see `growth`).
"""

import logging
import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from formulations.errors import OutOfReachError, SolverError
from formulations.events import NONE, Flags, Floats, Integers, Model
from formulations.truncation import OUTSIDE, Decisions
from heuristics.exact.budget import Budget
from heuristics.exact.chain import Chain
from heuristics.exact.doubt import Doubt
from heuristics.exact.evaluation import explore
from heuristics.exact.growth import Wishes, grow
from heuristics.exact.improvement import improve
from heuristics.exact.region import Chooser, Region
from heuristics.exact.state_index import StateIndex

_LOG = logging.getLogger("substock")
_MOST_STEPS = 300
_SURVEYED_STATES = 1800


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
        The states whose decision the edge has no hold on.
    converged
        Whether the error is within the tolerance. If not, the budget ran out.
    """

    region: Region
    chain: Chain
    error: float
    scale: float
    trusted: Flags
    converged: bool
    rounds: int
    steps: int


def first_region(model: Model, chooser: Chooser, centre: Integers, budget: Budget) -> Region:
    """A few states around `centre` with a heuristic policy, to start the iteration from."""
    small = replace(budget, most_states=min(budget.most_states, 600))
    try:
        return explore(model, chooser, centre, 0.3, small)[0]
    except OutOfReachError:
        return Region.around(model, centre, chooser, budget.most_states)


def optimise(region: Region, tolerance: float, budget: Budget, *, survey: bool = True) -> Optimum:
    """Improve and grow the region until the relative error is within `tolerance`.

    With `survey`, states near the hedging point are solved too, even if the policy avoids them.
    """
    level = 1.0 if not region.bias.any() else 0.5 * tolerance  # the relative error aimed at
    steps, rounds, surveyed = 0, 0, None
    history: list[tuple[int, float]] = []
    reach, centre, gain = np.ones(len(region.model.stocks), int), region.resting_point(), math.inf
    while True:
        rounds += 1
        last = level <= tolerance
        accuracy = 0.02 * tolerance if last else min(1e-3, 0.1 * level)
        chain, residual, taken = iterate(region, accuracy, budget, settle=last)
        steps += taken
        scale, count = cost_scale(region, chain), len(region.states)
        doubt = Doubt.of(region, chain, scale)
        error = doubt.error + residual
        relative = error / scale
        _LOG.info("%s states: cost %.7g ± %.1g", f"{count:,}", region.gain, error)
        if DEBUG:
            print(
                rounds,
                count,
                taken,
                f"g={region.gain:.9f} rel={relative:.2e} lev={level:.1e} edge={region.masses @ region.edge_rates / scale:.2e} out={region.masses @ doubt.hoped.sum(axis=1) / scale:.1e} res={residual / scale:.1e} vis={(region.masses > 0).sum()} big={(region.masses > 1e-12).sum()}",
                region.resting_point(),
                region.caution,
                f"{budget.seconds and __import__('time').monotonic() - budget.started:.3f}",
            )
        history.append((count, relative))
        converged = relative <= tolerance
        room = min(budget.most_states - count, 4 * count + 500)
        spent = room <= 0 or budget.seconds_left <= 0 or _hopeless(history, tolerance, budget)
        if spent or (converged and last and (surveyed is not None or not survey)):
            if not last:
                chain.settle(1e-8)
                region.masses = chain.masses
            trusted = (doubt.regrets <= 1e-2 * scale) | (region.masses > 1e-3 * tolerance)
            return Optimum(region, chain, error, scale, trusted, converged, rounds, steps)
        if level < 1e-7 * tolerance or (last and residual > tolerance * scale > doubt.error):
            raise SolverError(
                f"the relative error stays at {relative:.1g}, above the tolerance of "
                f"{tolerance:g}. Ask for a looser tolerance."
            )
        if _undercharged(region):
            region.caution *= 2
        risen, centre = region.resting_point() - centre, region.resting_point()
        reach = np.where(risen >= reach, 2 * reach, np.maximum(1, reach // 2))
        # While the policy still gains more than the error aimed at, finer detail can wait.
        gaining, gain = gain - region.gain > 3 * level * scale, region.gain
        edge = float(region.masses @ region.edge_rates) / scale
        if edge > 10 * level or (gaining and relative > 10 * level):
            level = min(level, max(AIM * tolerance, relative / STRIDE))
        elif last:
            level *= min(0.7, max(0.1, AIM * tolerance / relative))
        else:
            level = max(AIM * tolerance, min(level / 10, relative / STRIDE))
            level = AIM * tolerance if level < 5 * tolerance else level
        wishes = []
        if survey and surveyed is None and (level < 1e-3 or level <= tolerance):
            surveyed = _box(region)
            wishes.append(_box_wishes(region, surveyed, level * scale))
            room += len(surveyed)
        masses = doubt.probed(level * scale, surveyed)
        wishes.append(doubt.wishes(masses, level * scale, reach))
        wanted = Wishes.joined(len(centre), *wishes)
        grown = grow(
            region.truncation, masses, region.bias, chain.out_rates, wanted, level * scale, room
        )
        del chain, doubt
        region = _adopt(region, grown[:4], budget)


DEBUG = False
STRIDE = 300
AIM = 0.4


def iterate(
    region: Region, accuracy: float, budget: Budget, *, settle: bool
) -> tuple[Chain, float, int]:
    """Make the region's policy the best on its states, in place.

    Each state's Bellman equation then holds to `accuracy`, relative to its own cost plus the
    average. Returns the chain, what that leaves open in the average cost, and the steps taken.
    """
    looseness, moved = max(accuracy, 1e-2), 1.0
    for step in range(1, _MOST_STEPS + 1):
        chain = region.chain()
        if moved > 1e-3:
            chain.relax(1)
            region.masses = chain.masses
        sizes = np.abs(chain.costs) + cost_scale(region, chain)
        while True:
            region.gain, region.bias = chain.evaluate(region.bias, region.gain, looseness * sizes)
            rounding = chain.rounding(region.bias) + _option_rounding(region)
            held = region.decisions.choices
            choices, savings = improve(
                region.truncation, region.bias, held, 0.2 * accuracy * sizes + rounding
            )
            gap = float(((savings - len(region.model.events) * rounding) / sizes).max())
            if gap > looseness or looseness <= accuracy:
                break
            looseness = max(accuracy, 1e-2 * looseness)
        changed = (choices != held).any(axis=1)
        if gap <= accuracy or not changed.any() or budget.seconds_left <= 0 or step == _MOST_STEPS:
            break
        moved = float(region.masses @ changed)
        looseness = max(accuracy, min(looseness if step < 20 else 0.3 * looseness, 0.03 * gap))
        region.decisions = Decisions(choices)
    chain.settle(0.1 * accuracy) if settle else chain.relax(3)
    region.masses = chain.masses
    return (
        chain,
        float(region.masses @ (savings + looseness * sizes + chain.rounding(region.bias))),
        step,
    )


def cost_scale(region: Region, chain: Chain) -> float:
    """The size of the average cost, kept from zero where revenue and cost cancel."""
    costs = chain.costs - region.edge_rates
    net, gross = abs(float(chain.masses @ costs)), float(chain.masses @ np.abs(costs))
    holding = region.model.stocks["holding_cost"]
    return max(net, 1e-2 * gross) or 1e-3 * float(holding.max()) or 1.0


def _option_rounding(region: Region) -> Floats:
    fastest = region.model.options["rate"].max(initial=0.0)
    return 16 * np.finfo(float).eps * fastest * np.abs(region.bias)


def _undercharged(region: Region) -> bool:
    """Whether orders just inside the edge cost more than those at the edge are charged."""
    model, truncation, excess = region.model, region.truncation, 0.0
    for option in np.flatnonzero(model.is_demand & ~model.controlled):
        following = truncation.successors[:, option]
        rows = np.flatnonzero((following >= 0) & (following[following] == OUTSIDE))
        ends, row = following[rows], model.options[option]
        charge = truncation.charge.of(region.states[ends], row["source"], row["taken"])
        excess += (
            row["rate"] * region.masses[ends] @ (region.bias[ends] - region.bias[rows] - charge)
        )
    return excess > 0.2 * float(region.masses @ region.edge_rates)


def _hopeless(history: list[tuple[int, float]], tolerance: float, budget: Budget) -> bool:
    """Whether the error falls too slowly with the number of states to meet the budget."""
    count, error = history[-1]
    earlier = [(size, before) for size, before in history if size <= count / 3]
    if count < budget.most_states / 20 or not earlier or error <= tolerance:
        return False
    size, before = earlier[-1]
    # The error falls ever faster on a log-log scale, so allow for twice the latest slope.
    slope = 2 * max(math.log(before / error) / math.log(count / size), 0.5)
    return math.log(error / tolerance) / slope > math.log(budget.most_states / count)


def _box(region: Region) -> Integers:
    """The largest box around zero and the hedging point that is cheap to solve."""
    model, centre = region.model, np.maximum(region.resting_point(), 0)
    options = model.options
    moving = np.isin(np.arange(len(centre)), options["target"])
    ceilings = np.zeros(len(centre), int)
    np.maximum.at(
        ceilings,
        options["target"][options["target"] != NONE],
        options["target_below"][options["target"] != NONE],
    )
    owing = moving & (model.stocks["backlog_cost"] > 0)
    best = [range(level, level + 1) for level in region.resting_point()]
    for margin in range(1, 21):
        tops = np.minimum(centre + margin, np.maximum(ceilings, centre)) * moving
        sides = [range(-margin * owes, top + 1) for owes, top in zip(owing, tops, strict=True)]
        if math.prod(map(len, sides)) > _SURVEYED_STATES * (
            3 if margin <= 2 and len(sides) < 4 else 1
        ):
            break
        best = sides
    return np.array(list(product(*best)), np.int32)


def _box_wishes(region: Region, box: Integers, weight: float) -> Wishes:
    centre = int(region.masses.argmax())
    # A bias that rises away from the centre makes the first policy there lead back to it.
    distance = np.abs(box - region.states[centre]).sum(axis=1)
    bias = region.bias[centre] + distance * region.truncation.charge.slope.max(initial=0.0)
    return Wishes(box, np.full(len(box), centre), np.full(len(box), weight), bias)


def _adopt(region: Region, added: tuple, budget: Budget) -> Region:
    """The region with the added states, each given the best choices for its guessed bias."""
    old = region.states
    region = region.extended(*added, None, 2 * budget.most_states)
    margins = np.zeros(len(region.states))
    margins[StateIndex.of(region.states).rows(old)] = np.inf
    choices, _ = improve(region.truncation, region.bias, region.decisions.choices, margins)
    region.decisions = Decisions(choices)
    return region
