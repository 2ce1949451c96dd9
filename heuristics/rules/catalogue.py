"""The thesis's policies by name, and the conditions under which each is defined.

The thesis has orders of one lot, one production rate and no changeovers. On any other plant a rule
keeps its formulas, and each product gets the safety stock that a simulation finds best on top.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from formulations import checks
from formulations.errors import InputError
from formulations.mdp.model import Model
from formulations.plant import Plant, Product
from formulations.plant.events import build_model
from formulations.plant.stability import backlogged_demand, direct_load
from heuristics.rules import choosing, indices
from heuristics.rules.first_come import first_come_policy
from heuristics.rules.line import Line
from heuristics.rules.orders import ORDER_RULES, THESIS_NAMES, order_by
from heuristics.rules.policy import RulePolicy, rule_tables
from heuristics.rules.priority import PriorityQueue
from heuristics.simulation.levels import sampled_shifts

_DIRECTED = ("prio-dh", "lq-stla", "lq-sstla", "lq-btla")
_DIRECTIONS = ("one-way", "no-substitution")
RULE_NAMES = (
    "priority",
    *(name for rule in _DIRECTED for name in (rule, *(f"{rule}-{way}" for way in _DIRECTIONS))),
    *("sicost", "silevel", "prio-lq", "randomized", "fcfs"),
)


def unmet_condition(plant: Plant, name: str) -> str | None:
    """Why the rule is not defined for the plant, or None if it is."""
    if plant.wip:
        return "it is for one echelon, and this plant has two"
    lost = [product.name for product in _made(plant) if product.loses_sales]
    if lost and name != "fcfs":
        return f"it needs backorders, and {lost[0]!r} loses sales"
    if not lost and direct_load(plant, backlogged_demand(plant)) >= 1:
        return "its base stocks need a line that keeps up with demand without conversions"
    return None


def _made(plant: Plant) -> list[Product]:
    converted = {index for pair in plant.pairs for index in pair}
    return [p for k, p in enumerate(plant.products) if p.demand_rate > 0 or k in converted]


def is_as_in_thesis(plant: Plant) -> bool:
    """Whether there are backorders, orders of one lot, one production rate and no changeovers."""
    made = _made(plant)
    return not plant.has_changeovers and all(
        math.isclose(product.production_rate or 0.0, made[0].production_rate or 0.0)
        and not product.loses_sales
        and set(product.order_sizes or [1]) == {1}
        for product in made
    )


def uses_order(name: str) -> bool:
    """Whether the rule depends on a priority order."""
    return name.startswith("prio") or name.endswith("one-way")


def rule_policy(
    plant: Plant,
    name: str,
    order: str | Sequence[str] | None = None,
    model: Model | None = None,
    seconds: float | None = None,
) -> RulePolicy:
    """One of `RULE_NAMES` for the plant.

    Parameters
    ----------
    order
        One of `ORDER_RULES`, or all products' names, first served first. By default the best.
    model
        The plant's model, if it is already built.
    seconds
        The most time for finding safety stocks.

    Raises
    ------
    InputError
        If the name or the order is wrong, or the plant does not meet the rule's conditions.
    """
    checks.one_of(name, RULE_NAMES, "policy")
    model = model or build_model(plant)
    if reason := unmet_condition(plant, name):
        other = "solve the plant instead" if plant.wip else "use 'tuned', which has no conditions"
        raise InputError(f"policy {name!r} does not apply: {reason}. You can {other}.")
    if order is not None and not uses_order(name):
        raise InputError(f"policy {name!r} has no priority order. Leave order out.")
    if name == "fcfs":
        return first_come_policy(plant, model, is_geometric=is_as_in_thesis(plant), seconds=seconds)
    line, extras = Line(plant, model), dict[str, Any]()
    direction = next((way for way in _DIRECTIONS if name.endswith(way)), "two-way")
    family, places = name.removesuffix(f"-{direction}"), list(range(len(plant.products)))
    levels = indices.longest_queue_base_stocks(line)
    if uses_order(name):
        places = _places(plant, line, "best" if order is None else order)
        queue = PriorityQueue(line, places)
        extras["order"] = tuple(plant.names[k] for k in places)
        costs = (product.cost for product in queue.products)
        extras["priority_costs"] = dict(zip(plant.names, costs, strict=True))
        levels = queue.base_stocks if name.startswith("prio") else levels

    if family == "priority":
        rule, extras["closed_form"] = queue.plain(), partial(queue.measures, model)
    elif family == "prio-dh":
        rule = queue.improved(direction)
    elif family in ("sicost", "silevel"):
        places = np.lexsort((-line.demand, line.backlog, -line.holding)).tolist()
        kind = choosing.BY_COST if family == "sicost" else choosing.BY_LEVEL
        rule = rule_tables(kind, line, levels, places)
    elif family == "randomized":
        values, slopes = indices.random_split_indices(line, levels)
        rule = rule_tables(choosing.INDEX, line, levels, places, direction, values, slope=slopes)
    else:
        ending = line.production + (0.0 if family == "lq-btla" else line.demand)
        if family == "lq-sstla":
            ending = ending + len(places) * line.pairs["rate"].max()
        values = indices.look_ahead_indices(line, levels, line.demand / ending)
        rule = rule_tables(choosing.INDEX, line, levels, places, direction, values)
    policy = RulePolicy(name, plant, model, line.state(levels), rule, **extras)
    return policy if is_as_in_thesis(plant) else _with_safety_stocks(policy, line, seconds)


def _with_safety_stocks(policy: RulePolicy, line: Line, seconds: float | None) -> RulePolicy:
    products = policy.rule.products.copy()
    # A source converts what it has above its safety stock, which therefore cannot be negative.
    products["safety_stock"] = sampled_shifts(policy, seconds).clip(min=0)
    levels = line.state(products["base_stock"] + products["safety_stock"])
    rule = policy.rule._replace(products=products)
    return replace(policy, hedging_point=levels, rule=rule, priority_costs=None, closed_form=None)


def _places(plant: Plant, line: Line, order: str | Sequence[str]) -> list[int]:
    if isinstance(order, str):
        rule = THESIS_NAMES.get(order.lower(), order)
        return list(order_by(checks.one_of(rule, ORDER_RULES, "order rule"), line))
    if not isinstance(order, Sequence):
        raise InputError(f"order is {order!r}. Give a list of product names, or a rule's name.")
    names = [checks.one_of(name, plant.names, "product in the order,") for name in order]
    checks.distinct(names, "in the order, product")
    if missing := [name for name in plant.names if name not in names]:
        raise InputError(f"the order leaves out {missing[0]!r}. List every product once.")
    return [plant.names.index(name) for name in names]
