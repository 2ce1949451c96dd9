"""The heuristic plan: solve the relaxation, and decide period after period along the mean demand.

Under random demand only the first period is decided with rollouts, since the later ones will be
planned again. Quantities are then whole pieces, where the line makes enough for that not to matter.
"""

from functools import lru_cache

import numpy as np

from formulations.schedule.demand import NORMAL_POINTS, Floats
from formulations.schedule.problem import Problem
from formulations.schedule.schedule import Run, Schedule, Transfer
from heuristics.scheduling.layout import Array, Tables
from heuristics.scheduling.quantities import LOT
from heuristics.scheduling.rollouts import Sample, decide
from heuristics.scheduling.tables import Relaxed, relaxed

PATHS = 48
CANDIDATES = 8
DISCOUNT = 0.92
SHORTEST_ROLLOUT, LONGEST_ROLLOUT = 4, 10
EFFORT = 2e5  # for each product


def heuristic_plan(
    problem: Problem, periods: int | None = None, deadline: float = np.inf
) -> Schedule:
    """The plan, or only its first `periods`."""
    relaxation, shop = relaxed(problem), problem.shop
    tables, size = relaxation.tables, len(shop)
    step, zero = tables.items["step"], tables.items["zero"]
    units = np.zeros(size) if problem.is_known else _units(problem, step)
    whole = _in_units(tables, units)
    lots = np.zeros(size, LOT)
    stock, made = problem.opening_stock.copy(), problem.batch_made
    set_up = size if problem.set_up is None else problem.set_up
    runs, conversions = [], []
    for t in range(problem.periods if periods is None else periods):
        lots["stock"], lots["made"] = zero + stock / step, 0.0
        if set_up < size:
            lots["made"][set_up] = made / step[set_up]
            if shop.batch_multiples[set_up] == 0 and made >= shop.min_batches[set_up] and made:
                lots["made"][set_up] = whole.items["smallest"][set_up]  # it is whole as it stands
        sample = _sample(problem, relaxation, t)
        sequence, pieces = decide(tables, whole, units, t, lots, set_up, sample)
        quantities = (lots["goal"] - lots["stock"]) * step
        for place, product in enumerate(sequence[1 : sequence[0] + 1].tolist()):
            if product == size:
                continue
            quantity = 0.0 if place and product == sequence[1] else float(quantities[product])
            quantity = _tidy(quantity, step[product])
            if place or quantity:
                runs.append(Run(t, product, quantity))
            stock[product] += quantity
            set_up, made = product, quantity + (0.0 if place else made)
        for pair in np.flatnonzero(pieces):
            source, target = tables.pairs[["source", "target"]][pair].tolist()
            conversions.append(Transfer(t, source, target, _tidy(pieces[pair], step[target])))
            stock[source] -= pieces[pair]
            stock[target] += pieces[pair]
        stock -= relaxation.mean[t] * step
        stock[shop.loses_sales & (stock < 0)] = 0.0
    return Schedule(tuple(runs), tuple(conversions))


def _tidy(pieces: float, step: float) -> float:
    return float(f"{pieces:.11g}") if pieces > 1e-7 * step else 0.0


def _units(problem: Problem, step: Floats) -> Floats:
    """A piece, or the tenth or hundredth of one that is small beside a batch and a period."""
    shop = problem.shop
    output = problem.working_time[: problem.periods, None] * shop.rates
    wastes_nothing = np.allclose(output, output.round()) and not shop.changeover_times.any()
    coarsest = np.minimum(20 * step, shop.rates / (1 if wastes_nothing else 50))
    return np.minimum(10 ** np.floor(np.log10(coarsest)), 1.0)


def _in_units(tables: Tables, units: Floats) -> Tables:
    items = tables.items.copy()
    free = (items["multiple"] == 0) & (units > 0)
    multiple = items["multiple"][free] = units[free] / items["step"][free]
    batches = np.maximum(np.ceil(items["smallest"][free] / multiple - 1e-9), 1)
    items["smallest"][free] = batches * multiple
    return tables._replace(items=items)


def _sample(problem: Problem, relaxation: Relaxed, t: int) -> Sample:
    size = len(problem.shop)
    depth = int(np.clip(relaxation.cycle + 2, SHORTEST_ROLLOUT, LONGEST_ROLLOUT))
    if problem.is_known:
        return Sample(relaxation.mean[None, t : t + depth].copy(), CANDIDATES, 1.0, EFFORT * size)
    if t > 0:
        return Sample(np.zeros((0, 0, size)), 1, 1.0, 0.0)
    own, common = _normals(PATHS, depth, size)
    shared = problem.demand.correlation
    normal = np.sqrt(1 - shared) * own + np.sqrt(shared) * common
    points = np.searchsorted((NORMAL_POINTS[1:] + NORMAL_POINTS[:-1]) / 2, normal)
    demand = relaxation.outcomes[np.arange(depth)[:, None], np.arange(size), points]
    return Sample(np.ascontiguousarray(demand), CANDIDATES, DISCOUNT, EFFORT * size)


@lru_cache(maxsize=8)
def _normals(paths: int, depth: int, size: int) -> tuple[Array, Array]:
    """Each product's own noise and the noise that all share, in antithetic pairs of paths."""
    half = np.random.default_rng(0).standard_normal((paths // 2, depth, size + 1))
    half /= np.sqrt(np.mean(half**2, axis=0))
    normal = np.stack([half, -half], axis=1).reshape(paths, depth, size + 1)
    return normal[..., :size], normal[..., size:]
