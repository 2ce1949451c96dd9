"""Replaying real orders through a plant's policy and through simple rules."""

from substock.backtesting.pipeline import backtest
from substock.backtesting.result import Backtest, RuleResult

__all__ = ["Backtest", "RuleResult", "backtest"]
