"""The Lagrangian relaxation: a dynamic program for each product, tied by prices on the line.

A product's state is its stock x and whether the line is set up for it. With the stock y after the
runs and the period's expected holding and shortage cost L,

    W_t(y, s) = L_t(y) + E V_{t+1}(y − D_t, s),

and V_t(x, s) is the least cost of reaching some W_t. The product pays a price for the line's time,
and a rent for holding the set-up at the period's end. Holding it through a whole period shuts the
others out, so it then pays for all of the period's time, however little it makes. Prices and rents
follow the excess of the expected use, with steps that grow while its sign stays and shrink when it
turns. They end as the means of the later rounds.
"""

import numpy as np

from formulations.compiling import compiled, kernel
from heuristics.scheduling.layout import (
    AFTER,
    BEFORE,
    BEST_ABOVE,
    BEST_BELOW,
    HULL,
    POINTS,
    STAGE,
    Array,
    Record,
    Tables,
    Window,
    lean,
    small,
)

_NEVER = 1e200
_BLUR = 0.03  # choices within this share of a changeover's cost are mixed, so use moves smoothly
_GROW, _SHRINK = 1.4, 0.5
_FULL_TIME_EXCESS, _FULL_HOLDING_EXCESS = 0.15, 0.45  # these move a price by its whole step

# The search for one period's price or rent. `use` is the expected time, or number of holders.
_SEARCH = np.dtype([("use", "f8"), ("step", "f8"), ("last_excess", "f8"), ("total", "f8")])

# The rows of a policy: the stock to reach and the chance of doing so, for four kinds of run.
_ENTER, _ENTER_AND_HOLD, _CONTINUE, _CONTINUE_AND_HOLD = range(4)
_CHANCE, _POLICY_ROWS = 4, 8


@kernel
def relax(
    tables: Tables, chances: Array, reach: Array, stock: Array, set_up: int, window: Window
) -> None:
    """Improve the prices and rents of the window's periods, and fill in their values.

    `chances` are those of each number of steps of demand, by period and product, and `reach` holds
    the range in which they are not 0. `stock` and `set_up` are those at the window's start.
    """
    items, periods, values = tables.items, tables.periods, tables.values
    prices, rents = np.zeros(window.end, _SEARCH), np.zeros(window.end, _SEARCH)
    policy, scratch = np.zeros((window.end, _POLICY_ROWS, POINTS)), np.zeros((4, 2 * POINTS))
    for t in range(window.start, window.end):
        prices[t].step, rents[t].step = window.price_step, window.rent_step
    averaged = window.rounds - window.rounds // 2
    for left in range(window.rounds, -1, -1):
        for i in range(len(items)):
            for t in range(window.end - 1, window.start - 1, -1):
                _expect(values, t, i, items[i], chances[t, i], reach[t, i], scratch)
                _choose(tables, t, i, policy[t], scratch)
            for t in range(window.start, 0 if left else window.end):
                _align_ends(values[t, i], items[i])
                for held in range(2):
                    _index(values[t, i], held)
            for g in range(2 * POINTS):
                scratch[0, g] = scratch[1, g] = 0.0
            _add(scratch[1 if set_up == i else 0], min(max(stock[i], 0.0), POINTS - 1.0), 1.0)
            for t in range(window.start, window.end if left else 0):
                time, holds = _follow(items[i], periods[t].time, policy[t], scratch)
                prices[t].use += time
                rents[t].use += holds
                _meet_demand(chances[t, i], reach[t, i], scratch)
        for t in range(window.start, window.end if left else 0):
            period, price, rent = periods[t], prices[t], rents[t]
            excess = price.use / period.time - 1 if period.time > 0 else 0.0
            period.price = _moved(period.price, excess / _FULL_TIME_EXCESS, price)
            period.rent = _moved(period.rent, (rent.use - 1) / _FULL_HOLDING_EXCESS, rent)
            if left <= averaged:
                price.total += period.price
                rent.total += period.rent
            if left == 1:
                period.price, period.rent = price.total / averaged, rent.total / averaged


@small
def _moved(price: float, excess: float, search: Record) -> float:
    if price == 0 and excess < 0:
        excess = 0.0
    if excess * search.last_excess > 0:
        search.step *= _GROW
    elif excess * search.last_excess < 0:
        search.step *= _SHRINK
    search.last_excess, search.use = excess, 0.0
    return max(price + search.step * min(max(excess, -1.0), 1.0), 0.0)


@small
def _add(line: Array, stock: float, chance: float) -> None:
    below = np.uint64(stock)
    line[below] += chance * (1 - (stock - below))
    line[below + np.uint64(1)] += chance * (stock - below)


def _add_scaled(total: Array, part: Array, factor: float) -> None:
    for g in range(POINTS):
        total[g] += factor * part[g]


_add_scaled = compiled(_add_scaled, True, in_place=True, fastmath={"contract"})


@lean
def _expect(
    values: Array, t: int, i: int, item: Record, chances: Array, reach: Array, scratch: Array
) -> None:
    """W from the next period's V, which is a line below the grid, or flat if sales are lost."""
    padded = scratch[0]
    for held in range(2):
        later, after = values[t + 1, i, BEFORE + held], values[t, i, AFTER + held]
        slope = 0.0 if item.loses_sales else max(later[0] - later[1], 0.0)
        for g in range(POINTS):
            padded[g] = later[0] + slope * (POINTS - g)
            padded[POINTS + g] = later[g]
            after[g] = values[t, i, STAGE, g]
        for demand in range(reach[0], reach[1]):
            _add_scaled(after, padded[POINTS - demand :], chances[demand])


@lean
def _best_runs(
    after: Array, price: float, least: float, most: float, top: float, cost: Array, goal: Array
) -> None:
    """From each point, the best stock that a run of `least` to `most` steps can reach."""
    first, whole = int(least + 0.5), int(most)
    last = int(min(top, POINTS - 1.0)) if top >= 0 else -1
    best, lowest, rising = last, _NEVER, last
    for g in range(POINTS - 1, -1, -1):
        left, right = g + first, min(g + max(whole, first), last)
        if left > right:
            cost[g], goal[g] = _NEVER, g
            continue
        # Beyond its last rise the cost only falls, so the window's end stands for all of that.
        while rising >= 0 and (rising >= right or after[rising + 1] + price < after[rising]):
            rising -= 1
        if best > right:
            best, lowest = right, after[right] + price * right
            for y in range(left, min(right, rising + 1)):
                if after[y] + price * y < lowest:
                    best, lowest = y, after[y] + price * y
        if after[left] + price * left <= lowest:
            best, lowest = left, after[left] + price * left
        cost[g], goal[g] = lowest - price * g, best
        if best == g + whole and best < last:
            further = (most - whole) * (after[best + 1] - after[best] + price)
            if further < 0:
                cost[g], goal[g] = cost[g] + further, g + most


@small
def _share(advantage: float, blur: float) -> float:
    return min(max(0.5 + advantage * blur, 0.0), 1.0)


@lean
def _choose(tables: Tables, t: int, i: int, policy: Array, costs: Array) -> None:
    """V and the policy from W."""
    item, period, table = tables.items[i], tables.periods[t], tables.values[t, i]
    price, top = period.price * item.pace, tables.ceilings[t, i]
    left = period.time - min(item.usual_time, 0.9 * period.time)
    for kind in range(_CHANCE):
        enters = kind < _CONTINUE
        least = min(item.smallest, POINTS) if enters else 0.0
        most = min((left if enters else period.time) / item.pace, POINTS)
        paid = 0.0 if kind == _CONTINUE_AND_HOLD else price
        _best_runs(table[AFTER + kind % 2], paid, least, most, top, costs[kind], policy[kind])
    entry = item.usual_cost + period.price * item.usual_time
    blur, staying = 0.5 / (_BLUR * entry + 1e-12), period.rent + period.price * period.time
    if period.time == 0:
        entry = _NEVER
    for g in range(POINTS):
        idle = table[AFTER, g]
        release, hold = costs[_ENTER, g], costs[_ENTER_AND_HOLD, g] + period.rent
        run = entry + min(release, hold)
        runs, holds = _share(idle - run, blur), _share(release - hold - 0.5 / blur, blur)
        table[BEFORE, g] = min(idle, run)
        policy[_CHANCE + _ENTER, g] = runs * (1 - holds)
        policy[_CHANCE + _ENTER_AND_HOLD, g] = runs * holds
        release = min(costs[_CONTINUE, g], idle)
        hold = min(costs[_CONTINUE_AND_HOLD, g], table[AFTER + 1, g]) + staying
        table[BEFORE + 1, g] = min(release, hold)
        holds = _share(release - hold - 0.5 / blur, blur)
        policy[_CHANCE + _CONTINUE, g], policy[_CHANCE + _CONTINUE_AND_HOLD, g] = 1 - holds, holds


@lean
def _follow(
    item: Record, working_time: float, policy: Array, scratch: Array
) -> tuple[float, float]:
    """Return the time that the policy is expected to take, and its chance of holding the set-up.

    The first two rows of `scratch` are the state's distribution. That after the runs goes below.
    """
    time, holds = 0.0, 0.0
    for g in range(2 * POINTS):
        scratch[2, g] = scratch[3, g] = 0.0
    for g in range(POINTS):
        idle = scratch[0, g]
        for kind in range(_CHANCE):
            chance = scratch[kind // 2, g] * policy[_CHANCE + kind, g]
            if chance > 1e-7:
                _add(scratch[2 + kind % 2], policy[kind, g], chance)
                making = (policy[kind, g] - g) * item.pace
                time += chance * (working_time if kind == _CONTINUE_AND_HOLD else making)
                holds += chance * (kind % 2)
                if kind < _CONTINUE:
                    time, idle = time + chance * item.usual_time, idle - chance
        scratch[2, g] += idle
    return time, holds


@lean
def _meet_demand(chances: Array, reach: Array, scratch: Array) -> None:
    """From the distribution after the runs to that at the next period's start."""
    for held in range(2):
        start, after = scratch[held], scratch[2 + held]
        below = 0.0
        for g in range(POINTS):
            start[g] = 0.0
            below += after[g]
        for demand in range(reach[0], reach[1]):
            _add_scaled(start, after[demand:], chances[demand])
        for g in range(POINTS):
            below -= start[g]
        start[0] += max(below, 0.0)


@small
def _align_ends(table: Array, item: Record) -> None:
    """Keep the set-up's worth constant beyond the grid, where the rows are extended as lines."""
    for row in (AFTER, BEFORE):
        table[row + 1, -1] = table[row + 1, -2] + table[row, -1] - table[row, -2]
        if not item.loses_sales:
            table[row + 1, 0] = table[row + 1, 1] + table[row, 0] - table[row, 1]


@lean
def _index(table: Array, held: int) -> None:
    """Note where W is least, and its convex hulls, so that a period is decided by look-ups."""
    after, hull = table[AFTER + held], table[HULL + held]
    above, below = POINTS - 1, 0
    for g in range(POINTS):
        mirrored = POINTS - 1 - g
        above = mirrored if after[mirrored] <= after[above] else above
        below = g if after[g] < after[below] else below
        table[BEST_ABOVE + held, mirrored], table[BEST_BELOW + held, g] = above, below
        vertex = g - 1
        while vertex > 0:
            before = int(hull[vertex])
            rise = (after[vertex] - after[before]) * (g - vertex)
            if rise < (after[g] - after[vertex]) * (vertex - before):
                break
            vertex = before
        hull[g] = vertex
