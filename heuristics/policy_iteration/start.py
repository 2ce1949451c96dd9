"""A first policy for any model: keep each stock near a level."""

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers, Rule
from formulations.mdp.jobs import changeovers_into, lot_times, supplied_by_instants
from formulations.mdp.model import Model
from formulations.mdp.truncation import idle_choices
from heuristics.policy_iteration.space import Chooser


def level_keeper(model: Model, levels: Integers) -> Chooser:
    """Accept orders that find stock, supply the stock furthest below its level, never convert."""

    def choose(states: Integers) -> Integers:
        choices = idle_choices(model, len(states))
        for event, (rule, start, stop) in enumerate(model.events):
            need = np.zeros(len(states))
            for option in range(start, stop) if rule == Rule.CHOICE else ():
                row = model.options[option]
                if row["activity"] == Activity.CONVERT:
                    continue
                if row["target"] == NONE:
                    score = (states[:, row["source"]] > 0) * 1.0
                else:
                    score = (levels[row["target"]] - states[:, row["target"]]) * 1.0
                better = (score > need) & model.available(states, option)
                choices[better, event], need[better] = option, score[better]
        return choices

    return choose


def economic_runs(model: Model) -> tuple[Integers, Integers]:
    """The lots by which each stock rises in a run, and the level at which the run ends.

    These are economic production quantities with backorders, and long enough to leave time for a
    changeover to each product.
    """
    times, costs = changeovers_into(model)
    demand, holding = model.demand_rates, np.maximum(model.stocks["holding_cost"], 1e-300)
    owing = np.where(model.stocks["loses_sales"], np.inf, model.stocks["backlog_cost"])
    stocked = 1 - holding / (holding + owing)
    rise = demand * np.maximum(1 - demand * lot_times(model), 0.1)
    economic = np.sqrt(2 * costs * rise / np.maximum(holding * stocked, 1e-300))
    runs = np.clip(np.maximum(economic, rise * times.sum() / (1 - model.load)), 1, 1e6)
    return np.ceil(runs).astype(np.int32), (np.ceil(runs * stocked) * (demand > 0)).astype(np.int32)


def run_keeper(model: Model, runs: Integers, levels: Integers) -> Chooser:
    """Make a product up to its level, then change to the one that is most runs short, if any is."""
    instants = list(zip(np.flatnonzero(model.is_instant), supplied_by_instants(model), strict=True))

    def choose(states: Integers) -> Integers:
        choices, need = idle_choices(model, len(states)), np.zeros(len(states))
        for option, stock in instants:
            short = (levels[stock] - states[:, stock]) / runs[stock]
            if model.options["activity"][option] == Activity.START_LOT:
                score = np.where(short > 0, np.inf, 0.0)
            else:
                emptied = (states[:, stock] == 0) & model.stocks["loses_sales"][stock]
                score = np.where((short >= 1) | emptied, short, 0.0)
            better = (score > need) & model.available(states, int(option)) & (stock != NONE)
            choices[better, model.instant_event], need[better] = option, score[better]
        return choices

    return choose
