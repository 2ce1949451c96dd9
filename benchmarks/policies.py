"""How close `tuned` comes to the optimum, to the thesis's best policy, and to the bounds.

Run from the repository root: python benchmarks/policies.py [small] [large]
Plants are drawn like the thesis's Set 1. Times are CPU times on one thread. The exit status is 1
if a target is missed.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

import substock
from formulations.plant.events import build_model
from heuristics.bounds import bounds_of
from heuristics.rules.catalogue import rule_policy
from heuristics.simulation.estimation import Assessment, simulate
from heuristics.simulation.statistics import half_width
from heuristics.tuned import tune

THESIS = ("priority", "prio-dh", "lq-stla", "lq-sstla", "lq-btla", "sicost", "silevel", "fcfs")
TOLERANCE = 5e-4


def random_plant(count: int, load: float, seed: int) -> substock.Plant:
    """Holding costs on [0.2, 1], backorder and conversion costs on [5, 20], random demands."""
    random = np.random.default_rng([seed, count])
    shares, holding = random.uniform(size=count), random.uniform(0.2, 1, count)
    backorder, costs = random.uniform(5, 20, count), random.uniform(5, 20, (count, count))
    names = [f"P{k + 1}" for k in range(count)]
    products = [
        substock.Product(name, load * shares[k] / shares.sum(), 1, holding[k], backorder[k])
        for k, name in enumerate(names)
    ]
    conversions = [
        substock.Conversion(source, target, 5, costs[min(i, j), max(i, j)])
        for i, source in enumerate(names)
        for j, target in enumerate(names)
        if i != j
    ]
    return substock.Plant(products, conversions=conversions)


def timed_tuning(plant: substock.Plant) -> tuple[substock.Policy, float]:
    """The tuned policy, and the CPU seconds that it took."""
    started = time.process_time()
    return tune(plant, threads=1), time.process_time() - started


def exact_cost(plant: substock.Plant, policy: substock.Policy | str) -> float:
    """A policy's cost from its Markov chain."""
    found = substock.evaluate(plant, policy, method="exact", tolerance=TOLERANCE, threads=1)
    return found.average_cost


def optimal_cost(plant: substock.Plant, key: str, cache: Path | None) -> float | None:
    """The optimum, or None if it is not reached in a minute."""
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    if key not in known:
        solution = substock.solve(
            plant, method="iteration", tolerance=TOLERANCE, time_limit=60, threads=1
        )
        if solution.status != "optimal":
            return None
        known[key] = solution.average_cost
        if cache:
            cache.write_text(json.dumps(known))
    return known[key]


def small_plants(count: int, cache: Path | None) -> bool:
    """Three to five products against the exact optimum. Returns whether the targets are met."""
    print("products  load   optimum   tuned over it   best thesis policy over it   tuning")
    gaps = []
    for seed, load in enumerate(np.linspace(0.3, 0.8, count).round(3).tolist()):
        size = 5 - seed % 3
        plant = random_plant(size, load, 100 + seed)
        optimum = optimal_cost(plant, f"{size} {load} {seed}", cache)
        if optimum is None:
            print(f"{size:8}  {load:.2f}   out of reach", flush=True)
            continue
        policy, seconds = timed_tuning(plant)
        costs = exact_cost(plant, policy), min(exact_cost(plant, name) for name in THESIS)
        gaps.append([cost / optimum - 1 for cost in costs])
        print(
            f"{size:8}  {load:.2f}  {optimum:8.4f}  {gaps[-1][0]:14.2%}  {gaps[-1][1]:27.2%}  "
            f"{seconds:5.1f} s",
            flush=True,
        )
    mean, worst = np.mean(gaps, axis=0), np.max(gaps, axis=0)
    print(f"{len(gaps)} plants. tuned: mean {mean[0]:.2%} (target 1%), worst {worst[0]:.2%} (3%)")
    print(f"Best thesis policy: mean {mean[1]:.2%}, worst {worst[1]:.2%}\n")
    return len(gaps) == count and mean[0] <= 0.01 and worst[0] <= 0.03


def simulated(policy: substock.Policy, precision: float, seed: int) -> Assessment:
    """A simulation on one thread."""
    return simulate(policy, policy.hedging_point, precision=precision, seed=seed, threads=1)


def large_plants(sizes: list[int], loads: list[float]) -> bool:
    """Many products against the thesis and the bounds. Returns whether the targets are met."""
    print("products  load    tuned   best thesis policy    saving ± 95%   over the bounds   tuning")
    met = True
    for size in sizes:
        gaps = []
        for seed, load in enumerate(loads):
            plant = random_plant(size, load, 200 + seed)
            policy, seconds = timed_tuning(plant)
            model = build_model(plant)
            rules = [rule_policy(plant, name, model=model) for name in THESIS]
            # The rival is picked on other random numbers than it is compared on.
            rival = min(rules, key=lambda rule: simulated(rule, 0.02, 1).average_cost)
            ours, theirs = simulated(policy, 0.005, 2), simulated(rival, 0.005, 2)
            paired = [run.statistics.residuals(run.statistics.cost) for run in (ours, theirs)]
            saving = 1 - ours.average_cost / theirs.average_cost
            error = half_width(paired[0] - paired[1]) / theirs.average_cost
            lower = {b.name: b.value for b in bounds_of(plant) if b.kind == "lower"}
            bounds = max(lower.values()), lower["rationing"]
            gaps.append([1 - bound / ours.average_cost for bound in bounds])
            met &= saving > -error
            print(
                f"{size:8}  {load:.2f}  {ours.average_cost:7.3f}  {rival.name:>11} "
                f"{theirs.average_cost:7.3f}  {saving:7.1%} ± {error:4.1%}  {gaps[-1][0]:8.1%} "
                f"{gaps[-1][1]:7.1%}  {seconds:5.1f} s",
                flush=True,
            )
        best, rationing = np.mean(gaps, axis=0)
        print(f"Mean gap to our bound over that to rationing: {best / rationing:.2f} (target 0.5)")
        met &= size > 30 or best <= rationing / 2
    return met


def main() -> int:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["small", "large"], help="small, large")
    parser.add_argument("--plants", type=int, default=30, help="how many small plants")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--loads", type=float, nargs="+", default=[0.3, 0.55, 0.8])
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the optima")
    arguments = parser.parse_args()
    tune(random_plant(2, 0.1, 0), threads=1)  # compiles
    met = "small" not in arguments.parts or small_plants(arguments.plants, arguments.cache)
    met &= "large" not in arguments.parts or large_plants(arguments.sizes, arguments.loads)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
