"""The monograph's Algorithms 1, 3 and 4: reweight a fixed set of posterior draws as simulated diagonals arrive."""

import numpy as np

from runoff.capital.cash_flows import settling_measure
from runoff.capital.cell_likelihood import NEGLIGIBLE_LOG_WEIGHT, Reweighter
from runoff.capital.outlook import Horizon, Outlook, bin_means, empty_outlook, periods_each
from runoff.core.forecast import Forecast
from runoff.core.lognormal import Lognormal
from runoff.core.triangle import Array, Triangle


def outlook(
    forecast: Forecast, by_origin: Array, horizon: Horizon, scenarios: int, repeats: int, bins: int, seed: int
) -> Outlook:
    """Where Meyers resamples the draws by weight, this uses the weights themselves, which removes that noise."""
    rng, triangle, measure = np.random.default_rng(seed), forecast.triangle, settling_measure(forecast)
    stride = periods_each(triangle.step)
    ultimates = expected_ultimates(triangle, measure, forecast.lognormals[measure], by_origin)
    order = np.argsort(ultimates)  # the ultimate horizon then needs no sorting later
    reweighter = Reweighter(triangle, {m: fitted.take(order) for m, fitted in forecast.lognormals.items()}, stride)
    values = np.tile(ultimates[order], (reweighter.times + 1, 1))
    if horizon == "one-year":
        values[:-1] = _next_estimates(reweighter, ultimates[order], repeats, rng)
    view = empty_outlook(
        len(values),
        scenarios,
        scenarios,
        bins,
        values[0][np.argsort(order)],
        forecast.draws,
        stride * triangle.step / 12,
    )
    centre, ascending = values.mean(axis=1), np.diff(values).min(axis=1) >= 0
    values -= centre[:, None]
    logs = reweighter.simulate(np.resize(rng.permutation(forecast.draws), scenarios), rng)
    for time, some, log_weights in reweighter.log_weights(logs, reweighter.times):
        for scenario, row in enumerate(log_weights, some.start):
            kept = np.flatnonzero(row > NEGLIGIBLE_LOG_WEIGHT)
            if not ascending[time]:
                kept = kept[np.argsort(values[time, kept])]
            weights = np.exp(row[kept], dtype=float)
            means = bin_means(values[time, kept], weights, bins)
            shift = means.mean()
            view.spread[time][scenario], view.estimate[time, scenario] = means - shift, centre[time] + shift
            view.ess[time, scenario] = weights.sum() ** 2 / (weights @ weights)
    return view


def expected_ultimates(triangle: Triangle, measure: str, fitted: Lognormal, weights: Array) -> Array:
    """Equation 11.4 with a weight for each origin, `(draw,)`."""
    variance = fitted.sigma[:, -1] ** 2 * (1 if fitted.rho is None else 1 + fitted.rho[:, -1] ** 2)
    last = np.column_stack([np.exp(fitted.trend(w)[:, -1] + variance / 2) for w in range(len(triangle.origins))])
    return ((last - fitted.base(triangle, measure) + triangle.latest_diagonal(measure)) * weights).sum(axis=1)


def _next_estimates(reweighter: Reweighter, ultimates: Array, repeats: int, rng: np.random.Generator) -> Array:
    """Algorithm 3: for each draw, the mean of the estimates that its own simulated data lead to, `(time, draw)`."""
    draws = np.arange(len(ultimates))
    runs = [reweighter.estimates(reweighter.simulate(draws, rng), ultimates, reweighter.times) for _ in range(repeats)]
    return np.mean(runs, axis=0)
