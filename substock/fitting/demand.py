"""Fitting each product's demand to a history."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError
from formulations.plant import MOST_PRODUCTS
from formulations.plant.parts import LARGEST_ORDER
from substock.files.history import History
from substock.files.time_units import DAYS
from substock.fitting.doubts import doubts, listed
from substock.fitting.lots import SLACK, choose_lot_size, implied_ratio, order_sizes
from substock.fitting.result import Fit, ProductFit

_MANY_LOTS = 20


def fit_demand(history: History, period: str, lot_size: float | None = None) -> Fit:
    """Fit rates per `period`, and warn of whatever the model does not capture."""
    if len(history.names) > MOST_PRODUCTS:
        raise InputError(
            f"{history.place}: there are {len(history.names):,} products, and the limit is "
            f"{MOST_PRODUCTS:,}. Choose those of one line with --only, or name the right column "
            "with --product."
        )
    # Weekly totals say nothing about single days.
    measured = max("week" if DAYS[period] >= 7 else "day", history.spacing, key=DAYS.__getitem__)
    pieces, totals = history.by_period(measured), history.totals()
    if pieces.shape[1] < 2:
        raise InputError(
            f"{history.place}: {history.start} to {history.last_day} is less than two whole "
            f"{measured}s, so demand has no variance to fit. Give a longer history."
        )
    if not pieces.any():
        raise InputError(
            f"{history.place}: no quantity is above 0 in the whole {measured}s from "
            f"{history.start} to {history.last_day}. Give orders as positive quantities."
        )
    means = totals / history.days * DAYS[measured]
    ratios = np.divide(pieces.var(axis=1, ddof=1), means, np.zeros(len(means)), where=means > 0)
    if lot_size is None:
        whole = np.allclose(history.quantities, history.quantities.round(), rtol=0, atol=1e-6)
        lot_size = choose_lot_size(pieces, ratios, whole=whole)
    lot_size = checks.number(lot_size, "--lot-size", at_least=ratios.max() / LARGEST_ORDER, above=0)
    products = []
    for name, total, ratio, row in zip(history.names, totals, ratios.tolist(), pieces, strict=True):
        sizes = order_sizes(ratio, lot_size)
        rate = float(total / (history.days / DAYS[period]))
        fitted = implied_ratio(sizes, lot_size) * bool(total)
        products.append(ProductFit(name, rate, ratio, fitted, sizes, int(np.count_nonzero(row))))
    returns = history.quantities[history.quantities < 0]
    notes = [*_cautions(products, returns, totals.sum()), *doubts(history, measured, pieces)]
    for note in notes:
        warnings.warn(f"{history.place}: {note}", DataWarning, stacklevel=3)
    return Fit(
        period=period,
        lot_size=int(lot_size) if lot_size.is_integer() else lot_size,
        products=tuple(products),
        variance_period=measured,
        returns=len(returns),
        returned_pieces=float(np.abs(returns).sum()),
        notes=tuple(notes),
        history=history,
    )


def _cautions(products: Sequence[ProductFit], returns: np.ndarray, total: float) -> Iterator[str]:
    if -returns.sum() > total / 4:
        yield (
            f"{-returns.sum():,.0f} pieces with a negative quantity were left out as returns, "
            f"against {total:,.0f} ordered. Check that orders have the positive sign."
        )
    smooth = [
        p.name
        for p in products
        if p.fitted_variance_to_mean > p.variance_to_mean * (1 + SLACK + 1e-9)
    ]
    if smooth:
        yield (
            f"single lots vary more than the demand for {listed(smooth)}, so the plan will hold "
            "more of them than needed. A smaller --lot-size fits closer, and solves more slowly."
        )
    if large := [p.name for p in products if max(p.order_sizes) > _MANY_LOTS]:
        yield (
            f"orders are more than {_MANY_LOTS} lots for {listed(large)}, which makes solving "
            "slow. Give a larger --lot-size, or fit products of like volume together with --only."
        )
