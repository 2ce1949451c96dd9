"""The best policy of one model by policy iteration, with or without service limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from formulations.mdp.events import Flags, Floats
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.plant.events import StaticLevels, build_model
from formulations.plant.limits import Limit, limits_of
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.constants import FEW_PRODUCTS
from heuristics.policy_iteration.evaluation.chain import Chain
from heuristics.policy_iteration.iteration import initial_space, optimise
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.start import economic_runs, level_keeper, run_keeper
from substock.solving.result import SolverReport

if TYPE_CHECKING:
    from substock.solving.column_generation import ColumnGeneration


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant under one setting, as events."""

    plant: Plant
    levels: StaticLevels
    model: Model
    limits: Sequence[Limit]

    @classmethod
    def of(cls, plant: Plant, levels: StaticLevels | None = None) -> "Problem":
        """Describe the plant, with the static rules at these levels."""
        model = build_model(plant, levels)
        return cls(plant, levels or StaticLevels(), model, limits_of(plant, model))

    def start(self, budget: Budget) -> TruncatedSpace:
        """A few states under a heuristic policy."""
        model = self.model
        if model.num_modes:
            from heuristics.tuned import base_stocks

            runs, levels = economic_runs(model)
            levels = np.maximum(levels, base_stocks(self.plant.without_limits(), model))
            centre = np.append(levels, 0).astype(np.int32)
            return initial_space(model, run_keeper(model, runs, levels), centre, budget)
        if self.plant.wip is None and self.levels == StaticLevels():
            from heuristics.tuned import starting_policy
            from heuristics.tuned.policy import TunedPolicy

            policy = starting_policy(self.plant.without_limits())
            assert isinstance(policy, TunedPolicy)
            # Compiling its conversions takes seconds, which only a large plant repays.
            plain = model.num_products <= FEW_PRODUCTS and not policy.tables(1).hops
            chooser = policy.without_conversions if plain else policy.choose
            return initial_space(model, chooser, policy.hedging_point, budget)
        made = np.isin(
            np.arange(len(model.stocks)), model.options["target"][model.options["target_below"] > 0]
        )
        centre = np.array(self.levels.base_stock or made, np.int32)
        return initial_space(model, level_keeper(model, centre), centre, budget)


@dataclass(frozen=True, eq=False)
class Exact:
    """A policy evaluated on a set of states.

    The space's model carries the limits' `prices`, so its gain is more than `cost`. `error`
    covers both the truncation and the distance from the optimum, and `scale` is the cost that
    relative errors refer to.
    """

    problem: Problem
    space: TruncatedSpace
    chain: Chain
    cost: float
    error: float
    scale: float
    trusted: Flags
    converged: bool
    prices: Floats
    report: SolverReport

    def usages(self) -> Floats:
        """The policy's usage of each limit."""
        if not self.problem.limits:
            return np.zeros(0)
        measures = self.space.measures()
        return np.array(
            [limit.usage(self.problem.model, measures) for limit in self.problem.limits]
        )

    def under(self, space: TruncatedSpace, chain: Chain, prices: Floats) -> "Exact":
        """The same problem under the evaluated policy of a space that is priced at `prices`."""
        trusted = self.trusted | (
            space.stationary > self.space.stationary[~self.trusted].max(initial=0)
        )
        other = replace(self, space=space, chain=chain, trusted=trusted)
        return replace(other, cost=space.gain - float(prices @ other.usages()))


def best_policy(
    problem: Problem, tolerance: float, budget: Budget, *, survey: bool = True
) -> Exact:
    """Solve to a relative `tolerance`, or as far as the budget allows."""
    if problem.limits:
        from substock.solving.column_generation import ColumnGeneration

        return within_limits(
            problem, ColumnGeneration(problem.model, problem.start(budget)), tolerance, budget
        )
    best = optimise(problem.start(budget), tolerance, budget, survey=survey)
    figures = (best.space.gain, best.error, best.scale, best.trusted, best.converged)
    return Exact(
        problem,
        best.space,
        best.chain,
        *figures,
        np.zeros(0),
        SolverReport(best.rounds, best.steps),
    )


def within_limits(
    problem: Problem, generation: "ColumnGeneration", tolerance: float, budget: Budget
) -> Exact:
    """Solve a problem with limits, going on from wherever the generation has been."""
    best, master, lower_bound, scale, converged = generation.run(problem.limits, tolerance, budget)
    report = SolverReport(generation.rounds, generation.steps)
    figures = (master.value, best.error, scale, best.trusted, converged, master.prices, report)
    decisions, stationary = generation.mixed(master)
    evaluated = replace(best.space, stationary=stationary).with_decisions(
        decisions, 1e-2 * tolerance, scale
    )
    mixed = Exact(problem, best.space, best.chain, *figures).under(
        *evaluated, generation.last_prices
    )
    # Policies that hardly ever meet can make one that is worse than their mix.
    converged = converged and mixed.cost - lower_bound <= tolerance * scale
    return replace(mixed, error=max(best.error, mixed.cost - lower_bound), converged=converged)
