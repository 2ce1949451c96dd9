"""Time the two-period routes beside SCIP, and the single-period model as its input grows.

Run from the repository root: python benchmarks/pricing.py
All times are CPU times in one process, after imports and compilation. The exit status is 1 if a
target is missed or SCIP contradicts an answer.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyscipopt

import substock
from substock import Market, MarketProduct, Outcome

ROUTES = {
    "kkt": {"method": "kkt"},
    "qp": {"method": "qp"},
    "qp, cvxpy": {"method": "qp", "modeller": "cvxpy"},
    "qp, pyomo": {"method": "qp", "modeller": "pyomo"},
}
TARGETS = {"qp": 10, "kkt": 500}


def random_market(random: np.random.Generator) -> Market:
    """Two products with independent shocks, in the ranges of the thesis's study."""
    bases = (random.uniform(100, 200), 100.0)
    products = [
        MarketProduct(name, base, base * random.uniform(0.1, 0.7), random.uniform(0.1, 0.9))
        for name, base in zip("AB", bases, strict=True)
    ]
    return Market(products, random.uniform(1, 90), random.uniform(0, 0.8))


def whole_problem(market: Market) -> pyscipopt.Model:
    """One MIQP straight from the demand curves, with a binary for each product and shock level."""
    demand, model = market.demand, pyscipopt.Model()
    beta, cap = demand.cross_price, demand.cap
    slope, lone_slope, sizes = 1 - beta, 1 - beta**2, demand.sizes.tolist()
    price = model.addVar(lb=demand.floor, ub=cap)
    profit, state = 0, {}
    for i, base in enumerate(demand.base.tolist()):
        most = demand.levels[-1, i] + (lone_slope * cap + beta * sizes[1 - i]) / 2
        slack = model.addVar(lb=slope * demand.floor - base, ub=most)
        model.addCons(slack >= slope * price - base)
        profit += (price - demand.costs[i]) * (base - slope * price) - demand.costs[i] * slack
        for level, chance in zip(demand.levels[:, i], demand.chances[:, i], strict=True):
            left, unmet = model.addVar(ub=most - level), model.addVar(ub=base + level)
            sold_out = model.addVar(vtype="B")
            model.addCons(left - unmet == slack - level)
            model.addCons(left <= (most - level) * (1 - sold_out))
            model.addCons(unmet <= (base + level) * sold_out)
            profit += chance * price * (level - unmet)
            state[i, level] = left, unmet, sold_out
    highest = cap + beta * max(sizes) / lone_slope
    big = lone_slope * highest + beta * max(sizes)
    for shocks, chance in zip(demand.shocks, demand.probabilities, strict=True):
        second = model.addVar(ub=highest)
        for i in (0, 1):
            (left, _, out), (_, unmet, other_out) = state[i, shocks[i]], state[1 - i, shocks[1 - i]]
            sales = model.addVar(ub=left.getUbOriginal())
            model.addCons(sales <= left)
            model.addCons(sales <= slope * (price - second) + big * (out + other_out))
            model.addCons(sales <= lone_slope * (price - second) + beta * unmet + big * out)
            profit += chance * second * sales
    objective = model.addVar(lb=None)
    model.addCons(objective <= profit)
    model.setObjective(objective, "maximize")
    return model


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median CPU time of `work`, and its last result."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return statistics.median(times), result


def price_afresh(market: Market, **options: Any) -> Any:
    """Build the market again and price it, so that nothing of an earlier run is reused."""
    return substock.price(replace(market), **options)


def beside_scip(count: int, seed: int, limit: float) -> bool:
    """Print each route's median time and its ratio to SCIP's. Returns whether all is well."""
    random = np.random.default_rng(seed)
    markets = [random_market(random) for _ in range(count)]
    for options in ROUTES.values():
        substock.price(markets[0], **options)
    times: dict[str, list[float]] = {name: [] for name in ("SCIP", *ROUTES)}
    proven, differences, is_sound = 0, [], True
    for market in markets:
        model = whole_problem(market)
        model.hideOutput()
        model.setParams({"limits/time": limit, "timing/clocktype": 1, "limits/gap": 1e-6})
        model.optimize()
        # SCIP's own clock, which its limit obeys. It leaves out time in the kernel; ours does not.
        times["SCIP"].append(min(model.getSolvingTime(), limit))
        for name, options in ROUTES.items():
            seconds, plan = timed(partial(price_afresh, market, **options), 3)
            times[name].append(seconds)
            low, high = model.getPrimalbound(), model.getDualbound()
            is_sound &= low * (1 - 1e-5) <= plan.profit <= high * (1 + 1e-5)
        proven += model.getStatus() in ("optimal", "gaplimit")
        differences.append(abs(model.getPrimalbound() / plan.profit - 1))
    print(f"{count} markets of four outcomes. SCIP proved {proven} within {limit:g} s.")
    print(f"SCIP's profits differ from ours by at most {max(differences):.1e}.")
    medians = {name: statistics.median(values) for name, values in times.items()}
    for name, median in medians.items():
        target = f" (target {TARGETS[name]})" if name in TARGETS else ""
        ratio = medians["SCIP"] / median
        print(f"  {name:10} {median * 1e3:9.2f} ms {ratio:8.0f} times SCIP's speed{target}")
    return is_sound and all(medians["SCIP"] / medians[k] >= goal for k, goal in TARGETS.items())


def single_period(seed: int) -> bool:
    """Print the time to build and price ever larger markets. Returns whether it is near linear."""
    random, is_linear = np.random.default_rng(seed), True
    for kind, counts in (("one number", (100, 1000, 10_000)), ("a matrix", (100, 316, 1000))):
        print(f"Single period, with {kind} for the cross-price effects:")
        sizes, times = [], []
        for count in counts:
            rows = random.uniform((100, 0, 0), (200, 50, 1), (count, 3)).tolist()
            effects: Any = 0.5 / count
            if kind == "a matrix":
                upper = np.triu(random.uniform(0, 0.9 / count, (count, count)), 1)
                effects = (upper + upper.T).tolist()
            sizes.append(3 * count + np.size(effects))
            times.append(timed(partial(_build_and_price, rows, effects), 3)[0])
            print(f"  {count:6,} products {sizes[-1]:10,} numbers {times[-1] * 1e3:8.1f} ms")
        power = np.polyfit(np.log(sizes), np.log(times), 1)[0]
        print(f"  Time grows as the input to the power {power:.2f} (target: at most 1.2).")
        is_linear &= bool(power <= 1.2)
    return is_linear


def _build_and_price(rows: list[list[float]], effects: Any) -> Any:
    products = [MarketProduct(str(i), *row) for i, row in enumerate(rows)]
    return substock.price(Market(products, 30, effects))


def many_outcomes(seed: int) -> None:
    """Print how the two-period model's work grows with the outcomes."""
    random = np.random.default_rng(seed)
    print("Two periods, with joint outcomes:")
    for count in (4, 12, 24):
        outcomes = [Outcome(1 / count, shocks) for shocks in random.uniform(-20, 70, (count, 2))]
        products = [MarketProduct("A", 120), MarketProduct("B", 100)]
        market = Market(products, 40, 0.4, outcomes=outcomes)
        (kkt, plan), (qp, _) = (
            timed(partial(substock.price, market, method=method)) for method in ("kkt", "qp")
        )
        regions = plan.solver.regions
        print(f"  {count:3} outcomes {regions:8,} regions  kkt {kkt:6.3f} s  qp {qp:6.3f} s")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=5, help="SCIP's CPU seconds per market")
    options = parser.parse_args()
    met = [beside_scip(options.markets, options.seed, options.limit), single_period(options.seed)]
    many_outcomes(options.seed)
    print("All targets are met." if all(met) else "A target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
