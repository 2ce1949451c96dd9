"""A study runs at least 1.7 times as fast on two workers as on one.

Usage: python benchmarks/studies.py

It needs two idle cores, and takes about a minute. The grid is of three-product plants, solved
exactly. The time is that of the whole `substock.study` call into an empty folder, so it includes
starting the workers and writing the report.
"""

import sys
import tempfile
from pathlib import Path

import substock

LEAST_RATIO = 1.7
GRID = """
[[products]]
name = "A"
demand_rate = 0.25
production_rate = 1
holding_cost = 1
backorder_cost = {backorder_costs}

[[products]]
name = "B"
demand_rate = 0.25
production_rate = 1
holding_cost = 0.5
backorder_cost = 8

[[products]]
name = "C"
demand_rate = 0.3
production_rate = 1
holding_cost = 0.25
backorder_cost = 3

[substitution]
rate = 5
cost = 1

[study]
method = "iteration"
tolerance = 1e-5
"""
CASES = 40


def main() -> int:
    """Time both. The exit status is 1 if the target is missed."""
    with tempfile.TemporaryDirectory() as folder:
        grid = Path(folder, "grid.toml")
        grid.write_text(GRID.format(backorder_costs=[9, 10]))
        substock.study(grid, Path(folder, "warm"), jobs=1)  # compiles, and loads the libraries
        grid.write_text(GRID.format(backorder_costs=[10 + k / 10 for k in range(CASES)]))
        one, two = (substock.study(grid, Path(folder, str(jobs)), jobs=jobs) for jobs in (1, 2))
    if len(one.failures) or not one.table.equals(two.table):
        sys.exit("A case failed, or the two tables differ.")
    ratio = one.seconds / two.seconds
    verdict = "met" if ratio >= LEAST_RATIO else "MISSED"
    print(f"{CASES} cases: {one.seconds:.1f} s on one worker, {two.seconds:.1f} s on two.")
    print(f"Ratio {ratio:.2f}. At least {LEAST_RATIO}: {verdict}.")
    return int(ratio < LEAST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
