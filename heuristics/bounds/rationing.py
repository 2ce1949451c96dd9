"""A lower bound: the best way to ration one pooled stock among classes of customers.

Sort the classes so that b_1 ≥ … ≥ b_n, and put b_(n+1) = 0, h = min h_k and z = g = 0. For each k,

    ρ = (λ_1 + … + λ_k) / μ,    m = ρ / (1 − ρ),    e = g − (z − m)(h + b_k),
    step = max(0, ⌊ln(m (h + b_(k+1)) / e) / ln ρ⌋),
    z = z + step,    g = (z − m)(h + b_(k+1)) + e ρ^step.

The last g is the bound. Source: Töre (2015), section 5.6.2, after de Véricourt, Karaesmen and
Dallery (2002).
"""

import math
from collections.abc import Iterable

from formulations.plant import Plant
from heuristics.bounds.conditions import active_products


def rationing_cost(plant: Plant) -> float:
    """The bound, for a plant that meets `conditions.against_pooling`.

    Unequal production rates are raised to the fastest. If backorders can be converted, all are
    counted at the lowest cost. Neither happens to a plant that meets `against_rationing`.
    """
    products = active_products(plant)
    fastest = max(product.production_rate or 0.0 for product in products)
    costs = [product.backorder_cost or math.inf for product in products]
    if plant.pairs and not plant.source_needs_stock:
        costs = [min(costs)] * len(costs)
    loads = [product.demand_rate / fastest for product in products]
    holding = min(product.holding_cost for product in products)
    return pooled_cost(zip(costs, loads, strict=True), holding) * plant.lot_size


def pooled_cost(classes: Iterable[tuple[float, float]], holding: float) -> float:
    """The least cost of one stock that serves classes given as (backorder cost, load)."""
    ranked = sorted((pair for pair in classes if pair[1] > 0), reverse=True)
    load = stock = cost = 0.0
    for rank, (backorder, share) in enumerate(ranked, start=1):
        following = holding + (ranked[rank][0] if rank < len(ranked) else 0.0)
        load += share
        mean = load / (1 - load)
        excess = cost - (stock - mean) * (holding + backorder)
        step = max(0, math.floor(math.log(mean * following / excess) / math.log(load)))
        stock += step
        cost = (stock - mean) * following + excess * load**step
    return cost
