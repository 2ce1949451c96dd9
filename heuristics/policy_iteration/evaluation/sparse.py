"""Kernels on a sparse matrix of transition rates, with rows sorted by total stock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import kernel
from formulations.mdp.events import Flags, Floats
from formulations.threads import over_rows

Positions = NDArray[np.uint32]  # unsigned, so that compiled indexing needs no sign check


class Rates(NamedTuple):
    """Compressed rows, laid out for Gauss-Seidel sweeps that start `upward` or downward.

    The four `bounds` of a row cut its entries in three: the rows that the first sweep has behind
    it, the rows of other parts (see `threads.parts`), and the rows ahead. `out_rates` is the
    diagonal. An entry of zero on the diagonal keeps rows equally long, which is faster.
    """

    bounds: Positions
    columns: Positions
    values: Floats
    out_rates: Floats
    upward: bool


@kernel
def sweep(
    begin: int,
    end: int,
    rates: Rates,
    sources: Floats,
    shift: float,
    levels: Positions,
    shape: Floats,
    heights: Floats,
    values: Floats,
    scratch: Floats,
) -> None:
    """A pass each way on out_rate · value = source − shift + rates · values, within one part.

    It starts from `shape` times the height of each state's level. `values` must be finite.
    """
    bounds, columns, entries, out_rates, upward = rates
    first, last, way = (begin, end - 1, 1) if upward else (end - 1, begin, -1)
    for step in range(end - begin):
        x = np.uint64(first + way * step)
        total, ahead, time = sources[x] - shift, 0.0, 1 / out_rates[x]
        k = np.uint64(bounds[x, 0])
        while k < bounds[x, 1]:
            total += entries[k] * values[columns[k]]
            k += np.uint64(1)
        while k < bounds[x, 2]:
            total += entries[k] * shape[columns[k]] * heights[levels[columns[k]]]
            k += np.uint64(1)
        while k < bounds[x, 3]:
            ahead += entries[k] * shape[columns[k]] * heights[levels[columns[k]]]
            k += np.uint64(1)
        scratch[x] = total
        values[x] = (total + ahead) * time if out_rates[x] > 0 else shape[x] * heights[levels[x]]
    for step in range(end - begin):
        x = np.uint64(last - way * step)
        total, time, k = scratch[x], 1 / out_rates[x], np.uint64(bounds[x, 2])
        while k < bounds[x, 3]:
            total += entries[k] * values[columns[k]]
            k += np.uint64(1)
        if out_rates[x] > 0:
            values[x] = total * time


@kernel
def net(begin: int, end: int, rates: Rates, values: Floats, shift: float, out: Floats) -> None:
    """out = shift + out_rate · value − rates · values."""
    bounds, columns, entries, out_rates, _ = rates
    for x in range(np.uint64(begin), np.uint64(end)):
        total, k = out_rates[x] * values[x], np.uint64(bounds[x, 0])
        while k < bounds[x, 3]:
            total -= entries[k] * values[columns[k]]
            k += np.uint64(1)
        out[x] = total + shift


def applied(rates: Rates, values: Floats, shift: float) -> Floats:
    """The `net` of every row."""
    out = np.empty(len(values))
    over_rows(net, len(values), rates, values, shift, out)
    return out


@kernel
def transposed(rates: Rates) -> Rates:
    """The rates by the state that they lead into. What lay behind a sweep does so in reverse."""
    bounds, columns, entries, out_rates, upward = rates
    places = np.zeros(bounds.shape, np.uint32)
    for x in range(len(bounds)):
        for kind in range(3):
            for k in range(bounds[x, kind], bounds[x, kind + 1]):
                places[columns[k], kind + 1] += 1
    total = 0
    for x in range(len(bounds)):
        places[x, 0] = total
        for kind in range(1, 4):
            total, places[x, kind] = total + places[x, kind], total
    rows, values = np.empty(total, np.uint32), np.empty(total)
    for x in range(len(bounds)):
        for kind in range(3):
            for k in range(bounds[x, kind], bounds[x, kind + 1]):
                place = places[columns[k], kind + 1]
                places[columns[k], kind + 1] = place + 1
                rows[place], values[place] = x, entries[k]
    return Rates(places, rows, values, out_rates, not upward)


@kernel
def reached(rates: Rates, origin: int, within: Flags) -> Flags:
    """The states that can be reached from `origin` without leaving `within`."""
    bounds, columns = rates.bounds, rates.columns
    unseen, queue = within.copy(), np.empty(len(bounds) + 1, np.uint32)
    unseen[origin], queue[0] = False, origin
    head, tail = np.uint64(0), np.uint64(1)
    while head < tail:
        x = queue[head]
        head += np.uint64(1)
        for k in range(bounds[x, 0], bounds[x, 3]):
            queue[tail] = y = columns[k]
            tail += np.uint64(unseen[y])
            unseen[y] = False
    seen = np.zeros(len(bounds), np.bool_)
    for k in range(tail):
        seen[queue[k]] = True
    return seen


@kernel
def reaching(rates: Rates, goal: int, within: Flags) -> Flags:
    """The states from which `goal` can be reached without leaving `within`."""
    bounds, columns = rates.bounds, rates.columns
    count = len(bounds)
    marked = np.zeros(count, np.bool_)
    marked[goal] = True
    downward, changed, left = True, True, count - 1
    while changed and left:
        changed = False
        for step in range(count):
            x = count - 1 - step if downward else step
            if within[x] and not marked[x]:
                for k in range(np.int64(bounds[x, 3]) - 1, np.int64(bounds[x, 0]) - 1, -1):
                    if marked[columns[k]]:
                        marked[x] = changed = True
                        left -= 1
                        break
        downward = not downward
    return marked
