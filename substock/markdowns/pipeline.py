"""`markdown`: from a season to the prices for now."""

import logging
import warnings
from collections.abc import Iterator

import numpy as np

from formulations import checks
from formulations.errors import DataWarning, InputError, OutOfReachError
from formulations.season import Season
from formulations.season.demand import Demand, Flags, Integers, demand_of
from pricing_qp.season import exact, solving
from substock.files.reading import quoted
from substock.files.tables import TableLike
from substock.markdowns.outlook import Outlook, outlook_of
from substock.markdowns.result import ALTERNATIVES, MarkdownPlan, ProductMarkdown

METHODS = ("auto", "exact", "heuristic")
# Multiplications and bytes: some seconds for "auto", and some minutes if "exact" is asked for.
_EXACT_LIMITS = {"auto": (6e9, 5e8), "exact": (5e11, 4e9)}
_CALENDARS_TRIED = 100  # about so many are valued exactly in the search for `same_for_all`

_log = logging.getLogger("substock")


def markdown(
    season: Season | TableLike,
    sold: TableLike | None = None,
    *,
    method: str = "auto",
    seed: int = 0,
) -> MarkdownPlan:
    """Choose every product's discount for now, so that the rest of the season earns the most.

    Parameters
    ----------
    season
        A `Season` or its file, with the stock on hand and the periods left today.
    sold
        The season's sales so far, at their prices. With `popularity_cv` they show which products
        have caught on. A product without a stated discount keeps that of its latest price.
    method
        "exact", "heuristic", or "auto" for the first where it takes only seconds.
    seed
        Of the simulation.

    Raises
    ------
    InputError
        If a stock is missing, the sales cannot be read, or "exact" is asked to learn popularity.
    OutOfReachError
        If the season is too large for "exact".
    """
    method = checks.one_of(method, METHODS, "method")
    seed = checks.whole_number(seed, "seed")
    if not isinstance(season, Season):
        from substock.files.seasons import read_season

        season = read_season(season)
    demand, notes, sales = _demand(season), list[str](), None
    if sold is not None:
        from substock.markdowns import so_far

        sales = so_far.read_sold(sold, season)
        notes += so_far.doubts(season, sales)
        season = so_far.with_discounts_in_force(season, sales)
        demand = so_far.with_popularity(demand_of(season), season, sales)

    in_force = np.array([season.level_in_force(product) for product in season.products])
    selling = (demand.stock > 0) & (demand.appeal[:, 0] * demand.traffic.sum() > 0)
    status, answer = _solve(demand.only(np.flatnonzero(selling)), in_force[selling], method, seed)
    outlook = outlook_of(demand, in_force, selling, answer.runs)
    notes += _untried(season, outlook)
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)

    unsold = float(demand.stock[~selling] @ demand.salvage[~selling])
    others = {name: answer.alternatives[name] for name in ALTERNATIVES}
    return MarkdownPlan(
        season=season,
        status=status,
        revenue=answer.revenue.value + unsold,
        error=answer.revenue.error,
        upper_bound=answer.upper_bound + unsold,
        products=list(_products(season, demand, in_force, outlook)),
        alternatives={name: other.revenue + unsold for name, other in others.items()},
        gain_errors={name: other.gain.error for name, other in others.items()},
        calendars={
            name: np.take(season.discounts, _whole(other.calendar, in_force, selling))
            for name, other in others.items()
        },
        outlook=outlook,
        sold=sales,
        notes=notes,
    )


def _demand(season: Season) -> Demand:
    try:
        return demand_of(season)
    except InputError as error:
        raise InputError(f"{season.source}: {error}" if season.source else error) from None


def _solve(
    demand: Demand, in_force: Integers, method: str, seed: int
) -> tuple[str, solving.Answer]:
    if not len(demand.stock):
        return "optimal", solving.nothing_to_sell(demand)
    if method != "heuristic" and _is_within_reach(demand, method):
        _log.info("Finding the best discounts by backward induction.")
        return "optimal", solving.solve_exactly(demand, in_force, seed)
    _log.info("Planning the discounts, and simulating the season.")
    return "heuristic", solving.solve_heuristically(demand, in_force, seed)


def _is_within_reach(demand: Demand, method: str) -> bool:
    """Whether the exact method can do it. If that was asked for and cannot, say why."""
    if demand.uncertainty.any():
        if method == "exact":
            raise InputError(
                "the exact method cannot learn popularity. Use --method heuristic, or give "
                "--popularity-cv 0."
            )
        return False
    effort, (most_work, most_memory) = exact.effort(demand), _EXACT_LIMITS[method]
    work = 2 * effort.optimising + _CALENDARS_TRIED * effort.valuing
    if work <= most_work and effort.memory <= most_memory:
        return True
    if method == "exact":
        raise OutOfReachError(
            f"{len(demand.stock)} products with {demand.stock.sum():,} pieces in all have too many "
            "combinations of stocks and discounts for the exact method. Use --method heuristic, "
            "whose bound shows how much it can lose."
        )
    return False


def _whole(calendar: Integers, in_force: Integers, selling: Flags) -> Integers:
    levels = np.tile(in_force, (len(calendar), 1))
    levels[:, selling] = calendar
    return levels


def _products(
    season: Season, demand: Demand, in_force: Integers, outlook: Outlook
) -> Iterator[ProductMarkdown]:
    for i, product in enumerate(season.products):
        level = outlook.levels[0, i]
        yield ProductMarkdown(
            name=product.name,
            discount=season.discounts[level],
            price=float(f"{demand.prices[i, level]:.12g}"),
            expected_left=float(outlook.left[-1, i]),
            regular_price=product.price,
            previous_discount=season.discounts[in_force[i]] if product.discount else 0.0,
            stock=int(demand.stock[i]),
            sell_out_chance=float(outlook.sell_out_chance[i]),
            popularity=float(demand.popularity[i]),
            untried=bool(product.stock) and product.is_untried(season.discounts[level]),
        )


def _untried(season: Season, outlook: Outlook) -> Iterator[str]:
    now, later = [], []
    likely = np.where(outlook.in_stock > 0.5, outlook.levels, 0)
    for product, levels in zip(season.products, likely.T, strict=True):
        if product.stock and product.is_untried(season.discounts[levels[0]]):
            now.append(product.name)
        elif product.stock and product.is_untried(season.discounts[levels.max()]):
            later.append(product.name)
    if now:
        yield (
            f"the discount for {quoted(now)} is deeper than any in the sales history, so the "
            "sales at that price are extrapolated."
        )
    if later:
        yield f"later on, {quoted(later)} will probably go deeper than any discount in the history."
