"""An upper bound: the exact cost of base stocks refilled first come, first served.

With one production rate μ, product k's shortfall is geometric with ratio
p_k = λ_k / (μ − Σλ + λ_k). Its best base stock is S_k = ⌊ln(h_k / (h_k + b_k)) / ln p_k⌋, and

    cost = Σ_k h_k S_k + ((h_k + b_k) p_k^S_k − h_k) p_k / (1 − p_k).

Source: Töre (2015), section 5.6.1.
"""

import math

from formulations.plant import Plant
from heuristics.bounds.conditions import demanded_products


def fcfs_cost(plant: Plant) -> float:
    """The bound, for a plant that meets `conditions.against_fcfs`."""
    demanded = demanded_products(plant)
    total = math.fsum(product.demand_rate for product in demanded)
    cost = 0.0
    for product in demanded:
        holding, backorder = product.holding_cost, product.backorder_cost or 0.0
        mean = product.demand_rate / ((product.production_rate or 0.0) - total)
        decay = math.log1p(1 / mean)
        stock = math.floor(math.log1p(backorder / holding) / decay)
        backlog = mean * math.exp(-decay * stock)
        cost += holding * (stock + mean * math.expm1(-decay * stock)) + backorder * backlog
    return cost * plant.lot_size
