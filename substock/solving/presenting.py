"""An exact result in the user's names and pieces."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from formulations.mdp.truncation import Decisions
from formulations.plant import Plant
from formulations.policies.table import TablePolicy
from formulations.threads import side_by_side
from substock.evaluating.performance import LimitResult, performance_fields
from substock.solving.exact import Exact
from substock.solving.result import Solution, Status


def in_pieces(plant: Plant, lots: Sequence[int]) -> dict[str, float]:
    """Levels in lots as pieces by product. Semi-finished stocks at the end are left out."""
    return {
        name: int(count) * plant.lot_size for name, count in zip(plant.names, lots, strict=False)
    }


def table_policy(exact: Exact) -> TablePolicy:
    """The policy in the states where it can be trusted."""
    space, problem, rest = exact.space, exact.problem, exact.space.resting_point()
    trusted, same = exact.trusted.copy(), np.flatnonzero(space.states[:, 0] == rest[0])
    trusted[same[(space.states[same] == rest).all(axis=1)]] = True
    trusted[list(space.decisions.mixed)] = True
    rows = np.flatnonzero(trusted)
    mixed = {int(rows.searchsorted(x)): split for x, split in space.decisions.mixed.items()}
    table = Decisions(space.decisions.choices.take(rows, axis=0), mixed)
    states = space.states.take(rows, axis=0)
    name = "optimal" if exact.converged else "best found"
    return TablePolicy(problem.plant, states, table, rest, problem.levels, name)


def exact_solution(exact: Exact, status: Status, seconds: float) -> Solution:
    """The solution for an exact result."""
    plant, model, levels = exact.problem.plant, exact.problem.model, exact.problem.levels
    measures, policy = side_by_side(
        len(exact.trusted), exact.space.measures, partial(table_policy, exact)
    )
    fields = performance_fields(plant, model, measures)
    # The boundary penalties stand for the shortages beyond the set, and make the parts add up.
    costs = fields["costs"]
    costs["backorder" if "backorder" in costs else "lost_sales"] += max(
        0.0, exact.cost - sum(costs.values())
    )
    return Solution(
        **fields,
        average_cost=exact.cost,
        error=exact.error,
        status=status,
        method="lp" if exact.report.lp_solver else "iteration",
        lower_bound=exact.cost - exact.error if status == Status.OPTIMAL else None,
        hedging_point=in_pieces(plant, policy.centre.tolist()),
        policy=policy,
        states=len(exact.space.states),
        seconds=seconds,
        solver=exact.report,
        limits=tuple(
            LimitResult(
                limit.name,
                limit.as_stated(limit.bound),
                limit.as_stated(limit.usage(model, measures)),
                price,
            )
            for limit, price in zip(exact.problem.limits, exact.prices.tolist(), strict=True)
        ),
        base_stock=in_pieces(plant, levels.base_stock) if levels.base_stock else None,
        reserve=in_pieces(plant, levels.reserve) if levels.reserve else None,
    )
