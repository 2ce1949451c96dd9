"""A plant or a market as the inputs of a page."""

from collections.abc import Iterator, Mapping, Sequence

from formulations.market import Market
from formulations.plant import Plant
from substock.reports.page import Block, Inputs, Table
from substock.reports.wording import number, pieces

_PRODUCT_COLUMNS = {
    "demand_rate": "Demand",
    "production_rate": "Production rate",
    "finishing_rate": "Finishing rate",
    "holding_cost": "Holding cost",
    "backorder_cost": "Backorder cost",
    "lost_sale_cost": "Lost sale cost",
    "revenue": "Revenue",
    "min_fill_rate": "Least fill rate",
    "min_batch": "Minimum batch",
    "batch_multiple": "Batch multiple",
    "max_stock": "Maximum stock",
}
_MARKET_COLUMNS = {
    "base_demand": "Base demand",
    "shock": "Shock",
    "shock_probability": "Chance of the shock",
    "unit_cost": "Unit cost",
}


def plant_inputs(plant: Plant, *more: Block) -> Inputs:
    """The plant's products, conversions and changeovers, followed by `more`."""
    caption = (
        f"Rates are in pieces per {plant.time_unit}. Holding and backorder costs are for one "
        f"piece and one {plant.time_unit}."
    )
    products = _products(plant.names, plant.products, _PRODUCT_COLUMNS, caption)
    blocks = [" ".join(_plant_in_words(plant)), products, *more]
    return Inputs(plant.time_unit, plant.currency, blocks)


def market_inputs(market: Market) -> Inputs:
    """The market's products and costs."""
    words = [f"The market was read from {market.source}."] if market.source else []
    if market.unit_cost is not None:
        words.append(f"A piece costs {number(market.unit_cost, 7)}, unless its row says otherwise.")
    words.append(f"What is left at the end brings {number(market.salvage_value, 7)} a piece.")
    if isinstance(market.cross_price, int | float) and len(market.names) > 1:
        words.append(
            f"Of the demand that a product loses by a higher price, "
            f"{number(100 * market.cross_price)}% goes to each other product."
        )
    caption = "Base demand is in pieces, at a price of zero. A shock adds to it."
    products = _products(market.names, market.products, _MARKET_COLUMNS, caption)
    return Inputs(None, market.currency, [" ".join(words), products])


def _plant_in_words(plant: Plant) -> Iterator[str]:
    if plant.source:
        yield f"The plant was read from {plant.source}."
    if plant.lot_size != 1:
        yield f"A lot is {pieces(plant.lot_size)}."
    if plant.pairs:
        rates, costs = zip(*plant.pairs.values(), strict=True)
        yield (
            f"A conversion costs {_span(costs)} a piece, and runs at {_span(rates)} pieces per "
            f"{plant.time_unit}."
        )
    else:
        yield "No product can be converted into another."
    if plant.has_changeovers and len(plant.names) > 1:
        everyone = range(len(plant.names))
        pairs = [(i, j) for i in everyone for j in everyone if i != j]
        yield (
            f"A changeover costs {_span([plant.changeover_costs[pair] for pair in pairs])}, and "
            f"takes {_span([plant.changeover_times[pair] for pair in pairs])} "
            f"{plant.time_unit}(s)."
        )
    elif len(plant.names) > 1:
        yield "Changeovers take no time and cost nothing."
    if plant.wip:
        yield (
            f"The line makes {pieces(plant.wip.production_rate)} of WIP per {plant.time_unit}, "
            f"and holding one costs {number(plant.wip.holding_cost, 7)}."
        )


def _span(values: Sequence[float]) -> str:
    low, high = number(min(values)), number(max(values))
    return low if low == high else f"{low} to {high}"


def _products(
    names: Sequence[str], products: Sequence[object], columns: Mapping[str, str], caption: str
) -> Table:
    cells = {words: [getattr(p, key) for p in products] for key, words in columns.items()}
    cells = {words: values for words, values in cells.items() if any(values)}
    return Table(["Product", *cells], list(zip(names, *cells.values(), strict=True)), caption)
