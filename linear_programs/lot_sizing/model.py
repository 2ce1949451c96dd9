"""The capacitated lot-sizing and scheduling problem as a Pyomo model.

For product i and period t, with y the set-up at the period's start, z a changeover into the
product, w a period in which the line stays on it, and q the pieces made:

    Σ_i y_it = 1,    w_it ≤ y_it,    y_i,t+1 ≤ z_it + w_it,    z_it + Σ_j w_jt ≤ 1,
    q_it ≤ M_it (y_it + z_it),    Σ_i q_it / rate_i + changeover time ≤ working time_t,
    on hand − short = the same a period earlier + q_it + conversions in − out − demand_it.

A lost shortfall does not carry over. Where changeovers depend on the product before, arcs x_ijt
form a path from one period's set-up to the next's, which Miller–Tucker–Zemlin rows keep connected.
The line changes into each product at most once a period, and may come back to its first.

Under random demand the balance follows the mean. The further shortage to expect, `at_risk`, is
convex in the stock, and is held above its tangents.
"""

from itertools import permutations, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from formulations.errors import OutOfReachError
from formulations.schedule.demand import NORMAL_CHANCES, outcomes
from formulations.schedule.problem import Problem
from linear_programs.lot_sizing.batches import add_batches, ruled
from linear_programs.lot_sizing.covers import add_covers

_ENTRIES_A_CELL = 40  # for each product and period
_MOST_ENTRIES = 3_000_000
_TANGENTS = slice(12, 35, 2)  # of the demand's points: from 1.6 sd below the mean to 2.8 above


def build(problem: Problem) -> Any:
    """The model. Its variables are indexed by product name and period.

    Raises
    ------
    OutOfReachError
        If it would not fit in a few gigabytes.
    """
    if size_of(problem) > _MOST_ENTRIES:
        raise OutOfReachError(
            f"the MILP for {len(problem.shop)} products over {problem.periods} periods is too "
            "large to build. Plan fewer periods, or use the heuristic."
        )
    model = pyo.ConcreteModel(name="plan")
    model.products = pyo.Set(initialize=problem.shop.names)
    model.periods = pyo.RangeSet(0, problem.periods - 1)
    _add_set_ups(model, problem)
    _add_sequences(model, problem)
    _add_runs(model, problem)
    _add_conversions(model, problem)
    _add_stock(model, problem)
    _add_risk(model, problem)
    if ruled(problem):
        add_batches(model, problem)
    add_covers(model, problem)
    _add_cost(model, problem)
    return model


def size_of(problem: Problem) -> int:
    """Roughly how many rows and variables the model has."""
    size = len(problem.shop)
    arcs = 2 * size**2 if depends_on_sequence(problem) else 0
    return problem.periods * (_ENTRIES_A_CELL * size + arcs + len(problem.shop.conversions))


def depends_on_sequence(problem: Problem) -> bool:
    """Whether any changeover depends on the product before it."""
    shop = problem.shop
    others = ~np.eye(len(shop), dtype=bool)
    return any(
        (matrix != matrix.max(axis=0))[others].any()
        for matrix in (shop.changeover_costs, shop.changeover_times)
    )


def _add_set_ups(model: Any, problem: Problem) -> None:
    names, starts = problem.shop.names, range(problem.periods + 1)
    y = model.set_up = pyo.Var(names, starts, within=pyo.Binary)
    z = model.changes_to = pyo.Var(names, model.periods, within=pyo.Binary)
    w = model.stays = pyo.Var(names, model.periods, bounds=(0, 1))
    if problem.set_up is not None:
        y[names[problem.set_up], 0].setlb(1)
    for name, t in product(names, model.periods):
        z[name, t].setub(int(problem.working_time[t] > 0 and len(names) > 1))
    model.one_set_up = pyo.Constraint(starts, rule=lambda _, t: sum(y[:, t]) == 1)
    model.calm = pyo.Var(model.periods, bounds=(0, 1))
    model.calm_total = pyo.Constraint(model.periods, rule=lambda m, t: m.calm[t] == sum(w[:, t]))
    for label, rule in {
        "stays_set_up": lambda _, i, t: w[i, t] <= y[i, t],
        "carries_over": lambda _, i, t: y[i, t + 1] <= z[i, t] + w[i, t],
        "stays_on": lambda _, i, t: w[i, t] <= y[i, t + 1],
        "calm_or_changes": lambda m, i, t: z[i, t] + m.calm[t] <= 1,
    }.items():
        model.add_component(label, pyo.Constraint(names, model.periods, rule=rule))


def _add_sequences(model: Any, problem: Problem) -> None:
    """The arcs, if they matter, and each period's changeover time and cost."""
    shop, y, z = problem.shop, model.set_up, model.changes_to
    names, size = shop.names, len(shop)
    pairs = list(permutations(names, 2)) if depends_on_sequence(problem) else []
    x = model.changeover = pyo.Var(pairs, model.periods, within=pyo.Binary)

    def total(matrix: Any, t: int) -> Any:
        if pairs:
            weights = (matrix[pair] for pair in permutations(range(size), 2))
            return sum(float(c) * x[*pair, t] for c, pair in zip(weights, pairs, strict=True))
        return sum(c * z[i, t] for c, i in zip(matrix.max(axis=0).tolist(), names, strict=True))

    model.changeover_time = pyo.Expression(
        model.periods, rule=lambda _, t: total(shop.changeover_times, t)
    )
    model.changeover_cost = pyo.Expression(
        model.periods, rule=lambda _, t: total(shop.changeover_costs, t)
    )
    if not pairs:
        return
    place = model.place = pyo.Var(names, model.periods, bounds=(0, size - 1))
    model.enters = pyo.Constraint(
        names,
        model.periods,
        rule=lambda _, j, t: sum(x[i, j, t] for i in names if i != j) == z[j, t],
    )
    model.leaves = pyo.Constraint(
        names,
        model.periods,
        rule=lambda _, i, t: (
            sum(x[i, j, t] for j in names if j != i) == y[i, t] + z[i, t] - y[i, t + 1]
        ),
    )
    model.in_order = pyo.Constraint(
        pairs,
        model.periods,
        rule=lambda _, i, j, t: place[j, t] >= place[i, t] + 1 - size * (1 - x[i, j, t] + y[j, t]),
    )


def _add_runs(model: Any, problem: Problem) -> None:
    shop, y, z = problem.shop, model.set_up, model.changes_to
    q = model.made = pyo.Var(shop.names, model.periods, within=pyo.NonNegativeReals)
    # More than all demand and one whole batch is of no use, unless it can be converted.
    demand = problem.demand.over(problem.periods)
    useful = (demand.mean.sum(axis=0) + 4 * demand.total_sd[-1] - problem.opening_stock).clip(0)
    useful += useful.sum() * np.isin(range(len(shop)), [source for source, _ in shop.conversions])
    useful += shop.smallest_batches + shop.batch_multiples
    model.needs_set_up = pyo.Constraint(shop.names, model.periods)
    model.line_time = pyo.Constraint(model.periods)
    for t in model.periods:
        time = float(problem.working_time[t])
        for name, most in zip(shop.names, np.minimum(useful, time * shop.rates), strict=True):
            model.needs_set_up[name, t] = q[name, t] <= float(most) * (y[name, t] + z[name, t])
        making = sum(q[i, t] / float(rate) for i, rate in zip(shop.names, shop.rates, strict=True))
        model.line_time[t] = making + model.changeover_time[t] <= time


def _add_conversions(model: Any, problem: Problem) -> None:
    names, terms = problem.shop.names, problem.shop.conversions
    pairs = [(names[i], names[j]) for i, j in terms]
    moved = model.converted = pyo.Var(pairs, model.periods, within=pyo.NonNegativeReals)
    model.taken = pyo.Expression(names, model.periods, initialize=0.0)
    model.received = pyo.Expression(names, model.periods, initialize=0.0)
    model.conversion_time = pyo.Constraint(names, model.periods)
    for i, name in enumerate(names):
        targets = [(names[j], rate) for (source, j), (rate, _) in terms.items() if source == i]
        sources = [names[j] for j, target in terms if target == i]
        for t in model.periods:
            model.taken[name, t] = sum(moved[name, j, t] for j, _ in targets)
            model.received[name, t] = sum(moved[j, name, t] for j in sources)
            if targets:
                time = sum(moved[name, j, t] / rate for j, rate in targets)
                model.conversion_time[name, t] = time <= float(problem.working_time[t])


def _add_stock(model: Any, problem: Problem) -> None:
    shop, demand = problem.shop, problem.demand
    names, sources = shop.names, sorted({source for source, _ in shop.conversions})
    held = model.on_hand = pyo.Var(names, model.periods, within=pyo.NonNegativeReals)
    short = model.short = pyo.Var(names, model.periods, within=pyo.NonNegativeReals)
    # A source may not pass over its own customers to keep stock for a conversion.
    flag = model.has_stock = pyo.Var([names[i] for i in sources], model.periods, within=pyo.Binary)
    for label in ("balance", "max_stock", "takes_stock", "needs_stock", "serves_first"):
        model.add_component(label, pyo.Constraint(names, model.periods))
    time = problem.working_time[: problem.periods].cumsum()
    for i, name in enumerate(names):
        before, untouched = float(problem.opening_stock[i]), float(problem.committed_stock[i])
        rates = {pair: rate for pair, (rate, _) in shop.conversions.items() if i in pair}
        inflow = shop.rates[i] + sum(rate for pair, rate in rates.items() if pair[1] == i)
        for t in model.periods:
            due, available = float(demand.mean[t, i]), before + model.made[name, t]
            left = available - model.taken[name, t]
            untouched -= due
            net = held[name, t] - short[name, t]
            model.balance[name, t] = net == left + model.received[name, t] - due
            if shop.max_stocks[i] < np.inf:
                ceiling = shop.max_stocks[i] + demand.sure[t, i] - due
                model.max_stock[name, t] = net <= float(max(ceiling, untouched))
            if shop.loses_sales[i]:
                short[name, t].setub(due)
            if i in sources and shop.loses_sales[i]:
                most = float(problem.opening_stock[i] + inflow * time[t])
                model.takes_stock[name, t] = left >= 0
                model.needs_stock[name, t] = held[name, t] <= most * flag[name, t]
                model.serves_first[name, t] = short[name, t] <= due * (1 - flag[name, t])
            elif i in sources:
                most = max(rate for pair, rate in rates.items() if pair[0] == i)
                deepest = max(-problem.opening_stock[i], 0.0) + demand.mean[:t, i].sum()
                model.takes_stock[name, t] = left >= -float(deepest) * (1 - flag[name, t])
                model.needs_stock[name, t] = model.taken[name, t] <= most * flag[name, t]
            before = held[name, t] if shop.loses_sales[i] else net


def _add_risk(model: Any, problem: Problem) -> None:
    shop, demand = problem.shop, problem.demand.over(problem.periods)
    # Backorders meet the errors of all periods so far. Lost sales start afresh.
    unordered = demand.mean - demand.firm
    mean = np.where(shop.loses_sales, unordered, unordered.cumsum(axis=0))
    sd = np.where(shop.loses_sales, demand.sd, demand.total_sd)
    uncertain = list(zip(*np.nonzero(sd.T * mean.T), strict=True))
    model.at_risk = pyo.Var([(shop.names[i], int(t)) for i, t in uncertain], bounds=(0, None))
    model.tangent = pyo.Constraint(pyo.Any)
    errors = outcomes(mean, sd) - mean[..., None]
    for i, t in uncertain:
        key = (shop.names[i], int(t))
        for k in range(len(NORMAL_CHANCES))[_TANGENTS]:
            chance, excess = NORMAL_CHANCES[k:].sum(), NORMAL_CHANCES[k:] @ errors[t, i, k:]
            line = float(excess) - float(chance) * (model.on_hand[key] - model.short[key])
            model.tangent[*key, k] = model.at_risk[key] + model.short[key] >= line


def _add_cost(model: Any, problem: Problem) -> None:
    shop = problem.shop
    holding = dict(zip(shop.names, shop.holding_costs.tolist(), strict=True))
    shortage = dict(zip(shop.names, shop.shortage_costs.tolist(), strict=True))
    model.cost = pyo.Objective(
        expr=sum(holding[i] * pieces for (i, _), pieces in model.on_hand.items())
        + sum(shortage[i] * pieces for (i, _), pieces in model.short.items())
        + sum((holding[i] + shortage[i]) * pieces for (i, _), pieces in model.at_risk.items())
        + sum(model.changeover_cost.values())
        + sum(
            cost * model.converted[shop.names[i], shop.names[j], t]
            for (i, j), (_, cost) in shop.conversions.items()
            for t in model.periods
        )
    )
