"""The decisions of a policy with runs in one state. The parameters are those of `RunSettings`.

Under "cyclic" and "min-max" the line makes the product that it is set up for while that is below
its base stock. Then it changes to a product that is due: the next in the cycle, or the one that
runs out first. With none due it waits.

Under "due-dates", a product with the demand rate d and the reorder point s falls due after the time
t = (x − s − ½) / d. The runs that fall due earlier have to be made first, so the line's slack is

    min over products of  t − look_ahead · (the time of the runs that are due before it).

The level to which the line makes its product is a tent over that slack. With much slack it is
low, which puts off the next changeover without holding stock. It reaches the base stock as the
slack ends, and falls again as the other products become late. At that level the line waits if
there is slack, and else changes to the latest product.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import NONE, Floats, Integers, Records
from formulations.mdp.moves import MODE
from heuristics.simulation.lean import lean_kernel
from heuristics.simulation.running import run
from heuristics.tuned.runs.settings import CYCLIC, DUE_DATES, RunSettings

PRODUCT = np.dtype(
    [(key, "i8") for key in RunSettings.LEVELS]
    + [(key, "f8") for key in (*RunSettings.FACTORS, "lot_gap", "net_rate", "run_time", "cheapest")]
    + [("is_made", "i8")]
    # Written while deciding. The first two are lists of products.
    + [("by_due", "i8"), ("wanting", "i8"), ("due", "f8"), ("need", "f8"), ("spare", "f8")]
)


class RunTables(NamedTuple):
    """`lot_gap` is the time in which a product's demand takes a lot.

    `delays[set-up, product]` is the time by which a changeover puts the product back in the queue.
    `folded` tells where a changeover takes no time, and so comes with a lot.
    """

    rule: int
    products: Records
    starts: Integers
    delays: Floats
    folded: np.ndarray
    mode_products: Integers
    pairs: Records
    look_ahead: float
    spare_slope: float
    pooling: float
    price: float
    converts: bool

    @staticmethod
    def chooser() -> Callable[..., int]:
        """The kernel that reads these tables."""
        return choose


@lean_kernel
def choose(tables: RunTables, states: Integers, row: int, running: Records) -> int:
    """List what runs; see `heuristics.simulation.running`."""
    mode, count = states[row, MODE], 0
    if mode < len(tables.products):
        if tables.rule == DUE_DATES:
            product = _by_due_dates(tables, states, row, mode)
        else:
            product = _by_levels(tables, states, row, mode)
        if product != NONE:
            return run(running, 0, tables.starts[mode, product], 1.0)
    if tables.converts:
        count = _conversions(tables, states, row, tables.mode_products[mode], running)
    return count


@lean_kernel
def _by_levels(tables: RunTables, states: Integers, row: int, set_up: int) -> int:
    products = tables.products
    if states[row, set_up] < products[set_up]["base_stock"] and products[set_up]["is_made"]:
        return set_up
    best, least = NONE, np.inf
    for k in range(len(products)):
        product, level = products[k], states[row, k]
        is_due = level <= product["reorder_point"] and level < product["base_stock"]
        if is_due and product["is_made"]:
            turn = level * product["lot_gap"]
            if tables.rule == CYCLIC:
                turn = (product["place"] - products[set_up]["place"]) % len(products)
            if turn < least:
                best, least = k, turn
    return best


@lean_kernel
def _by_due_dates(tables: RunTables, states: Integers, row: int, set_up: int) -> int:
    products, own, level = tables.products, tables.products[set_up], 1.0 * states[row, set_up]
    for k in range(len(products) if tables.pooling else 0):
        if tables.pairs[k, set_up]["option"] != NONE:
            level -= tables.pooling * max(0, products[k]["convert_below"] - states[row, k])
    below_top = level < own["base_stock"] and own["is_made"]
    if below_top and level < min(own["idle_stock"], own["least_stock"]):
        return set_up
    best, first, late, slack = NONE, np.inf, 0.0, np.inf
    for k in range(len(products)):
        product = products[k]
        product["due"] = np.inf
        is_full = states[row, k] >= product["base_stock"] and tables.folded[set_up, k]
        if k != set_up and product["is_made"] and not is_full:
            product["due"] = (states[row, k] - product["reorder_point"] - 0.5) * product["lot_gap"]
            due = product["due"] * (product["weight"] if product["due"] < 0 else 1.0)
            late, slack = max(late, -due), min(slack, due)
            if due + tables.delays[set_up, k] < first:
                best, first = k, due + tables.delays[set_up, k]
    if 0 < slack < np.inf and tables.look_ahead > 0:
        slack = _slack(products, tables.look_ahead)
    if slack > 0:
        goal = max(
            own["idle_stock"], own["base_stock"] - own["build_slope"] * own["net_rate"] * slack
        )
        return set_up if below_top and level < goal else NONE
    goal = max(own["least_stock"], own["base_stock"] - own["cut_slope"] * late / own["lot_gap"])
    if below_top and level < goal:
        return set_up
    return best


@lean_kernel
def _slack(products: Records, look_ahead: float) -> float:
    # The order hardly changes from one decision to the next, so an insertion sort is quick.
    for place in range(1, len(products)):
        k, hole = products[place]["by_due"], place
        while hole > 0 and products[products[hole - 1]["by_due"]]["due"] > products[k]["due"]:
            products[hole]["by_due"] = products[hole - 1]["by_due"]
            hole -= 1
        products[hole]["by_due"] = k
    # Products that are due together do not count each other, so their order plays no part.
    ahead, before, previous, slack = 0.0, 0.0, -np.inf, np.inf
    for place in range(len(products)):
        product = products[products[place]["by_due"]]
        if product["due"] > previous:
            before, previous = ahead, product["due"]
        slack = min(slack, product["due"] - look_ahead * before)
        ahead += product["run_time"]
    return slack


@lean_kernel
def _conversions(tables: RunTables, states: Integers, row: int, on: int, running: Records) -> int:
    """Each source converts into the target that gains the most per time unit."""
    products, most_spare = tables.products, 0.0
    for k in range(len(products)):
        product, level = products[k], states[row, k]
        product["spare"] = level - (product["reserve_in_run"] if k == on else product["reserve"])
        below = product["convert_below_in_run"] if k == on else product["convert_below"]
        product["need"], most_spare = below - level, max(most_spare, product["spare"])
    wanting, count = 0, 0
    for k in range(len(products)):
        need = products[k]["need"] + tables.spare_slope * (most_spare - 1)
        if need > 0.5 and need * products[k]["conversion_worth"] > products[k]["cheapest"]:
            products[wanting]["wanting"] = k
            wanting += 1
    for i in range(len(products) if wanting else 0):
        option, most, spare = NONE, 0.0, products[i]["spare"]
        for place in range(wanting if spare > 0 else 0):
            j = products[place]["wanting"]
            pair, need = tables.pairs[j, i], products[j]["need"] + tables.spare_slope * (spare - 1)
            gain = need * products[j]["conversion_worth"] - pair["cost"] - tables.price
            if need > 0.5 and gain > 0 and gain * pair["rate"] > most:
                option, most = pair["option"], gain * pair["rate"]
        if option != NONE:
            count = run(running, count, option, 1.0)
    return count
