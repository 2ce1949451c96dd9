"""From untuned runs to tuned ones.

`cyclic` and `min-max` are tuned first, exactly as when they are asked for by name. `tuned` starts
from them, from its own untuned settings and from ways of converting. A last simulation chooses
among all that were tuned, so `tuned` does at least as well as both rules.
"""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from formulations.errors import InputError
from formulations.plant import Plant
from formulations.plant.events import build_model
from heuristics.simulation.replications import widest_range
from heuristics.tuned.runs.line import RunLine
from heuristics.tuned.runs.policy import RunPolicy
from heuristics.tuned.runs.search import RunSearch
from heuristics.tuned.runs.settings import CYCLIC, DUE_DATES, MIN_MAX, RULES, RunSettings
from heuristics.tuned.runs.start import converting_starts, stable_settings, starting_settings
from heuristics.tuned.search import ranked
from heuristics.tuned.trials import STAGES, Experiment

_RULE_SHARE = 0.15  # of the effort, for each of the two rules
_SCOUTING_SHARE = 0.15  # for each of the two best starts
_FINE_SHARE = 0.2  # for the true lots, after a search in larger ones
_ENOUGH_LOTS = 40  # in a typical run; smaller lots slow a search down and change little


def best_runs(experiment: Experiment, line: RunLine, name: str) -> RunSettings:
    """The best settings for "cyclic", "min-max" or "tuned"."""
    rules = [RULES.index(name)] if name in RULES else [CYCLIC, MIN_MAX]
    factor = _coarsening(line)
    if factor == 1:
        found = _search(experiment, line, rules, name)
    else:
        plant = _in_larger_lots(line.plant, factor)
        coarse_line = RunLine(plant, build_model(plant))
        coarse = Experiment(coarse_line, experiment.seed, experiment.pool, experiment.threads)
        coarse.deadline = experiment.deadline
        found = [_refined(s, factor) for s in _search(coarse, coarse_line, rules, name)]
        for place, settings in enumerate(found):
            experiment.draw = 0
            found[place] = _improved(experiment, line, settings, _FINE_SHARE, name)
    stage = STAGES - 1 if factor == 1 else 0
    return found[0] if len(found) == 1 else ranked(experiment, RunPolicy, found, stage)[0]


def _search(
    experiment: Experiment, line: RunLine, rules: list[int], name: str
) -> list[RunSettings]:
    """Each rule's best settings. For "tuned", those that it finds itself come first."""
    found, start = [], starting_settings(line)
    for rule in rules:
        experiment.draw = 0
        found.append(_improved(experiment, line, replace(start, rule=rule), _RULE_SHARE, name))
    if name in RULES:
        return found
    top = found[-1].base_stock
    starts = [start, replace(found[-1], rule=DUE_DATES, idle_stock=top, least_stock=top)]
    starts.append(replace(found[-1], rule=DUE_DATES))
    starts = ranked(experiment, RunPolicy, starts, 1)[:1]
    if line.plant.pairs and line.plant.limits.max_conversion_rate != 0:
        starts += converting_starts(line, starts[0])
        starts += [next(converting_starts(line, found[0])), stable_settings(line)]
        starts = ranked(experiment, RunPolicy, starts, 1)[:2]
        starts = [_improved(experiment, line, s, _SCOUTING_SHARE, name) for s in starts]
        starts = ranked(experiment, RunPolicy, starts, STAGES - 1)
    return [_improved(experiment, line, starts[0], 1 - 2 * _RULE_SHARE, name), *found]


def _improved(
    experiment: Experiment, line: RunLine, settings: RunSettings, share: float, name: str
) -> RunSettings:
    """Search with a share of the effort, from a model of a tick's nanoseconds on a desktop."""
    count, lots = len(line.demand), line.demand.sum() / experiment.stream.tick_rate
    moves = lots * (1 + line.plant.phases)
    nanoseconds = 8 + 50 * moves + 6 * count * (lots + moves * settings.converts)
    ticks = share * 1e9 * min(2 + 0.9 * count, 30) / nanoseconds
    return RunSearch(experiment, partial(RunPolicy, name=name), settings).run(ticks)


def _coarsening(line: RunLine) -> int:
    """By how much lots may grow for the search. Runs count by what their stock costs."""
    if line.runs.max() > (widest := widest_range(len(line.runs)) / 2):
        lot_size = 10.0 ** np.ceil(np.log10(line.plant.lot_size * line.runs.max() / widest))
        raise InputError(
            f"a run of {line.plant.names[line.runs.argmax()]!r} takes about "
            f"{line.runs.max():,.0f} lots, which is too many to simulate. Give a larger lot_size, "
            f"such as --lot-size {lot_size:g}."
        )
    weights = line.holding * line.runs + 1e-300
    typical = np.exp(np.average(np.log(line.runs / line.lumpiness), weights=weights))
    return max(1, int(typical / _ENOUGH_LOTS))


def _in_larger_lots(plant: Plant, factor: int) -> Plant:
    products = []
    for product in plant.products:
        sizes: dict[int, float] = defaultdict(float)
        for lots, chance in (product.order_sizes or {1: 1.0}).items():
            sizes[max(1, round(lots / factor))] += chance
        products.append(replace(product, order_sizes=dict(sizes)))
    return replace(plant, products=products, lot_size=plant.lot_size * factor)


def _refined(settings: RunSettings, factor: int) -> RunSettings:
    """The settings for lots that are so many times smaller."""
    for key in set(settings.LEVELS) - {"place"}:
        settings = settings.shifted((factor - 1) * getattr(settings, key), (key,))
    settings = settings.shifted(factor // 2, ("reorder_point",))
    settings = settings.scaled("conversion_worth", factor**-2.0)
    return settings.scaled("conversion_price", 1 / factor if settings.converts else 1.0)
