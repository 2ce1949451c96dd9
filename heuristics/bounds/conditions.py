"""Where each bound holds. Each `against_` function gives the reason why it does not, or None."""

import math
import statistics
from collections.abc import Sequence

from formulations.plant import Plant, Product
from formulations.plant.stability import backlogged_demand, direct_load

_TWO_ECHELONS = "it bounds the cost of one echelon, and this plant has two"
_LONG_RUN = 10  # times the queue for the line; the changeovers then cause nearly all the cost


def demanded_products(plant: Plant) -> list[Product]:
    """The products with a demand above zero."""
    return [product for product in plant.products if product.demand_rate > 0]


def active_products(plant: Plant) -> list[Product]:
    """The products that are demanded or take part in a conversion."""
    converted = {index for pair in plant.pairs for index in pair}
    return [p for i, p in enumerate(plant.products) if p.demand_rate > 0 or i in converted]


def against_fcfs(plant: Plant) -> str | None:
    """Why first come, first served is no upper bound."""
    if reason := _against_one_queue(plant, demanded_products(plant)):
        return reason
    if plant.has_changeovers and (plant.changeover_times.any() or plant.changeover_costs.any()):
        return "it changes product from lot to lot, and does not count the changeovers"
    if any(product.min_fill_rate for product in plant.products):
        return "its base stocks ignore min_fill_rate"
    if plant.limits.max_average_stock is not None:
        return "its base stocks ignore max_average_stock"
    if direct_load(plant, backlogged_demand(plant)) >= 1:
        return "it never converts, and the line cannot keep up without conversions"
    return None


def against_rationing(plant: Plant) -> str | None:
    """Why rationing a pooled stock is no lower bound."""
    if reason := _against_one_queue(plant, active_products(plant)):
        return reason
    if plant.pairs and not plant.source_needs_stock:
        costs = {product.backorder_cost for product in active_products(plant)}
        if len(costs - {None}) > 1:
            return "with source_needs_stock = false a backorder can move to a cheaper product"
    return None


def against_decomposition(plant: Plant) -> str | None:
    """Why the decomposition is no lower bound, or not worth its time."""
    if plant.wip:
        return _TWO_ECHELONS
    return _against_exponential_lots(plant) or _against_long_runs(plant)


def against_pooling(plant: Plant) -> str | None:
    """Why the products' shortfalls do not add up to a queue of single lots."""
    if plant.wip:
        return _TWO_ECHELONS
    for product in demanded_products(plant):
        if product.loses_sales:
            return f"it needs backorders, and {product.name!r} loses sales"
        if max(product.order_sizes or [1]) > 1:
            return f"it needs orders of one lot, and {product.name!r} has larger ones"
    return None


def _against_one_queue(plant: Plant, products: Sequence[Product]) -> str | None:
    if len({product.production_rate for product in products}) > 1:
        return "it needs one production_rate for all products"
    return _against_exponential_lots(plant) or against_pooling(plant)


def _against_long_runs(plant: Plant) -> str | None:
    demanded = demanded_products(plant)
    if not plant.has_changeovers or plant.pairs or len(demanded) < 2:
        return None
    runs = []  # economic order quantities, in lots
    for product in demanded:
        into = plant.changeover_costs[:, plant.names.index(product.name)]
        cheapest = sorted(into)[1]  # the first is that from the product itself
        pieces = math.sqrt(2 * cheapest * product.demand_rate / product.holding_cost)
        runs.append(pieces / plant.lot_size)
    largest_order = max(max(product.order_sizes or [1]) for product in demanded)
    slack = 1 - math.fsum(p.demand_rate / (p.production_rate or math.inf) for p in demanded)
    if statistics.median(runs) * slack > _LONG_RUN * largest_order:
        return "it ignores the changeovers, and with runs this long they cause nearly all the cost"
    return None


def _against_exponential_lots(plant: Plant) -> str | None:
    # With one phase, a line that switches freely can imitate any policy at no higher cost.
    if plant.phases > 1:
        return f"it needs exponential lot times, and this line has {plant.phases} phases"
    return None
