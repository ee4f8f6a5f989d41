"""Capital for models that have no likelihood to update: from how their simulated ultimates come to be known."""

import numpy as np

from runoff.capital.outlook import BATCHES, Horizon, Outlook, bin_means
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Emergence


def by_regression(forecast: Forecast, weights: Array, stride: int) -> Emergence:
    """Each estimate is the least-squares one, over the draws, from the one before and the amounts by then."""
    triangle, future = forecast.triangle, forecast.triangle.future(forecast.loss)
    times = np.where(future, -(-np.maximum(triangle.calendar, 1) // stride), 0)
    position, total = np.cumsum(future).reshape(future.shape) - 1, forecast.unpaid() @ weights
    estimates = [np.full(len(total), total.mean())]
    for time in range(1, times.max()):
        latest = [position[w][future[w] & (times[w] <= time)][-1:] for w in range(len(future))]
        known = np.column_stack([estimates[-1], forecast.development[:, np.concatenate(latest)]])
        known = (known - known.mean(axis=0)) / np.where(known.std(axis=0) > 0, known.std(axis=0), 1)
        estimates.append(total.mean() + known @ np.linalg.lstsq(known, total - total.mean(), rcond=1e-6)[0])
    return Emergence.of_paths("regression", np.array([*estimates, total]) + forecast.latest @ weights)


def outlook(emergence: Emergence, horizon: Horizon, scenarios: int, bins: int, years_each: float) -> Outlook:
    """Capital at each time is that of the errors over all the draws, and so the same in every scenario."""
    errors = emergence.changes if horizon == "one-year" else emergence.remaining
    errors = np.vstack([errors - errors.mean(axis=1, keepdims=True), np.zeros(errors.shape[1])])
    draws = errors.shape[1]
    return Outlook(
        spread=[bin_means(np.sort(each), np.ones(draws), bins).astype(np.float32)[None] for each in errors],
        estimate=emergence.estimates[:, np.arange(scenarios) % draws],
        ess=np.full((len(errors), scenarios), float(draws)),
        initial=errors[0, : draws // BATCHES * BATCHES].reshape(BATCHES, -1),
        years_each=years_each,
    )
