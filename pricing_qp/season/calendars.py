"""The best discounts that are set beforehand: held all season, or the same for all products.

A calendar holds a level for each period and product. The searches take any way of valuing one.
`rough_revenue` is the quick way: it takes each product's demand so far as lognormal, with the
right mean and variance, and the crowding as its expected value.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from formulations.compiling import kernel
from formulations.season.demand import Demand, Integers

Valuation = Callable[[Integers], float]
Moves = Callable[[Integers], Iterable[Integers]]

_GAIN = 1e-12  # a smaller share of the revenue is rounding
_FEW_PRODUCTS = 8  # up to here, pairs of products are also moved together
_SPANS = 13  # a calendar's long moves start and end at no more than this many periods


def held(demand: Demand, levels: Integers) -> Integers:
    """The calendar that keeps each product's level all season."""
    return np.tile(levels, (len(demand.traffic), 1))


def shared(demand: Demand, levels: Integers) -> Integers:
    """The calendar of one level in each period. A product already below that price stays there."""
    return np.maximum(levels[:, None], demand.floor)


def best_fixed(demand: Demand, value: Valuation, start: Integers, most: int) -> Integers:
    """The best levels to hold: of all, if they number at most `most`, or else near `start`."""
    choices = [
        range(floor, demand.prices.shape[1] if stock else floor + 1)
        for floor, stock in zip(demand.floor.tolist(), demand.stock, strict=True)
    ]

    def revenue(levels: Integers) -> float:
        return value(held(demand, levels))

    if math.prod(map(len, choices)) <= most:
        return _best_of(map(np.array, itertools.product(*choices)), revenue)

    def moves(levels: Integers) -> Iterator[Integers]:
        steps: list[dict[int, int]] = [{i: by} for i in range(len(levels)) for by in (-1, 1)]
        if len(levels) <= _FEW_PRODUCTS:
            steps += [a | b for a, b in itertools.combinations(steps, 2) if a.keys() != b.keys()]
        for step in steps:
            if all(levels[i] + by in choices[i] for i, by in step.items()):
                moved = levels.copy()
                moved[list(step)] += list(step.values())
                yield moved

    return _climb(start, moves, revenue)


def best_shared(demand: Demand, value: Valuation, start: Integers | None, most: int) -> Integers:
    """The best level for each period: of all, if they number at most `most`, or else by search.

    From a `start` the search takes only short steps.
    """
    periods, choices = len(demand.traffic), range(demand.floor.min(), demand.prices.shape[1])

    def revenue(levels: Integers) -> float:
        return value(shared(demand, levels))

    if demand.markdown_only and math.comb(periods + len(choices) - 1, periods) <= most:
        rising = itertools.combinations_with_replacement(choices, periods)
        return _best_of(map(np.array, rising), revenue)
    if not demand.markdown_only and len(choices) ** periods <= most:
        return _best_of(map(np.array, itertools.product(choices, repeat=periods)), revenue)

    def set_to(levels: Integers, first: int, end: int, level: int) -> Integers:
        moved = levels.copy()
        moved[first:end] = level
        if demand.markdown_only:
            moved[:first] = np.minimum(moved[:first], level)
            moved[end:] = np.maximum(moved[end:], level)
        return moved

    def short_moves(levels: Integers) -> Iterator[Integers]:
        for t, by in itertools.product(range(periods), (-1, 1)):
            if levels[t] + by in choices:
                yield set_to(levels, t, t + 1, levels[t] + by)
        for t in range(periods - 1):  # one step of the calendar made smaller, larger or reversed
            for a, b in ((1, -1), (-1, 1)):
                if levels[t] + a in choices and levels[t + 1] + b in choices:
                    moved = set_to(levels, t, t + 1, levels[t] + a)
                    yield set_to(moved, t + 1, t + 2, levels[t + 1] + b)

    def all_moves(levels: Integers) -> Iterator[Integers]:
        cuts = np.unique(np.linspace(0, periods, _SPANS).round().astype(int))
        for (first, end), level in itertools.product(itertools.combinations(cuts, 2), choices):
            yield set_to(levels, first, end, level)
        yield from short_moves(levels)

    if start is not None:
        return _climb(start, short_moves, revenue)
    return _climb(_best_of((np.full(periods, k) for k in choices), revenue), all_moves, revenue)


def _best_of(candidates: Iterable[Integers], revenue: Valuation) -> Integers:
    """Of equals, the first, which has the smallest discounts."""
    listed = list(candidates)
    values = np.array([revenue(levels) for levels in listed])
    return listed[int(np.argmax(values >= values.max() - _GAIN * abs(values.max())))]


def _climb(start: Integers, moves: Moves, revenue: Valuation) -> Integers:
    """Take every move that gains. `moves` sees each gain at once, as the levels change in place."""
    levels, best, tried = start.copy(), revenue(start), {start.tobytes()}
    gaining = True
    while gaining:
        gaining = False
        for moved in moves(levels):
            if moved.tobytes() not in tried:
                tried.add(moved.tobytes())
                if (value := revenue(moved)) > best + _GAIN * abs(best):
                    levels[:], best, gaining = moved, value, True
    return levels


@kernel
def rough_revenue(demand: Demand, calendar: Integers) -> float:
    """The expected revenue of a calendar, approximately."""
    count = len(demand.stock)
    total, squares, sold = np.zeros(count), np.zeros(count), np.zeros(count)
    in_stock, revenue = np.ones(count), 0.0
    for t in range(len(calendar)):
        crowding = demand.outside
        for i in range(count):
            if demand.stock[i] > 0:
                crowding += demand.weight * demand.appeal[i, calendar[t, i]] * in_stock[i]
        for i in range(count):
            stock, appeal = demand.stock[i], demand.appeal[i, calendar[t, i]]
            if stock == 0 or appeal * demand.traffic[t] == 0:
                continue
            own = crowding + demand.weight * appeal * (1 - in_stock[i])
            mean = demand.traffic[t] * demand.popularity[i] * appeal / own
            total[i] += mean
            squares[i] += mean * mean
            doubt = demand.uncertainty[i] / demand.popularity[i]
            noise = (total[i] + demand.dispersion * (1 + doubt) * squares[i]) / total[i] ** 2
            width = math.sqrt(2 * math.log1p(noise + doubt))
            z = math.log(stock / total[i]) / width
            in_stock[i] = 0.5 * math.erfc(-z - width / 4)
            so_far = total[i] * 0.5 * math.erfc(width / 4 - z) + stock * (1 - in_stock[i])
            revenue += (demand.prices[i, calendar[t, i]] - demand.salvage[i]) * (so_far - sold[i])
            sold[i] = so_far
    for i in range(count):
        revenue += demand.salvage[i] * demand.stock[i]
    return revenue
