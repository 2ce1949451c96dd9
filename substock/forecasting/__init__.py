"""Forecasting demand from an order history."""

from substock.forecasting.pipeline import forecast
from substock.forecasting.result import Forecast

__all__ = ["Forecast", "forecast"]
