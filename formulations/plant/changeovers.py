"""A line with changeovers as modes and events.

The line is free and set up for a product, making a lot, or changing over. A lot or a changeover
passes through k exponential phases, each with a k-th of its mean time, and is always finished. A
free line decides in no time: it waits, starts a lot, or starts a changeover and pays for it.

Modes 0 to n − 1 are the free ones, by product. The phases of each product's lot follow, and then
those of the changeovers, which are told apart only by their target and their time.

A changeover that takes no time is folded into what follows it, a lot or a further changeover. That
loses nothing, since it could always be put off until then. Several in a row count as one.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from formulations.mdp.events import INSTANT, Activity, Event, Floats, Integers, Option, Rule
from formulations.mdp.model import Model
from formulations.plant.plant import Plant


class Work(StrEnum):
    """What the line is doing."""

    IDLING = "idling"
    MAKING = "making"
    CHANGING = "changing"


class Mode(NamedTuple):
    """`product` is the one set up for, made or changed into. `time` is the mean of all phases."""

    work: Work
    product: int
    time: float = 0.0
    phase: int = 0


def line_modes(plant: Plant) -> list[Mode]:
    """The modes in the order of their numbers; none without changeovers."""
    if not plant.has_changeovers:
        return []
    everyone, times = range(len(plant.products)), plant.changeover_times
    jobs = [_lot(plant, j) for j in everyone]
    jobs += [
        Mode(Work.CHANGING, j, time)
        for j in everyone
        for time in np.unique(times[:, j]).tolist()
        if time > 0
    ]
    busy = [job._replace(phase=phase) for job in jobs for phase in range(plant.phases)]
    return [Mode(Work.IDLING, j) for j in everyone] + busy


def line_events(plant: Plant, makeable: Sequence[bool]) -> list[Event]:
    """The free line's decisions, and the phases that then run by themselves.

    Of a set-up's decisions for one product, the first is the plain one and the rest are detours.
    """
    modes = line_modes(plant)
    number = {mode: index for index, mode in enumerate(modes)}
    decisions = [
        Option(
            Activity.START_LOT if job.product == set_up else Activity.CHANGE_OVER,
            INSTANT,
            lump_cost=cost,
            mode=set_up,
            next_mode=number[job],
        )
        for set_up, job, cost in _jobs(plant)
        if job.work == Work.CHANGING or makeable[job.product]
    ]
    phases = []
    for index, mode in enumerate(modes):
        if mode.work == Work.IDLING:
            continue
        phase = Option(Activity.ADVANCE, plant.phases / mode.time, mode=index, next_mode=index + 1)
        if mode.phase == plant.phases - 1:
            phase = phase._replace(next_mode=mode.product)
            if mode.work == Work.MAKING:
                phase = phase._replace(activity=Activity.MAKE, target=mode.product)
                phase = phase if makeable[mode.product] else phase._replace(target_below=0)
        phases.append(phase)
    return [Event("line", Rule.CHOICE, decisions), Event("phase", Rule.ALL, phases)]


def supplied_products(plant: Plant, model: Model) -> Integers:
    """The stock to which each option adds, now or once the job that it starts is done, or NONE."""
    products = model.options["target"].copy()
    of_mode = np.array([mode.product for mode in line_modes(plant)], np.int32)
    products[model.is_instant] = of_mode[model.options["next_mode"][model.is_instant]]
    return products


def _lot(plant: Plant, product: int) -> Mode:
    rate = plant.products[product].production_rate or np.inf
    return Mode(Work.MAKING, product, plant.lot_size / rate)


def _jobs(plant: Plant) -> Iterator[tuple[int, Mode, float]]:
    """Each set-up, with each job that it can start and the cost of starting it."""
    times, costs = plant.changeover_times, plant.changeover_costs
    at_once = _cheapest_paths(np.where(times == 0, costs, np.inf))
    for m, j in np.ndindex(times.shape):
        ways = [(times[m, j], costs[m, j])]
        # A detour pays if it is cheaper than every way that is at least as quick.
        through = at_once[m] + costs[:, j]
        useful = (through < costs[m, j] * (1 - 1e-12)) | (times[:, j] < times[m, j])
        vias = np.flatnonzero(useful & np.isfinite(through))
        for time, cost in sorted(zip(times[vias, j], through[vias], strict=True)):
            if not any(quicker <= time and cheaper <= cost for quicker, cheaper in ways):
                ways.append((time, cost))
        for time, cost in ways:
            yield m, Mode(Work.CHANGING, j, float(time)) if time else _lot(plant, j), float(cost)


def _cheapest_paths(costs: Floats) -> Floats:
    """Floyd and Warshall's method. SciPy is too slow to import for a look-up."""
    for via in range(len(costs)):
        costs = np.minimum(costs, costs[:, via, None] + costs[via])
    return costs
