"""Policy iteration on a fixed set of states.

Each policy is evaluated only as exactly as the next improvement needs.
"""

from typing import NamedTuple

import numpy as np

from formulations.events import Floats
from formulations.truncation import Decisions
from heuristics.exact.budget import Budget
from heuristics.exact.chain import Chain
from heuristics.exact.improvement import improve
from heuristics.exact.region import Region

_MOST_STEPS = 200
_ROUNDING = 16 * np.finfo(float).eps
_WORST_STATE = 0.05  # the share of its own cost that even the rarest state may leave unsaved


class Iterated(NamedTuple):
    """The last policy's chain, and what is left open.

    `savings` is what a better decision would still save in each state, and `residual` is the
    error of the gain that comes from evaluating the policy inexactly.
    """

    chain: Chain
    scale: float
    savings: Floats
    residual: float
    steps: int


def iterate(region: Region, accuracy: float, budget: Budget) -> Iterated:
    """Make the region's policy the best on its states to a relative `accuracy`, in place."""
    looseness, moved = max(accuracy, 3e-2), 1.0
    events, fastest = len(region.model.events), region.model.options["rate"].max(initial=0.0)
    for step in range(1, _MOST_STEPS + 1):
        chain, held = region.chain(), region.decisions.choices
        if moved > 1e-3:
            chain.relax(1)
            region.masses = chain.masses
        scale = cost_scale(region, chain)
        sizes = np.abs(chain.costs) + scale
        # A better policy could dwell in any cheap state, however rare that is now.
        dwelling = chain.costs < chain.masses @ chain.costs + scale
        stopping = budget.seconds_left <= 0 or step == _MOST_STEPS
        while True:
            exact = looseness <= accuracy
            allowed = sizes * np.where(dwelling, looseness, chain.leeway(looseness, 1e-4))
            region.gain, region.bias = chain.evaluate(region.bias, region.gain, allowed)
            rounding = chain.rounding(region.bias) + _ROUNDING * fastest * np.abs(region.bias)
            margins = 0.2 * accuracy * sizes + rounding
            choices, savings = improve(region.truncation, region.bias, held, margins)
            savings = np.maximum(savings - events * rounding, 0.0)
            worst, mean = float((savings / sizes).max()), float(region.masses @ savings) / scale
            cheap = float((savings * dwelling).max()) / scale
            good = max(mean, cheap / 10) <= accuracy and worst <= _WORST_STATE
            if exact or stopping or (not good and max(mean, cheap, worst / 10) > looseness):
                break
            looseness = accuracy if good else max(accuracy, 1e-2 * looseness)
        region.slow = chain.slow
        changed = (choices != held).any(axis=1)
        if good or stopping or not changed.any():
            break
        moved, region.decisions = float(region.masses @ changed), Decisions(choices)
        if step > 15:  # rough evaluations can make the policy cycle
            looseness = max(accuracy, 0.3 * looseness)
    # Growth and the error hang on the shares of the rarest states, so these have to be right too.
    chain.settle(3e-3, rare=accuracy)
    region.masses = chain.masses
    residuals = chain.residuals(region.gain, region.bias)
    savings += np.maximum(residuals - allowed - rounding, 0.0)
    savings += chain.stuck * sizes  # their escape is no part of the model
    residual = float(chain.masses @ (residuals + rounding)) + 0.1 * accuracy * scale
    return Iterated(chain, scale, savings, residual, step)


def cost_scale(region: Region, chain: Chain) -> float:
    """The size of the average cost, kept from zero where revenue and cost cancel."""
    costs = chain.costs - region.truncation.edge_rates
    net, gross = abs(float(chain.masses @ costs)), float(chain.masses @ np.abs(costs))
    holding = region.model.stocks["holding_cost"]
    return max(net, 1e-2 * gross) or 1e-3 * float(holding.max()) or 1.0
