"""A plant as its user describes it, its limits and stability, and how it becomes events."""

from formulations.plant.parts import (
    Changeover,
    Conversion,
    Limits,
    Line,
    Product,
    Substitution,
    Wip,
)
from formulations.plant.plant import MOST_PRODUCTS, Plant

__all__ = [
    "MOST_PRODUCTS",
    "Changeover",
    "Conversion",
    "Limits",
    "Line",
    "Plant",
    "Product",
    "Substitution",
    "Wip",
]
