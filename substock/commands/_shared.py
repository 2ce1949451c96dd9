"""Options that several commands take, and printing a result."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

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
Sheet = Annotated[str | None, option("--sheet", "The workbook's sheet to read.", "NAME")]
Encoding = Annotated[str | None, option("--encoding", "The table's text encoding.", "NAME")]
Decimal = Annotated[
    str | None, option("--decimal", "The table's decimal mark: point or comma.", "MARK")
]
Json = Annotated[bool, option("--json", "Print one JSON object and nothing else.")]
Report = Annotated[Path | None, option("--report", "Write a self-contained page.", "FILE.html")]
TableFile = Annotated[
    Path | None, option("--table", "Write the main table as CSV or XLSX.", "FILE")
]
Tolerance = Annotated[float, option("--tolerance", "Relative error allowed.", "SHARE")]
Seed = Annotated[int, option("--seed", "Seed of any simulation.", "N")]

PLANT_OPTIONS = (
    *("lot_size", "substitution_rate", "substitution_cost"),
    *("conversions", "sheet", "encoding", "decimal"),
)


def load_plant(path: Path, context: typer.Context) -> "Plant":
    """Read the plant with whichever of the plant options above the command declares."""
    from substock.files.plants import read_plant

    context.ensure_object(dict)["file"] = path  # so that later errors can name it
    return read_plant(path, **{key: context.params.get(key) for key in PLANT_OPTIONS})


def show(result: Any, as_json: bool) -> None:
    """Print a result's `to_dict()` as JSON, or else its summary."""
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
