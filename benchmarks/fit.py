"""Fitting 5 million order lines takes at most 12 times as long as 500,000, in under 2 GB.

Usage: python benchmarks/fit.py

Each size is fitted in a fresh process. The time is the CPU time of `fit` alone, without imports.
Nearly every line has a time stamp of its own, which is the reader's hardest case.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

SIZES = (500_000, 5_000_000)
MOST_RATIO, MOST_BYTES = 12, 2e9
PRODUCTS, DAYS, BLOCK = 200, 730, 100_000


def write_orders(path: Path, count: int) -> int:
    """Write `count` order lines, and return the pieces ordered."""
    generator, total = np.random.default_rng(0), 0
    with open(path, "w") as file:
        file.write("Order,Date,Product,Quantity\n")
        for first in range(0, count, BLOCK):
            seconds = generator.integers(DAYS * 86_400, size=BLOCK)
            times = np.datetime_as_string(np.datetime64("2023-01-01T00:00:00") + seconds)
            products, pieces = (
                generator.integers(PRODUCTS, size=BLOCK),
                generator.geometric(0.1, BLOCK),
            )
            lines = zip(times.tolist(), products.tolist(), pieces.tolist(), strict=True)
            file.writelines(f"{k},{t},P{p},{q}\n" for k, (t, p, q) in enumerate(lines, first))
            total += int(pieces.sum())
    return total


def measure(path: str) -> None:
    """Fit one file, and print the seconds, the peak memory and the pieces found."""
    from substock import fit

    warnings.simplefilter("ignore")
    started = time.process_time()
    result = fit(path)
    seconds = time.process_time() - started
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    pieces = sum(product.demand_rate for product in result.products) * result.history.days
    print(json.dumps([seconds, peak, round(pieces)]))


def main() -> int:
    """Run both sizes. The exit status is 1 if a target is missed."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        for count in SIZES:
            total = write_orders(path, count)
            output = subprocess.check_output([sys.executable, __file__, path])
            seconds, peak, pieces = json.loads(output)
            if pieces != total:
                sys.exit(f"The fit has {pieces:,} pieces, and the file {total:,}.")
            print(f"{count:>9,} lines: {seconds:5.1f} s, {peak / 1e6:,.0f} MB")
            times.append(seconds)
    ratio = times[1] / times[0]
    is_met = ratio <= MOST_RATIO and peak < MOST_BYTES
    verdict = "met" if is_met else "MISSED"
    print(f"Time ratio {ratio:.1f}. At most {MOST_RATIO}, in under 2 GB: {verdict}.")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(measure(sys.argv[1]) if sys.argv[1:] else main())
