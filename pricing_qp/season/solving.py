"""The two methods, from a season's arrays to a policy, its worth and that of the alternatives."""

import functools
from typing import NamedTuple

import numpy as np

from formulations.season.demand import Demand, Integers
from pricing_qp.season import calendars, decomposition, exact
from pricing_qp.season.simulation import (
    Calendar,
    Estimate,
    MarkdownPolicy,
    Runs,
    Simulator,
    estimate,
)

# Runs × periods × products, to value a policy to about 0.03%, and to choose among policies.
_DRAWS, _PILOT_DRAWS = 2_400_000, 400_000
_FEWEST_RUNS, _MOST_RUNS = 300, 100_000  # fewer give no bands; more add no digit that matters
_OUTLOOK_RUNS = 10_000  # for the bands alone, beside an exact revenue
_MOST_SWEEPS = 6  # those that have not settled by then go round in circles
_SETTLED = 1e-3  # the sweeps stop when the total appeal moves by less than this share
_SEARCH_EFFORT = 1e9  # multiplications for trying every calendar of a kind exactly
_ROUGH_CELLS = 2_000_000  # calendars × periods × products for doing so roughly
_MOST_CALENDARS = 5000  # each costs a call from Python, however small the season
_QUICK_VALUING = 2e7  # multiplications, which take as long as the pilot's runs
_POLISHED_PRODUCTS = 4  # with so few the rough crowding is poor, so the search is checked


class Alternative(NamedTuple):
    """Levels set beforehand, by period and product; their revenue; and the policy's gain on it."""

    calendar: Integers
    revenue: float
    gain: Estimate


class Answer(NamedTuple):
    """A policy's revenue and its recorded runs, with the bound and the alternatives by name."""

    revenue: Estimate
    upper_bound: float
    alternatives: dict[str, Alternative]
    runs: Runs | None


def nothing_to_sell(demand: Demand) -> Answer:
    """The answer for a season without products."""
    zero, none = Estimate(0.0, 0.0), demand.floor
    listed = _calendars(demand, none, none, np.zeros(len(demand.traffic), np.int64))
    return Answer(zero, 0.0, {name: Alternative(c, 0.0, zero) for name, c in listed.items()}, None)


def solve_exactly(demand: Demand, in_force: Integers, seed: int) -> Answer:
    """The optimum. Popularity must be known. Simulation serves only to show what may happen."""
    induction = exact.Induction(demand)
    revenue, policy = induction.optimise()
    error = exact.RELATIVE_ERROR * abs(revenue)
    most = int(min(_SEARCH_EFFORT / max(exact.effort(demand).valuing, 1), _MOST_CALENDARS))
    fixed, shared = _rough_search(demand, demand.floor)
    # Trying every fixed price of a group takes no longer than optimising it did.
    for group in induction.groups:
        part = demand.only(group)
        everything = part.prices.shape[1] ** len(group)
        value = exact.Induction(part).revenue
        fixed[group] = calendars.best_fixed(part, value, fixed[group], everything)
    shared = calendars.best_shared(demand, induction.revenue, shared, most)

    alternatives = {}
    for name, calendar in _calendars(demand, in_force, fixed, shared).items():
        earned = min(induction.revenue(calendar), revenue)  # they can differ by rounding
        gain = Estimate(revenue - earned, 2 * error)
        alternatives[name] = Alternative(calendar, earned, gain)
    simulator = Simulator(demand, min(_runs(demand, _DRAWS), _OUTLOOK_RUNS), seed)
    runs = simulator.play(policy, record=True)
    return Answer(Estimate(revenue, error), revenue + error, alternatives, runs)


def solve_heuristically(demand: Demand, in_force: Integers, seed: int) -> Answer:
    """The heuristic's policy, valued on other runs than those that chose it.

    Every product must have stock and appeal, and the season some traffic.
    """
    from pricing_qp.season.bound import upper_bound
    from pricing_qp.season.relaxation import plan_for_mean_demand

    seeds = np.random.SeedSequence(seed).spawn(3)
    pilot = Simulator(demand, _runs(demand, _PILOT_DRAWS), seeds[0])
    plan = plan_for_mean_demand(demand)
    distance = np.where(demand.allowed, np.abs(demand.prices - plan.prices[:, None]), np.inf)
    fixed, shared = _rough_search(demand, distance.argmin(axis=1))
    exactly = _exact_valuation(demand)
    if len(demand.stock) <= _POLISHED_PRODUCTS:

        def simulated(calendar: Integers) -> float:
            return float(pilot.play(Calendar(calendar)).steadied.mean())

        fixed = calendars.best_fixed(demand, exactly or simulated, fixed, 0)
        shared = calendars.best_shared(demand, exactly or simulated, shared, 0)
    policy = _best_sweep(demand, decomposition.influence_of(demand, *plan), pilot)

    simulator = Simulator(demand, _runs(demand, _DRAWS), seeds[1])
    listed = _calendars(demand, in_force, fixed, shared)
    return _against_calendars(policy, listed, simulator, exactly, upper_bound(demand, seeds[2]))


def _against_calendars(
    policy: MarkdownPolicy,
    listed: dict[str, Integers],
    simulator: Simulator,
    exactly: calendars.Valuation | None,
    bound: float,
) -> Answer:
    """Value the policy and the calendars on the same runs. A calendar that beats it replaces it."""
    played = {name: simulator.play(Calendar(levels)).steadied for name, levels in listed.items()}
    worth = {
        name: min(exactly(levels) if exactly else float(played[name].mean()), bound)
        for name, levels in listed.items()
    }
    rival = max(worth, key=worth.__getitem__)
    runs = simulator.play(policy, record=True)
    if played[rival].mean() > runs.steadied.mean():
        runs = simulator.play(Calendar(listed[rival]), record=True)
    lead = runs.steadied - played[rival]
    # Beside an exact calendar only the lead is sampled, and luck largely cancels in that.
    error = estimate(worth[rival] + lead if exactly else runs.steadied).error
    revenue = min(
        worth[rival] + float(lead.mean()), bound
    )  # the true mean is known to be no higher

    alternatives = {}
    for name, levels in listed.items():
        gain = Estimate(revenue - worth[name], estimate(runs.steadied - played[name]).error)
        alternatives[name] = Alternative(levels, worth[name], gain)
    if worth["no_markdown"] > worth["best_fixed_prices"]:
        alternatives["best_fixed_prices"] = alternatives["no_markdown"]
    return Answer(Estimate(revenue, error), bound, alternatives, runs)


def _exact_valuation(demand: Demand) -> calendars.Valuation | None:
    """A calendar's exact revenue, if that is quicker to find than to simulate."""
    if demand.uncertainty.any() or exact.effort(demand).valuing > _QUICK_VALUING:
        return None
    return exact.Induction(demand).revenue


def _best_sweep(
    demand: Demand, influence: decomposition.Influence, pilot: Simulator
) -> MarkdownPolicy:
    """The sweeps need not improve steadily, so each is tried on the pilot's runs."""
    best, most = None, -np.inf
    for _ in range(_MOST_SWEEPS):
        before = influence.appeal.sum(axis=0)
        policy = decomposition.sweep(demand, influence)
        revenue = pilot.play(policy).steadied.mean()
        if best is None or revenue > most:
            best, most = policy, revenue
        if np.abs(influence.appeal.sum(axis=0) - before).sum() <= _SETTLED * before.sum():
            break
    assert best is not None
    return best


def _rough_search(demand: Demand, start: Integers) -> tuple[Integers, Integers]:
    rough = functools.partial(calendars.rough_revenue, demand)
    most = min(_ROUGH_CELLS // (len(demand.traffic) * len(demand.stock)), _MOST_CALENDARS // 10)
    return (
        calendars.best_fixed(demand, rough, start, most),
        calendars.best_shared(demand, rough, None, most),
    )


def _calendars(
    demand: Demand, in_force: Integers, fixed: Integers, shared: Integers
) -> dict[str, Integers]:
    return {
        "no_markdown": calendars.held(demand, in_force),
        "best_fixed_prices": calendars.held(demand, fixed),
        "same_for_all": calendars.shared(demand, shared),
    }


def _runs(demand: Demand, draws: int) -> int:
    cells = len(demand.traffic) * len(demand.stock)
    return int(np.clip(draws // cells, _FEWEST_RUNS, _MOST_RUNS * draws // _DRAWS))
