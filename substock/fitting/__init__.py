"""From an order history to the demand of a plant."""

from substock.fitting.pipeline import fit
from substock.fitting.result import Fit, ProductFit

__all__ = ["Fit", "ProductFit", "fit"]
