"""Fitting the response to price, and with it a season, to a shop's sales."""

from substock.price_fitting.pipeline import fit_prices
from substock.price_fitting.result import PriceFit, ProductResponse

__all__ = ["PriceFit", "ProductResponse", "fit_prices"]
