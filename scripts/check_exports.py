"""Exports each reference line with changeovers, and solves the files in SCIP from nothing.

    python -m scripts.check_exports [--rows 0 3 ...] [--seconds 600]

The exit status is 1 if a file misses its reference value, or is not solved in time.
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path

import pyscipopt

import substock
from tests.lines import LINE_ROWS, line_of

WITHIN = 4e-6  # relative; the references themselves are good to 2e-6


def read_back(path: Path, seconds: float) -> float:
    """The file's optimum in the plant's units, or NaN."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParam("limits/time", seconds)
    scip.readProblem(str(path))
    scip.optimize()
    factor = re.search(r"Multiply the objective by (\S+)", path.read_text())
    optimum = scip.getObjVal() if scip.getStatus() == "optimal" else float("nan")
    return optimum * (float(factor[1]) if factor else 1.0)


def main() -> int:
    """Print a line for each file."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(LINE_ROWS)))
    parser.add_argument("--formats", nargs="+", default=["lp", "mps"], choices=["lp", "mps"])
    parser.add_argument("--seconds", type=float, default=600, help="for each file")
    arguments, missed = parser.parse_args(), False
    for row in arguments.rows:
        formulation = substock.formulate(line_of(LINE_ROWS[row]))
        for kind in arguments.formats:
            with tempfile.TemporaryDirectory() as folder:
                formulation.write(path := Path(folder, f"line.{kind}"))
                started = time.process_time()
                miss = (
                    read_back(path, arguments.seconds) / float(LINE_ROWS[row]["optimal_cost"]) - 1
                )
            missed |= not abs(miss) <= WITHIN
            size, took = len(formulation.states), time.process_time() - started
            print(f"row {row}, .{kind}: {size:,} states, {miss:+.1e}, {took:.0f} s", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
