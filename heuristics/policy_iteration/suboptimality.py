"""Where a choice is still in doubt, because a rival leads out of the set or close to its edge.

A rival is judged in the neighbouring states that can run it, one order or one lot of production
away, against the option chosen here. The *lateral* neighbours have the same level in every stock
that either option changes, so they show the rival's worth best. With none, the others serve.

A rival's own value in the best neighbour is a far larger hope, as a lot is worth more wherever
the backlog is deeper. A share of that counts too, so that likely states get their rivals tried.
"""

from typing import NamedTuple

import numpy as np

from formulations.compiling import kernel
from formulations.mdp.compiled_moves import lump_cost
from formulations.mdp.events import NONE, Activity, Floats, Integers, Records
from formulations.mdp.model import Model
from formulations.mdp.moves import CHOICE
from formulations.mdp.truncation import OFF, OUTSIDE, Truncation
from formulations.threads import over_rows

_HOPED_SHARE = 0.1


class PossibleSavings(NamedTuple):
    """For each state and event, the rivals that might beat the choice, and their best saving.

    The rivals are bits: the lowest for idling, then one for each of the event's options.
    `totals` sums each state's savings.
    """

    alternatives: Integers
    savings: Floats
    totals: Floats

    def listed(self, model: Model, rows: Integers) -> tuple[Integers, Integers, Floats]:
        """The state, the option and the event's saving for each rival in these states."""
        among, events = np.nonzero(self.alternatives[rows])
        rows = rows[among]
        longest = int((model.events["stop"] - model.events["start"]).max(initial=0))
        among, bits = np.nonzero(
            self.alternatives[rows, events, None] >> np.arange(longest + 1) & 1
        )
        rows, events = rows[among], events[among]
        options = np.where(bits == 0, NONE, model.events["start"][events] + bits - 1)
        return rows, options, self.savings[rows, events]


def possible_savings(
    truncation: Truncation,
    bias: Floats,
    choices: Integers,
    unknown: Floats,
    scale: float,
    bias_error: Floats | None = None,
) -> PossibleSavings:
    """What rivals might save, or up to `unknown` where no neighbour can run them.

    Without an `exposure`, the rivals are the options that leave the set. With one, they are the
    others, and save no more than they would under the bias less the exposure.
    """
    model = truncation.model
    converts = model.options["activity"] == Activity.CONVERT
    inside, lowered = bias_error is not None, bias if bias_error is None else bias - bias_error
    # A step up in stock may be the first of several, as may a conversion into a backlog. Any other
    # is judged by a neighbour that needs it more, and saves several times less than is hoped.
    needs_stock = model.options["source_above"] >= 0
    factors = np.ones(len(converts)) if inside else np.where(converts & needs_stock, 0.5, 2.0)
    # One step more or less of a line that is busy anyway shifts the waiting of about one lot.
    reach = np.inf if model.is_flat else 2 * float(truncation.penalty.slope.max(initial=0.0))
    share = 1.0 if model.is_flat else _HOPED_SHARE
    found = PossibleSavings(
        np.empty(choices.shape, np.int32), np.empty(choices.shape), np.empty(len(bias))
    )
    terms = (
        bias,
        lowered,
        inside,
        choices,
        unknown,
        np.flatnonzero(~converts),
        factors,
        share,
        reach,
        scale,
    )
    over_rows(_regrets, len(bias), *truncation.arrays, *terms, found)
    return found


@kernel
def _changes(option: np.void, stock: int) -> bool:
    return (option["source"] == stock) | (option["target"] == stock)


@kernel
def _regrets(
    begin: int,
    end: int,
    stocks: Records,
    events: Records,
    options: Records,
    states: Integers,
    successors: Integers,
    bias: Floats,
    lowered: Floats,
    inside: bool,
    choices: Integers,
    unknown: Floats,
    steps: Integers,
    factors: Floats,
    share: float,
    reach: float,
    scale: float,
    found: PossibleSavings,
) -> None:
    nears, moved = np.empty(len(steps), np.uint64), np.empty(len(steps), np.int64)
    for x in range(np.uint64(begin), np.uint64(end)):
        neighbours, total = -1, 0.0
        for e in range(np.uint64(len(events))):
            held, held_value, held_lowered, held_lump = choices[x, e], 0.0, 0.0, 0.0
            alternatives, best, start, chosen = 0, 0.0, events[e]["start"], options[held]
            stop = events[e]["stop"] if events[e]["rule"] == CHOICE else start
            if held != NONE and stop > start:
                y = successors[x, held]
                held_lump = lump_cost(chosen, stocks, states[x, chosen["source"]])
                held_value = chosen["rate"] * (bias[y] - bias[x] + held_lump)
                held_lowered = chosen["rate"] * (lowered[y] - lowered[x] + held_lump)
                if inside and held_lowered > 0:
                    alternatives, best = (
                        1,
                        min(held_lowered, unknown[x], scale + chosen["rate"] * reach),
                    )
            for o in range(np.uint64(start), np.uint64(stop)):
                y, option = successors[x, o], options[o]
                if y == OFF or (y != OUTSIDE) != inside or np.int64(o) == held:
                    continue
                rate, lump = option["rate"], lump_cost(option, stocks, states[x, option["source"]])
                most, lateral, nearby, least = np.inf, -np.inf, -np.inf, np.inf
                if inside:
                    most = held_lowered - rate * (lowered[y] - lowered[x] + lump)
                    if most <= 0:
                        continue
                if neighbours < 0:
                    neighbours = 0
                    for step in steps:
                        nears[neighbours] = successors[x, step]
                        moved[neighbours] = max(options[step]["source"], options[step]["target"])
                        neighbours += successors[x, step] >= 0
                for k in range(np.uint64(neighbours)):
                    near = nears[k]
                    if successors[near, o] < 0:
                        continue
                    value = rate * (bias[np.uint64(successors[near, o])] - bias[near] + lump)
                    beside, other = not _changes(option, moved[k]), held_value
                    if held != NONE:
                        after = successors[near, np.uint64(held)]
                        beside &= (after >= 0) & (not _changes(chosen, moved[k]))
                        if after >= 0:
                            other = chosen["rate"] * (bias[after] - bias[near] + held_lump)
                    least, nearby = min(least, value), max(nearby, other - value)
                    lateral = max(lateral, other - value if beside else -np.inf)
                saving = max(lateral if lateral > -np.inf else nearby, share * (held_value - least))
                if least == np.inf:
                    saving = unknown[x]
                    if held != NONE or option["source"] != NONE:
                        saving = min(saving, scale + rate * reach)
                saving = factors[o] * min(most, saving)
                if saving > 0:
                    alternatives, best = (
                        alternatives | 2 << (np.int64(o) - start),
                        max(best, saving),
                    )
            found.alternatives[x, e], found.savings[x, e] = alternatives, best
            total += best
        found.totals[x] = total
