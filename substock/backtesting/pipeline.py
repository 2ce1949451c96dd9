"""`backtest`: how a plant's policy would have done on the orders that really came."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from formulations import checks
from formulations.errors import InfeasibleLimitsError, InputError, UnstablePlantError
from formulations.plant import Plant
from formulations.plant.events import build_model
from formulations.plant.stability import direct_load
from formulations.policies.policy import Policy
from heuristics.rules.first_come import first_come_policy
from heuristics.simulation.assessment import resting_state
from heuristics.simulation.replay import replay
from heuristics.tuned import tune, unmet_condition
from substock.backtesting.preparation import orders_of, refit, time_unit_of, timed_orders
from substock.backtesting.result import Backtest, RuleResult, rule_result
from substock.files.histories import read_history
from substock.files.history import Day, History
from substock.files.policies import read_policy
from substock.files.text import FilePath
from substock.files.time_units import DAYS

if TYPE_CHECKING:
    from substock.planning.replay_result import PlanBacktest

MOST_SEEDS = 1_000

_log = logging.getLogger("substock")


@overload
def backtest(plant: Any, history: Any, *, replan: None = None, **options: Any) -> Backtest: ...
@overload
def backtest(plant: Any, history: Any = None, *, replan: str, **options: Any) -> "PlanBacktest": ...
def backtest(  # type: ignore[misc]  # the overloads only say which result comes back
    plant: Any,
    history: Any = None,
    *,
    split: Day | None = None,
    policy: Policy | FilePath | None = None,
    period: str | None = None,
    seeds: int = 20,
    seed: int = 0,
    method: str = "auto",
    tolerance: float = 1e-4,
    time_limit: float | None = None,
    replan: str | None = None,
    levels: Any = None,
    calendar: Any = None,
) -> "Backtest | PlanBacktest":
    """Replay real orders through the plant's policy and through the rules that plants use.

    Parameters
    ----------
    plant
        A plant with one echelon.
    history
        A table of orders, or what `read_history` made of one that needs options.
    split
        Fit the plant's demand afresh to the days before this date, and replay the rest. Without
        it the plant is taken as it is, and all orders are replayed.
    policy
        A policy for this plant, or its file, to replay in place of solving. `split` then only
        starts the replay.
    period
        The length of the plant's time unit, such as "week", if its `time_unit` does not say.
    seeds, seed
        How many sets of production times to draw, and where their random numbers start.
    method, tolerance, time_limit
        As in `solve`. A plant with conversions is solved twice: with and without them.
    replan
        "day" or "week": replay `plan`, made afresh in each period from the past alone, against
        min-max and top-up. `split` is then the last third by default, `method` is as in `plan`,
        and `time_limit` is for the whole replay.
    levels, calendar
        With `replan`: a table of your own minimum and maximum for each product, and the line's
        working time.

    Raises
    ------
    InputError
        If the history cannot be read or does not go with the plant.
    """
    if replan is not None:
        from substock.planning.replay import backtest_plan

        if policy is not None or period is not None:
            raise InputError("policy and period have no use with replan. Leave them out.")
        chosen: dict[str, Any] = {"split": split, "method": method, "time_limit": time_limit}
        return backtest_plan(
            plant, history, replan=replan, levels=levels, calendar=calendar, **chosen
        )
    if levels is not None or calendar is not None:
        raise InputError("levels and calendar are for replaying plans. Add replan='day' or 'week'.")
    from substock.solving.pipeline import solve

    count = checks.whole_number(seeds, "--seeds", at_least=2, at_most=MOST_SEEDS)
    seed = checks.whole_number(seed, "--seed")
    given = _checked_policy(plant, policy)
    if not isinstance(history, History):
        history = read_history(history, products=plant.names)
    history = orders_of(plant, history)
    unit, fit = time_unit_of(plant, history, period), None
    if plant.time_unit == Plant.time_unit:
        plant = replace(plant, time_unit=unit)
    if split is not None:
        earlier, history = history.split(split, "--split")
        if given is None:
            plant, fit = refit(plant, earlier, unit)
    orders = timed_orders(history, unit, plant.lot_size)
    notes = list(_notes(plant, history, orders.horizon, is_unseen=fit is not None))

    best = partial(solve, method=method, tolerance=tolerance, time_limit=time_limit, seed=seed)
    solution = None
    if given is None:
        solution = best(plant)
        given = solution.policy
    rules = {"policy": given}
    if plant.pairs:
        rules["conversions-off"] = given
        try:
            rules["no-conversions"] = best(plant.without_conversions()).policy
        except (UnstablePlantError, InfeasibleLimitsError):
            notes.append("Without conversions no policy keeps up with demand and meets the limits.")
    rules |= _usual_rules(plant, seed, time_limit, notes)
    results: list[RuleResult] = []
    for name, rule in rules.items():
        _log.info("Replaying the orders: %s", name)
        start = resting_state(rule)
        start = np.zeros(rule.model.width, np.int32) if start is None else start
        totals = replay(rule, start, orders, seed, count, converts=name != "conversions-off")
        results.append(
            rule_result(name, plant, rule, orders, totals, results[0] if results else None)
        )
    return Backtest(
        rules=tuple(results),
        plant=plant,
        policy=given,
        solution=solution,
        fit=fit,
        history=history,
        days_per_time_unit=DAYS[unit],
        notes=tuple(notes),
    )


def _usual_rules(
    plant: Plant, seed: int, seconds: float | None, notes: list[str]
) -> dict[str, Policy]:
    """What plants do today, each with its best levels for the plant's demand."""
    if not plant.has_changeovers:
        return {"fcfs": first_come_policy(plant, build_model(plant), is_geometric=False)}
    rules: dict[str, Policy] = {}
    for name in ("cyclic", "min-max"):
        if reason := unmet_condition(plant, name):
            notes.append(f"The rule {name} is left out, as {reason}.")
            continue
        try:
            rules[name] = tune(plant, name, seed=seed, seconds=seconds)
        except InfeasibleLimitsError:
            rules[name] = tune(plant.without_limits(), name, seed=seed, seconds=seconds)
    return rules


def _checked_policy(plant: Plant, policy: Policy | FilePath | None) -> Policy | None:
    if not isinstance(plant, Plant):
        raise InputError(f"the plant is {plant!r:.60}. Give a Plant, such as read_plant returns.")
    if plant.wip:
        raise InputError(
            "a plant with two echelons accepts or rejects orders of whole lots, so real orders "
            "cannot be replayed through it. Use `substock evaluate` for such a plant."
        )
    if policy is None:
        return None
    loaded = policy if isinstance(policy, Policy) else read_policy(policy)
    if loaded.plant not in (plant, plant.without_conversions()):
        raise InputError(
            f"{policy}: this policy was solved for another plant. Give the same plant and "
            "options as then, or leave out --policy."
        )
    return loaded


def _notes(plant: Plant, history: History, horizon: float, *, is_unseen: bool) -> Iterator[str]:
    if not is_unseen:
        yield (
            "If the plant was fitted to these orders, every rule looks better than it would on "
            "new ones. With --split and no --policy, only earlier orders are fitted."
        )
    if history.spacing != "day":
        yield (
            f"The history has {history.spacing}ly totals. Each arrives at once on its date, "
            f"whereas the model expects orders all through the {history.spacing}."
        )
    demand = history.totals() / horizon
    planned = sum(product.demand_rate for product in plant.products)
    if planned and abs(demand.sum() / planned - 1) > 0.1:
        yield (
            f"The orders replayed differ by {demand.sum() / planned - 1:+.0%} from the demand "
            f"planned for, and need {direct_load(plant, demand):.0%} of the line's time."
        )
