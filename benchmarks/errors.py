"""The stated error against the true one, on random plants of every one-echelon kind.

    python benchmarks/errors.py [--plants 200]

The truth is a solve at 1e-8. Rates, costs and loads range over orders of magnitude, and plants have
lumpy orders, lost sales, products without demand, and conversions with or without need of stock.
"""

import argparse

import numpy as np

import substock
from substock import Conversion, Plant, Product, Substitution
from substock.text import table

TOLERANCES = (1e-2, 1e-4, 1e-6)


def random_plant(seed: int) -> Plant:
    """A plant of one to three products, which may be unstable."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    count, equal = int(random.choice([1, 2, 2, 2, 3, 3])), random.random() < 0.5
    load = random.uniform(0.05, 0.93 if count < 3 else 0.6)
    shares = load * random.dirichlet(np.full(count, random.choice([0.5, 3])))
    shares[0] *= count == 1 or random.random() > 0.07
    products = []
    for i, share in enumerate(shares):
        rate, holding = 1.0 if equal else spread(0.3, 3), spread(0.05, 5)
        key = "lost_sale_cost" if random.random() < 0.15 else "backorder_cost"
        fields: dict = {key: holding * spread(0.3, 200)}
        if random.random() < 0.2 and load < (0.8 if count < 3 else 0.4):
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


def main() -> None:
    """Print how the true error compares with the stated one at each tolerance."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plants", type=int, default=200)
    ratios, seeds = [], range(parser.parse_args().plants)
    for seed in seeds:
        plant = random_plant(seed)
        *found, true = (
            substock.solve(plant, method="iteration", tolerance=t, threads=1, time_limit=20)
            for t in (*TOLERANCES, 1e-8)
        )
        if any(s.status != "optimal" for s in (*found, true)):
            print(f"seed {seed}: left out, as a solve ran out of time", flush=True)
            continue
        ratios.append(
            [abs(s.average_cost - true.average_cost) / (s.error + true.error) for s in found]
        )
        if max(ratios[-1]) > 1:
            print(f"seed {seed}: true / stated {np.round(ratios[-1], 2)}", flush=True)
    rows = [
        [f"{tolerance:g}", int((column <= 1).sum()), float(np.median(column)), float(column.max())]
        for tolerance, column in zip(TOLERANCES, np.array(ratios).T, strict=True)
    ]
    print(
        table(["tolerance", f"covered, of {len(ratios)}", "median true / stated", "largest"], rows)
    )


if __name__ == "__main__":
    main()
