"""A released import path. The model lives in `formulations.mdp.model`."""

from formulations.mdp.model import Activity, Event, Model, Option, Rule, Stock

__all__ = ["Activity", "Event", "Model", "Option", "Rule", "Stock"]
