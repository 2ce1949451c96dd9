"""How far the lower bounds are below the optimum, and below the cost of `tuned`.

Run from the repository root: python benchmarks/bounds.py
Plants are drawn like the thesis's Set 1, at loads spread evenly from 0.3 to 0.8. A gap is
1 − bound / cost. Times are CPU times after compilation. The exit status is 1 if a bound is above
an optimum, or if the gap to `tuned` is more than half of rationing's.
"""

import argparse
import sys
import time
from collections.abc import Iterator

import numpy as np

import substock
from heuristics.bounds import bounds_of
from substock import Conversion, Plant, Product, Substitution

VARIANTS = ("Set 1", "unequal rates", "lost sales", "order sizes")


def random_plants(count: int, draws: int, variant: str = "Set 1") -> Iterator[Plant]:
    """Plants of `count` products. A variant changes one thing about each."""
    for draw in range(draws):
        random = np.random.default_rng([count, draw])
        shares, costs = random.random(count), random.uniform(5, 20, (count, count))
        holding, shortage = random.uniform(0.2, 1, count), random.uniform(5, 20, count)
        speeds = 2 ** random.uniform(-1, 1, count) if variant == "unequal rates" else np.ones(count)
        demand = (0.3 + 0.5 * (draw + 0.5) / draws) * shares / (shares / speeds).sum()
        key = "lost_sale_cost" if variant == "lost sales" else "backorder_cost"
        sizes = {1: 0.6, 3: 0.4} if variant == "order sizes" else None
        products = [
            Product(
                f"p{i}", demand[i], speeds[i], holding[i], order_sizes=sizes, **{key: shortage[i]}
            )
            for i in range(count)
        ]
        pairs = [(i, j) for i in range(count) for j in range(count) if i != j]
        conversions = [
            Conversion(f"p{i}", f"p{j}", cost=costs[min(i, j), max(i, j)]) for i, j in pairs
        ]
        yield Plant(products, Substitution(5), conversions)


def timed_bounds(plant: Plant) -> tuple[float, float, float]:
    """Rationing (NaN where it does not hold), the decomposition, and the seconds taken."""
    started = time.process_time()
    found = {bound.name: bound.value for bound in bounds_of(plant)}
    return found.get("rationing", np.nan), found["decomposition"], time.process_time() - started


def report(label: str, plants: list[Plant], costs: list[float]) -> tuple[float, np.ndarray]:
    """Print one row. Return rationing's mean gap and each of the decomposition's gaps."""
    rationing, decomposition, seconds = np.array([timed_bounds(plant) for plant in plants]).T
    theirs, ours = float(np.mean(1 - rationing / costs)), 1 - decomposition / costs
    shown = "-" if np.isnan(theirs) else f"{theirs:.1%}"
    print(
        f"| {label} | {len(plants)} | {shown} | {ours.mean():.1%} | {ours.max():.1%} "
        f"| {seconds.mean():.2f} | {seconds.max():.2f} |",
        flush=True,
    )
    return theirs, ours


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=10, help="plants in each row")
    parser.add_argument("--exact", type=int, nargs="*", default=[2, 3], help="sizes to solve")
    parser.add_argument("--tuned", type=int, nargs="*", default=[10, 30, 100], help="sizes to tune")
    options = parser.parse_args()
    timed_bounds(next(random_plants(2, 1)))
    print("| cost | plants | rationing | decomposition | worst | mean s | most s |")
    print("|---|---|---|---|---|---|---|")
    failed = False
    for count in options.exact:
        for variant in VARIANTS:
            plants = list(random_plants(count, options.draws, variant))
            solutions = [
                substock.solve(p, method="iteration", tolerance=1e-4, time_limit=5) for p in plants
            ]
            solved = [
                (p, s.average_cost)
                for p, s in zip(plants, solutions, strict=True)
                if s.status == "optimal"
            ]
            if solved:
                _, gaps = report(
                    f"optimum, {count} products, {variant}", *map(list, zip(*solved, strict=True))
                )
                failed |= gaps.min() < -1e-4
    for count in options.tuned:
        plants = list(random_plants(count, options.draws))
        costs = [substock.evaluate(plant, "tuned", precision=0.01).average_cost for plant in plants]
        theirs, gaps = report(f"`tuned`, {count} products, Set 1", plants, costs)
        failed |= gaps.mean() > theirs / 2
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
