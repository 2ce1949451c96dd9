"""Fitting the model of `response` to sales, as a mixed model.

Elasticities and the effects of promotion are normal about the range's means, so a product whose
prices say little borrows from the others. The drifts and the swings are normal about 0. Each round
takes one Newton step on the log posterior, and then updates the variances of those normal
distributions from the sales (Fellner and Schall's update, for the restricted likelihood).

The step's shared unknowns are each period's effect m = c − log D, and a multiplier ν for that
equation, with c = Cov(c) ν. Given them the products are independent, and Cov(c) may be singular.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from formulations.season.demand import Floats
from substock.files.sales_history import Sales
from substock.price_fitting.drift import drift_of
from substock.price_fitting.equations import Solved, solve_bordered
from substock.price_fitting.likelihood import Observations, most_believed
from substock.price_fitting.response import (
    ELASTICITY,
    IN_APPEAL,
    LEVEL,
    PROMOTION,
    Response,
    appeal_of,
    terms_of,
)

CONFIDENCE = 0.95
# Means and standard deviations before any sales are seen. All are wide: they only keep a figure
# finite where the history says nothing about it.
_SWITCHING_PRIOR, _ELASTICITY_PRIOR, _PROMOTION_PRIOR = (0.5, 0.5), (2.5, 3.0), (0.0, 1.0)
_LEVEL_SPREAD = 4.0  # of log sales, about the product's plain mean
# A few products cannot show how alike they are. Left to themselves they often seem identical,
# and the intervals come out too narrow. So these spreads count as that many more products.
_USUAL_SPREADS, _USUAL_PRODUCTS = np.array([1.0, 0.2]), 3.0
_MOST_SWITCHING = 0.95  # at 1 the range's total would ignore prices altogether
_LONGEST_STEP = 1.0  # in any log mean: Newton's parabola is no guide beyond that
_LEAST_VARIANCE, _FIRST_VARIANCE = 1e-7, 0.01
_LEAST_MEAN = 1e-12  # of demand, which is divided by
_SETTLED = 2e-3  # a round that moves no log mean and no spread by more than this is the last
_MOST_ROUNDS = 200

_SWITCHING, _MEANS = -3, slice(-2, None)  # among the shared unknowns, after m and ν
_POOLED = slice(ELASTICITY, PROMOTION + 1)


class _Variances(NamedTuple):
    """Of elasticity and promotion among products; of their drift; of the shop's noise and drift.

    Then the dispersion of the range, and that of each product.
    """

    pooled: Floats
    drift: float
    swings: Floats
    dispersion: float
    dispersions: Floats

    @property
    def spreads(self) -> Floats:
        return np.sqrt([*self.pooled, self.drift, *self.swings, self.dispersion])


def estimate_response(
    sales: Sales, regular_price: Floats, ahead: int, usual_elasticity: float | None = None
) -> Response:
    """Fit the model for a season of `ahead` periods. `usual_elasticity` fixes the range's mean."""
    fit = _Fit(sales, regular_price, ahead, usual_elasticity)
    for _ in range(_MOST_ROUNDS):
        spreads = fit.variances.spreads
        solved = fit.newton_step()
        moved = fit.advance(solved)
        if moved < _LONGEST_STEP:
            fit.update_variances(solved)
        if max(moved, np.abs(fit.variances.spreads - spreads).max()) < _SETTLED:
            return fit.response(solved, converged=True)
    return fit.response(solved, converged=False)


class _Fit:
    """The estimates so far. Arrays are by product and then by period."""

    def __init__(
        self, sales: Sales, regular_price: Floats, ahead: int, usual_elasticity: float | None
    ) -> None:
        self.sales, self.regular_price = sales, regular_price
        self.seen = sales.on_sale.T
        self.quantity, self.sold_out = sales.quantity.T[self.seen], sales.sold_out.T[self.seen]
        count, periods = self.seen.shape
        self.drift = drift_of(sales.times, sales.period, ahead)
        curves = self.drift.curves
        self.terms = np.concatenate(
            [terms_of(sales, regular_price), np.broadcast_to(curves, (count, *curves.shape))], 2
        )
        self.swing_shapes = np.stack([np.eye(periods), curves @ curves.T])
        begun = np.maximum.accumulate(self.seen, axis=1)
        not_ended = np.maximum.accumulate(self.seen[:, ::-1], axis=1)[:, ::-1]
        self.presence = (begun & not_ended).mean(axis=1)

        # One product has no others to lose customers to, and its swings are its own noise.
        self.is_range = bool((self.seen.sum(axis=0) > 1).any())
        fixed = 1e-4
        switching = _SWITCHING_PRIOR if self.is_range else (0.0, fixed)
        elasticity = _ELASTICITY_PRIOR if usual_elasticity is None else (usual_elasticity, fixed)
        self.prior, prior_spread = np.transpose([switching, elasticity, _PROMOTION_PRIOR])
        self.prior_precision = prior_spread**-2.0

        self.switching, self.means = float(self.prior[0]), self.prior[1:].copy()
        pieces = (sales.quantity.T * self.seen).sum(axis=1)
        self.plain_level = np.log((pieces + 0.5) / (self.seen @ sales.traffic + 0.5))
        self.own = np.zeros((count, self.terms.shape[2]))
        self.own[:, LEVEL], self.own[:, _POOLED] = self.plain_level, self.means
        self.swing = np.zeros(periods)
        swings = np.full(2, _FIRST_VARIANCE * self.is_range)
        self.variances = _Variances(
            _USUAL_SPREADS**2, _FIRST_VARIANCE, swings, 1.0, dispersions=np.ones(count)
        )

    def crowding(self) -> tuple[Floats, Floats]:
        """Each appeal as a share of the usual total, and the crowding."""
        usual = self.presence @ np.exp(self.own[:, LEVEL])
        shares = appeal_of(self.terms, self.own, self.sales.on_sale) / usual
        return shares, 1 - self.switching + self.switching * shares.sum(axis=0)

    def observations(self) -> Observations:
        """The sales and μ, where the product was on sale."""
        logs = np.einsum("itk,ik->it", self.terms, self.own) + self.swing
        mean = (self.sales.traffic * np.exp(logs) / self.crowding()[1])[self.seen]
        mean = np.maximum(mean, _LEAST_MEAN)
        believed = np.minimum(self.quantity, most_believed(mean))
        return Observations(np.nonzero(self.seen)[0], believed, self.sold_out, mean)

    def own_prior(self) -> tuple[Floats, Floats]:
        """The distance of each own coefficient from its prior mean, and the prior's precision."""
        distance = self.own.copy()
        distance[:, LEVEL] -= self.plain_level
        distance[:, _POOLED] -= self.means
        variance = np.full(self.own.shape[1], self.variances.drift)
        variance[LEVEL], variance[_POOLED] = _LEVEL_SPREAD**2, self.variances.pooled
        return distance, 1 / variance

    def newton_step(self) -> Solved:
        """The step in the own coefficients, m, the switching and the means; and the new ν."""
        count, periods = self.seen.shape
        effects, multipliers = np.arange(periods), periods + np.arange(periods)
        score, weight = np.zeros(self.seen.shape), np.zeros(self.seen.shape)
        seen = self.observations()
        dispersion = self.variances.dispersions[seen.product]
        score[self.seen], weight[self.seen] = seen.trust(dispersion) * seen.slopes(dispersion)
        distance, precision = self.own_prior()
        weighted = (self.terms * weight[..., None]).transpose(0, 2, 1)
        blocks = weighted @ self.terms + np.diag(precision)
        own_side = np.einsum("itk,it->ik", self.terms, score) - precision * distance

        # The slopes of log D, in the own coefficients and in the switching.
        shares, crowding = self.crowding()
        pull = self.switching * shares / crowding
        usual = self.presence * np.exp(self.own[:, LEVEL])
        by_own = (self.terms[..., :IN_APPEAL] * pull[..., None]).transpose(0, 2, 1)
        by_own[:, LEVEL] -= np.outer(usual / usual.sum(), pull.sum(axis=0))
        by_switching = (shares.sum(axis=0) - 1) / crowding

        size = 2 * periods + len(self.prior)
        border, corner = np.zeros((*self.own.shape, size)), np.zeros((size, size))
        border[:, :, :periods], border[:, :IN_APPEAL, multipliers] = weighted, by_own
        border[:, _POOLED, _MEANS] = -np.diag(precision[_POOLED])
        corner[effects, effects] = weight.sum(axis=0)
        corner[effects, multipliers] = corner[multipliers, effects] = 1
        corner[np.ix_(multipliers, multipliers)] = -self.swing_covariance()
        corner[multipliers, _SWITCHING] = corner[_SWITCHING, multipliers] = by_switching
        corner[_SWITCHING:, _SWITCHING:] = np.diag(self.prior_precision)
        corner[_MEANS, _MEANS] += np.diag(count * precision[_POOLED])
        to_prior = self.prior_precision * (self.prior - [self.switching, *self.means])
        shared_side = np.concatenate([score.sum(axis=0), -self.swing, to_prior])
        shared_side[_MEANS] += (precision * distance)[:, _POOLED].sum(axis=0)
        return self.within_bounds(solve_bordered(blocks, border, corner, own_side, shared_side))

    def swing_covariance(self) -> Floats:
        """Cov(c)."""
        return np.tensordot(self.variances.swings, self.swing_shapes, 1)

    def within_bounds(self, solved: Solved) -> Solved:
        """The best step that keeps the switching in its range."""
        reached = self.switching + solved.shared[_SWITCHING]
        column = solved.shared_covariance[:, _SWITCHING]
        force = (np.clip(reached, 0, _MOST_SWITCHING) - reached) / column[_SWITCHING]
        return solved._replace(
            own=solved.own + force * solved.cross_covariance[..., _SWITCHING],
            shared=solved.shared + force * column,
        )

    def advance(self, solved: Solved) -> float:
        """Take the step, or part of a long one. Return its whole length."""
        periods = len(self.swing)
        change = np.einsum("itk,ik->it", self.terms, solved.own) + solved.shared[:periods]
        length = float(np.abs(change[self.seen]).max())
        part = _LONGEST_STEP / max(length, _LONGEST_STEP)
        swing = self.swing_covariance() @ solved.shared[periods : 2 * periods]
        self.own += part * solved.own
        self.swing += part * (swing - self.swing)
        self.switching += part * float(solved.shared[_SWITCHING])
        self.means += part * solved.shared[_MEANS]
        return length

    def freedom(self, solved: Solved) -> tuple[Floats, Floats]:
        """The degrees of freedom that each own coefficient and each kind of swing use up."""
        variance = solved.own_variance.copy()  # of the distance from the prior mean
        variance[:, _POOLED] += np.diag(solved.shared_covariance)[_MEANS]
        variance[:, _POOLED] -= 2 * np.einsum(
            "ijj->ij", solved.cross_covariance[:, _POOLED, _MEANS]
        )
        multipliers = slice(len(self.swing), 2 * len(self.swing))
        traces = -np.tensordot(
            self.swing_shapes, solved.shared_covariance[multipliers, multipliers]
        )
        return (1 - variance * self.own_prior()[1]).sum(axis=0), self.variances.swings * traces

    def update_variances(self, solved: Solved) -> None:
        """Each variance becomes its effects' sum of squares over their degrees of freedom."""
        squares = (self.own_prior()[0] ** 2).sum(axis=0)
        own, swings = self.freedom(solved)
        multipliers = solved.shared[len(self.swing) : 2 * len(self.swing)]
        swing_squares = self.variances.swings**2 * (self.swing_shapes @ multipliers @ multipliers)
        usual = _USUAL_PRODUCTS * _USUAL_SPREADS**2
        fitted_share = min((own.sum() + swings.sum() + len(self.prior)) / len(self.quantity), 1)
        self.variances = _Variances(
            (squares[_POOLED] + usual) / (own[_POOLED] + _USUAL_PRODUCTS),
            float(_ratio(squares[IN_APPEAL:].sum(), own[IN_APPEAL:].sum())),
            _ratio(swing_squares, swings) * self.is_range,
            *self.observations().dispersions(len(self.own), fitted_share),
        )

    def response(self, solved: Solved, *, converged: bool) -> Response:
        """The estimates with their errors."""
        variances, (own, swings) = self.variances, self.freedom(solved)
        shared_variance = np.diag(solved.shared_covariance)
        left = max(len(self.quantity) - own.sum() - swings.sum(), 1)
        # Student's t, as the variances are estimates too: the noise from what is left of the
        # observations, and the spread of elasticities from the products, by Satterthwaite's rule.
        variance = solved.own_variance[:, ELASTICITY]
        borrowed = np.minimum(variance / variances.pooled[0], 1)
        products = own[ELASTICITY] + _USUAL_PRODUCTS
        freedom = 1 / (borrowed**2 / products + (1 - borrowed) ** 2 / left)
        noise, shop_drift = variances.swings
        unforeseen = (variances.drift + shop_drift) * self.drift.unforeseen
        # Freak periods are mostly high ones, and belong in the mean though not in the slopes.
        seen = self.observations()
        score, weight = seen.slopes(variances.dispersions[seen.product])
        freaks = score.sum() / (weight.sum() + _LEVEL_SPREAD**-2)
        drift = self.own[:, IN_APPEAL:] @ self.drift.curves.T
        return Response(
            regular_price=self.regular_price,
            sales=np.exp(self.own[:, LEVEL]),
            elasticity=self.own[:, ELASTICITY],
            elasticity_error=_half_width(variance, freedom),
            promotion=self.own[:, PROMOTION],
            presence=self.presence,
            switching=float(np.clip(self.switching, 0, _MOST_SWITCHING)),
            switching_error=float(_half_width(shared_variance[_SWITCHING], left)),
            range_elasticity=float(self.means[0]),
            range_error=float(
                _half_width(variances.pooled[0] + shared_variance[_MEANS][0], products)
            ),
            sales_cv=float(np.sqrt((1 + variances.dispersion) * np.exp(noise) - 1)),
            popularity_cv=float(np.sqrt(np.median(solved.own_variance[:, LEVEL]) + unforeseen)),
            noise_factor=float(np.exp(noise / 2 + freaks)),
            background=np.exp(drift + self.swing).T,
            converged=converged,
        )


def _ratio(squares: Floats, freedom: Floats) -> Floats:
    return np.maximum(squares / np.maximum(freedom, _LEAST_VARIANCE**2), _LEAST_VARIANCE)


def _half_width(variance: Floats, freedom: Floats | float) -> Floats:
    return special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
