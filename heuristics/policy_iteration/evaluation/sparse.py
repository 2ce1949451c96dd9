"""Kernels on a sparse matrix of transition rates, with rows sorted by total stock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from formulations.compiling import in_place_kernel, kernel_part
from formulations.mdp.events import Flags, Floats

Positions = NDArray[np.uint32]  # unsigned, so that compiled indexing needs no sign check


class Rates(NamedTuple):
    """Compressed rows, laid out for Gauss-Seidel sweeps that start `upward` or downward.

    The three `bounds` of a row cut its entries in two: the rows that the first sweep has behind it,
    and those ahead. `out_rates` is the diagonal. An entry of zero on the diagonal keeps rows
    equally long, which is faster.
    """

    bounds: Positions
    columns: Positions
    values: Floats
    out_rates: Floats
    upward: bool


@in_place_kernel
def sweep(rates: Rates, sources: Floats, shift: float, values: Floats, partial: Floats) -> None:
    """A pass each way on out_rate · value = source − shift + rates · values, in place.

    `partial` gets the part of the new values' `net` that `finish_net` needs.
    """
    bounds, columns, entries, out_rates, upward = rates
    first, last, way = (0, len(values) - 1, 1) if upward else (len(values) - 1, 0, -1)
    for step in range(len(values)):
        x = np.uint64(first + way * step)
        total, ahead, time, k = sources[x] - shift, 0.0, 1 / out_rates[x], np.uint64(bounds[x, 0])
        while k < bounds[x, 1]:
            total += entries[k] * values[columns[k]]
            k += np.uint64(1)
        while k < bounds[x, 2]:
            ahead += entries[k] * values[columns[k]]
            k += np.uint64(1)
        partial[x] = total
        if out_rates[x] > 0:
            values[x] = (total + ahead) * time
    for step in range(len(values)):
        x = np.uint64(last - way * step)
        total, time, k = partial[x], 1 / out_rates[x], np.uint64(bounds[x, 1])
        while k < bounds[x, 2]:
            total += entries[k] * values[columns[k]]
            k += np.uint64(1)
        if out_rates[x] > 0:
            values[x] = total * time
        else:
            partial[x] -= total


def swept(rates: Rates, sources: Floats, start: Floats) -> Floats:
    """`start` after one sweep, which overwrites it."""
    sweep(rates, sources, 0.0, start, np.empty(len(start)))
    return start


@kernel_part
def finish_net(rates: Rates, values: Floats, shift: float, partial: Floats) -> None:
    """Turn a sweep's `partial` into the `net`, from half of the entries (Eisenstat 1981)."""
    bounds, columns, entries, _, _ = rates
    for x in range(np.uint64(len(values))):
        total, k = partial[x] + shift, np.uint64(bounds[x, 0])
        while k < bounds[x, 1]:
            total -= entries[k] * values[columns[k]]
            k += np.uint64(1)
        partial[x] = total


@in_place_kernel
def net(rates: Rates, values: Floats, shift: float, out: Floats) -> None:
    """out = shift + out_rate · value − rates · values."""
    bounds, columns, entries, out_rates, _ = rates
    for x in range(np.uint64(len(values))):
        total, k = out_rates[x] * values[x], np.uint64(bounds[x, 0])
        while k < bounds[x, 2]:
            total -= entries[k] * values[columns[k]]
            k += np.uint64(1)
        out[x] = total + shift


def applied(rates: Rates, values: Floats, shift: float) -> Floats:
    """The `net` as a new array."""
    out = np.empty(len(values))
    net(rates, values, shift, out)
    return out


def transposed(rates: Rates) -> Rates:
    """The rates by the state that they lead into. What lay behind a sweep does so in reverse."""
    size = int(rates.bounds[:, 2].sum() - rates.bounds[:, 0].sum())
    entries = np.empty(size, np.uint32), np.empty(size)
    inward = Rates(np.zeros_like(rates.bounds), *entries, rates.out_rates, not rates.upward)
    _transpose(rates, inward)
    return inward


@in_place_kernel
def _transpose(rates: Rates, inward: Rates) -> None:
    bounds, columns, entries, _, _ = rates
    places, rows, values, _, _ = inward
    for x in range(len(bounds)):
        for kind in range(2):
            for k in range(bounds[x, kind], bounds[x, kind + 1]):
                places[columns[k], kind + 1] += 1
    total = 0
    for x in range(len(bounds)):
        places[x, 0] = total
        for kind in range(1, 3):
            total, places[x, kind] = total + places[x, kind], total
    for x in range(len(bounds)):
        for kind in range(2):
            for k in range(bounds[x, kind], bounds[x, kind + 1]):
                place = places[columns[k], kind + 1]
                places[columns[k], kind + 1] = place + 1
                rows[place], values[place] = x, entries[k]


def reached(rates: Rates, origin: int, within: Flags) -> Flags:
    """The states that can be reached from `origin` without leaving `within`."""
    unseen, seen = within.copy(), np.zeros(len(within), bool)
    _search(rates, origin, unseen, np.empty(len(within) + 1, np.uint32))
    seen[origin] = True
    return seen | (within & ~unseen)


@in_place_kernel
def _search(rates: Rates, origin: int, unseen: Flags, queue: Positions) -> None:
    bounds, columns = rates.bounds, rates.columns
    unseen[origin], queue[0] = False, origin
    head, tail = np.uint64(0), np.uint64(1)
    while head < tail:
        x = queue[head]
        head += np.uint64(1)
        for k in range(bounds[x, 0], bounds[x, 2]):
            queue[tail] = y = columns[k]
            tail += np.uint64(unseen[y])
            unseen[y] = False


def reaching(rates: Rates, goal: int, within: Flags) -> Flags:
    """The states from which `goal` can be reached without leaving `within`."""
    marked = np.zeros(len(within), bool)
    marked[goal] = True
    _mark_back(rates, within, marked)
    return marked


@in_place_kernel
def _mark_back(rates: Rates, within: Flags, marked: Flags) -> None:
    bounds, columns = rates.bounds, rates.columns
    count = len(bounds)
    downward, changed, left = True, True, count - 1
    while changed and left:
        changed = False
        for step in range(count):
            x = count - 1 - step if downward else step
            if within[x] and not marked[x]:
                for k in range(np.int64(bounds[x, 2]) - 1, np.int64(bounds[x, 0]) - 1, -1):
                    if marked[columns[k]]:
                        marked[x] = changed = True
                        left -= 1
                        break
        downward = not downward
