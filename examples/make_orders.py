"""Write the tutorial's order history. It is generated, and describes no real business.

Usage: python examples/make_orders.py examples/orders.csv
"""

import csv
import sys
from datetime import datetime, timedelta

import numpy as np

START, DAYS = datetime(2024, 1, 1), 364
# Tins of paint: orders a day, then the tins in an order and the probability of each.
PRODUCTS = {
    "white": (1.6, (6, 12, 24, 48), (0.4, 0.3, 0.2, 0.1)),
    "cream": (0.9, (6, 12, 24, 72), (0.45, 0.3, 0.17, 0.08)),
}
RETURNED = 0.01


def order_lines(seed: int = 2) -> list[tuple[str, str, int]]:
    """Each line's time, product and quantity, in order of time."""
    generator = np.random.default_rng(seed)
    lines = []
    for name, (rate, sizes, chances) in PRODUCTS.items():
        for _ in range(generator.poisson(rate * DAYS)):
            day, hour = int(generator.integers(DAYS)), generator.uniform(7, 19)
            sign = -1 if generator.random() < RETURNED else 1
            moment = START + timedelta(days=day, hours=hour)
            tins = int(generator.choice(sizes, p=chances))
            lines.append((f"{moment:%Y-%m-%d %H:%M}", name, sign * tins))
    return sorted(lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with open(sys.argv[1], "w", newline="", encoding="utf-8") as file:
        rows = [("Order date", "Product", "Quantity"), *order_lines()]
        csv.writer(file, lineterminator="\n").writerows(rows)
