"""How much a step of policy iteration may leave open in each state, and how much it did.

A state is *cheap* if its cost is below the bound of that name, and *dear* otherwise. Residuals and
savings are measured against the size of the state's cost plus the `scale` of the average cost.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel, summing_kernel
from formulations.mdp.events import Floats, Integers
from formulations.sums import dot
from heuristics.policy_iteration.evaluation.chain import ROUNDING


class Slack(NamedTuple):
    """How much is left open in rare states. All but the factors are shares of a state's cost."""

    saving: float  # that a better choice would make
    residual: float  # before the factors
    rough_factor: float  # on the residuals of dear states in a rough evaluation
    final_factor: float  # and in the last
    imbalance: float  # of a state's flows
    spare: float  # for stragglers in the last evaluation (see `Chain.solve_stationary`)


# With one or two products the states are few, and users see the whole policy as a map.
STRICT = Slack(0.01, 1e-4, 1.0, 1.0, 3e-3, 0.0)
LENIENT = Slack(3.0, 3e-3, 30.0, 100.0, 1e-2, 2e-3)


def reachable_shares(successors: Integers, options: Integers, stationary: Floats) -> Floats:
    """For each state, the largest probability among it and those that can decide to go there."""
    largest = stationary.copy()
    _raise_to_sources(successors, options, stationary, largest)
    return largest


@in_place_kernel
def _raise_to_sources(
    successors: Integers, options: Integers, stationary: Floats, largest: Floats
) -> None:
    for x in range(np.uint64(len(stationary))):
        for o in options:
            y = successors[x, np.uint64(o)]
            if y >= 0:
                largest[np.uint64(y)] = max(largest[np.uint64(y)], stationary[x])


def mean_costs(
    stationary: Floats, costs: Floats, penalty_rates: Floats
) -> tuple[float, float, float]:
    """The mean cost, the same without penalties, and the mean size of that."""
    net = costs - penalty_rates
    return dot(stationary, costs), dot(stationary, net), dot(stationary, np.abs(net))


def allowed_residuals(
    costs: Floats,
    stationary: Floats,
    scale: float,
    cheap: float,
    mean: float,
    most: float,
    if_cheap: float,
    if_dear: float,
) -> Floats:
    """Residuals that average about `mean` of the costs and are up to `most`, times a factor."""
    shares = 0.5 * mean / (len(costs) * stationary + 1e-30) + 0.5 * mean
    shares = if_dear * np.minimum(shares, max(mean, most), out=shares)
    shares[costs < cheap] = if_cheap * mean
    return shares * (np.abs(costs) + scale)


def least_savings(
    costs: Floats, scale: float, share: float, out_rates: Floats, bias: Floats, fastest: float
) -> tuple[Floats, Floats]:
    """The least saving worth a change of choice, and the part of it that may be rounding."""
    rounding = ROUNDING * (out_rates + fastest) * np.abs(bias)
    return share * (np.abs(costs) + scale) + rounding, rounding


@summing_kernel
def unsaved_shares(
    costs: Floats,
    stationary: Floats,
    scale: float,
    cheap: float,
    savings: Floats,
    rounding: Floats,
    events: int,
) -> tuple[float, float, float]:
    """Rid the savings of rounding. Returns the worst, the mean, and the worst in a cheap state."""
    worst = mean = worst_cheap = 0.0
    for x in range(len(costs)):
        savings[x] = saving = max(savings[x] - events * rounding[x], 0.0)
        if saving > worst * (abs(costs[x]) + scale):
            worst = saving / (abs(costs[x]) + scale)
        mean += stationary[x] * saving
        worst_cheap = max(worst_cheap, saving * (costs[x] < cheap))
    return worst, mean / scale, worst_cheap / scale


@summing_kernel
def moved_share(stationary: Floats, choices: Integers, held: Integers) -> float:
    """About the share of time in which the choices differ, or −1 if they are the same."""
    moved, changes, width = 0.0, 0, np.uint64(len(choices) // len(stationary))
    for x in range(np.uint64(len(stationary))):
        differing = 0
        for k in range(x * width, x * width + width):
            differing |= choices[k] ^ held[k]
        moved, changes = moved + stationary[x] * (differing != 0), changes | differing
    return moved if changes else -1.0
