"""Mack's distribution-free chain ladder (Mack 1993), and draws that have his moments.

Throughout, `variance` is his sigma squared, `(link,)`: that of a link's development, per unit of its opening amount.
"""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from runoff.core.forecast import Forecast, Moments, to_last_age
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import listed
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.factors import FactorOptions
from runoff.methods.link_variance import factor_variances, link_variances, selected_for_risk
from runoff.models.base import Emergence, Model, Request
from runoff.models.mack.run_off import run_off
from runoff.models.mack.tail import MackTail, tail_step, with_tail_step

SHUFFLE_SEED = 0  # fixed, so that a forecast always has the same emergence


class MackOptions(FactorOptions):
    """The options of Mack's model, besides the choice of factors.

    Attributes:
        last_sigma: How a link with one ratio gets its sigma: by Mack's `minimum` rule, or `log_linear` extrapolation.
        tail: Mack's own tail, if there is one.
    """

    last_sigma: Literal["minimum", "log_linear"] = "minimum"
    tail: MackTail | None = None


def run(request: Request[MackOptions]) -> tuple[Forecast, ...]:
    """Fit the chain ladder, work out Mack's standard errors, and simulate development that has them."""
    triangle = request.triangle
    options = request.options
    rng = request.rng()
    ladder = selected_for_risk(triangle, request.loss, options)
    variance = link_variances(triangle, ladder, options.last_sigma)
    earned = np.ones(len(triangle.origins)) if request.earned is None else request.earned
    diagonals_a_year = 12 // triangle.step
    one_year_se = float(run_off(triangle, ladder, variance, earned, diagonals_a_year)[0])
    moments = _moments(ladder, variance, one_year_se)
    forecast = Forecast(
        triangle,
        request.loss,
        _simulate(ladder, variance, moments.total_se, request.draws, rng),
        moments=moments,
        details={"factors": ladder.factors, "sigma": np.sqrt(variance)},
        notices=ladder.notices + _from_zero_notices(triangle, ladder),
    )
    if options.tail is not None:
        forecast = with_tail_step(forecast, moments, tail_step(options.tail, ladder, variance), rng)
    return (forecast,)


def emergence(forecast: Forecast, options: MackOptions, weights: Array, stride: int) -> Emergence:
    """Give each future step's change Merz and Wuthrich's standard error, and the shape of the simulated total.

    Args:
        forecast: This model's forecast.
        options: Those that it was fitted with.
        weights: `(origin,)`, each origin's weight in the total.
        stride: The number of diagonals in a step.
    """
    ladder = selected_for_risk(forecast.triangle, forecast.loss, options)
    step_se = run_off(forecast.triangle, ladder, forecast.details["sigma"] ** 2, weights, stride)
    total = (forecast.latest + forecast.unpaid()) @ weights
    standardised = (total - total.mean()) / (total.std() or 1)
    rng = np.random.default_rng(SHUFFLE_SEED)
    changes = np.array([se * rng.permutation(standardised) for se in step_se])  # shuffled, to be independent
    estimates = total.mean() + np.vstack([0 * standardised, changes]).cumsum(axis=0)
    remaining_se = np.sqrt((step_se[::-1] ** 2).cumsum()[::-1])
    return Emergence("merz_wuthrich", estimates, changes, np.outer(remaining_se, standardised))


def _moments(ladder: ChainLadder, variance: Array, one_year_se: float) -> Moments:
    """Mack's standard errors, by origin and in total, in a form that never divides by a factor or an amount."""
    opening = np.where(ladder.future[:, 1:], ladder.projected[:, :-1], 0)  # (origin, link), in future links
    later_factors_squared = ladder.to_ultimate[1:] ** 2
    process_by_origin = np.abs(opening) @ (variance * later_factors_squared)
    parameter_by_link = factor_variances(ladder, variance) * later_factors_squared
    origin_variance = process_by_origin + opening**2 @ parameter_by_link
    total_variance = process_by_origin.sum() + opening.sum(axis=0) ** 2 @ parameter_by_link
    return Moments(np.sqrt(origin_variance), float(np.sqrt(total_variance)), one_year_se)


def _from_zero_notices(triangle: Triangle, ladder: ChainLadder) -> tuple[Notice, ...]:
    """Name the links that develop from zero, to which Mack's model gives no variance."""
    cells = triangle.cells(ladder.links & (ladder.known[:, :-1] == 0) & (ladder.known[:, 1:] != 0))
    if not cells:
        return ()
    text = f"Development from zero counts in the factors but cannot in Mack's sigma: {listed(cells)}."
    return (Notice("development_from_zero", text),)


def _simulate(ladder: ChainLadder, variance: Array, total_se: float, draws: int, rng: np.random.Generator) -> Array:
    """Draw normal paths with Mack's means and covariances, and bend them so that their total is his lognormal.

    The result is each future cell less its origin's latest amount, `(draw, cell)`.
    """
    errors = _normal_errors(ladder, variance, draws, rng)
    errors -= errors.mean(axis=1, keepdims=True)
    if total_se > 0:
        total = to_last_age(errors.T, ladder.future).sum(axis=1)
        probabilities = (np.arange(draws) + 0.5) / draws
        target = np.empty(draws)
        target[np.argsort(total)] = _quantiles(ladder.projected[:, -1].sum(), total_se, probabilities)
        # Each cell takes its share of the total's move by its regression on the total.
        slopes = errors @ total / (total @ total)
        errors += np.outer(slopes, target - target.mean() - total)
    return errors.T + (ladder.projected - ladder.latest[:, None])[ladder.future]


def _normal_errors(ladder: ChainLadder, variance: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw each future cell's error, `(cell, draw)`, link by link. All origins share the error in a link's factor."""
    future = ladder.future
    factor_sd = np.sqrt(factor_variances(ladder, variance))
    position = np.cumsum(future).reshape(future.shape) - 1  # of each future cell, in row order
    by_cell = np.empty((future.sum(), draws))
    by_origin = np.zeros((len(future), draws))
    for link, factor in enumerate(ladder.factors):
        is_ahead = future[:, link + 1]
        opening = ladder.projected[is_ahead, link, None]
        noise = rng.standard_normal((is_ahead.sum() + 1, draws))
        parameter_error = opening * factor_sd[link] * noise[0]
        process_error = np.sqrt(variance[link] * np.abs(opening)) * noise[1:]
        by_origin[is_ahead] *= factor
        by_origin[is_ahead] += parameter_error + process_error
        by_cell[position[is_ahead, link + 1]] = by_origin[is_ahead]
    return by_cell


def _quantiles(mean: float, sd: float, probabilities: Array) -> Array:
    """The quantiles of the lognormal with these moments, or of the normal if the mean is not positive."""
    if mean <= 0:
        return mean + sd * ndtri(probabilities)
    log_variance = np.log1p((sd / mean) ** 2)
    return mean * np.exp(np.sqrt(log_variance) * ndtri(probabilities) - log_variance / 2)


MODEL = Model("Mack chain ladder", __name__, run, MackOptions, losses=("paid", "incurred"), emergence=emergence)
