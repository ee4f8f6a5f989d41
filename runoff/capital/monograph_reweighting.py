"""This module projects risk by the monograph's method (Meyers 2019, Algorithms 1, 3 and 4).

It reweights a fixed set of posterior draws as simulated diagonals arrive. Where Meyers resamples the draws by weight,
this uses the weights themselves, which removes that noise.
"""

from collections.abc import Iterable

import numpy as np

from runoff.capital.cash_flows import settling_measure
from runoff.capital.cell_likelihood import NEGLIGIBLE_LOG_WEIGHT, LogWeights, Reweighter
from runoff.capital.horizons import Horizon, periods_per_step, years_per_step
from runoff.capital.projection import RiskProjection, start_projection
from runoff.capital.sampling import bin_means
from runoff.core.forecast import Forecast
from runoff.core.lognormal import Lognormal
from runoff.core.triangle import Array, Triangle


def project(
    forecast: Forecast, weights: Array, horizon: Horizon, scenarios: int, repeats: int, bins: int, seed: int
) -> RiskProjection:
    """Project the risk of a lognormal fit, in scenarios of the future diagonals.

    Args:
        forecast: The fit.
        weights: What each origin's amount at the last age counts for in the ultimate, `(origin,)`.
        horizon: Whether capital covers each draw's expected ultimate, or the next estimate that the draw leads to.
        scenarios: How many to simulate, each from one draw.
        repeats: How many simulations each draw's next estimate is averaged over, which is `M` of Algorithm 3.
        bins: How many equally likely values stand for a distribution.
        seed: Fixes every random number.
    """
    rng = np.random.default_rng(seed)
    triangle = forecast.triangle
    measure = settling_measure(forecast)
    ultimates = expected_ultimates(triangle, measure, forecast.lognormals[measure], weights)

    # With the draws in order of their ultimates, the ultimate horizon needs no sorting later.
    order = np.argsort(ultimates)
    sorted_lognormals = {name: lognormal.take(order) for name, lognormal in forecast.lognormals.items()}
    reweighter = Reweighter(triangle, sorted_lognormals, periods_per_step(triangle))

    covered = np.tile(ultimates[order], (reweighter.step_count + 1, 1))  # what capital covers, (time, draw)
    if horizon == "one-year":
        covered[:-1] = _next_estimates(reweighter, ultimates[order], repeats, rng)
    today_in_chain_order = covered[0][np.argsort(order)]
    projection = start_projection(
        today_in_chain_order,
        method="monograph",
        times=len(covered),
        scenarios=scenarios,
        full_scenarios=scenarios,
        bins=bins,
        particles=forecast.draws,
        years_per_step=years_per_step(triangle),
    )
    sources = np.resize(rng.permutation(forecast.draws), scenarios)
    logs = reweighter.simulate(sources, rng)
    _fill_later_times(projection, covered, reweighter.log_weights(logs, reweighter.step_count), bins)
    return projection


def expected_ultimates(triangle: Triangle, measure: str, fitted: Lognormal, weights: Array) -> Array:
    """Return each draw's expected total at the last age, `(draw,)`: equation 11.4, with a weight for each origin.

    Args:
        triangle: The data.
        measure: The measure that is totalled.
        fitted: That measure's posterior draws.
        weights: What each origin counts for, `(origin,)`.
    """
    variance = fitted.sigma[:, -1] ** 2
    if fitted.rho is not None:  # the error of the origin before carries over
        variance = variance * (1 + fitted.rho[:, -1] ** 2)
    origins = range(len(triangle.origins))
    at_last_age = np.column_stack([np.exp(fitted.trend(origin)[:, -1] + variance / 2) for origin in origins])
    development = at_last_age - fitted.base(triangle, measure)
    return ((development + triangle.latest_diagonal(measure)) * weights).sum(axis=1)


def _next_estimates(reweighter: Reweighter, ultimates: Array, repeats: int, rng: np.random.Generator) -> Array:
    """Return, for each draw, the mean estimate that data simulated from it lead to (Algorithm 3).

    Args:
        reweighter: Simulates the data, and weights the draws by them.
        ultimates: Each draw's expected ultimate, `(draw,)`.
        repeats: How many simulations are averaged.
        rng: The source of random numbers.

    Returns:
        The estimates at each time from 1, `(time, draw)`.
    """
    every_draw = np.arange(len(ultimates))
    estimates = []
    for _ in range(repeats):
        logs = reweighter.simulate(every_draw, rng)
        estimates.append(reweighter.estimates(logs, ultimates, reweighter.step_count))
    return np.mean(estimates, axis=0)


def _fill_later_times(projection: RiskProjection, covered: Array, log_weights: Iterable[LogWeights], bins: int) -> None:
    """Write each scenario's weighted distribution, its mean and its effective sample size into `projection`.

    Args:
        projection: Has time 0 filled in, and room for the rest.
        covered: What capital covers under each draw, `(time, draw)`.
        log_weights: The draws' log weights, in every scenario and at every time from 1.
        bins: How many equally likely values stand for a distribution.
    """
    centres = covered.mean(axis=1)
    is_ascending = np.diff(covered).min(axis=1) >= 0
    centred = covered - centres[:, None]
    for time, scenarios, rows in log_weights:
        for scenario, row in enumerate(rows, scenarios.start):
            draws = np.flatnonzero(row > NEGLIGIBLE_LOG_WEIGHT)
            if not is_ascending[time]:
                draws = draws[np.argsort(centred[time, draws])]
            weights = np.exp(row[draws], dtype=float)
            distribution = bin_means(centred[time, draws], bins, weights)
            mean = distribution.mean()
            projection.distributions[time][scenario] = distribution - mean
            projection.estimate[time, scenario] = centres[time] + mean
            projection.ess[time, scenario] = weights.sum() ** 2 / (weights @ weights)
