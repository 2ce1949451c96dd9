"""Pricing and stocking products that substitute for each other."""

from substock.pricing.exporting import export_market
from substock.pricing.markdown import SecondPrice, second_price
from substock.pricing.parts import Jump, OutcomePlan, PricingReport, ProductPlan
from substock.pricing.plans import plan_profits, value_plan
from substock.pricing.result import PricePlan
from substock.pricing.solving import price

__all__ = [
    "Jump",
    "OutcomePlan",
    "PricePlan",
    "PricingReport",
    "ProductPlan",
    "SecondPrice",
    "export_market",
    "plan_profits",
    "price",
    "second_price",
    "value_plan",
]
