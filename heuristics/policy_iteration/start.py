"""A first policy for any model: keep each stock near a level."""

import numpy as np

from formulations.mdp.events import NONE, Activity, Integers, Rule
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
