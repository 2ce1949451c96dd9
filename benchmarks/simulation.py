"""The simulator's speed beside a plain SimPy model, its growth with size, and its coverage.

Run from the repository root: python benchmarks/simulation.py
Times are CPU times on one thread, after compilation. An event is an order, a finished lot or a
finished conversion. The exit status is 1 if a target is missed.
"""

import argparse
import random
import resource
import sys
import time
from collections.abc import Generator

import simpy
from plants import random_plant
from scipy.stats import binom

import substock
from heuristics.rules.catalogue import rule_policy
from heuristics.simulation.estimation import simulate
from heuristics.simulation.replications import Replications
from heuristics.tuned import starting_policy


class SimPyPlant:
    """LQ-STLA with a process for each product's orders, for the line and for each source."""

    def __init__(self, plant: substock.Plant, base_stock: list[int]) -> None:
        self.plant, self.base_stock, self.stock = plant, base_stock, list(base_stock)
        self.clock, self.random = simpy.Environment(), random.Random(0)
        self.cost, self.counted_to, self.events = 0.0, 0.0, 0
        count = len(base_stock)
        self.jobs: list[int | None] = [None] * (count + 1)  # each source's target, then the line's
        self.workers = [self.clock.process(self.work(worker)) for worker in range(count + 1)]
        for k in range(count):
            self.clock.process(self.order(k))

    def order(self, k: int) -> Generator:
        while True:
            yield self.clock.timeout(self.random.expovariate(self.plant.products[k].demand_rate))
            self.move(k, None)

    def work(self, worker: int) -> Generator:
        source = worker if worker < len(self.stock) else None
        while True:
            try:
                if (target := self.jobs[worker]) is None:
                    yield self.clock.event()
                line = (self.plant.products[target].production_rate, 0.0)
                rate, cost = line if source is None else self.plant.pairs[source, target]
                yield self.clock.timeout(self.random.expovariate(rate))
                self.cost += cost
                self.move(source, target)
            except simpy.Interrupt:
                continue

    def index(self, k: int, level: int) -> float:
        product = self.plant.products[k]
        ratio = product.demand_rate / (product.demand_rate + product.production_rate)
        stakes = product.holding_cost + product.backorder_cost
        return (
            product.holding_cost - stakes * ratio ** max(level + 1, 0)
        ) / product.production_rate

    def move(self, source: int | None, target: int | None) -> None:
        rate = sum(
            p.holding_cost * x if x > 0 else -p.backorder_cost * x
            for p, x in zip(self.plant.products, self.stock, strict=True)
        )
        self.cost += rate * (self.clock.now - self.counted_to)
        self.counted_to, self.events = self.clock.now, self.events + 1
        for k, change in ((source, -1), (target, 1)):
            if k is not None:
                self.stock[k] += change
        lacking = {k: self.index(k, x) for k, x in enumerate(self.stock) if x < self.base_stock[k]}
        jobs = [self.conversion(i, lacking) for i in range(len(self.stock))]
        jobs.append(min(lacking, key=lacking.__getitem__, default=None))
        for worker, old, new in zip(self.workers, self.jobs, jobs, strict=True):
            if old != new and worker is not self.clock.active_process:
                worker.interrupt()
        self.jobs = jobs

    def conversion(self, source: int, lacking: dict[int, float]) -> int | None:
        best, least = None, 0.0
        if self.stock[source] > 0:
            own = self.index(source, self.stock[source] - 1)
            for j, index in lacking.items():
                if j != source and (score := index - own + self.plant.pairs[source, j][1]) < least:
                    best, least = j, score
        return best


def seconds_per_event(policy: substock.Policy, ticks: int) -> tuple[float, float]:
    """The simulator's time for an event, and the cost that it found."""
    replications = Replications(policy, policy.hedging_point, 0, 32)
    replications.run_to(1)
    started = time.process_time()
    statistics = replications.run_to(ticks)
    return (time.process_time() - started) / replications.events, float(
        statistics.mean(statistics.cost)
    )


def speed() -> bool:
    """Print the times, and return whether they meet the targets."""
    print("products   lq-stla     tuned      SimPy   ratio   cost: ours, SimPy's")
    times, ratios = {}, []
    for count in (3, 10, 30, 100):
        plant = random_plant(count, 0.7, 0)
        rule = rule_policy(plant, "lq-stla")
        ours, cost = seconds_per_event(rule, 1_000_000 // (count + 7))
        times[count] = ours, seconds_per_event(starting_policy(plant), 1_000_000 // (count + 7))[0]
        peer, started = SimPyPlant(plant, rule.hedging_point.tolist()), time.process_time()
        peer.clock.run(until=1_000_000 // (count + 7))
        theirs = (time.process_time() - started) / peer.events
        ratios.append(theirs / ours)
        print(
            f"{count:8}  {ours * 1e9:5.0f} ns  {times[count][1] * 1e9:5.0f} ns  "
            f"{theirs * 1e6:6.1f} µs  {ratios[-1]:6.0f}   {cost:.2f}, "
            f"{peer.cost / peer.counted_to:.2f}",
            flush=True,
        )
    growth = max(large / small for small, large in zip(times[10], times[100], strict=True))
    substock.evaluate(plant, "lq-stla", method="simulation", threads=1)
    unit = 1 if sys.platform == "darwin" else 1024
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print(f"Least ratio to SimPy: {min(ratios):.0f} (target 100)")
    print(f"Time per event from 10 to 100 products: {growth:.1f}-fold (target 10)")
    print(f"Peak memory: {memory:.2f} GB (target 1)\n")
    return min(ratios) >= 100 and growth <= 10 and memory < 1


def coverage(runs: int, first: int) -> bool:
    """Print how often intervals hold the exact figures, and return whether that fits 95%."""
    print(f"load   precision   intervals of {runs} that hold the cost, and the fill rates")
    met = True
    for load, precision in ((0.5, 0.005), (0.9, 0.04)):
        plant = random_plant(2, load, 0)
        policy = rule_policy(plant, "lq-stla")
        exact = substock.evaluate(plant, policy, method="exact")
        fill_rates, costs, fills = [product.fill_rate for product in exact.products], 0, 0.0
        for seed in range(first, first + runs):
            run = simulate(policy, policy.hedging_point, precision=precision, seed=seed, threads=1)
            costs += abs(run.average_cost - exact.average_cost) <= run.error
            fills += (
                abs(run.measures.fill_rates(policy.model) - fill_rates) <= run.fill_rate_errors
            ).mean()
        print(f"{load:4}  {precision:10.1%}   {costs / runs:.1%}, {fills / runs:.1%}", flush=True)
        met &= costs >= binom.ppf(0.005, runs, 0.95)
    return met


def main() -> int:
    """Run both parts."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200, help="seeds for the coverage")
    parser.add_argument("--first", type=int, default=1000, help="the margin was chosen below 200")
    given = parser.parse_args()
    return 0 if all([speed(), coverage(given.runs, given.first)]) else 1


if __name__ == "__main__":
    sys.exit(main())
