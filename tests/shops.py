"""Planning problems for tests: seeded random ones, and tiny ones that can be enumerated."""

from functools import cache
from itertools import permutations, product

import numpy as np

from formulations.schedule.demand import Demand
from formulations.schedule.problem import Problem, Shop


def shop(size=2, **changes):
    """Identical products, with h = 1, b = 9, 10 pieces a period and changeovers that cost 20."""
    ones, others = np.ones(size), 1 - np.eye(size)
    values = {"rates": 10, "holding_costs": 1, "shortage_costs": 9, "min_batches": 0}
    values |= {"batch_multiples": 0, "max_stocks": np.inf}
    matrices = {"changeover_times": 0, "changeover_costs": 20}
    return Shop(
        names=tuple(f"P{i}" for i in range(size)),
        loses_sales=ones * changes.get("loses_sales", False) > 0,
        conversions=changes.get("conversions", {}),
        **{key: ones * changes.get(key, value) for key, value in values.items()},
        **{key: others * changes.get(key, value) for key, value in matrices.items()},
    )


def problem(line, mean, sd=None, *, time=1.0, stock=0.0, set_up=0, batch_made=0.0):
    periods = len(mean)
    return Problem(
        shop=line,
        periods=periods,
        demand=Demand(mean, sd),
        working_time=np.ones(periods) * time,
        stock=np.ones(len(line)) * stock,
        set_up=set_up,
        batch_made=batch_made,
    )


def random_problem(seed, known=None, most_products=7, most_periods=10):
    """Any mix of scales, loads, changeovers, batch rules, conversions, lost sales and calendars."""
    rng = np.random.default_rng(seed)
    size, periods = rng.integers(1, most_products + 1), rng.integers(1, most_periods + 1)

    def sometimes(chance, values, otherwise=0.0):
        return np.where((rng.random() < chance) & (rng.random(size) < 0.7), values, otherwise)

    level = 10 ** rng.uniform(-0.5, 4) * rng.lognormal(0, 1, size)
    rates = level * size / rng.uniform(0.2, 1.2) * rng.uniform(0.6, 1.6, size)
    holding = 10 ** rng.uniform(-2, 1) * rng.uniform(0.3, 3, size)
    shape = (size, size) if rng.random() < 0.5 else (1, size)
    usual_cost = np.mean(holding * level) * rng.choice([0, 1, 5, 30])
    min_batches = sometimes(0.4, level * rng.uniform(0.5, 5, size))
    multiples = sometimes(0.4, level * rng.uniform(0.1, 2, size))
    pairs = [pair for pair in permutations(range(size), 2) if rng.random() < 0.4]
    line = shop(
        size,
        rates=rates,
        holding_costs=holding,
        shortage_costs=holding * rng.uniform(1, 30, size),
        loses_sales=sometimes(0.4, 1.0),
        changeover_times=rng.choice([0, 0.05, 0.2, 0.7]) * rng.uniform(0.2, 1.4, shape),
        changeover_costs=usual_cost * rng.uniform(0.2, 1.8, shape),
        min_batches=min_batches,
        batch_multiples=multiples,
        max_stocks=sometimes(0.3, min_batches + multiples + level * rng.uniform(0, 4), np.inf),
        conversions={
            (i, j): (rates[i] * rng.uniform(0.05, 2), holding[j] * rng.uniform(0, 4))
            for i, j in (pairs if rng.random() < 0.4 else [])
        },
    )
    mean = level * rng.gamma(3, 1 / 3, (periods, size)) * (rng.random((periods, size)) < 0.85)
    is_known = rng.random() < 0.4 if known is None else known
    return problem(
        line,
        mean,
        None if is_known else mean * rng.uniform(0.05, 1.5, size),
        time=rng.choice([1, 1, 1, 0.5, 0], periods) if rng.random() < 0.4 else 1.0,
        stock=level * rng.normal(1, 2, size) * rng.choice([0, 1, 1, 8]),
        set_up=None if rng.random() < 0.2 else int(rng.integers(size)),
    )


def tiny_problem(seed):
    """Whole numbers throughout, and 4 pieces a period, so that some optimum is whole."""
    rng = np.random.default_rng(seed)
    size, kind = int(rng.integers(2, 4)), seed % 4
    shape = (size, size) if rng.random() < 0.6 else (1, size)
    line = shop(
        size,
        rates=4,
        holding_costs=rng.integers(1, 4, size),
        shortage_costs=rng.integers(2, 12, size),
        loses_sales=rng.random(size) < 0.3,
        changeover_times=rng.integers(0, 3, shape) / 4,
        changeover_costs=rng.integers(0, 9, shape),
        min_batches=rng.choice([0, 3, 5], size) * (kind == 1),
        batch_multiples=rng.choice([0, 2], size) * (kind == 1),
        max_stocks=rng.integers(0, 3, size) if kind == 2 else np.inf,
        conversions={(0, 1): (2.0, 1.0)} if kind == 3 else {},
    )
    return problem(
        line,
        rng.integers(0, 4, (3, size)),
        time=rng.choice([1, 1, 1, 0.5, 0], 3),
        stock=rng.integers(-1, 1 if kind == 2 else 4, size),
        set_up=int(rng.integers(size)),
    )


def enumerated_optimum(case):
    """The least cost over every order of runs and every whole quantity, for a `tiny_problem`."""
    line, size = case.shop, len(case.shop)

    def is_whole(i, batch):
        multiple = line.batch_multiples[i] or 1
        return batch == 0 or (batch >= line.min_batches[i] and batch % multiple == 0)

    def work(set_up, batch, slots, entered, is_open):
        """Every way to go on in a period: what is made, its cost, and the line's state after."""
        for pieces in range(slots + 1):
            made = np.eye(size, dtype=int)[set_up] * pieces
            yield made, 0.0, set_up, batch + pieces
            for j in set(range(size)) - {set_up, *entered}:
                left = slots - pieces - round(4 * line.changeover_times[set_up, j])
                if is_open and left >= 0 and is_whole(set_up, batch + pieces):
                    for more, cost, *state in work(j, 0, left, {j, *entered}, True):
                        yield made + more, cost + line.changeover_costs[set_up, j], *state

    @cache
    def choices(set_up, batch, time):
        cheapest = {}
        for made, cost, last, running in work(set_up, batch, round(4 * time), set(), time > 0):
            key = (tuple(made), last, running if line.smallest_batches[last] else 0)
            cheapest[key] = min(cost, cheapest.get(key, np.inf))
        return cheapest

    @cache
    def least(t, stock, set_up, batch):
        if t == case.periods:
            return 0.0 if is_whole(set_up, batch) else np.inf
        time, best = case.working_time[t], np.inf
        moves = range(int(2 * time) + 1 if line.conversions else 1)
        for ((made, *state), cost), moved in product(choices(set_up, batch, time).items(), moves):
            if moved > max(stock[0] + made[0], 0):
                continue
            net = np.add(stock, made) - case.demand.mean[t]
            net[:2] += (-moved, moved)
            if (net <= line.max_stocks).all():
                cost += moved + net.clip(0) @ line.holding_costs
                cost += (-net).clip(0) @ line.shortage_costs
                if cost < best:
                    after = tuple(np.where(line.loses_sales, net.clip(0), net))
                    best = min(best, cost + least(t + 1, after, *state))
        return best

    return least(0, tuple(case.opening_stock), case.set_up, 0)
