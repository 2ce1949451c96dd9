"""Reading order lines: against pandas, over ten times the rows, and past the limits.

Usage: python benchmarks/tables.py

- A million lines take at most three times as long as `pandas.read_csv` with date parsing.
- Time and memory grow at most 12-fold from 100,000 lines to a million.
- A table past a limit is refused within two seconds, by a process capped at 2 GB.

Each measurement runs in a fresh process. Times are CPU times, and the least of three. Those of
reading leave out the imports; those of refusing are the whole command's.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

LINES, PRODUCTS, DAYS = 1_000_000, 200, 730
MOST_RATIO, MOST_GROWTH, MOST_SECONDS, MOST_BYTES = 3, 12, 2, 2 * 10**9
# The file's columns, and what pandas is told about them.
EXPORTS = {
    "days": (["Date", "Product", "Quantity"], {}),
    "time stamps": (["Order", "Date", "Product", "Quantity"], {}),
    "shop export": (["Order", "Date", "Customer", "Product", "Quantity", "Price", "Status"], {}),
    "German export": (
        ["Order", "Date", "Product", "Quantity", "Price"],
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
    ),
}


def write_orders(path: Path, export: str, count: int) -> int:
    """Write `count` order lines in no order, and return the pieces ordered."""
    random, (columns, spelling) = np.random.default_rng(0), EXPORTS[export]
    times = np.datetime64("2023-01-01T00:00:00") + random.integers(DAYS * 86_400, size=count)
    products = random.integers(PRODUCTS, size=count)
    frame = pd.DataFrame(
        {
            "Order": np.arange(count),
            "Date": times.astype("datetime64[D]") if export == "days" else times,
            "Customer": np.char.add("C", random.integers(5_000, size=count).astype(str)),
            "Product": np.char.add("P", products.astype(str)),
            "Quantity": random.geometric(0.1, count),
            "Price": products / 4 + 0.5,
            "Status": "Shipped",
        }
    )
    frame[columns].to_csv(path, index=False, **spelling)
    return int(frame["Quantity"].sum())


def measure(reader: str, export: str, path: str) -> None:
    """Read one file, and print the seconds, the memory that it took and the pieces found."""
    from substock import read_history

    readers: dict[str, Callable[[], float]] = {
        "substock": lambda: read_history(path).totals().sum(),
        "pandas": lambda: pd.read_csv(path, parse_dates=["Date"], **EXPORTS[export][1])[
            "Quantity"
        ].sum(),
    }
    before, seconds = peak_bytes(), []
    for _ in range(3):
        started = time.process_time()
        pieces = int(readers[reader]())
        seconds.append(time.process_time() - started)
    print(json.dumps([min(seconds), peak_bytes() - before, peak_bytes(), pieces]))


def peak_bytes() -> int:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def compare(path: Path, export: str) -> bool:
    """Print one export's figures, and return whether they meet the targets."""
    found = {}
    for count in (LINES // 10, LINES):
        total = write_orders(path, export, count)
        for reader in ("substock", "pandas")[: 1 + (count == LINES)]:
            output = subprocess.check_output([sys.executable, __file__, reader, export, path])
            *found[reader, count], pieces = json.loads(output)
            if pieces != total:
                sys.exit(f"{reader} finds {pieces:,} pieces, and the file has {total:,}.")
    (seconds, memory, peak), small = found["substock", LINES], found["substock", LINES // 10]
    ratio, growth = seconds / found["pandas", LINES][0], (seconds / small[0], memory / small[1])
    print(
        f"{export:14} {seconds:5.2f} s, {ratio:.1f} times pandas, {peak / 1e6:,.0f} MB; over ten "
        f"times the lines, time grows {growth[0]:.1f}-fold and memory {growth[1]:.1f}-fold"
    )
    return ratio <= MOST_RATIO and max(growth) <= MOST_GROWTH


def refuse(path: Path, what: str, header: str, rows: list[str], repeats: int) -> bool:
    """Print how long `substock fit` takes to refuse a file, and return whether that will do."""
    with open(path, "w") as file:
        file.write(header + "\n")
        file.writelines(["\n".join(rows) + "\n"] * repeats)

    def capped() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))

    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "substock", "fit", str(path)]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    is_refused = done.returncode == 2 and "limit" in done.stderr
    print(f"{what:40} {'refused' if is_refused else 'NOT REFUSED'} in {seconds:.2f} s")
    return is_refused and seconds <= MOST_SECONDS


def main() -> int:
    """Run everything. The exit status is 1 if a target is missed."""
    days = np.arange("2000-01-01", "2020-01-01", dtype="datetime64[D]").astype(str).tolist()
    names = ",".join(f"P{k}" for k in range(9_000))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        met = [compare(path, export) for export in EXPORTS]
        met += [
            refuse(
                path,
                "10,000,001 rows",
                "date,product,quantity\n2024-01-01,A,1",
                [f"{d},A,1" for d in days[:1_000]],
                10_000,
            ),
            refuse(
                path,
                "45 million cells, products across",
                f"date,{names}",
                [day + ",1" * 9_000 for day in days[:5_000]],
                1,
            ),
            refuse(
                path,
                "45 million cells, dates across",
                f"sku,{','.join(days[:450])}",
                [f"P{k}" + ",1" * 450 for k in range(1_000)],
                100,
            ),
        ]
    print("All targets are met." if all(met) else "A target is MISSED.")
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(measure(*sys.argv[1:]) if sys.argv[1:] else main())
