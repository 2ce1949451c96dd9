"""A released import path. The model lives in `formulations.mdp`."""

from formulations.mdp.events import Activity, Event, Option, Rule, Stock
from formulations.mdp.model import Model

__all__ = ["Activity", "Event", "Model", "Option", "Rule", "Stock"]
