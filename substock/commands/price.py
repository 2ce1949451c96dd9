"""substock price"""

import re
from pathlib import Path
from typing import Annotated

import typer

from formulations.errors import InputError
from substock.commands import _shared as shared
from substock.commands._shared import option


def command(
    context: typer.Context,
    market: Annotated[Path, typer.Argument(metavar="MARKET", help="A market: TOML.")],
    model: Annotated[
        str | None,
        option("--model", "two-period, single-period, late-markdown or responsive.", "NAME"),
    ] = None,
    method: Annotated[str, option("--method", "qp, or kkt for enumeration alone.", "NAME")] = "qp",
    modeller: Annotated[str, option("--modeller", "cvxpy or pyomo.", "NAME")] = "cvxpy",
    price: Annotated[
        float | None, option("--price", "Your opening price, for --stock or --left.", "PRICE")
    ] = None,
    stock: Annotated[
        str | None, option("--stock", "Value these stocks instead of optimising.", "A=9,B=12")
    ] = None,
    left: Annotated[
        str | None,
        option("--left", "Price the stock now left; negative is unmet demand.", "A=3,B=-1"),
    ] = None,
    encoding: Annotated[
        str | None, option("--encoding", "The file's text encoding.", "NAME")
    ] = None,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Find the best price and stocks for a market, value a plan, or set the second price."""
    if stock is not None and left is not None:
        raise InputError("--stock values a plan and --left sets the second price. Give only one.")
    if price is not None and stock is None and left is None:
        raise InputError("--price needs --stock to value a plan, or --left for the second price.")
    if left is not None and price is None:
        raise InputError("--left needs the opening price that was charged. Add --price.")

    from substock import pricing
    from substock.files.markets import read_market

    shared.check_outputs(context)
    read = read_market(market, model=model, encoding=encoding)
    result: pricing.PricePlan | pricing.SecondPrice
    if left is not None and price is not None:
        result = pricing.second_price(read, price, _pieces(left, "--left", read.names))
    elif stock is not None:
        result = pricing.value_plan(read, price, _pieces(stock, "--stock", read.names))
    else:
        result = pricing.price(read, method=method, modeller=modeller)
    shared.deliver(result, as_json, report, table, result.products_frame)


def _pieces(given: str, flag: str, names: tuple[str, ...]) -> dict[str, float]:
    """Read NAME=PIECES,... The market's own names are tried first, as they may hold , or =."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    item = re.compile(
        rf"\s*({known}|[^=,]+?)\s*=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:,|$)"
    )
    pieces: dict[str, float] = {}
    position = 0
    while position < len(given.rstrip()):
        found = item.match(given, position)
        if not found:
            raise InputError(
                f"{flag}: cannot read {given[position:]!r:.60}. Give NAME=PIECES for each product, "
                f"with commas between them and a decimal point, such as {names[0]}=3.5."
            )
        if found[1] in pieces:
            raise InputError(f"{flag}: product {found[1]!r} appears twice. Keep one.")
        pieces[found[1]], position = float(found[2]), found.end()
    return pieces
