"""substock fit"""

from pathlib import Path
from typing import Annotated

from formulations.errors import InputError
from substock.commands import _history as orders, _shared as shared
from substock.commands._shared import option
from substock.files.atomic import check_writable


def command(
    history: orders.HistoryFile,
    out: Annotated[
        Path | None, option("--out", "Write the result as TOML, CSV or XLSX.", "FILE")
    ] = None,
    costs: Annotated[
        Path | None, option("--costs", "Production rates and costs, for a whole plant.", "TABLE")
    ] = None,
    period: Annotated[
        str | None, option("--period", "The time unit: day (the default) or week.", "UNIT")
    ] = None,
    only: Annotated[str | None, option("--only", "The products to fit.", "A,B")] = None,
    since: Annotated[str | None, option("--since", "Fit from this day on.", "DATE")] = None,
    before: Annotated[str | None, option("--before", "Fit the days before this.", "DATE")] = None,
    lot_size: shared.LotSize = None,
    substitution_rate: shared.SubstitutionRate = None,
    substitution_cost: shared.SubstitutionCost = None,
    conversions: shared.Conversions = None,
    product: orders.ProductColumn = None,
    date: orders.DateColumn = None,
    quantity: orders.QuantityColumn = None,
    sheet: shared.Sheet = None,
    costs_sheet: Annotated[
        str | None, option("--costs-sheet", "The workbook's sheet of costs.", "NAME")
    ] = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    day_first: orders.DayFirst = None,
    as_json: shared.Json = False,
) -> None:
    """Fit demand to an order history."""
    from substock.fitting import fit

    if out is not None:
        check_writable(out)
        if out.resolve() in [path.resolve() for path in (history, costs, conversions) if path]:
            raise InputError(f"{out}: this is one of the inputs. Give --out another name.")
    result = fit(
        history,
        costs=costs,
        period=period,
        lot_size=lot_size,
        only=only,
        since=since,
        before=before,
        substitution_rate=substitution_rate,
        substitution_cost=substitution_cost,
        conversions=conversions,
        product=product,
        date=date,
        quantity=quantity,
        sheet=sheet,
        costs_sheet=costs_sheet,
        encoding=encoding,
        decimal=decimal,
        day_first=day_first,
    )
    if out is not None:
        result.write(out)
    shared.show(result, as_json)
