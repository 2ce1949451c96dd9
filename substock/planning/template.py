"""A workbook for a planner to fill in, and to give to `plan`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from formulations.errors import InputError
from formulations.plant import Line, Plant, Product
from substock.files.tables import Sheet, write_workbook
from substock.files.text import FilePath

if TYPE_CHECKING:
    import pandas as pd

_GUIDE = (
    ("settings", "yes", "The time unit, and the product that the line is set up for today."),
    (
        "products",
        "yes",
        "production_rate: pieces in one time unit, if the line made nothing else. holding_cost "
        "and backorder_cost: for one piece and one time unit. If customers do not wait, give a "
        "lost_sale_cost for a piece. If you do not know either cost, give a min_fill_rate such as "
        "97%. changeover_time (in time units) and changeover_cost: for changing into the product. "
        "min_batch, batch_multiple and max_stock are in pieces, and may be blank.",
    ),
    (
        "history",
        "this or a forecast",
        "Past orders, as single lines or as totals for each day or week. You can paste an export "
        "over the whole sheet. Give at least 13 weeks if you can, and over a year to show seasons.",
    ),
    ("stock", "yes", "Today's pieces of every product. Backorders are negative."),
    ("orders", "no", "Open orders, with the date on which they are due. They use up the forecast."),
    (
        "forecast",
        "no",
        "Your own, for every day or week, in place of the one made from the history. sd is its "
        "standard deviation in pieces, and may be blank.",
    ),
    (
        "calendar",
        "no",
        "The share of the time in which the line works: 0% is closed. Add a row for a date that "
        "differs, or for a range such as 2025-12-24 to 2025-12-31.",
    ),
    ("changeovers", "no", "Pairs of products whose changeover has a time or a cost of its own."),
    (
        "conversions",
        "no",
        "What can be turned into what: pieces per time unit, and a piece's cost.",
    ),
    ("levels", "no", "Your minimum and maximum stocks, for backtest --replan to compare with."),
)
_PRODUCT_KEYS = (
    *("production_rate", "holding_cost", "backorder_cost", "lost_sale_cost", "min_fill_rate"),
    *("changeover_time", "changeover_cost", "min_batch", "batch_multiple", "max_stock"),
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SAMPLE = Plant(
    [
        Product("Sample A", None, 1000, 0.2, 3, batch_multiple=10),  # type: ignore[arg-type]
        Product("Sample B", None, 800, 0.3, 4, batch_multiple=10),  # type: ignore[arg-type]
    ],
    line=Line(changeover_time=0.05, changeover_cost=150),
    time_unit="week",
)
_SAMPLE_STOCK = (350, 120)
_SAMPLE_ORDERS = (
    (410, 380, 450, 300, 420, 470, 390, 360, 440, 400, 480, 370, 430),
    (150, 220, 90, 180, 200, 130, 170, 240, 110, 190, 160, 210, 180),
)
_SAMPLE_START = datetime.date(2025, 1, 6)


def write_plan_template(path: FilePath, plant: Plant | None = None) -> None:
    """Write a workbook to fill in and give to `plan`: for this plant, or with two sample products.

    Raises
    ------
    InputError
        If the file exists already, since it may have been filled in, or does not end in .xlsx.
    """
    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the template is a workbook. End the name in .xlsx.")
    if Path(path).is_file():
        raise InputError(f"{path}: this file exists, and was left alone. Choose another name.")
    titles = [
        "How to fill in this workbook",
        "Keep the sheets' names. A sheet with only its header is not used.",
        "Then run: substock plan THIS.xlsx --out plan.xlsx",
    ]
    if plant is None:
        titles.insert(1, "Replace the made-up rows of Sample A and Sample B with your own.")
    guide = _frame(("sheet", "needed", "what goes in it"), _GUIDE)
    sheets = [
        Sheet(
            "read me", guide, titles=titles, widths={"what goes in it": 95}, ruled=range(len(guide))
        )
    ]
    for name, frame in _frames(plant or _SAMPLE, with_samples=plant is None).items():
        # A format that suited the rows at hand would round what the planner types over them.
        formats = dict.fromkeys(frame.columns, "General")
        formats |= {"share": "0%", "min_fill_rate": "0.0%", "date": "yyyy-mm-dd"}
        widths = dict.fromkeys(("product", "from", "to", "date", "day", "value"), 24.0)
        sheets.append(Sheet(name, frame, formats=formats, widths=widths | {"meaning": 70}))
    write_workbook(sheets, path)


def _frames(plant: Plant, *, with_samples: bool) -> dict[str, "pd.DataFrame"]:
    names, dated = plant.names, ("product", "date", "quantity")
    stock, history = _SAMPLE_STOCK if with_samples else [None] * len(names), []
    for name, weeks in zip(names, _SAMPLE_ORDERS if with_samples else (), strict=False):
        history += [
            (name, _SAMPLE_START + datetime.timedelta(7 * k), q) for k, q in enumerate(weeks)
        ]
    pairs = [(pair.source, pair.target, pair.time, pair.cost) for pair in plant.changeovers]
    conversions = [(names[i], names[j], *terms) for (i, j), terms in plant.pairs.items()]
    return {
        "settings": _frame(("setting", "value", "meaning"), _settings(plant)),
        "products": _frame(("product", *_PRODUCT_KEYS), [_row(p, plant) for p in plant.products]),
        "history": _frame(dated, sorted(history, key=lambda line: line[1])),
        "stock": _frame(("product", "stock"), zip(names, stock, strict=True)),
        "orders": _frame(dated),
        "forecast": _frame((*dated, "sd")),
        "calendar": _frame(("day", "share"), [(day, 1) for day in _WEEKDAYS]),
        "changeovers": _frame(("from", "to", "time", "cost"), pairs),
        "conversions": _frame(("from", "to", "rate", "cost"), conversions),
        "levels": _frame(("product", "min", "max")),
    }


def _settings(plant: Plant) -> list[tuple[str, str | None, str]]:
    unit = None if plant.time_unit == Plant.time_unit else plant.time_unit
    return [
        ("time_unit", unit, "hour, day or week: what the products' rates and costs are per"),
        ("currency", plant.currency, "A label, such as EUR"),
        ("set_up_for", None, "The product that the line made last"),
        ("batch_made", None, "The pieces in its batch so far, if it has a min_batch or a multiple"),
        ("period", None, "day or week. Blank: the time unit"),
        ("periods", None, "How many to plan. Blank: 14 days or 8 weeks"),
        ("start", None, "The plan's first day. Blank: that after the history"),
    ]


def _row(product: Product, plant: Plant) -> list[Any]:
    own = {key: getattr(product, key) for key in _PRODUCT_KEYS}
    return [
        product.name,
        *(getattr(plant.line, k, None) if v is None else v for k, v in own.items()),
    ]


def _frame(headers: tuple[str, ...], rows: Any = ()) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(headers))
