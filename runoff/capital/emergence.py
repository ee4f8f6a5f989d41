"""This module projects risk for models that have no likelihood to update, from how their ultimates come to be known."""

import numpy as np

from runoff.capital.horizons import Horizon, cell_times
from runoff.capital.projection import RiskProjection
from runoff.capital.sampling import bin_means, in_batches
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Emergence

# Predictors can be collinear. Least squares ignores singular values below this share of the largest.
SINGULAR_VALUE_CUTOFF = 1e-6


def project(emergence: Emergence, horizon: Horizon, scenarios: int, bins: int, years_per_step: float) -> RiskProjection:
    """Take the risk at each time from the errors of all the draws, so that it is the same in every scenario.

    Args:
        emergence: Each draw's estimate of the ultimate at each time, and its errors.
        horizon: Whether capital covers the next change in the estimate, or all that remains.
        scenarios: How many draws' paths of the estimate to keep.
        bins: How many equally likely values stand for a distribution.
        years_per_step: The years between one time and the next.
    """
    errors = emergence.changes if horizon == "one-year" else emergence.remaining
    draws = errors.shape[1]
    centred = errors - errors.mean(axis=1, keepdims=True)
    errors_by_time = np.vstack([centred, np.zeros(draws)])  # no risk is left at the last time
    distributions = [bin_means(np.sort(sample), bins).astype(np.float32)[None] for sample in errors_by_time]
    return RiskProjection(
        distributions=distributions,
        estimate=emergence.estimates[:, np.arange(scenarios) % draws],
        ess=np.full((len(errors_by_time), scenarios), float(draws)),
        initial_batches=in_batches(errors_by_time[0]),
        years_per_step=years_per_step,
        method=emergence.method,
    )


def by_regression(forecast: Forecast, weights: Array, stride: int) -> Emergence:
    """Estimate how any model's total comes to be known, from its draws alone.

    At each time the total is regressed, over the draws, on the estimate before and each origin's latest amount.

    Args:
        forecast: The model's draws.
        weights: What each origin's amount at the last age counts for in the total, `(origin,)`.
        stride: The calendar periods between one time and the next.
    """
    future = forecast.triangle.future(forecast.loss)
    times = np.where(future, cell_times(forecast.triangle, stride), 0)
    unpaid = forecast.unpaid() @ weights
    estimates = [np.full(len(unpaid), unpaid.mean())]
    for time in range(1, times.max()):
        latest_amounts = forecast.development[:, _latest_cells(future, times <= time)]
        predictors = np.column_stack([estimates[-1], latest_amounts])
        estimates.append(_least_squares_fit(predictors, unpaid))
    estimates.append(unpaid)
    return Emergence.of_paths("regression", np.array(estimates) + forecast.latest @ weights)


def _latest_cells(future: Array, is_known: Array) -> Array:
    """Find the latest known future cell of each origin that has one, as positions among the future cells in row order.

    Both arguments are masks, `(origin, age)`.
    """
    positions = np.cumsum(future).reshape(future.shape) - 1
    revealed = future & is_known
    return np.concatenate([positions[origin][revealed[origin]][-1:] for origin in range(len(future))])


def _least_squares_fit(predictors: Array, response: Array) -> Array:
    """Return the fitted values of `response`, `(draw,)`, on a constant and `predictors`, `(draw, predictor)`."""
    deviations = predictors.std(axis=0)
    standardised = (predictors - predictors.mean(axis=0)) / np.where(deviations > 0, deviations, 1)
    coefficients = np.linalg.lstsq(standardised, response - response.mean(), rcond=SINGULAR_VALUE_CUTOFF)[0]
    return response.mean() + standardised @ coefficients
