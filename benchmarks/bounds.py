"""How far the lower bounds are below the optimum, and below the cost of `tuned`.

Run from the repository root: python benchmarks/bounds.py [PART ...]
A gap is 1 − bound / cost, for the highest lower bound. Times are CPU times after compilation. The
exit status is 1 if a bound is above an optimum, or if a mean gap to `tuned` misses its target.
"""

import argparse
import itertools
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import substock
from formulations.errors import UnstablePlantError
from heuristics.bounds import bounds_of
from substock import Changeover, Conversion, Line, Plant, Product, Substitution

PARTS = ("small", "large", "small-lines", "lines", "bomberger")
VARIANTS = ("Set 1", "unequal rates", "lost sales", "order sizes")
LARGE_TARGET, LINE_TARGET = 0.08, 0.3  # at 100 products, and on lines of nine or ten
TOLERANCE = 1e-4

# Bomberger (1966): changeover cost and days, pieces made and demanded a day, holding cost a day.
BOMBERGER = (
    (15, 0.125, 30000, 400, 0.2708e-5),
    (20, 0.125, 8000, 400, 7.396e-5),
    (30, 0.25, 9500, 800, 5.313e-5),
    (10, 0.125, 7500, 1600, 4.167e-5),
    (110, 0.5, 2000, 80, 116e-5),
    (50, 0.25, 6000, 80, 11.15e-5),
    (310, 1, 2400, 24, 62.5e-5),
    (130, 0.5, 1300, 340, 245.8e-5),
    (200, 0.75, 2000, 340, 37.5e-5),
    (5, 0.125, 15000, 400, 1.667e-5),
)


def random_plants(count: int, draws: int, variant: str = "Set 1") -> Iterator[Plant]:
    """Plants like the thesis's Set 1, at loads from 0.3 to 0.8. A variant changes one thing."""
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


def small_line(seed: int) -> Plant:
    """Two or three products, with a random mix of everything that a line can have."""
    random, count = np.random.default_rng([1, seed]), 3 if seed % 7 == 6 else 2
    speeds, shares = 2 ** random.uniform(-0.7, 0.7, count), random.uniform(0.1, 1, count)
    demand = random.uniform(0.15, 0.6 if count == 2 else 0.4) * shares / (shares / speeds).sum()
    products = []
    for i in range(count):
        key = "lost_sale_cost" if random.random() < 0.3 else "backorder_cost"
        sizes = {1: 0.6, 3: 0.4} if random.random() < 0.3 and count == 2 else None
        floor = 0.9 if random.random() < 0.15 and count == 2 else None
        extras = {key: random.uniform(2, 20), "order_sizes": sizes, "min_fill_rate": floor}
        products.append(Product(f"p{i}", demand[i], speeds[i], random.uniform(0.2, 1), **extras))
    pairs = [(a.name, b.name) for a in products for b in products if a != b]
    times, costs = random.uniform(-0.25, 1, (2, len(pairs))).clip(0) * [[2], [40]]
    changeovers = [Changeover(*pair, times[k], costs[k]) for k, pair in enumerate(pairs)]
    substitution = Substitution(random.uniform(0.3, 5), random.uniform(0, 8), random.random() < 0.8)
    line = Line(phases=int(random.choice([1, 2, 4])))
    return Plant(products, substitution if seed % 2 else None, line=line, changeovers=changeovers)


def large_line(seed: int, variant: str) -> Plant:
    """Nine or ten products at a load of 0.55 to 0.8, whose runs last two to four periods.

    The line makes 160 lots a period, and a changeover takes 0.03 periods.
    """
    random, count = np.random.default_rng([2, seed]), 9 + seed % 2
    shares = random.lognormal(0, 0.7, count)
    demand = 160 * (0.65, 0.8, 0.55, 0.75)[seed % 4] * shares / shares.sum()
    cost = random.uniform(2, 4) ** 2 * demand.mean() / 2
    sizes = {1: 0.5, 4: 0.3, 12: 0.2} if variant == "order sizes" else None
    products = [
        Product(f"p{i}", rate, 160, 1, 9, order_sizes=sizes) for i, rate in enumerate(demand)
    ]
    substitution = Substitution(100, 3) if variant == "conversions" else None
    return Plant(products, substitution, line=Line(0.03, cost, 4 if variant == "4 phases" else 1))


def bomberger(lot_size: int) -> Plant:
    """Bomberger allows no backorders. Here they cost 100 times as much as stock."""
    products = [
        Product(f"p{i}", demand, rate, holding, 100 * holding)
        for i, (_, _, rate, demand, holding) in enumerate(BOMBERGER)
    ]
    products = [
        replace(product, changeover_cost=cost, changeover_time=days)
        for product, (cost, days, *_) in zip(products, BOMBERGER, strict=True)
    ]
    return Plant(products, lot_size=lot_size)


def timed_bound(plant: Plant) -> tuple[float, float]:
    """The highest lower bound, and the seconds that all bounds take."""
    started = time.process_time()
    bound = max(bound.value for bound in bounds_of(plant) if bound.kind == "lower")
    return bound, time.process_time() - started


def report(label: str, cases: list[tuple[Plant, float]]) -> np.ndarray:
    """Print one row for plants and their costs, and return the gaps."""
    bounds, seconds = np.array([timed_bound(plant) for plant, _ in cases]).T
    gaps = 1 - bounds / [cost for _, cost in cases]
    each = ", ".join(f"{b:.4g} / {cost:.4g}" for b, (_, cost) in zip(bounds, cases, strict=True))
    print(
        f"| {label} | {len(cases)} | {gaps.mean():.1%} | {gaps.min():.1%} | {gaps.max():.1%} "
        f"| {seconds.mean():.1f} | {seconds.max():.1f} | {each if len(cases) < 6 else ''}",
        flush=True,
    )
    return gaps


def below_optima(label: str, plants: Iterable[Plant]) -> bool:
    """Whether every bound is below the optimum. Plants that take over 5 seconds are left out."""
    solutions = (
        substock.solve(plant, method="iteration", tolerance=TOLERANCE, time_limit=5, threads=1)
        for plant in plants
    )
    cases = [(s.plant, s.average_cost) for s in solutions if s.status == "optimal"]
    return bool(cases) and report(f"optimum, {label}", cases).min() > -TOLERANCE


def gap_to_tuned(label: str, plants: Iterable[Plant]) -> float:
    """The mean gap to the cost of `tuned`, which is simulated to 1%."""
    cases = [
        (plant, substock.evaluate(plant, "tuned", precision=0.01, threads=1).average_cost)
        for plant in plants
    ]
    return float(report(f"`tuned`, {label}", cases).mean())


def lines(draws: int, folder: Path | None) -> bool:
    """Whether lines of nine or ten products meet the target. Also report on those in `folder`."""
    met = True
    for variant in ("single lots", "order sizes", "conversions", "4 phases"):
        plants = [large_line(seed, variant) for seed in range(draws)]
        met &= gap_to_tuned(f"9 or 10 products, {variant}", plants) < LINE_TARGET
    for path in sorted(folder.glob("*/plant.toml")) if folder else []:
        try:
            gap_to_tuned(path.parent.name, [substock.read_plant(path)])
        except UnstablePlantError:
            print(f"{path.parent.name} is unstable at its stated rates")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--draws", type=int, default=3, help="plants in each row")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100], help="large plants")
    parser.add_argument("--data", type=Path, help="a folder of lines, each as NAME/plant.toml")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown parts {sorted(unknown)}; choose from {', '.join(PARTS)}")
    for plant in (next(random_plants(2, 1)), small_line(0)):  # compiles
        timed_bound(plant)
        if {"small", "small-lines"} & set(options.parts):
            substock.solve(plant, method="iteration", threads=1)
    print("| gap to | plants | mean | least | most | mean s | most s | bound / cost")
    met = True
    if "small" in options.parts:
        for count, variant in itertools.product((2, 3), VARIANTS):
            plants = random_plants(count, options.draws, variant)
            met &= below_optima(f"{count} products, {variant}", plants)
    if "large" in options.parts:
        for count in options.sizes:
            gap = gap_to_tuned(f"{count} products", random_plants(count, options.draws))
            met &= count != 100 or gap < LARGE_TARGET
    if "small-lines" in options.parts:
        met &= below_optima("lines of 2 or 3 products", map(small_line, range(options.draws)))
    if "lines" in options.parts:
        met &= lines(options.draws, options.data)
    if "bomberger" in options.parts:
        bound, seconds = timed_bound(bomberger(1))
        print(f"Bomberger's ten, in single pieces: {bound:.2f} in {seconds:.1f} s", flush=True)
        gap_to_tuned("Bomberger's ten, in lots of 100", [bomberger(100)])
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
