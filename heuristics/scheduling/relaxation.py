"""The Lagrangian relaxation: a dynamic program for each product, tied by prices on the line.

A product's state is its stock x and whether the line is set up for it. With the stock y after the
runs and the period's expected holding and shortage cost L,

    W_t(y, s) = L_t(y) + E V_{t+1}(y − D_t, s),

and V_t(x, s) is the least cost of reaching some W_t. The product pays a price for the line's time,
and a rent for holding the set-up at the period's end. Holding it through a whole period shuts the
others out, and is charged what they would lose. Prices and rents follow the excess of the expected
use, with steps that grow while its sign stays and shrink when it turns.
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
    Tables,
    lean,
    small,
)

_NEVER = 1e200
_BLUR = 0.1  # choices within this share of a changeover's cost are mixed, so use moves smoothly
_GROW, _SHRINK = 1.4, 0.5
_FULL_EXCESS = 0.15  # an excess of this share moves a price by its whole step

# What the line charges a product in one period, and what the product then uses of it.
CHARGE = np.dtype([("rent", "f8"), ("wanted", "f8"), ("blocking", "f8")])
USE = np.dtype([("time", "f8"), ("held", "f8"), ("changed", "f8"), ("gain", "f8")])

# The rows of a policy: the stock to reach and the chance of doing so, for four kinds of run.
_ENTER, _ENTER_AND_HOLD, _CONTINUE, _CONTINUE_AND_HOLD = range(4)
_CHANCE, _GAIN, _POLICY_ROWS = 4, 8, 9


@kernel
def relax(
    tables: Tables,
    chances: Array,
    reach: Array,
    stock: Array,
    set_up: int,
    steps: Array,
    rounds: int,
) -> None:
    """Fill in the tables' values and prices.

    `chances` are those of each number of steps of demand, by period and product, and `reach` holds
    the range in which they are not 0. `steps` are the first steps of the prices and of the rents.
    """
    items, periods, values = tables.items, tables.periods, tables.values
    horizon, size = len(periods) - 1, len(items)
    charges, uses = np.zeros((size, horizon), CHARGE), np.zeros((size, horizon), USE)
    policy, scratch = np.zeros((horizon, _POLICY_ROWS, POINTS)), np.zeros((8, 2 * POINTS))
    rents, last_excess = np.zeros(horizon), np.zeros((2, horizon))
    for done in range(rounds + 1):
        for i in range(size):
            for t in range(horizon - 1, -1, -1):
                _expect(values, t, i, items[i], chances[t, i], reach[t, i], scratch)
                _choose(tables, t, i, charges[i, t], policy[t], scratch)
            if done < rounds:
                scratch[:2] = 0.0
                _add(scratch[1 if set_up == i else 0], min(max(stock[i], 0.0), POINTS - 1.0), 1.0)
                for t in range(horizon):
                    _follow(items[i], policy[t], chances[t, i], reach[t, i], uses[i, t], scratch)
        for t in range(horizon if done < rounds else 0):
            time, held, gain, calm = 0.0, 0.0, 0.0, 1.0
            for i in range(size):
                time, held = time + uses[i, t].time, held + uses[i, t].held
                gain, calm = gain + uses[i, t].gain, calm * (1 - 0.999 * uses[i, t].changed)
            excess = time / periods[t].time - 1 if periods[t].time > 0 else 0.0
            periods[t].price = _moved(periods[t].price, excess, steps[0], last_excess[0], t)
            rents[t] = _moved(rents[t], (held - 1) / 3, steps[1], last_excess[1], t)
            for i in range(size):
                use, charge = uses[i, t], charges[i, t]
                wanted = 1 - calm / (1 - 0.999 * use.changed)
                weight = 1.0 if done == 0 else 0.4
                charge.wanted += weight * (wanted - charge.wanted)
                charge.blocking += weight * (gain - use.gain - charge.blocking)
                charge.rent = rents[t]
    for t in range(horizon):
        for i in range(size):
            for held in range(2):
                _index(values[t, i], held)


@small
def _moved(price: float, excess: float, steps: Array, last_excess: Array, t: int) -> float:
    if price == 0 and excess < 0:
        excess = 0.0
    if excess * last_excess[t] > 0:
        steps[t] *= _GROW
    elif excess * last_excess[t] < 0:
        steps[t] *= _SHRINK
    last_excess[t] = excess
    return max(price + steps[t] * min(max(excess / _FULL_EXCESS, -1.0), 1.0), 0.0)


@small
def _add(line: Array, stock: float, chance: float) -> None:
    below = np.uint64(stock)
    line[below] += chance * (1 - (stock - below))
    line[below + np.uint64(1)] += chance * (stock - below)


def _add_scaled(total: Array, part: Array, factor: float) -> None:
    for g in range(POINTS):
        total[g] += factor * part[g]


_add_scaled = compiled(_add_scaled, True, _nrt=False, fastmath={"contract"})


@lean
def _expect(
    values: Array, t: int, i: int, item: Array, chances: Array, reach: Array, scratch: Array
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
def _choose(tables: Tables, t: int, i: int, charge: Array, policy: Array, costs: Array) -> None:
    """V and the policy from W."""
    item, period, table = tables.items[i], tables.periods[t], tables.values[t, i]
    price, top = period.price * item.pace, tables.ceilings[t, i]
    entry = item.usual_cost + period.price * item.usual_time
    left = period.time - min(item.usual_time, 0.9 * period.time)
    for held in range(2):
        after, going_on = table[AFTER + held], _CONTINUE + held
        most = min(period.time / item.pace, POINTS)
        _best_runs(after, price, 0.0, most, top, costs[going_on], policy[going_on])
        if item.smallest >= 0.5 or left / item.pace < min(most, POINTS - 1):
            most, least = min(left / item.pace, POINTS), min(item.smallest, POINTS)
            _best_runs(after, price, least, most, top, costs[held], policy[held])
        else:
            for g in range(POINTS):
                costs[held, g], policy[held, g] = costs[going_on, g], policy[going_on, g]
    blur = 0.5 / (_BLUR * entry + 1e-12)
    blocking = min(charge.blocking / max(charge.wanted, 1e-9), entry)
    if period.time == 0:
        entry = _NEVER
    for g in range(POINTS):
        idle = table[AFTER, g]
        release, hold = costs[_ENTER, g], costs[_ENTER_AND_HOLD, g] + charge.rent
        run = entry + min(release, hold)
        runs, holds = _share(idle - run, blur), _share(release - hold - 0.5 / blur, blur)
        table[BEFORE, g] = min(idle, run)
        policy[_CHANCE + _ENTER, g] = runs * (1 - holds)
        policy[_CHANCE + _ENTER_AND_HOLD, g] = runs * holds
        policy[_GAIN, g] = max(idle - run, 0.0)
        release = min(costs[_CONTINUE, g], idle)
        hold = min(costs[_CONTINUE_AND_HOLD, g], table[AFTER + 1, g]) + charge.rent
        calm, pressed = min(release, hold), min(release, hold + blocking)
        table[BEFORE + 1, g] = calm + charge.wanted * (pressed - calm)
        calm = _share(release - hold - 0.5 / blur, blur)
        pressed = _share(release - hold - blocking - 0.5 / blur, blur)
        holds = calm + charge.wanted * (pressed - calm)
        policy[_CHANCE + _CONTINUE, g], policy[_CHANCE + _CONTINUE_AND_HOLD, g] = 1 - holds, holds


@lean
def _follow(
    item: Array, policy: Array, chances: Array, reach: Array, use: Array, scratch: Array
) -> None:
    """Move the distribution of the state, in the first two rows of `scratch`, through a period."""
    made, held, changed, gain = 0.0, 0.0, 0.0, 0.0
    for g in range(2 * POINTS):
        scratch[2, g] = scratch[3, g] = 0.0
    for g in range(POINTS):
        idle = scratch[0, g]
        gain += idle * policy[_GAIN, g]
        for kind in range(4):
            chance = scratch[kind // 2, g] * policy[_CHANCE + kind, g]
            if chance > 1e-7:
                _add(scratch[2 + kind % 2], policy[kind, g], chance)
                made += chance * (policy[kind, g] - g)
                held += chance * (kind % 2)
                if kind < _CONTINUE:
                    changed, idle = changed + chance, idle - chance
        scratch[2, g] += idle
    use.time = made * item.pace + changed * item.usual_time
    use.held, use.changed, use.gain = held, min(changed, 1.0), gain
    for state in range(2):
        start, after = scratch[state], scratch[2 + state]
        lost = 0.0
        for g in range(POINTS):
            start[g] = 0.0
            lost += after[g]
        for demand in range(reach[0], reach[1]):
            _add_scaled(start, after[demand:], chances[demand])
        for g in range(POINTS):
            lost -= start[g]
        start[0] += max(lost, 0.0)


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
