"""The likelihood of a period's sales, when demand is negative binomial.

Demand has the mean μ and the variance μ + φ μ², where φ is the *dispersion*. Sales y that emptied
the shelf say only that demand was at least y. They count with the chance S = P(demand ≥ y), whose
slope in log μ is y P(demand = y).

Real sales have more freak periods than this allows: an advertisement that nobody recorded, an
empty shelf, a typing error. So a period far from its mean gets Huber's lesser weight.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from formulations.season.demand import Flags, Floats, Integers

_DISPERSIONS = (1e-6, 25.0)  # a sales_cv from 0.001 to 5
_HUBER = 2.0  # deviance residuals; it costs about 1% of the precision where the model holds
_FREAK_FACTOR, _FREAK_PIECES = 10.0, 3.0  # sales beyond factor × (mean + pieces) are cut there
_LOG_FACTORS = np.linspace(-2.4, 2.4, 9)  # of a product's dispersion over the range's
_LOG_FACTOR_SPREAD = 0.7
_UNDERFLOW = 1e-250


def most_believed(mean: Floats) -> Floats:
    """The sales beyond which a period is taken for a bulk order or a mistake."""
    return _FREAK_FACTOR * (mean + _FREAK_PIECES)


class Observations(NamedTuple):
    """For each period of each product: the product, its sales, and its fitted mean demand."""

    product: Integers
    sales: Floats
    sold_out: Flags
    mean: Floats

    def slopes(self, dispersion: Floats) -> tuple[Floats, Floats]:
        """Each log likelihood's first derivative in log μ, and its second with the sign turned."""
        _, sales, sold_out, mean = self
        scale = 1 + dispersion * mean
        score = (sales - mean) / scale
        weight = mean * (1 + dispersion * sales) / scale**2
        cut = sales[sold_out], mean[sold_out], dispersion[sold_out]
        hazard = cut[0] * np.exp(_log_chance(*cut) - _log_at_least(*cut))
        weight[sold_out] = np.maximum(hazard * (hazard - score[sold_out]), 0)
        score[sold_out] = hazard
        return score, weight

    def trust(self, dispersion: Floats) -> Floats:
        """Huber's weights. Selling out below the mean is no surprise."""
        mean = self.mean
        sales = np.where(self.sold_out, np.maximum(self.sales, mean), self.sales)
        spread = np.log1p(dispersion * sales) - np.log1p(dispersion * mean)
        deviance = 2 * (special.xlogy(sales, sales / mean) - (sales + 1 / dispersion) * spread)
        return _HUBER / np.sqrt(np.maximum(deviance, _HUBER**2))

    def dispersions(self, count: int, fitted_share: float) -> tuple[float, Floats]:
        """The likeliest dispersion of the range, and each product's, drawn towards it.

        Fitted means lie too close to the sales. Cox and Reid's correction makes up for that, from
        `fitted_share`: the fit's degrees of freedom for each observation.
        """

        def by_product(log_dispersion: float) -> Floats:
            dispersion = np.exp(log_dispersion)
            logs = _log_chance(self.sales, self.mean, dispersion)
            cut = self.sold_out
            logs[cut] = _log_at_least(self.sales[cut], self.mean[cut], dispersion)
            logs += fitted_share / 2 * np.log1p(dispersion * self.mean)
            return np.bincount(self.product, logs, count).astype(float)

        common = optimize.minimize_scalar(
            lambda log: -by_product(log).sum(), bounds=np.log(_DISPERSIONS), options={"xatol": 1e-3}
        ).x
        logs = np.column_stack([by_product(common + factor) for factor in _LOG_FACTORS])
        chances = special.softmax(logs - (_LOG_FACTORS / _LOG_FACTOR_SPREAD) ** 2 / 2, axis=1)
        return float(np.exp(common)), np.exp(common + chances @ _LOG_FACTORS)


def _log_chance(sales: Floats, mean: Floats, dispersion: Floats) -> Floats:
    size, odds = 1 / dispersion, dispersion * mean
    ways = special.gammaln(size + sales) - special.gammaln(size) - special.gammaln(sales + 1)
    return ways - sales * np.log1p(1 / odds) - size * np.log1p(odds)


def _log_at_least(sales: Floats, mean: Floats, dispersion: Floats) -> Floats:
    share = dispersion * mean / (1 + dispersion * mean)
    chance = special.betainc(sales, 1 / dispersion, share)
    # Where that underflows, the chances fall about geometrically.
    ratio = np.minimum(share * (sales + 1 / dispersion) / (sales + 1), 1 - 1e-12)
    far = _log_chance(sales, mean, dispersion) - np.log1p(-ratio)
    return np.where(chance < _UNDERFLOW, far, np.log(np.maximum(chance, _UNDERFLOW)))
