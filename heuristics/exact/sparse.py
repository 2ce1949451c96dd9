"""Kernels on a sparse matrix of transition rates, with rows sorted by total stock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import kernel, summing_kernel
from formulations.events import Flags, Floats, Integers
from heuristics.exact.threads import is_split, over_rows

Positions = NDArray[np.uint32]  # unsigned, so that compiled indexing needs no sign check


class Rates(NamedTuple):
    """Compressed rows: row x has `values[starts[x]:stops[x]]` in `columns[starts[x]:stops[x]]`."""

    starts: Positions
    stops: Positions
    columns: Positions
    values: Floats


def sweep(rates: Rates, out_rates: Floats, sources: Floats, values: Floats) -> None:
    """One Gauss-Seidel pass up and one down on out_rate·value = source + rates·values."""
    # Two halves only: each further cut slows convergence. Each reads the other's old values.
    before = np.empty_like(values) if is_split(len(values)) else values
    for upward in (True, False):
        if before is not values:
            over_rows(_copy, len(values), values, before, most=2)
        over_rows(_sweep, len(values), *rates, out_rates, sources, values, before, upward, most=2)


def _copy(begin: int, end: int, values: Floats, into: Floats) -> None:
    into[begin:end] = values[begin:end]


@kernel
def _sweep(
    begin: int,
    end: int,
    starts: Positions,
    stops: Positions,
    columns: Positions,
    rates: Floats,
    out_rates: Floats,
    sources: Floats,
    values: Floats,
    before: Floats,
    upward: bool,
) -> None:
    first, size = np.uint64(begin), np.uint64(end - begin)
    for step in range(end - begin):
        x = np.uint64(begin + step if upward else end - 1 - step)
        total = sources[x]
        for k in range(starts[x], stops[x]):
            y = columns[k]
            total += rates[k] * (values[y] if np.uint64(y - first) < size else before[y])
        if out_rates[x] > 0:
            values[x] = total * (1 / out_rates[x])


@kernel
def drift(begin: int, end: int, rates: Rates, values: Floats, shift: float, out: Floats) -> None:
    """out(x) = shift + Σ_y rate(x, y) · (value(x) − value(y))."""
    starts, stops, columns, entries = rates
    for x in range(np.uint64(begin), np.uint64(end)):
        total, here = shift, values[x]
        for k in range(starts[x], stops[x]):
            total += entries[k] * (here - values[columns[k]])
        out[x] = total


@kernel
def imbalance(
    begin: int, end: int, inward: Rates, out_rates: Floats, masses: Floats, out: Floats
) -> None:
    """The flow out of each state less the flow into it."""
    starts, stops, columns, entries = inward
    for x in range(np.uint64(begin), np.uint64(end)):
        total = out_rates[x] * masses[x]
        for k in range(starts[x], stops[x]):
            total -= entries[k] * masses[columns[k]]
        out[x] = total


@kernel
def transposed(rates: Rates) -> Rates:
    """The rates by the state that they lead into."""
    starts, stops, columns, entries = rates
    counts = np.zeros(len(starts), np.uint32)
    for x in range(len(starts)):
        for k in range(starts[x], stops[x]):
            counts[columns[k]] += 1
    firsts, total = np.empty_like(counts), 0
    for x in range(len(starts)):
        firsts[x] = total
        total += counts[x]
    ends, rows, values = firsts.copy(), np.empty(total, np.uint32), np.empty(total)
    for x in range(len(starts)):
        for k in range(starts[x], stops[x]):
            place = ends[columns[k]]
            ends[columns[k]] = place + 1
            rows[place] = x
            values[place] = entries[k]
    return Rates(firsts, ends, rows, values)


@kernel
def reached(rates: Rates, origin: int, within: Flags) -> Flags:
    """The states that can be reached from `origin` without leaving `within`."""
    starts, stops, columns, _ = rates
    seen, queue = np.zeros(len(starts), np.bool_), np.empty(len(starts), np.uint32)
    seen[origin], queue[0] = True, origin
    head, tail = 0, 1
    while head < tail:
        x = queue[head]
        head += 1
        for k in range(starts[x], stops[x]):
            y = columns[k]
            if not seen[y] and within[y]:
                seen[y], queue[tail] = True, y
                tail += 1
    return seen


@kernel
def reaching(rates: Rates, goal: int) -> Flags:
    """The states from which `goal` can be reached."""
    starts, stops, columns, _ = rates
    count = len(starts)
    marked = np.zeros(count, np.bool_)
    marked[goal] = True
    downward, changed, left = True, True, count - 1
    while changed and left:
        changed = False
        for step in range(count):
            x = count - 1 - step if downward else step
            if not marked[x]:
                for k in range(starts[x], stops[x]):
                    if marked[columns[k]]:
                        marked[x] = changed = True
                        left -= 1
                        break
        downward = not downward
    return marked


@kernel
def lumped(
    begin: int, end: int, rates: Rates, levels: Integers, weights: Floats, anchor: int, width: int
) -> tuple[Floats, Floats]:
    """These rows' part of the band matrix between levels, and of the rates into `anchor`."""
    starts, stops, columns, entries = rates
    band, to_anchor = np.zeros((levels[-1] + 1, 2 * width + 1)), np.zeros(levels[-1] + 1)
    for x in range(begin, end):
        level, weight = levels[x], weights[x]
        for k in range(starts[x], stops[x]):
            other = levels[columns[k]]
            if other == anchor:
                to_anchor[level] += weight * entries[k]
            else:
                band[level, width + other - level] += weight * entries[k]
    return band, to_anchor


@summing_kernel
def level_sums(begin: int, end: int, firsts: Integers, weights: Floats, values: Floats) -> Floats:
    """These rows' part of Σ weight · value over each level. Level k starts at row `firsts[k]`."""
    sums = np.zeros(len(firsts) - 1)
    for level in range(len(sums)):
        total = 0.0
        for x in range(
            np.uint64(max(begin, firsts[level])), np.uint64(min(end, firsts[level + 1]))
        ):
            total += weights[x] * values[x]
        sums[level] = total
    return sums


@kernel
def spread_levels(
    begin: int, end: int, levels: Integers, weights: Floats, values: Floats, out: Floats
) -> None:
    """Give each state its level's value times its own weight."""
    for x in range(np.uint64(begin), np.uint64(end)):
        out[x] = weights[x] * values[np.uint32(levels[x])]
