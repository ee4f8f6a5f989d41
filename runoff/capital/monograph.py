"""The monograph's Algorithm 1: reweight a fixed set of posterior draws as simulated diagonals arrive."""

from collections.abc import Iterator

import numpy as np

from runoff.capital.cash_flows import future_periods
from runoff.capital.outlook import Outlook, bin_means, in_batches
from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.triangle import Array

SCENARIOS_AT_ONCE = 8
NEGLIGIBLE_LOG_WEIGHT = -20


def outlook(forecast: Forecast, scenarios: int, bins: int, rng: np.random.Generator) -> Outlook:
    """Where Meyers resamples the draws by weight, this uses the weights themselves, which removes that noise."""
    values = expected_ultimates(forecast)
    order = np.argsort(values)
    centre = values.mean()
    ascending = values[order] - centre
    reweighter = Reweighter(forecast, order)
    spread = np.empty((reweighter.periods + 1, scenarios, bins), np.float32)
    estimate, ess = np.full((2, reweighter.periods + 1, scenarios), [[[centre]], [[forecast.draws]]], float)
    spread[0] = bin_means(ascending, np.ones(forecast.draws), bins)
    sources = np.resize(rng.permutation(forecast.draws), scenarios)
    for time, scenario, kept, weights in reweighter.weights(sources, rng):
        means = bin_means(ascending[kept], weights, bins)
        shift = means.mean()
        spread[time, scenario], estimate[time, scenario] = means - shift, centre + shift
        ess[time, scenario] = weights.sum() ** 2 / (weights @ weights)
    return Outlook(spread, estimate, ess, in_batches(values), forecast.triangle.step / 12)


def expected_ultimates(forecast: Forecast) -> Array:
    """Equation 11.4, `(draw,)`. A model of both measures settles at its incurred amounts."""
    if forecast.lognormal is None:
        raise InputError(f"a risk margin needs a lognormal model such as csr or ipi, which {forecast.model} is not")
    triangle = forecast.triangle
    measure = "incurred" if forecast.beyond is not None else forecast.loss
    fitted = forecast.lognormals[measure]
    variance = fitted.sigma[:, -1] ** 2 * (1 if fitted.rho is None else 1 + fitted.rho[:, -1] ** 2)
    last = np.column_stack([np.exp(fitted.trend(w)[:, -1] + variance / 2) for w in range(len(triangle.origins))])
    return (last - fitted.base(triangle, measure) + triangle.latest_diagonal(measure)).sum(axis=1)


class Reweighter:
    """Equation 11.6: the likelihood of simulated new cells under every draw, with the draws put in `order`."""

    def __init__(self, forecast: Forecast, order: Array) -> None:
        self.forecast = forecast
        triangle = forecast.triangle
        self.cells: dict[int, list[tuple[int, tuple[str, int], Array, Array, Array | None]]] = {}
        self.periods = max(future_periods(triangle, measure).max(initial=0) for measure in forecast.lognormals)
        self.constant = np.zeros((self.periods + 1, len(order)))
        centres = []
        for measure, lognormal in forecast.lognormals.items():
            fitted, future = lognormal.take(order), triangle.future(measure)
            mean = fitted.simulate_logs(triangle, measure, np.zeros((len(order), future.sum()))).T
            scale = np.ascontiguousarray(np.sqrt(0.5) / fitted.sigma.T, np.float32)
            rho = None if fitted.rho is None else np.broadcast_to(fitted.rho, fitted.sigma.shape).T.copy()
            for (w, d), time, row in zip(np.argwhere(future), future_periods(triangle, measure), mean, strict=True):
                follows = rho[d] if rho is not None and w and future[w - 1, d] else None
                cell = (len(centres), (measure, d), (row - row.mean()).astype(np.float32), scale[d], follows)
                self.cells.setdefault(time, []).append(cell)
                self.constant[time] += np.log(scale[d])
                centres.append(row.mean())
        self.centres = np.array(centres)

    def weights(self, sources: Array, rng: np.random.Generator) -> Iterator[tuple[int, int, Array, Array]]:
        """Simulate a scenario from each draw in `sources`; yield `(time, scenario, draws kept, their weights)`."""
        for start in range(0, len(sources), 512):
            logs = self.simulate(sources[start : start + 512], rng)
            for time, scenario, kept, weights in self.given(logs, self.periods):
                yield time, start + scenario, kept, weights

    def simulate(self, sources: Array, rng: np.random.Generator) -> Array:
        """Future `log C` of every measure, `(scenario, cell)`."""
        triangle, parts = self.forecast.triangle, []
        for measure, lognormal in self.forecast.lognormals.items():
            noise = rng.standard_normal((len(sources), triangle.future(measure).sum()))
            parts.append(lognormal.take(sources).simulate_logs(triangle, measure, noise))
        return np.hstack(parts)

    def given(self, logs: Array, periods: int) -> Iterator[tuple[int, int, Array, Array]]:
        """The weights after each of the first `periods` diagonals of `logs`."""
        centred = (logs - self.centres).astype(np.float32)
        constant = self.constant.astype(np.float32)
        for start in range(0, len(logs), SCENARIOS_AT_ONCE):
            y = centred[start : start + SCENARIOS_AT_ONCE]
            log_weights = np.zeros((len(y), constant.shape[1]), np.float32)
            previous: dict[tuple[str, int], Array] = {}
            for time in range(1, periods + 1):
                log_weights += constant[time]
                for cell, column, mean, scale, rho in self.cells.get(time, []):
                    z = y[:, cell, None] - mean
                    z *= scale
                    if rho is not None:
                        z -= rho * previous[column]
                    previous[column] = z
                    log_weights -= z * z
                log_weights -= log_weights.max(axis=1, keepdims=True)
                for scenario, row in enumerate(log_weights, start):
                    kept = np.flatnonzero(row > NEGLIGIBLE_LOG_WEIGHT)
                    yield time, scenario, kept, np.exp(row[kept], dtype=float)
