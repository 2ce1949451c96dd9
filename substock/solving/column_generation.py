"""Service limits by column generation (Dantzig-Wolfe), in which each column is a whole policy.

For prices p, the best policy of the priced model costs g(p), and g(p) − p · bounds is a lower
bound on the constrained optimum. The master problem, the cheapest mix of the policies so far, gives
an upper bound, and its duals are the next prices. The set of states grows with each policy, so it
follows the constrained optimum wherever that goes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from formulations.errors import InfeasibleLimitsError, SolverError
from formulations.mdp.events import NONE, Floats, Integers
from formulations.mdp.measures import running_rates
from formulations.mdp.model import Model
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import Decisions
from formulations.plant.limits import Limit, with_prices
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.iteration import Optimum, optimise
from heuristics.policy_iteration.space import TruncatedSpace
from linear_programs.columns import paced
from linear_programs.master_problem import MasterSolution, solve_master

_ROUGH = 1e-3
_HOPELESS = 1e4  # times the unconstrained cost
_MOST_POLICIES = 400


class _Column(NamedTuple):
    """A generated policy. `bound` is its priced cost, less that figure's error.

    For each state it has the share of the time, and the flow through options that take none.
    """

    cost: float
    usages: Floats
    prices: Floats
    bound: float
    states: Integers
    choices: Integers
    stationary: Floats
    times: Floats
    starts: Floats


class Generated(NamedTuple):
    """Where the generation ended: the last priced optimum, the best mix, and the lower bound."""

    optimum: Optimum
    master: MasterSolution
    lower_bound: float
    scale: float
    converged: bool


@dataclass(eq=False)
class ColumnGeneration:
    """Keeps its states, policies and prices, so that other bounds start from them."""

    model: Model
    space: TruncatedSpace
    rounds: int = 0
    steps: int = 0
    _columns: list[_Column] = field(default_factory=list)
    _tolerance: float = 1.0
    _prices: Floats | None = None
    _typical: float = 0.0

    def run(self, limits: Sequence[Limit], tolerance: float, budget: Budget) -> Generated:
        """Find the prices to a relative `tolerance`, first roughly and on few states.

        Raises
        ------
        InfeasibleLimitsError
            If the lower bound rises without end.
        """
        if tolerance < _ROUGH < self._tolerance:
            rough = self._search(limits, _ROUGH, budget, 3.0)
            if not rough.converged:
                return rough
        return self._search(limits, tolerance, budget, 1.05 if self._tolerance == _ROUGH else 2.0)

    @property
    def last_prices(self) -> Floats:
        """The prices in the model of `region`."""
        return self._columns[-1].prices

    def _search(
        self, limits: Sequence[Limit], tolerance: float, budget: Budget, stride: float
    ) -> Generated:
        bounds = np.array([limit.bound for limit in limits])
        prices = np.zeros(len(limits)) if self._prices is None else self._prices
        if tolerance != self._tolerance:
            self._columns.clear()  # their figures are too rough to mix with finer ones
        caps, finer = stride * prices, 1.0
        for attempt in range(_MOST_POLICIES):
            optimum = self._generate(limits, prices, tolerance, finer, budget, first=attempt == 0)
            costs, usages = (
                np.array(column) for column in list(zip(*self._columns, strict=True))[:2]
            )
            scale = max(abs(costs[-1]), 1e-2 * optimum.scale)
            self._typical = self._typical or optimum.scale
            sizes = np.maximum(np.maximum(usages.max(axis=0), bounds), 1e-12)
            caps = np.where(caps > 0, caps, self._typical / sizes)
            master = solve_master(costs, usages, bounds, caps)
            lower = max(c.bound - float(c.prices @ bounds) for c in self._columns)
            over = master.excess > 1e-12 * sizes
            close = not over.any() and master.value - lower <= 0.8 * tolerance * scale
            if close or not optimum.converged:
                self._prices = master.prices
                return Generated(optimum, master, lower, scale, close and optimum.converged)
            if lower > _HOPELESS * self._typical:
                raise InfeasibleLimitsError(_conflict(limits, prices))
            # Raise a cap only once the price has been tried there, and by more each time.
            pressed = over & (prices >= (1 - 1e-9) * caps)
            if pressed.any():
                stride = min(4.0, stride**2)
                caps = np.where(pressed, stride * caps, caps)
                master = solve_master(costs, usages, bounds, caps)
            # With policies on one side only, the duals jump to zero; step down as gently as up.
            prices = master.prices
            if stride < 2:
                prices, stride = np.maximum(prices, self._columns[-1].prices / stride), stride**1.5
            if np.allclose(prices, self._columns[-1].prices, rtol=1e-6, atol=0):
                finer *= 0.3  # only the error at these prices keeps the bounds apart
        raise SolverError(
            "the prices of the service limits did not settle. Loosen a limit a little, or use the "
            "method 'heuristic'."
        )

    def _generate(
        self,
        limits: Sequence[Limit],
        prices: Floats,
        tolerance: float,
        finer: float,
        budget: Budget,
        *,
        first: bool,
    ) -> Optimum:
        # The priced cost is larger than the true one, which the tolerance refers to.
        share = 1.0
        if self.space.gain and self._prices is not None:
            spent = float(prices @ [limit.bound for limit in limits])
            share = max(1e-2, 1 - spent / abs(self.space.gain)) if self.space.gain > 0 else 0.3
        space = self.space.with_model(with_prices(self.model, limits, prices))
        surveying = first and tolerance < _ROUGH
        optimum = optimise(
            space,
            0.5 * share * finer * tolerance,
            budget,
            survey=surveying,
            known=self._tolerance * 0.5 * share,
            prune=not self._columns,
            repriced=self.rounds > 0,
        )
        self.space, self._tolerance = optimum.space, tolerance
        self.rounds, self.steps = self.rounds + optimum.rounds, self.steps + optimum.steps
        space, measures = optimum.space, optimum.space.measures()
        usages = np.array([limit.usage(self.model, measures) for limit in limits])
        times, started = space.occupation()
        starts = np.bincount(started.rows, started.flows, len(times)).astype(np.float64)
        policy = (space.states, space.decisions.choices, space.stationary, times, starts)
        cost, bound = space.gain - float(prices @ usages), space.gain - optimum.error
        self._columns.append(_Column(cost, usages, prices, bound, *policy))
        return optimum

    def mixed(self, master: MasterSolution) -> tuple[Decisions, Floats]:
        """The one policy that acts like the mix, and its distribution, on the current states."""
        space, model = self.space, self.model
        index, policies, uses = StateIndex.of(space.states), [], []
        stationary = np.zeros(len(space.states))
        for k in np.argsort(-master.weights)[: int((master.weights > 0).sum())]:
            column, choices = self._columns[k], space.decisions.choices.copy()
            rows, met = index.rows(column.states), (column.times > 0) | (column.starts > 0)
            choices[rows[met]] = column.choices[met]
            use = np.zeros((2, len(stationary)))
            use[:, rows] = master.weights[k] * np.array([column.times, column.starts])
            stationary[rows] += master.weights[k] * column.stationary
            policies.append(choices)
            uses.append(use)
        differing = [
            (choices != policies[0]).any(axis=1) & use.any(axis=0)
            for choices, use in zip(policies, uses, strict=True)
        ]
        rows = np.flatnonzero(np.any(differing, axis=0))
        shares = np.zeros((len(rows), len(model.options) + 1))  # the last column is for idling
        weights = np.array(
            [
                _choice_weights(model, space.states[rows], choices[rows], *use[:, rows])
                for choices, use in zip(policies, uses, strict=True)
            ]
        )
        for choices, part in zip(policies, weights / weights.sum(axis=0).clip(1e-300), strict=True):
            shares[np.arange(len(rows))[:, None], choices[rows]] += part
        splits = dict(zip(rows.tolist(), shares[:, :NONE], strict=True))
        return Decisions(policies[0], splits), stationary


def _choice_weights(
    model: Model, states: Integers, choices: Integers, times: Floats, starts: Floats
) -> Floats:
    """What a policy's choice counts for in a mix, for each state and event.

    That is its time in the state, or for a decision that takes no time, how often it is faced.
    """
    weights = np.tile(times[:, None], len(model.events))
    if model.instant_event != NONE:
        waiting = choices.copy()
        waiting[:, model.instant_event] = NONE
        rates = running_rates(paced(model), states, Decisions(waiting))
        weights[:, model.instant_event] = starts + times * sum(rate for _, rate in rates)
    return weights


def _conflict(limits: Sequence[Limit], prices: Floats) -> str:
    named = [str(limit) for limit, price in zip(limits, prices, strict=True) if price > 0]
    return (
        f"the limits cannot all hold: no policy meets {' together with '.join(named)}, at least "
        f"not at less than {_HOPELESS:,.0f} times the cost without limits. Loosen one of them."
    )
