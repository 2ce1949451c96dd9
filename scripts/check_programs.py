"""Solves random plants by the method "lp", and counts those on which its check fails.

    python -m scripts.check_programs [--plants 10000] [--first SEED] [--seconds CPU]

The seed picks the plant, the tolerance and whether it gets service limits or changeovers. The exit
status is 1 if any check fails.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np

import substock
from benchmarks.errors import random_line, random_plant
from formulations.threads import using_threads
from heuristics.policy_iteration.budget import Budget
from substock.solving.exact import Problem
from substock.solving.pipeline import confirmed, iterated
from substock.solving.settings import Settings

TOLERANCES = (1e-2, 1e-4, 1e-6)
KINDS = ("plain",) * 17 + ("limits", "changeovers", "both")  # the last three take far longer


def case(seed: int) -> tuple[str, substock.Plant, float]:
    """The kind, the plant and the tolerance of a seed."""
    kind, random = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    plant = random_line(seed) if kind in ("changeovers", "both") else random_plant(seed)
    if kind in ("limits", "both"):
        *others, last = plant.products
        floored = replace(last, min_fill_rate=random.uniform(0.7, 0.99))
        cap = random.choice([None, random.uniform(0, 0.05)])
        plant = replace(plant, products=[*others, floored], limits=substock.Limits(None, cap))
    return kind, plant, TOLERANCES[seed % len(TOLERANCES)]


def main() -> int:
    """Print each failure, and then the counts."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first plant's seed")
    parser.add_argument("--seconds", type=float, default=np.inf, help="stop after this CPU time")
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=sorted(set(KINDS)))
    parser.add_argument("--max-states", type=int, default=30_000, help="leave larger plants out")
    arguments, counts, worst = parser.parse_args(), Counter(), 0.0
    for seed in range(arguments.first, arguments.first + arguments.plants):
        kind, plant, tolerance = case(seed)
        if kind not in arguments.kinds:
            continue
        outcome, share = checked(plant, tolerance, arguments.max_states)
        if outcome not in ("agrees", "too large", "refused"):
            print(f"seed {seed}, {kind}, tolerance {tolerance:g}: {outcome}", flush=True)
            outcome = "fails"
        counts[kind, outcome] += 1
        worst = max(worst, share)
        if counts.total() % 500 == 0:
            print(f"{counts.total():,} plants so far", file=sys.stderr)
        if time.process_time() > arguments.seconds:
            break
    for (kind, outcome), count in sorted(counts.items()):
        print(f"{kind}: {count:,} {outcome}")
    print(f"Up to seed {seed}, the two optima differ by at most {worst:.2g} of the tolerance.")
    return int(any(outcome == "fails" for _, outcome in counts))


def checked(plant: substock.Plant, tolerance: float, max_states: int) -> tuple[str, float]:
    """How the check ended, and the distance between the optima as a share of the tolerance."""
    settings = Settings("lp", tolerance)
    try:
        problem = Problem.of(settings.applied_to(plant))
        budget = Budget.of(problem.model, None, max_states)
        exact = iterated(problem, settings, budget)
        if not exact.converged:
            return "too large", 0.0
        optimum = confirmed(exact, settings, budget).solver.lp_objective
    except substock.OutOfReachError:
        return "too large", 0.0
    except substock.InputError:
        return "refused", 0.0
    except Exception as error:
        return repr(error), 0.0
    share = abs(optimum - exact.cost) / (tolerance * exact.scale)
    return "agrees" if share <= 1 else f"the optima differ by {share:.3g} tolerances", share


if __name__ == "__main__":
    with using_threads(1):
        sys.exit(main())
