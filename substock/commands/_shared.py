"""Options that several commands take, and handing over a result."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from formulations.errors import InputError
from substock.commands._tables import (
    input_paths,
    optional_source as optional_source,
    reads_tables as reads_tables,
    source as source,
    with_options,
)

if TYPE_CHECKING:
    from formulations.plant import Plant


def option(name: str, text: str, metavar: str | None = None) -> Any:
    """A command-line option with its help text."""
    return typer.Option(name, help=text, metavar=metavar)


PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="A plant: TOML, CSV or XLSX.")]
LotSize = Annotated[float | None, option("--lot-size", "Pieces in one step of stock.", "PIECES")]
SubstitutionRate = Annotated[
    float | None, option("--substitution-rate", "Conversion rate for every pair.", "RATE")
]
SubstitutionCost = Annotated[
    float | None, option("--substitution-cost", "Conversion cost per piece for every pair.", "COST")
]
Conversions = Annotated[
    Path | None, option("--conversions", "A table of conversions: from, to, rate, cost.", "TABLE")
]
Changeovers = Annotated[
    Path | None,
    option("--changeovers", "A table of changeovers: from, to, time, cost; or a matrix.", "TABLE"),
]
Json = Annotated[bool, option("--json", "Print one JSON object and nothing else.")]
Report = Annotated[Path | None, option("--report", "Write a self-contained page.", "FILE.html")]
TableFile = Annotated[
    Path | None, option("--table", "Write the main table as CSV or XLSX.", "FILE")
]
Tolerance = Annotated[float, option("--tolerance", "Relative error allowed.", "SHARE")]
SolveMethod = Annotated[str, option("--method", "auto, lp, iteration or heuristic.", "NAME")]
EvaluationMethod = Annotated[str, option("--method", "auto, exact or simulation.", "NAME")]
Precision = Annotated[
    float, option("--precision", "Half-width of a simulation's 95% interval.", "SHARE")
]
Threads = Annotated[int | None, option("--threads", "Default: all cores.", "N")]
Seed = Annotated[int, option("--seed", "Seed of any simulation.", "N")]

PLANT_OPTIONS = {
    "lot_size": LotSize,
    "substitution_rate": SubstitutionRate,
    "substitution_cost": SubstitutionCost,
    "conversions": Conversions,
    "changeovers": Changeovers,
}
_PLANT_TABLES = ("conversions", "changeovers")
_OUTPUTS = ("save", "report", "table")


def reads_plant(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for `load_plant`. It goes above any `reads_tables`."""
    return reads_tables("plant", *_PLANT_TABLES)(with_options(command, PLANT_OPTIONS))


def load_plant(path: Path, context: typer.Context) -> "Plant":
    """Read the plant with the command's plant options."""
    from substock.files.plants import read_plant

    context.ensure_object(dict)["file"] = path  # so that later errors can name it
    options = {key: context.params.get(key) for key in PLANT_OPTIONS}
    options |= {key: source(context, key, options[key]) for key in _PLANT_TABLES}
    return read_plant(source(context, "plant", path), **options)


def show(result: Any, as_json: bool) -> None:
    """Print a result's `to_dict()` as JSON, or else its summary; and how its tables were read."""
    from substock.files.reading import readings_so_far
    from substock.text import printable

    read = readings_so_far()
    if as_json:
        fields = result if isinstance(result, dict) else result.to_dict()
        if read:
            fields = fields | {"read": [reading.to_dict() for reading in read]}
        print(json.dumps(fields, indent=2, allow_nan=False))
        return
    print(result)
    if read:
        print(printable("\n".join(["", *map(str, read)])))


def check_outputs(context: typer.Context, *others: str) -> None:
    """Refuse --save, --report, --table or `others` before the long work, if unfit or in use."""
    from substock.files.atomic import check_writable
    from substock.reports.destination import check_destination

    given = {k: Path(v) for k, v in context.params.items() if v and isinstance(v, str | Path)}
    outputs = {key: given.pop(key) for key in (*_OUTPUTS, *others) if key in given}
    inputs = input_paths({k: v for k, v in context.params.items() if k not in outputs})
    taken = {os.path.realpath(path): "an input" for path in inputs if os.path.isfile(path)}
    for key, path in outputs.items():
        (check_destination if key == "report" else check_writable)(path)
        if use := taken.get(os.path.realpath(path)):
            raise InputError(f"{path}: the file for --{key} is also {use}. Choose another name.")
        taken[os.path.realpath(path)] = f"that for --{key}"
        if key == "table" and path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
            raise InputError(f"{path}: unknown kind of table. End the name in .csv, .tsv or .xlsx.")


def deliver(
    result: Any, as_json: bool, report: Path | None, table: Path | None, frame: Callable[[], Any]
) -> None:
    """Write the page and the table `frame()` where they are asked for, and print the result."""
    if table:
        from substock.files.tables.writing import write_table

        write_table(frame(), table)
    if report:
        from substock.reports import write_report

        write_report(result, report)
    show(result, as_json)


def products_frame(result: Any) -> Any:
    """One policy's table of products, led by the stock levels that it sets."""
    frame = result.products_frame()
    for key in ("reserve", "base_stock", "hedging_point"):
        if levels := getattr(result, key, None):
            frame.insert(0, key, list(levels.values()))
    return frame
