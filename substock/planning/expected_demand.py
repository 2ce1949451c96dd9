"""The demand that a plan expects: from a forecast, a history or the plant's rates, and orders."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from formulations.errors import InputError
from formulations.plant import Plant
from formulations.schedule.demand import Demand, Floats
from substock.files.history import History
from substock.files.plan_tables import DatedLines
from substock.forecasting.model import total_sd
from substock.forecasting.periods import edges
from substock.forecasting.pipeline import forecast_from, some_of, unsold_notes
from substock.forecasting.spread import POWER, PRIOR_VARIATION
from substock.planning.given_forecast import GivenForecast
from substock.planning.setting import units_in_period

LOOK_AHEAD = 26  # periods: the batches made late in a plan serve the demand after it


@dataclass(frozen=True, eq=False)
class Expected:
    """Demand by product and period, as in `forecasting.model.Prediction`.

    Without `carry`, the periods' surprises are independent.
    """

    mean: Floats
    sd: Floats
    notes: list[str] = field(default_factory=list)
    carry: Floats | None = None
    correlation: float = 0.0

    def with_orders(self, firm: Floats) -> Demand:
        """The demand of which `firm` is ordered. Only the part still to come is uncertain."""
        rest = np.divide(self.mean - firm, self.mean, out=0 * firm, where=self.mean > firm)
        sd = self.sd * np.sqrt(rest)
        totals = None if self.carry is None else total_sd(sd, self.carry).T
        return Demand(self.mean.T, sd.T, firm.T, totals, self.correlation)


def look_ahead(periods: int) -> int:
    """For how many periods a plan of `periods` wants to know the demand."""
    return max(periods + 2, LOOK_AHEAD)


def from_rates(plant: Plant, period: str, periods: int) -> Expected:
    """Steady random orders, as in the plant's own model."""
    means, sizes = [], []
    for product in plant.products:
        if product.demand_rate is None:
            raise InputError(
                f"the demand for product {product.name!r} is not known. Give --history or "
                "--forecast, or give every product a demand_rate."
            )
        lots, chances = np.array(list((product.order_sizes or {1: 1.0}).items())).T
        sizes.append(plant.lot_size * (chances @ lots**2) / (chances @ lots))
        means.append(product.demand_rate * units_in_period(plant, period))
    mean = np.outer(means, np.ones(look_ahead(periods)))
    note = "With no history or forecast, demand is taken as steady at each product's demand_rate."
    return Expected(mean, np.sqrt(mean * np.array(sizes)[:, None]), [note])


def from_history(history: History, period: str, start: datetime.date, periods: int) -> Expected:
    """Our own forecast."""
    ahead, notes = forecast_from(history, period, start, look_ahead(periods))
    notes += unsold_notes(history.names, ahead.mean.sum(1) == 0)
    return Expected(ahead.mean, ahead.sd, notes, ahead.carry, ahead.correlation)


def from_forecast(
    given: GivenForecast, history: History | None, start: datetime.date, periods: int
) -> Expected:
    """The user's forecast. The history supplies the products and the sds that it lacks."""
    mean, sd = given.table(start, periods, look_ahead(periods))
    if history is not None and np.isnan(sd).any():
        return _completed(given, mean, sd, history, start)
    if not given.covers.all():
        raise InputError(
            f"{given.lines.place}: the forecast has no row for "
            f"{given.names[int(given.covers.argmin())]!r}. Give every product of the plant, with 0 "
            "where no demand is expected, or add --history."
        )
    notes = given.notes
    if np.isnan(sd[:, :periods][mean[:, :periods] > 0]).any():
        notes.append(
            "Where the forecast has no sd, demand is taken as known and no safety stock is "
            "planned. Add a column sd, or a history."
        )
    return Expected(mean, np.nan_to_num(sd), notes)


def _completed(
    given: GivenForecast, mean: Floats, sd: Floats, history: History, start: datetime.date
) -> Expected:
    ahead, notes = forecast_from(history, given.period, start, mean.shape[1])
    # The errors of the user's forecast are taken to be as large as ours would be at its level.
    level = ahead.mean.mean(1, keepdims=True)
    usual = np.sqrt((ahead.sd**2).mean(1, keepdims=True))
    scale = np.divide(mean, level, out=np.zeros_like(mean), where=level > 0)
    scaled = np.where(level > 0, usual * scale ** (POWER / 2), PRIOR_VARIATION * mean)
    is_given, is_blank = given.covers[:, None], np.isnan(sd)
    if not given.covers.all():
        others = some_of(given.names, ~given.covers)
        notes.append(f"Your forecast does not have {others}, so the history is used there.")
    return Expected(
        np.where(is_given, mean, ahead.mean),
        np.where(is_blank, np.where(is_given, scaled, ahead.sd), sd),
        given.notes + notes + unsold_notes(given.names, ~given.covers & ~ahead.mean.any(1)),
        np.where(is_blank.any(1, keepdims=True), ahead.carry, np.eye(1, mean.shape[1])),
        ahead.correlation,
    )


def ordered(
    orders: DatedLines, products: int, start: datetime.date, period: str, count: int
) -> tuple[Floats, Floats]:
    """The pieces that are overdue, and those due in each of `count` periods."""
    columns = np.searchsorted(edges(start, period, count), orders.days, "right")
    pieces = np.zeros((products, count + 2))
    np.add.at(pieces, (orders.products, columns), orders.quantities)
    return pieces[:, 0], pieces[:, 1:-1]
