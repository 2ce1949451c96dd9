"""The stated error against the true one, on random plants of every one-echelon kind.

    python benchmarks/errors.py [--plants 200] [--first SEED] [--larger | --lines]

The truth is a solve 100 times tighter than the tightest. Rates, costs and loads range over orders
of magnitude, and plants have lumpy orders, lost sales, products without demand, and conversions
with or without need of stock. Lines have changeovers too, some free or instant, and several phases.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import substock
from substock import Changeover, Conversion, Line, Plant, Product, Substitution
from substock.text import table


def random_plant(seed: int, larger: bool = False) -> Plant:
    """A plant of one to three products, or if `larger` of three to five at heavier loads."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    count = int(random.choice([3, 3, 4, 4, 4, 5] if larger else [1, 2, 2, 2, 3, 3]))
    equal, heaviest = random.random() < 0.5, (0.93, 0.93, 0.88 if larger else 0.6, 0.72, 0.55)
    load = random.uniform(0.25 if larger else 0.05, heaviest[count - 1])
    shares = load * random.dirichlet(np.full(count, random.choice([0.5, 3])))
    shares[0] *= count == 1 or random.random() > 0.07
    products = []
    for i, share in enumerate(shares):
        rate, holding = 1.0 if equal else spread(0.3, 3), spread(0.05, 5)
        key = "lost_sale_cost" if random.random() < 0.15 else "backorder_cost"
        fields: dict = {key: holding * spread(0.3, 200)}
        if count <= 3 and random.random() < 0.2 and load < (0.8 if count < 3 else 0.4):
            fields["order_sizes"] = {
                int(random.integers(1, 3)): 0.6,
                int(random.integers(3, 7)): 0.4,
            }
        products.append(Product(f"P{i}", share * rate, rate, holding, **fields))
    conversions = [
        Conversion(
            source.name, target.name, spread(0.1, 100), spread(0.05, 30) * (random.random() > 0.1)
        )
        for source in products
        for target in products
        if source is not target and random.random() < 0.65
    ]
    return Plant(products, Substitution(source_needs_stock=random.random() < 0.85), conversions)


def random_line(seed: int) -> Plant:
    """A random plant with changeovers, whose economic runs are up to some twenty lots."""
    plant, random = random_plant(seed), np.random.default_rng([seed, 1])
    lighter = (1.0, 0.85, 0.7)[len(plant.products) - 1]
    products = [replace(p, demand_rate=lighter * p.demand_rate) for p in plant.products]
    longest, dearest = np.exp(random.uniform(np.log([0.05, 0.5]), np.log([4, 100])))
    dearest *= min(product.holding_cost for product in products)
    changeovers = [
        Changeover(
            before.name,
            after.name,
            *(random.uniform(0.3, 1, 2) * (longest, dearest) * (random.random(2) > 0.15)).tolist(),
        )
        for before in products
        for after in products
        if before is not after
    ]
    phases = int(random.choice([1, 1, 2, 4] if len(products) < 3 else [1, 1, 2]))
    return replace(plant, products=products, line=Line(phases=phases), changeovers=changeovers)


def main() -> None:
    """Print how the true error compares with the stated one at each tolerance."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first plant's seed")
    parser.add_argument("--larger", action="store_true", help="three to five products")
    parser.add_argument("--lines", action="store_true", help="lines with changeovers")
    parser.add_argument("--tolerances", type=float, nargs="+", help="from loose to tight")
    parser.add_argument("--seconds", type=float, default=np.inf, help="start no plant after this")
    arguments, ratios = parser.parse_args(), []
    tolerances = (1e-3, 1e-4, 1e-5) if arguments.larger else (1e-2, 1e-4, 1e-6)
    tolerances = arguments.tolerances or tolerances
    deadline = time.monotonic() + arguments.seconds
    for seed in range(arguments.first, arguments.first + arguments.plants):
        if time.monotonic() > deadline:
            break
        plant = random_line(seed) if arguments.lines else random_plant(seed, arguments.larger)
        *found, true = (
            substock.solve(plant, method="iteration", tolerance=t, threads=1, time_limit=60)
            for t in (*tolerances, tolerances[-1] / 100)
        )
        if any(s.status != "optimal" for s in (*found, true)):
            print(f"seed {seed}: left out, as a solve did not reach its tolerance", flush=True)
            continue
        ratios.append(
            [abs(s.average_cost - true.average_cost) / (s.error + true.error) for s in found]
        )
        if max(ratios[-1]) > 1:
            print(f"seed {seed}: true / stated {np.round(ratios[-1], 2)}", flush=True)
    rows = [
        [f"{tolerance:g}", int((column <= 1).sum()), float(np.median(column)), float(column.max())]
        for tolerance, column in zip(tolerances, np.array(ratios).T, strict=True)
    ]
    print(
        table(["tolerance", f"covered, of {len(ratios)}", "median true / stated", "largest"], rows)
    )


if __name__ == "__main__":
    main()
