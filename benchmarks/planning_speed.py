"""The planner's speed and memory, as ratios of CPU times in one run.

Usage: python benchmarks/planning_speed.py [FOLDER]

1. With known demand: the heuristic's gap to the optimum, and how much sooner it is there than HiGHS
   without a start is. HiGHS has its default options and our model, whose time in Pyomo is left out.
   The cases are made up. FOLDER adds those of benchmarks/planning.py, and plans of the default
   length for its lines. Where HiGHS runs out of time, the ratio is too low.
2. A default plan for ten products from a history, against importing Pyomo, Numba and highspy.
3. 100 products over 26 periods against that plan, and the process's peak memory.

Kernels are compiled before any timing. The exit status is 1 if a target is missed.
"""

import argparse
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pandas as pd
from planning import OPTIMA, known_demand

import substock
from formulations.schedule.outlook import outlook
from heuristics.scheduling.planner import Planner
from linear_programs.lot_sizing.model import build
from linear_programs.lot_sizing.solving import loaded, solve
from substock import Changeover, Line, Plant, Product, Substitution
from substock.planning.inputs import read_inputs
from substock.planning.setting import problem_of

GAP, SOONER, LARGER, MEMORY = 0.02, 20, 30, 1e9
DEFAULTS = [("bakery", 14), ("consumer_goods", 14), ("kitchen", 14), ("lunch_bags", 8)]
PATIENCE = 15  # seconds for HiGHS, with a start and without
IMPORT = (
    "import time; began = time.process_time(); import pyomo.environ, numba, highspy; "
    "print(time.process_time() - began)"
)


def made_up(size, periods, *, untidy=False):
    """A plant at a load of 0.75, and weekly orders. An untidy one has rules of every kind."""
    rng = np.random.default_rng(size)
    levels, names = rng.lognormal(5, 0.7, size), [f"P{i}" for i in range(size)]
    rules = {"min_batch": 100, "batch_multiple": 25} if untidy else {}
    products = [
        Product(name, None, round(levels.sum() / 0.75), rng.uniform(0.5, 1.5), 9, **rules)
        for name in names
    ]
    families = [(a, b) for a in range(size) for b in range(size) if a != b and a // 4 == b // 4]
    plant = Plant(
        products,
        Substitution(rate=50, cost=5) if untidy else None,
        line=Line(changeover_time=0.3 / size, changeover_cost=700),
        changeovers=[Changeover(names[a], names[b], cost=300) for a, b in families if untidy],
        time_unit="week",
    )
    orders = pd.DataFrame((levels * rng.gamma(4, 0.25, (periods, size))).round(), columns=names)
    orders["date"] = pd.date_range("2023-01-02", periods=periods, freq="7D")
    stock = dict(zip(names, (levels * rng.uniform(0, 3, size)).round(), strict=True))
    return {"plant": plant, "stock": stock, "set_up_for": names[0]}, orders


def fastest(function, repeats=3):
    """The least CPU time of a few calls, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = function()
        times.append(time.process_time() - began)
    return min(times), result


def known_cases(folder):
    if folder:
        for line, periods in [*zip(OPTIMA["line"], OPTIMA["periods"], strict=True), *DEFAULTS]:
            yield f"{line}, {periods}", known_demand(folder, line, periods)
    for size, periods in [(5, 12), (8, 8), (10, 8), (15, 6)]:
        arguments, orders = made_up(size, periods)
        forecast = orders.melt("date", var_name="product", value_name="quantity")
        yield f"{size} products, {periods}", arguments | {"forecast": forecast}


def cold_times(problem, costs):
    """The CPU time at which HiGHS, with no start, first has a plan as cheap as each of `costs`."""
    model, reached = build(problem), {}
    loading = fastest(lambda: loaded(model, {}))[0]
    began = time.process_time() + loading

    def enough(cost):
        for goal in costs:
            if cost <= goal:
                reached.setdefault(goal, time.process_time())
        return cost <= min(costs)

    solve(model, enough=enough, seconds=PATIENCE)
    return [reached.get(goal, time.process_time()) - began for goal in costs]


def known(folder):
    print("case, periods          gap  heuristic ms  times sooner: as near  within 2%")
    gaps, ratios = [], []
    for name, arguments in known_cases(folder):
        best = substock.plan(**arguments, method="milp", time_limit=PATIENCE)
        problem = problem_of(read_inputs(**arguments))
        seconds, schedule = fastest(lambda problem=problem: Planner(problem).plan())
        cost = outlook(problem, schedule).cost
        cold = cold_times(problem, [cost * (1 + 1e-4), best.expected_cost * (1 + GAP)])
        gaps.append(cost / best.expected_cost - 1)
        unproved = 1 - best.lower_bound / best.expected_cost
        ratios.append(np.divide(cold, seconds))
        print(
            f"{name:20} {gaps[-1]:5.1%} {1000 * seconds:13.1f}",
            "{:22.0f} {:10.0f}".format(*ratios[-1]),
            "" if best.status == "optimal" else f" (unproved: bound {unproved:.1%} lower)",
            flush=True,
        )
    means = [geometric_mean(column) for column in np.transpose(ratios)]
    print("geometric mean {:48.0f} {:10.0f}".format(*means), f" (target: {SOONER})\n")
    return max(gaps) <= GAP and means[0] >= SOONER


def default_plans():
    imports = [subprocess.check_output([sys.executable, "-c", IMPORT]) for _ in range(3)]
    importing, met = min(map(float, imports)), True
    print(f"importing Pyomo, Numba and highspy: {importing:.2f} s")
    print("plant    10 products, s  of the import  100 products, s  times as long")
    for untidy in (False, True):
        seconds = []
        for size, periods in ((10, None), (100, 26)):
            arguments, orders = made_up(size, 104, untidy=untidy)
            arguments |= {"history": orders, "periods": periods}
            seconds.append(fastest(lambda given=arguments: substock.plan(**given), 2)[0])
        small, large = seconds
        print(
            f"{'untidy' if untidy else 'plain':8} {small:14.2f} {small / importing:14.2f}",
            f"{large:16.2f} {large / small:14.1f}",
            flush=True,
        )
        met &= small <= importing and large <= LARGER * small
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(f"peak memory: {peak / 1e6:.0f} MB")
    return met and peak <= MEMORY


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    warnings.simplefilter("ignore", substock.DataWarning)  # one real case is overloaded
    sys.exit(not all([known(parser.parse_args().folder), default_plans()]))
