"""The recommended model of paid losses: from a triangle to its draws, and to the Gaussian of its exact margin."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast, to_last_age
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError
from runoff.models.base import FutureGaussian, Model, Request, Ultimates
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import filtering, notes
from runoff.models.recommended.distribution import Fit, fit_triangle, simulate


def run(request: Request[SettlementPriors]) -> tuple[Forecast, ...]:
    """Fit the model and simulate the future payments. Each draw's spread is kept, for the margin to condition on."""
    if request.loss != "paid":
        raise InputError("the recommended model forecasts paid losses; for incurred ones use cay or ipi")
    triangle = request.triangle
    rng = request.rng()
    fit = fit_triangle(triangle, request.options)
    spreads = rng.permutation(fit.spreads(request.draws))
    paid, *incurred = np.split(simulate(fit, spreads, rng), len(fit.history.measures), axis=1)
    forecast = Forecast(
        triangle,
        "paid",
        paid,
        parameters={"spread": spreads},
        beyond=_case_at_last_age(triangle, paid, incurred[0]) if incurred else None,
        details={"errors": _standardised_residuals(fit)},
    )
    notices = notes.on_the_data(triangle, fit.history, request.options) + notes.on_the_result(forecast, fit)
    return (replace(forecast, notices=notices),)


def future(forecast: Forecast, options: SettlementPriors, draws: Array) -> FutureGaussian:
    """The joint normal of the logs of all future cells, given the spread of each of the draws at these positions."""
    fit = fit_triangle(forecast.triangle, options)
    mean, sd = fit.log_moments(forecast.parameters["spread"][draws])
    is_same_origin = fit.origin[:, None] == fit.origin
    correlation = fit.within_origin @ fit.within_origin.T * is_same_origin + fit.shared @ fit.shared.T
    correlation += filtering.NUGGET * np.eye(len(correlation))
    return FutureGaussian(fit.history.measures, mean, _covariance(correlation, sd), fit.floor)


def ultimates(forecast: Forecast, options: SettlementPriors, draws: Array, measure: str, steps: Array) -> Ultimates:
    """The joint normal of the logs at the last age, and how its covariance shrinks as diagonals arrive.

    Args:
        forecast: This model's forecast.
        options: Those that it was fitted with.
        draws: The positions of the draws whose spreads are taken as given.
        measure: `paid` or `incurred`.
        steps: `(origin, age)`, the step at which each future cell becomes known.
    """
    fit = fit_triangle(forecast.triangle, options)
    is_future = forecast.triangle.future("paid")
    is_last_age = np.nonzero(is_future)[1] == is_future.shape[1] - 1
    last_cells = np.flatnonzero(is_last_age) + is_future.sum() * LOSSES.index(measure)
    moments = fit.log_moments(forecast.parameters["spread"][draws])
    sd = moments.sd[:, last_cells]
    cell_steps = np.resize(steps[is_future], len(fit.origin))  # repeated for incurred
    closing_steps = steps[is_future[:, -1], -1]
    correlations = filtering.remaining_covariances(fit.within_origin, fit.shared, fit.origin, cell_steps, last_cells)

    def covariances() -> Iterator[Array]:
        for step, correlation in enumerate(correlations):
            yield _covariance(correlation, sd[:, closing_steps > step])

    return Ultimates(moments.mean[:, last_cells], covariances(), fit.floor[last_cells])


def expected(triangle: Triangle, options: SettlementPriors) -> Array:
    """Each origin's mean paid at the last age, with no simulation."""
    fit = fit_triangle(triangle, options)
    is_future = triangle.future("paid")
    paid = triangle.known("paid")
    paid[is_future] = (fit.floor + fit.mean_room)[: is_future.sum()]
    return paid[:, -1]


def _case_at_last_age(triangle: Triangle, paid: Array, incurred: Array) -> Array:
    """The case reserves still open at the last age, `(draw, origin)`, from the simulated cells, `(draw, cell)`."""
    is_future = triangle.future("paid")
    latest_case = triangle.latest_diagonal("incurred") - triangle.latest_diagonal("paid")
    of_finished_origins = np.where(is_future[:, -1], 0, latest_case)
    return to_last_age(incurred - paid, is_future) + of_finished_origins


def _standardised_residuals(fit: Fit) -> Array:
    """The residuals of the losses as reported, `(origin, age)`; NaN at the first age, and where an age has only one."""
    noise = fit.projection.noise
    seen = fit.history.grid.seen
    residuals = noise.residuals / np.sqrt(noise.dispersion * noise.by_age * noise.activity)
    by_link = np.where(seen & (seen.sum(axis=0) > 1), residuals, np.nan)
    return np.pad(by_link, ((0, 0), (1, 0)), constant_values=np.nan)


def _covariance(correlation: Array, sd: Array) -> Array:
    """Scale `(cell, cell)` by each draw's standard deviations, `(draw, cell)`, giving `(draw, cell, cell)`."""
    return correlation * sd[:, :, None] * sd[:, None]


MODEL = Model(
    "A credibility blend of case development and paid development, fitted through a market cycle",
    __name__,
    run,
    SettlementPriors,
    uses=("incurred",),
    future=future,
    ultimates=ultimates,
    expected=expected,
    level_of="incurred",
    tuned=True,
    only_exact=True,
)
