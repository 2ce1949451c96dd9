"""Where an action may be suboptimal, as an alternative leads out of the set or near its boundary.

An alternative is judged in the neighbouring states that can run it, one order or one lot of
production away, against the option chosen here. The *lateral* neighbours have the same level in
every stock that either option changes, so they show its worth best. With none, the others serve.

Its own value in the best neighbour is far larger, as a lot is worth more wherever the backlog is
deeper. A share of that counts too, so that likely states get their alternatives tried.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import in_place_kernel
from formulations.mdp.compiled_moves import lump_cost_in
from formulations.mdp.events import NONE, Activity, Floats, Integers
from formulations.mdp.moves import CHOICE
from formulations.mdp.truncation import OFF, OUTSIDE, Tables, Truncation
from formulations.threads import over_rows
from heuristics.policy_iteration import constants as const
from heuristics.policy_iteration.deciding import waiting


class _Comparison(NamedTuple):
    """A policy, and how alternatives are set against it."""

    bias: Floats
    choices: Integers
    inside: bool  # whether the alternatives are those that stay in the set
    lowered: Floats  # the bias under which those save the most that they can
    idling: Floats  # what doing nothing is worth in each state, under either bias
    lowered_idling: Floats
    steps: Integers  # the options that lead to neighbours
    factors: Floats  # on each option's saving
    own_share: float
    unknown: Floats  # each state's saving if no neighbour can run the option,
    most_saved: Floats  # and each option's, if it takes the place of another or uses stock


class _Found(NamedTuple):
    """For each state, the sum of its events' best savings, and how many alternatives might save."""

    totals: Floats
    counts: Integers
    tables: Tables
    comparison: _Comparison


class PossibleSavings(NamedTuple):
    """Each state's possible savings per time unit: the sum of `parts`, each times its factors."""

    totals: Floats
    parts: list[tuple[_Found, Floats | None]]

    def listed(self, rows: Integers) -> tuple[Integers, Integers, Floats]:
        """The state, the option (NONE to idle) and the event's saving for each alternative."""
        lists = []
        for found, factors in self.parts:
            own = rows if factors is None else rows[factors[rows] > 0]
            owners = np.repeat(own, found.counts[own])
            options, savings = np.empty(len(owners), np.int32), np.empty(len(owners))
            _compare(0, len(own), own, found, options, savings, *_scratch(found.comparison))
            savings *= 1.0 if factors is None else factors[owners]
            lists.append((owners, options, savings))
        owners, options, savings = map(np.concatenate, zip(*lists, strict=True))
        return owners, options, savings


def possible_savings(
    truncation: Truncation,
    bias: Floats,
    choices: Integers,
    unknown: Floats,
    scale: float,
    bias_error: Floats | None = None,
    *,
    gain: float,
) -> PossibleSavings:
    """What alternatives might save, or up to `unknown` where no neighbour can run them.

    Without a `bias_error`, the alternatives are the options that leave the set. With one, they are
    the others, and save no more than they would under the bias less its error.
    """
    model, inside = truncation.model, bias_error is not None
    converts = model.options["activity"] == Activity.CONVERT
    # A conversion that needs stock is judged by a neighbour that needs it more.
    once = converts & (model.options["source_above"] >= 0)
    factors = np.where(once, const.CONVERSION_FACTOR, const.STEP_FACTOR)
    # One step more or less of a line that is busy anyway shifts the waiting of about one lot.
    shift = np.inf if model.is_flat else 2 * float(truncation.penalty.slope.max(initial=0.0))
    lowered = bias if bias_error is None else bias - bias_error
    comparison = _Comparison(
        bias,
        choices,
        inside,
        lowered,
        idling=bias,
        lowered_idling=lowered,
        steps=np.flatnonzero(~converts & ~model.is_instant),
        factors=np.ones(len(factors)) if inside else factors,
        own_share=1.0 if model.is_flat else const.OWN_VALUE_SHARE,
        unknown=unknown,
        most_saved=scale + model.options["rate"] * max(shift, 1e-300),
    )
    timed = _compared(truncation.tables, comparison)
    if model.instant_event == NONE:
        return PossibleSavings(timed.totals, [(timed, None)])
    worth, out_rates, skipped = waiting(truncation, gain, bias, choices)
    comparison = comparison._replace(
        idling=worth,
        lowered_idling=waiting(truncation, gain, lowered, choices).bias if inside else worth,
        steps=model.forced_orders,
        unknown=unknown / out_rates,
    )
    instant = _compared(truncation.instant_tables, comparison)
    totals = timed.totals * ~skipped + instant.totals * out_rates
    return PossibleSavings(totals, [(timed, (~skipped).astype(float)), (instant, out_rates)])


def _compared(tables: Tables, comparison: _Comparison) -> _Found:
    count = len(tables.states)
    found = _Found(np.empty(count), np.empty(count, np.int32), tables, comparison)
    unlisted = np.empty(0, np.int32), np.empty(0)
    over_rows(_compare, count, np.arange(count), found, *unlisted, scratch=_scratch(comparison))
    return found


def _scratch(comparison: _Comparison) -> tuple[Integers, Integers]:
    """Room for a state's neighbours, and for the stock in which each differs from it."""
    return np.empty(len(comparison.steps), np.uint64), np.empty(len(comparison.steps), np.int64)


@in_place_kernel
def _compare(
    begin: int,
    end: int,
    rows: Integers,
    found: _Found,
    listed: Integers,
    saved: Floats,
    nears: Integers,
    moved: Integers,
) -> None:
    """Fill in the totals and counts of the rows, and list their alternatives if there is room."""
    stocks, events, options, states, successors = found.tables
    bias, choices, inside, lowered, idling, lowered_idling = found.comparison[:6]
    steps, factors, share, unknown, most_saved = found.comparison[6:]
    place = 0
    for row in range(begin, end):
        x, neighbours, total, first = np.uint64(rows[row]), -1, 0.0, place
        for e in range(np.uint64(len(events))):
            if events[e]["rule"] != CHOICE:
                continue
            held, held_value, held_lowered, held_lump = choices[x, e], 0.0, 0.0, 0.0
            best, chosen, event_first = 0.0, options[held], place
            if held != NONE:
                y = successors[x, held]
                held_lump = lump_cost_in(chosen, stocks, states, x)
                held_value = chosen["rate"] * (bias[y] - idling[x] + held_lump)
                held_lowered = chosen["rate"] * (lowered[y] - lowered_idling[x] + held_lump)
                if inside and held_lowered > 0:
                    if place < len(listed):
                        listed[place] = NONE
                    best, place = min(held_lowered, unknown[x], most_saved[held]), place + 1
            for o in range(np.uint64(events[e]["start"]), np.uint64(events[e]["stop"])):
                y, option = successors[x, o], options[o]
                if y == OFF or (y != OUTSIDE) != inside or np.int64(o) == held:
                    continue
                rate, lump = option["rate"], lump_cost_in(option, stocks, states, x)
                most, lateral, nearby, least = np.inf, -np.inf, -np.inf, np.inf
                if inside:
                    most = held_lowered - rate * (lowered[y] - lowered_idling[x] + lump)
                    if most <= 0:
                        continue
                if neighbours < 0:
                    neighbours = 0
                    for step in steps:
                        nears[neighbours] = successors[x, step]
                        moved[neighbours] = max(options[step]["source"], options[step]["target"])
                        neighbours += successors[x, step] >= 0
                for k in range(np.uint64(neighbours)):
                    near, stock = nears[k], moved[k]
                    if successors[near, o] < 0:
                        continue
                    value = rate * (bias[np.uint64(successors[near, o])] - idling[near] + lump)
                    beside = (option["source"] != stock) & (option["target"] != stock)
                    other = held_value
                    if held != NONE:
                        after = successors[near, np.uint64(held)]
                        beside &= (chosen["source"] != stock) & (chosen["target"] != stock)
                        beside &= after >= 0
                        if after >= 0:
                            other = chosen["rate"] * (bias[after] - idling[near] + held_lump)
                    least, nearby = min(least, value), max(nearby, other - value)
                    lateral = max(lateral, other - value if beside else -np.inf)
                saving = lateral if lateral > -np.inf else nearby
                saving = max(saving, share * (held_value - least))
                if least == np.inf:
                    free = held == NONE and option["source"] == NONE
                    saving = unknown[x] if free else min(unknown[x], most_saved[o])
                saving = factors[o] * min(most, saving)
                if saving > 0:
                    if place < len(listed):
                        listed[place] = o
                    best, place = max(best, saving), place + 1
            for entry in range(event_first, min(place, len(saved))):
                saved[entry] = best
            total += best
        found.totals[x], found.counts[x] = total, place - first
