"""Markets and their demand curves."""

from formulations.market.market import MODELS, Market, model_name
from formulations.market.parts import MarketProduct, Outcome

__all__ = ["MODELS", "Market", "MarketProduct", "Outcome", "model_name"]
