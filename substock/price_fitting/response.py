"""The season's demand model, extended by what a history has besides prices.

In period t, product i has the price p, a promotion f from 0 to 1, and the mean demand

    μ = traffic_t · exp(c_t + u_it) · a_it / D_t,      a_it = s_i exp(e_i (1 − p / p⁰_i) + b_i f),

with the crowding D_t of `formulations.season.demand`, summed over the products on sale. The drift
u_it is the product's own, and 0 in the season ahead. The *swing* c_t is the whole shop's: a drift
plus noise of each period, such as a holiday's. Without them, a quiet month in which prices were
cut would pass for a weak response to price.
"""

from typing import NamedTuple

import numpy as np

from formulations.season.demand import Flags, Floats
from substock.files.sales_history import Sales

LEVEL, ELASTICITY, PROMOTION = 0, 1, 2  # the columns of a product's own coefficients
IN_APPEAL = 3  # so many of them; the weights of its drift follow
_LARGEST_LOG = 50.0  # keeps exp() finite while a fit is still far off


class Response(NamedTuple):
    """A fitted model. Arrays are by product, and errors are 95% half-widths.

    Attributes
    ----------
    presence
        The share of the history in which it was in the range. With `sales` it gives the usual
        total of which `switching` is a share.
    range_elasticity, range_error
        The mean of the range, and its error as a guess for a product of which nothing is known.
    noise_factor
        By which the shop's noise and freak periods raise the expected sales above `sales`.
    background
        exp(c + u) by period and product.
    """

    regular_price: Floats
    sales: Floats
    elasticity: Floats
    elasticity_error: Floats
    promotion: Floats
    presence: Floats
    switching: float
    switching_error: float
    range_elasticity: float
    range_error: float
    sales_cv: float
    popularity_cv: float
    noise_factor: float
    background: Floats
    converged: bool

    def expected(self, sales: Sales) -> Floats:
        """Mean demand in the season ahead, at the prices, promotions and range of these periods."""
        own = np.column_stack([np.log(self.sales), self.elasticity, self.promotion])
        appeal = appeal_of(terms_of(sales, self.regular_price), own, sales.on_sale)
        total = appeal.sum(axis=0) / (self.presence @ self.sales)
        crowding = 1 - self.switching + self.switching * total
        return (self.noise_factor * sales.traffic * appeal / crowding).T

    def fitted(self, history: Sales) -> Floats:
        """Mean demand in the history that was fitted, with its drifts and swings."""
        return self.expected(history) * self.background

    def narrowed(self, priced: Flags, held: Flags) -> "Response":
        """The same demand as a model of the `priced` products alone.

        The `held` ones stay on sale at their regular prices, and the rest are gone.
        """
        inside, beside = (
            self.sales @ kept / (self.presence @ self.sales) for kept in (priced, held)
        )
        crowding = 1 - self.switching + self.switching * (inside + beside)
        return self._replace(
            sales=self.sales / crowding,
            presence=priced.astype(float),
            switching=float(self.switching * inside / crowding),
            switching_error=float(self.switching_error * inside / crowding**2),
        )


def terms_of(sales: Sales, regular_price: Floats) -> Floats:
    """What multiplies each coefficient of the log appeal: by product, period and coefficient."""
    discount = np.nan_to_num(1 - sales.price / regular_price) * sales.on_sale
    return np.stack([np.ones_like(discount.T), discount.T, sales.promotion.T], axis=2)


def appeal_of(terms: Floats, own: Floats, on_sale: Flags) -> Floats:
    """The appeal by product and period."""
    logs = np.einsum("itk,ik->it", terms[..., :IN_APPEAL], own[:, :IN_APPEAL])
    return np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)) * on_sale.T
