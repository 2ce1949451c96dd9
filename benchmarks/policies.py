"""How close `tuned` comes to the optimum, to the best other policy, and to the bounds.

Run from the repository root: python benchmarks/policies.py [PART ...]

    small       three to five products, against the optimum and the thesis's rules
    limits      two and three products with service limits, against the optimum
    mixed       the same with both backorders and lost sales
    reference   the reference lines with changeovers, against the optimum, cyclic and min-max
    lines       the same for seeded lines of two and three products
    large       ten to a hundred products, against the thesis's rules and the bounds
    runs        the same with changeovers, against cyclic, min-max and the bounds
    bomberger   the same for Bomberger's ten products
    orders      fifty products with orders that are no multiple of the lot, replayed

Times are CPU times on one thread. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from bounds import bomberger
from plants import limited_plant, mixed_plant, random_line, random_plant

import substock
from formulations.plant.events import build_model
from heuristics.bounds import bounds_of
from heuristics.rules.catalogue import rule_policy
from heuristics.simulation.estimation import Assessment, simulate
from heuristics.tuned import tune

sys.path.append(str(Path(__file__).parent.parent))
from tests.lines import LINE_ROWS, line_of

THESIS = ("priority", "prio-dh", "lq-stla", "lq-sstla", "lq-btla", "sicost", "silevel", "fcfs")
RUN_RULES = ("cyclic", "min-max")
TOLERANCE = 5e-4


def timed_tuning(plant: substock.Plant) -> tuple[substock.Policy, float]:
    """The tuned policy, and the CPU seconds that it took."""
    started = time.process_time()
    return tune(plant, threads=1), time.process_time() - started


def exact_cost(plant: substock.Plant, policy: substock.Policy | str) -> float:
    """A policy's cost from its Markov chain."""
    found = substock.evaluate(plant, policy, method="exact", tolerance=TOLERANCE, threads=1)
    return found.average_cost


def against_optimum(
    title: str, plants: Iterable[substock.Plant], rivals: Sequence[str], target: float
) -> bool:
    """Exact costs. Returns whether the mean gap meets the target, no rival wins and limits hold."""
    print(f"{title}\nproducts   optimum   tuned over it   best rival over it   tuning")
    gaps, met = [], True
    for plant in plants:
        optimum = substock.solve(plant, tolerance=TOLERANCE, time_limit=60, threads=1)
        if optimum.status != "optimal":
            print(f"{len(plant.products):8}   out of reach", flush=True)
            continue
        policy, seconds = timed_tuning(plant)
        found = substock.evaluate(plant, policy, method="exact", tolerance=TOLERANCE, threads=1)
        rival = min((exact_cost(plant, name) for name in rivals), default=np.nan)
        gaps.append([cost / optimum.average_cost - 1 for cost in (found.average_cost, rival)])
        met &= not found.unmet_limits and not found.average_cost > rival * (1 + 2 * TOLERANCE)
        print(
            f"{len(plant.products):8}  {optimum.average_cost:8.4f}  {gaps[-1][0]:14.2%}  "
            f"{gaps[-1][1]:19.2%}  {seconds:5.1f} s",
            *found.unmet_limits,
            flush=True,
        )
    mean, worst = np.mean(gaps, axis=0), np.max(gaps, axis=0)
    print(
        f"{len(gaps)} plants. tuned: mean {mean[0]:.2%} (target {target:.0%}), worst {worst[0]:.2%}"
    )
    print(f"Best rival: mean {mean[1]:.2%}, worst {worst[1]:.2%}\n" if rivals else "")
    return met and mean[0] <= target


def simulated(policy: substock.Policy, precision: float, seed: int) -> Assessment:
    """A simulation on one thread."""
    return simulate(policy, policy.hedging_point, precision=precision, seed=seed, threads=1)


def against_bounds(plants: Iterable[substock.Plant], precision: float, bounded: bool) -> bool:
    """Simulated costs. Returns whether `tuned` never loses, and the gaps meet their targets."""
    print("products  load    tuned       best rival    saving ± 95%   gap to the bound   tuning")
    met = True
    for plant in plants:
        (policy, seconds), model = timed_tuning(plant), build_model(plant)
        if plant.has_changeovers:
            rules = [tune(plant, name, threads=1) for name in RUN_RULES]
        else:
            rules = [rule_policy(plant, name, model=model) for name in THESIS]
        # The rival is picked on other random numbers than it is compared on.
        rival = min(rules, key=lambda rule: simulated(rule, 0.05, 1).average_cost)
        ours, theirs = simulated(policy, precision, 2), simulated(rival, precision, 2)
        saving = 1 - ours.average_cost / theirs.average_cost
        error = np.hypot(ours.error, theirs.error) / theirs.average_cost
        lower = [b.value for b in bounds_of(plant) if b.kind == "lower"] if bounded else [np.nan]
        gap = 1 - max(lower) / ours.average_cost
        met &= saving > -error and not gap > (0.3 if plant.has_changeovers else 0.08)
        print(
            f"{len(plant.products):8}  {model.load:.2f}  {ours.average_cost:7.3f}  {rival.name:>8} "
            f"{theirs.average_cost:7.3f}  {saving:7.1%} ± {error:4.1%}  {gap:17.1%}  "
            f"{seconds:5.1f} s",
            flush=True,
        )
    print("Targets: no loss, and a gap under 8%, or under 30% with changeovers\n")
    return met


def part_lots() -> bool:
    """Orders of 6, 12 and 24 pieces in lots of 15. Returns whether the policy wins the replay."""
    random, days, names = np.random.default_rng(0), 730, [f"P{k + 1}" for k in range(50)]
    count = 25 * days
    times = np.datetime64("2024-01-01") + random.integers(0, days * 86_400, count).astype("m8[s]")
    lines = {"product": random.choice(names, count), "quantity": random.choice([6, 12, 24], count)}
    orders = pd.DataFrame({"date": np.sort(times), **lines})
    products = [substock.Product(name, 7, 50 * 7 / 0.8, 0.02, 0.4) for name in names]
    plant = substock.Plant(products, lot_size=15, time_unit="day")
    result = substock.backtest(plant, orders, split="2025-01-01", seeds=5, method="heuristic")
    print(result, end="\n\n")
    return result.rival.extra_cost > 0


def small_plants(count: int) -> Iterator[substock.Plant]:
    """Five, four and three products in turn, at rising loads."""
    for seed, load in enumerate(np.linspace(0.3, 0.8, count).round(3).tolist()):
        yield random_plant(5 - seed % 3, load, 100 + seed)


def main() -> int:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="by default all")
    parser.add_argument("--plants", type=int, default=30, help="of each small kind")
    parser.add_argument("--each", type=int, default=5, help="large plants for each size and load")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--loads", type=float, nargs="+", default=[0.3, 0.55, 0.8])
    parser.add_argument("--precision", type=float, default=0.01)
    parser.add_argument("--no-bounds", dest="bounded", action="store_false")
    given = parser.parse_args()
    seeds, simulating = range(given.plants), (given.precision, given.bounded)
    cases = [
        (size, load, 200 + 10 * k + round(4 * (load - 0.3)))
        for size in given.sizes
        for load in given.loads
        for k in range(given.each)
    ]
    lines = [random_line(2 + seed // 2 % 2, 0.4 + 0.1 * (seed % 3), seed) for seed in seeds]
    parts = {
        "small": lambda: against_optimum("Small", small_plants(given.plants), THESIS, 0.01),
        "limits": lambda: against_optimum("Service limits", map(limited_plant, seeds), (), 0.02),
        "mixed": lambda: against_optimum("Mixed", map(mixed_plant, seeds), (), 0.02),
        "reference": lambda: against_optimum("Reference", map(line_of, LINE_ROWS), RUN_RULES, 0.03),
        "lines": lambda: against_optimum("Seeded lines", lines, RUN_RULES, 0.03),
        "large": lambda: against_bounds((random_plant(*case) for case in cases), *simulating),
        "runs": lambda: against_bounds((random_line(*case) for case in cases), *simulating),
        "bomberger": lambda: against_bounds([bomberger(100)], *simulating),
        "orders": part_lots,
    }
    if unknown := set(given.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}. Choose from {', '.join(parts)}.")
    for plant in (random_plant(2, 0.1, 0), random_line(2, 0.1, 0)):
        tune(plant, seconds=0.01, threads=1)  # compiles
    results = [parts[name]() for name in given.parts or parts]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
