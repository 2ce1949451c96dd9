"""Seeded plants for the benchmarks of policies and of the simulator."""

from dataclasses import replace

import numpy as np

import substock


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


def limited_plant(seed: int) -> substock.Plant:
    """Two or three products. In turn: floors on all, a floor on one, and a cap that binds."""
    random, count = np.random.default_rng([seed, 1]), 2 + seed % 2
    plant = random_plant(count, random.uniform(0.4, 0.7), 300 + seed)
    if seed % 3 == 2:
        free = substock.solve(plant, method="iteration", tolerance=1e-3, threads=1)
        stock = sum(product.on_hand for product in free.products)
        return replace(plant, limits=substock.Limits(max_average_stock=0.7 * stock))
    floors = [*random.uniform(0.95, 0.99, 1 if seed % 3 else count), None, None]
    products = [replace(p, min_fill_rate=f) for p, f in zip(plant.products, floors, strict=False)]
    return replace(plant, products=products)


def mixed_plant(seed: int) -> substock.Plant:
    """Two or three products, of which the first loses sales, on a line that is often overloaded."""
    random, count = np.random.default_rng([seed, 2]), 2 + seed % 2
    plant = random_plant(count, random.uniform(0.5, 0.9), 400 + seed)
    first, *others = plant.products
    lost = {"backorder_cost": None, "lost_sale_cost": random.uniform(5, 40)}
    first = replace(first, demand_rate=random.uniform(0.3, 0.9), **lost)
    return replace(plant, products=[first, *others], conversions=plant.conversions * (seed % 4 < 2))


def random_line(count: int, load: float, seed: int) -> substock.Plant:
    """Unequal rates, changeovers by pair, one to three phases, and conversions on odd seeds."""
    random, names = np.random.default_rng([seed, count, 3]), [f"P{k + 1}" for k in range(count)]
    rates, shares = random.uniform(0.8, 1.5, count), random.dirichlet(np.full(count, 3.0))
    holding = random.uniform(0.2, 1, count)
    columns = load * shares * rates, rates, holding, holding * random.uniform(3, 15, count)
    pairs = [(source, target) for source in names for target in names if source != target]
    time, cost = random.uniform(0.1, 2), random.uniform(0, 20)
    changeovers = [
        substock.Changeover(*pair, time * random.choice([0.5, 1]), cost * random.uniform(0.5, 1))
        for pair in pairs
    ]
    substitution = substock.Substitution(random.uniform(2, 5), random.uniform(1, 10))
    return substock.Plant(
        [substock.Product(*row) for row in zip(names, *columns, strict=True)],
        substitution if seed % 2 else None,
        line=substock.Line(phases=int(random.integers(1, 4))),
        changeovers=changeovers,
    )
