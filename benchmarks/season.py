"""The markdown methods: their distance from the optimum and the bound, and their speed.

Usage: python benchmarks/season.py [accuracy] [size] [exact]

Times are CPU times with a warm compile cache. The exit status is 1 if a target is missed.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parent.parent))

import substock
from formulations.season.demand import demand_of
from pricing_qp.season.exact import Induction
from tests.seasons import reference_seasons, seeded_season

MOST_LOSS, MOST_GAP, MOST_IMPORTS, MOST_BYTES, MOST_GROWTH, LEAST_SPEEDUP = (
    0.005,
    0.03,
    5,
    1e9,
    20,
    50,
)
SEEDED = 24


def accuracy() -> bool:
    """The heuristic and its bound against the exact method."""
    references = reference_seasons()
    sets = {
        "12 reference seasons": [season for season, _, _ in references],
        f"{SEEDED} seeded seasons": [
            seeded_season(seed, 2 + seed % 2, 6, sales=(1, 5) if seed % 2 == 0 else (0.5, 2))
            for seed in range(SEEDED)
        ],
    }
    miss = max(abs(Induction(demand_of(s)).optimise()[0] - best) for s, best, _ in references)
    print(f"The exact method is at most {miss:.1e} from the references.")
    is_met = miss <= 1e-6
    for name, seasons in sets.items():
        losses, above, below_fixed = [], [], 0
        for season in seasons:
            best, plan = (substock.markdown(season, method=m) for m in ("exact", "heuristic"))
            losses.append(1 - plan.revenue / best.revenue)
            above.append(plan.upper_bound / best.revenue - 1)
            below_fixed += plan.revenue + plan.error < best.alternatives["best_fixed_prices"]
        print(
            f"{name}: the heuristic loses {np.mean(losses):.2%}, at worst {max(losses):.2%}; "
            f"{below_fixed} below the best fixed prices; the bound is {min(above):.1%} to "
            f"{max(above):.1%} above the optimum."
        )
        is_met &= np.mean(losses) <= MOST_LOSS and not below_fixed and min(above) >= -1e-12
    return is_met


def process(*arguments: str) -> tuple[float, float, str]:
    """A fresh Python's CPU seconds, peak bytes and output."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=environment,
    ) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{arguments} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit, output


def size() -> bool:
    """The whole command, imports and simulation included, on large ranges over 12 periods."""
    example = str(Path(__file__).parent.parent / "examples" / "scarves.toml")
    process("-m", "substock", "markdown", example, "--method", "heuristic")  # fills the cache
    imports = np.median([process("-c", "import cvxpy, numba")[0] for _ in range(3)])
    print(f"Importing CVXPY and Numba takes {imports:.2f} s.")
    print("products  switching  sales_cv  popularity_cv  below bound  × import     MB")
    cases = [(50, *pair, 0) for pair in itertools.product((0.3, 0.6, 0.8), (0, 0.3, 0.6))]
    cases += [(50, 0.6, 0.3, 0.4), (500, 0.6, 0.3, 0)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "season.toml"))
        for seed, (count, switching, sales_cv, popularity_cv) in enumerate(cases):
            settings = {
                "switching": switching,
                "sales_cv": sales_cv,
                "popularity_cv": popularity_cv,
            }
            substock.write_season(seeded_season(seed, count, 12, (3, 30), **settings), path)
            seconds, peak, output = process("-m", "substock", "markdown", path, "--json")
            plan = json.loads(output)
            gap = 1 - plan["revenue"] / plan["upper_bound"]
            rows.append((gap, seconds / imports, peak))
            print(
                f"{count:8}  {switching:9}  {sales_cv:8}  {popularity_cv:13}  {gap:11.1%}  "
                f"{seconds / imports:8.1f}  {peak / 1e6:5.0f}"
            )
    gaps, ratios, peaks = np.transpose(rows[:-1])
    growth = rows[-1][1] / np.median(ratios)
    print(
        f"{np.sum(gaps <= MOST_GAP)} of {len(gaps)} are within {MOST_GAP:.0%}, and the mean is "
        f"{gaps.mean():.1%}. 500 products take {growth:.1f} times as long as 50."
    )
    is_quick = ratios.max() <= MOST_IMPORTS and growth <= MOST_GROWTH
    return gaps.max() <= MOST_GAP and is_quick and peaks.max() <= MOST_BYTES


def chances_of_demand(demand, traffic, levels, in_stock):
    """For each product, P(demand = 0, 1, …, stock)."""
    appeal = demand.appeal[np.arange(len(levels)), levels] * in_stock
    means = traffic * appeal / (demand.outside + demand.weight * appeal.sum())
    spread = demand.dispersion
    return [
        stats.nbinom.pmf(np.arange(stock + 1), 1 / spread, 1 / (1 + spread * mean))
        if spread
        else stats.poisson.pmf(np.arange(stock + 1), mean)
        for mean, stock in zip(means, demand.stock, strict=True)
    ]


def state_by_state(demand, traffic, levels, later):
    """A period's values as the textbook has it: for each state, a sum over the sales."""
    prices, values = demand.prices[np.arange(len(levels)), levels], np.empty(later.shape)
    tables = {
        in_stock: chances_of_demand(demand, traffic, levels, in_stock)
        for in_stock in itertools.product((False, True), repeat=len(levels))
    }
    for state in np.ndindex(later.shape):
        rest, revenue = later[tuple(slice(x, None, -1) for x in state)], 0.0
        for x, price, table in zip(state, prices, tables[tuple(x > 0 for x in state)], strict=True):
            sales = np.append(table[:x], 1 - table[:x].sum())
            revenue += price * (sales @ np.arange(x + 1))
            rest = np.tensordot(sales, rest, 1)
        values[state] = revenue + rest
    return values


def by_matrices(demand, traffic, levels, later):
    """The same for all states at once, with a transition matrix for each product."""
    prices, values = demand.prices[np.arange(len(levels)), levels], np.empty(later.shape)
    worth = np.tensordot(prices, np.indices(later.shape), 1)
    for in_stock in itertools.product((False, True), repeat=len(levels)):
        rest = later - worth
        for table in chances_of_demand(demand, traffic, levels, in_stock):
            sold = np.subtract.outer(np.arange(len(table)), np.arange(len(table)))
            moves = np.where(sold >= 0, table[sold], 0)
            moves[:, 0] = 1 - moves[:, 1:].sum(axis=1)
            rest = np.tensordot(rest, moves, (0, 1))
        states = tuple(slice(1, None) if has else slice(1) for has in in_stock)
        values[states] = (rest + worth)[states]
    return values


def numpy_induction(demand, period_values) -> float:
    """Backward induction in NumPy."""
    count, levels = demand.prices.shape
    salvage = np.tensordot(demand.salvage, np.indices(demand.stock + 1), 1)
    values = np.broadcast_to(salvage, (levels,) * count + salvage.shape).copy()
    for traffic in demand.traffic[::-1]:
        for action in np.ndindex((levels,) * count):
            values[action] = period_values(demand, traffic, list(action), values[action])
        for axis in range(count):
            if demand.markdown_only:
                values = np.flip(np.maximum.accumulate(np.flip(values, axis), axis), axis)
            else:
                values[:] = values.max(axis, keepdims=True)
    return float(values[(0,) * count + (-1,) * count])


def exact() -> bool:
    """The exact method against NumPy, on reference seasons of two and three products."""
    ratios = []
    for row in (3, 9, 10):
        season, optimum, _ = reference_seasons()[row - 1]
        demand = demand_of(season)
        methods = {"substock": (lambda d: Induction(d).optimise()[0], 10)}
        if len(season.products) == 2:  # three would take minutes
            methods["state by state"] = (lambda d: numpy_induction(d, state_by_state), 1)
        methods["by matrices"] = (lambda d: numpy_induction(d, by_matrices), 1)
        Induction(demand).optimise()
        seconds = {}
        for name, (method, repeats) in methods.items():
            started = time.process_time()
            if any(abs(method(demand) - optimum) > 1e-6 for _ in range(repeats)):
                sys.exit(f"{name} misses reference {row}.")
            seconds[name] = (time.process_time() - started) / repeats
        own = seconds.pop("substock")
        others = ", ".join(
            f"{name} {other / own:,.0f} times that" for name, other in seconds.items()
        )
        print(f"Reference {row}: {1000 * own:.1f} ms; NumPy {others}.")
        ratios.append(min(seconds.values()) / own)
    return min(ratios) >= LEAST_SPEEDUP


def main() -> int:
    """Run the parts that are named, or all."""
    parts, missed = {part.__name__: part for part in (accuracy, size, exact)}, 0
    for name in sys.argv[1:] or parts:
        is_met = parts[name]()
        print(f"{name}: {'met' if is_met else 'MISSED'}\n")
        missed += not is_met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
