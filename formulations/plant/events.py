"""A plant as stocks and events, in lots.

With a lot of Q pieces, rates are divided by Q and costs per piece are multiplied by Q.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from formulations.errors import InputError
from formulations.mdp.events import UNLIMITED, Activity, Event, Option, Rule, Stock
from formulations.mdp.model import Model
from formulations.plant.changeovers import line_events, line_modes
from formulations.plant.parts import Wip
from formulations.plant.plant import Plant
from formulations.plant.stability import stable_load


@dataclass(frozen=True)
class StaticLevels:
    """The fixed rules of a static setting, in lots. None leaves that decision to the policy.

    With `base_stock`, the line splits its time among the products below theirs, in proportion to
    demand. With `reserve`, a product above its reserve is converted into the backordered product
    with the largest backorder cost times conversion rate.
    """

    base_stock: tuple[int, ...] | None = None
    reserve: tuple[int, ...] | None = None


def build_model(plant: Plant, levels: StaticLevels | None = None) -> Model:
    """Describe the plant as events.

    Raises
    ------
    UnstablePlantError
        If no policy keeps up with demand.
    InputError
        If production is static on a line with changeovers.
    """
    levels = levels or StaticLevels()
    load, lot = stable_load(plant), plant.lot_size
    stocks = [
        Stock(
            product.holding_cost * lot,
            (product.backorder_cost or 0.0) * lot,
            (product.lost_sale_cost or 0.0) * lot,
            product.loses_sales,
        )
        for product in plant.products
    ]
    if plant.wip:
        count = len(stocks) if plant.wip.stock == "separate" else 1
        stocks += [Stock(plant.wip.holding_cost * lot)] * count
        events = [*_acceptance(plant), *_two_echelons(plant, plant.wip, count)]
    else:
        orders = [order for i in range(len(stocks)) for order in _orders(plant, i)]
        events = [Event("demand", Rule.ALL, orders), *_line(plant, levels.base_stock)]
    events += _conversions(plant, levels.reserve)
    return Model.of(stocks, events, len(plant.products), load, len(line_modes(plant)))


def _orders(plant: Plant, index: int) -> Iterator[Option]:
    product, lot = plant.products[index], plant.lot_size
    sizes = product.order_sizes or {1: 1.0}
    mean = math.fsum(size * chance for size, chance in sizes.items())
    if product.demand_rate > 0:
        for size, chance in sizes.items():
            rate = product.demand_rate / lot * chance / mean
            revenue = (product.revenue or 0.0) * lot * size
            yield Option(Activity.DEMAND, rate, source=index, taken=size, lump_cost=-revenue)


def _ceilings(plant: Plant) -> list[int]:
    """No stock is added to a product from which no conversions lead to any demand.

    It could never be got rid of, and the states with it would be a class of their own.
    """
    useful = {i for i, product in enumerate(plant.products) if product.demand_rate > 0}
    while len(useful) < len(plant.products):
        feeding = {source for source, target in plant.pairs if target in useful} - useful
        if not feeding:
            break
        useful |= feeding
    return [UNLIMITED if i in useful else 0 for i in range(len(plant.products))]


def _line(plant: Plant, base_stock: tuple[int, ...] | None) -> list[Event]:
    ceilings = base_stock or _ceilings(plant)
    if plant.has_changeovers:
        if base_stock is not None:
            raise InputError(
                "static production shares the line's time among the products, which is not "
                "supported with changeovers. Use dynamic production, or evaluate min-max or cyclic."
            )
        return line_events(plant, [ceiling > 0 for ceiling in ceilings])
    options = [
        Option(
            Activity.MAKE,
            (product.production_rate or 0.0) / plant.lot_size,
            target=i,
            target_below=ceilings[i],
            weight=product.demand_rate,
        )
        for i, product in enumerate(plant.products)
        if base_stock is None or product.demand_rate > 0
    ]
    return [Event("line", Rule.CHOICE if base_stock is None else Rule.SHARED, options)]


def _conversions(plant: Plant, reserve: tuple[int, ...] | None) -> Iterator[Event]:
    by_source: list[list[Option]] = [[] for _ in plant.products]
    ceilings = _ceilings(plant)
    for (i, j), (rate, cost) in plant.pairs.items():
        if not ceilings[j]:
            continue
        guarded = plant.source_needs_stock or plant.products[i].loses_sales
        option = Option(
            Activity.CONVERT,
            rate / plant.lot_size,
            source=i,
            taken=1,
            target=j,
            lump_cost=cost * plant.lot_size,
            source_above=0 if guarded else -UNLIMITED,
        )
        if reserve is not None:
            option = option._replace(source_above=reserve[i], target_below=0)
        by_source[i].append(option)
    for i, options in enumerate(by_source):
        if reserve is not None:
            options.sort(key=lambda o: -(plant.products[o.target].backorder_cost or 0.0) * o.rate)
        yield Event(f"from{i + 1}", Rule.CHOICE if reserve is None else Rule.FIRST, options)


def _acceptance(plant: Plant) -> Iterator[Event]:
    for i in range(len(plant.products)):
        for order in _orders(plant, i):
            yield Event(f"order{i + 1}x{order.taken}", Rule.CHOICE, [order])


def _two_echelons(plant: Plant, wip: Wip, num_stocks: int) -> Iterator[Event]:
    first, lot = len(plant.products), plant.lot_size
    limit = UNLIMITED if wip.limit is None else min(UNLIMITED, int(wip.limit / lot + 1e-9))
    for k in range(num_stocks):
        rate = wip.production_rate / num_stocks / lot
        option = Option(Activity.MAKE_WIP, rate, target=first + k, target_below=limit)
        yield Event(f"line{k + 1}", Rule.CHOICE, [option])
    ceilings = _ceilings(plant)
    finishing = [
        Option(
            Activity.FINISH,
            (product.finishing_rate or 0.0) / lot,
            source=first + i % num_stocks,
            taken=1,
            target=i,
            source_above=0,
            target_below=ceilings[i],
        )
        for i, product in enumerate(plant.products)
    ]
    if wip.finisher == "shared":
        yield Event("finisher", Rule.CHOICE, finishing)
    else:
        yield from (Event(f"finisher{o.target + 1}", Rule.CHOICE, [o]) for o in finishing)
