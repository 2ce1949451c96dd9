"""The exact solver beside Storm, mdpsolver and cold HiGHS, and how far it reaches.

    python benchmarks/exact.py [--parts peers,sizes,...] [--chart FILE.png]

Every figure comes from a process of its own, with compiled code cached and loaded. Times are CPU
seconds on one thread, except where threads or whole processes are timed by the clock. Up to six
products, ours are the median of several solves.
"""

import argparse
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import substock
from formulations.plant.events import build_model
from substock import Plant, Product, Substitution
from substock.text import table

PARTS = ("peers", "two", "sizes", "confirm", "beyond", "hard", "scaling", "limits", "startup")
EXAMPLE = str(Path(__file__).parent.parent / "examples" / "two_products.toml")


def plant(demand: Any, holding: Any, backorder: Any, cost: float) -> Plant:
    """A plant with production rate 1 and conversion rate 5."""
    columns = np.broadcast_arrays(demand, 1.0, holding, backorder)
    products = [
        Product(f"P{i + 1}", *map(float, row)) for i, row in enumerate(zip(*columns, strict=True))
    ]
    return Plant(products, Substitution(5, cost))


def even_steps(count: int) -> Plant:
    """Costs that fall in even steps, at a load of 0.6."""
    return plant(0.6 / count, np.linspace(1, 0.5, count), np.linspace(20, 5, count), 5)


TWO = plant([0.3, 0.65], [1, 0.6], [12, 6], 4)
THREE = plant(0.25, [1, 0.5, 0.25], [20, 10, 5], 1)
LARGER = {
    4: (plant(0.2, 1, [5, 10, 15, 20], 1), 1e-5),
    5: (plant(0.14, [1, 0.8, 0.6, 0.4, 0.2], [20, 16, 12, 8, 5], 5), 1e-5),
    6: (even_steps(6), 1e-4),
}
# From `peers.smallest_box` at 1e-5. The run shows each peer's error, so a wrong box would show.
BOXES = {2: [(-11, 1), (-220, 46)], 3: [(-10, 1), (-19, 1), (-46, 9)]}


class Run(NamedTuple):
    """One of our solves. `simulated` is the cost and half-width of its policy, if asked for."""

    cost: float
    error: float
    method: str
    status: str
    states: int
    seconds: float
    clock: float
    gigabytes: float
    added_gigabytes: float
    simulated: tuple[float, float] | None
    load: float


def peak_gigabytes() -> float:
    """This process's peak memory so far."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def ours(
    plant: Plant, tolerance: float, repeats: int = 1, simulate: bool = False, **options: Any
) -> Run:
    """The median of `repeats` solves, after a small one has loaded the code."""
    small = substock.read_plant(EXAMPLE)
    substock.solve(replace(small, limits=substock.Limits(max_average_stock=3)), tolerance=1e-3)
    before, times = peak_gigabytes(), []
    for _ in range(repeats):
        started = time.process_time(), time.perf_counter()
        found = substock.solve(plant, tolerance=tolerance, **({"threads": 1} | options))
        times.append((time.process_time() - started[0], time.perf_counter() - started[1]))
    peak, simulated = peak_gigabytes(), None
    if simulate:
        run = substock.evaluate(plant, found.policy, method="simulation", precision=0.004)
        simulated = (run.average_cost, run.error)
    seconds, clock = map(statistics.median, zip(*times, strict=True))
    figures = (found.average_cost, found.error, found.method, str(found.status), found.states)
    return Run(*figures, seconds, clock, peak, peak - before, simulated, build_model(plant).load)


def apart(
    function: Callable[..., Any], *arguments: Any, cap: float | None = None, **options: Any
) -> Any:
    """Call the function in a new process. None if it takes more than `cap` seconds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            result = pool.apply_async(function, arguments, options).get(cap)
            pool.close()
            pool.join()
            return result
        except multiprocessing.TimeoutError:
            return None


def show(title: str, headers: list[str], rows: list[list[Any]]) -> None:
    """Print a table as soon as it is known."""
    print(f"\n{title}\n{table(headers, rows)}", flush=True)


def bar(count: int, tolerance: float) -> str:
    """A plant's label in the chart."""
    return f"{count} products\nto 1e{np.log10(tolerance):.0f}"


def beside_peers(plant: Plant, names: str, cap: float, times: dict[str, float]) -> float:
    """Compare on one plant, and return the seconds of the fastest peer."""
    import peers

    count = len(plant.products)
    true, run = apart(ours, plant, 1e-8).cost, apart(ours, plant, 1e-5, repeats=5, method="lp")
    calls: dict[str, tuple[Any, ...]] = {
        "Storm": (peers.storm,),
        "mdpsolver": (peers.mdpsolver, 1e-5 * true),
        "cold HiGHS": (peers.cold_highs,),
    }
    calls = {name: call for name, call in calls.items() if name in names.split(",")}
    rows = [["substock", run.states, run.seconds, f"{run.cost / true - 1:.0e}", 1.0]]
    states, taken = int(np.prod([high - low + 1 for low, high in BOXES[count]])), {}
    for name, (function, *extra) in calls.items():
        timed = apart(function, plant, BOXES[count], *extra, cap=cap + 10)  # with time to build
        taken[name] = cap if timed is None else timed.seconds
        error = (
            "no answer" if timed is None or timed.cost is None else f"{timed.cost / true - 1:.0e}"
        )
        over = "over " if timed is None else ""
        rows.append(
            [
                name,
                states,
                f"{over}{taken[name]:.1f}",
                error,
                f"{over}{taken[name] / run.seconds:.0f}",
            ]
        )
    show(
        f"{count} products; our peak memory {run.gigabytes:.2f} GB",
        ["solver", "states", "seconds", "error", "times ours"],
        rows,
    )
    times[bar(count, 1e-5)] = run.seconds
    return min(taken.values())


def sizes(
    cases: dict[int, tuple[Plant, float]], peer: float | None, times: dict[str, float]
) -> None:
    """Larger plants, against the faster peer's time T on three products."""
    rows = []
    for count, (large, tolerance) in cases.items():
        run = apart(ours, large, tolerance, repeats=3 if count in LARGER else 1)
        share = peer and run.seconds / peer
        answer = (run.status, run.method, f"{run.cost:.7g}", f"{run.error / run.cost:.0e}")
        rows.append([count, run.load, *answer, run.states, run.seconds, share, run.gigabytes])
        times[bar(count, tolerance)] = run.seconds
    show(
        "Larger plants",
        [
            "products",
            "load",
            "status",
            "method",
            "cost",
            "error",
            "states",
            "seconds",
            "of T",
            "GB",
        ],
        rows,
    )


def confirm() -> None:
    """The larger answers against a simulation of their policy, and against a tighter solve."""
    rows = []
    for count, (large, tolerance) in LARGER.items():
        run = apart(ours, large, tolerance, simulate=True, threads=None)
        tight = apart(ours, large, tolerance / 4, threads=None)
        simulated = "{:.4f} ± {:.4f}".format(*run.simulated)
        rows.append(
            [
                count,
                f"{run.cost:.7f}",
                simulated,
                f"{tight.cost:.7f}",
                tight.status,
                abs(run.cost - tight.cost) / run.error,
            ]
        )
    show(
        "Confirmation",
        [
            "products",
            "cost",
            "simulated",
            "four times tighter",
            "its status",
            "change / stated error",
        ],
        rows,
    )


def nine_products(seed: int) -> Plant:
    """A load of 0.5, with unequal demands, rates and costs."""
    random = np.random.default_rng(seed)
    shares = 0.5 * random.dirichlet(np.full(9, 2.0))
    rates, holding = np.exp(random.uniform(-0.7, 0.7, (2, 9)))
    rows = zip(shares * rates, rates, holding, 9 * holding, strict=True)
    return Plant([Product(f"P{i + 1}", *map(float, row)) for i, row in enumerate(rows)])


def hard(peer: float | None) -> None:
    """Plants as users have them, with default options unless the name says otherwise."""
    files = sorted(Path(__file__).with_name("plants").glob("*.toml"))
    cases = [(path.stem, substock.read_plant(path), 1e-6, "auto") for path in files]
    cases += [(f"nine products, seed {s}", nine_products(s), 1e-6, "auto") for s in (1, 2)]
    cases += [("four products by lp at 1e-5", *LARGER[4], "lp")]
    rows = []
    for name, hard_plant, tolerance, method in cases:
        run = apart(ours, hard_plant, tolerance, method=method)
        figures = (f"{run.cost:.7g}", f"{run.error:.1g}", run.seconds, peer and run.seconds / peer)
        rows.append([name, f"{run.load:.3g}", run.status, run.method, *figures])
    headers = ["plant", "load", "status", "method", "cost", "error", "seconds", "of T"]
    show("Hard plants", headers, rows)


def by_threads(plant: Plant, tolerance: float) -> list[float]:
    """The median clock time on one thread and on two, taken in turns."""
    runs = [ours(plant, tolerance, threads=count).clock for count in (1, 2) * 2]
    return [statistics.median(runs[first::2]) for first in (0, 1)]


def scaling() -> None:
    """Time and memory per state, and what a second thread gains."""
    five = LARGER[5][0]
    runs = [apart(ours, five, t, method="iteration") for t in (3e-2, 1e-3, 1e-5)]
    rows = [
        [r.states, 1e6 * r.seconds / r.states, 1e9 * r.added_gigabytes / r.states] for r in runs
    ]
    show(
        "Five products at three tolerances",
        ["states", "microseconds a state", "bytes a state"],
        rows,
    )
    one, two = apart(by_threads, even_steps(8), 1e-4)
    print(
        f"\nEight products: one thread {one:.1f} s, two {two:.1f} s, {one / two:.2f} times as fast"
    )


def limits() -> None:
    """What a binding floor adds to the three-product solve."""
    first, second, third = THREE.products
    floored = replace(THREE, products=[replace(first, min_fill_rate=0.95), second, third])
    free, bound = (apart(ours, p, 1e-6, repeats=3, method="lp") for p in (THREE, floored))
    print(
        f"\nA floor of 0.95 raises the cost from {free.cost:.4f} to {bound.cost:.4f}, and the time "
        f"from {free.seconds:.2f} s to {bound.seconds:.2f} s: "
        f"{bound.seconds / free.seconds:.1f} times"
    )


def startup() -> None:
    """Whole processes, by the clock."""

    def seconds(*arguments: str, repeats: int = 5, **environment: str) -> float:
        times = []
        for _ in range(repeats):
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, *arguments],
                check=True,
                capture_output=True,
                env=os.environ | environment,
            )
            times.append(time.perf_counter() - started)
        return statistics.median(times)

    solve = ("-m", "substock", "solve", EXAMPLE)
    pairs = [
        ("substock --help", ("-m", "substock", "--help"), "import numpy"),
        ("a two-product solve", solve, "import pyomo.environ, numba, highspy"),
    ]
    rows = [
        [name, a := seconds(*command), code, b := seconds("-c", code), a / b]
        for name, command, code in pairs
    ]
    show("Whole processes", ["ours", "seconds", "beside", "seconds", "ratio"], rows)
    with tempfile.TemporaryDirectory() as empty:
        first = seconds(*solve, repeats=1, NUMBA_CACHE_DIR=empty)
    print(f"\nThe first solve, which compiles: {first:.0f} s")


def draw(times: dict[str, float], peer: float, path: str) -> None:
    """Our time for each plant, against the faster peer's on three products."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes, names = figure.subplots(), sorted(times)
    bars = axes.bar(names, [times[name] for name in names], color="#0072b2")
    axes.bar_label(bars, fmt="%.2f s", padding=-14, color="white")  # clear of the peer's line
    axes.axhline(peer, color="#d55e00", zorder=0)
    axes.annotate(
        f"the faster peer on\n3 products: {peer:.1f} s",
        (0.01, peer),
        (0, 4),
        xycoords=("axes fraction", "data"),
        textcoords="offset points",
        color="#d55e00",
    )
    axes.set(
        yscale="log",
        ylabel="CPU seconds",
        title="Time to solve each benchmark plant",
        ylim=(min(times.values()) / 3, 4 * max(peer, *times.values())),
    )
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main() -> None:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", default=",".join(PARTS), help="default: %(default)s")
    parser.add_argument("--peers", default="Storm,mdpsolver,cold HiGHS", help="default: all")
    parser.add_argument("--cap", type=float, default=20, help="seconds allowed to each peer")
    parser.add_argument("--chart", help="where to save the chart; needs the part peers")
    arguments = parser.parse_args()
    parts, peer = arguments.parts.split(","), None
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    times: dict[str, float] = {}
    if "peers" in parts:
        peer = beside_peers(THREE, arguments.peers, arguments.cap, times)
    if "two" in parts:
        beside_peers(TWO, arguments.peers, arguments.cap, times)
    if "sizes" in parts:
        sizes(LARGER, peer, times)
    for part in (confirm, scaling, limits, startup):
        if part.__name__ in parts:
            part()
    if "beyond" in parts:
        sizes({count: (even_steps(count), 1e-4) for count in (7, 8)}, peer, times)
    if "hard" in parts:
        hard(peer)
    if arguments.chart and peer:
        draw(times, peer, arguments.chart)


if __name__ == "__main__":
    main()
