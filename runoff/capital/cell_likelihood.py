"""The monograph's equation 11.6: the likelihood of new cells under each of a fixed set of draws."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from runoff.capital.cash_flows import future_periods
from runoff.core.lognormal import Lognormal
from runoff.core.triangle import Array, Triangle

SCENARIOS_AT_ONCE = 8
NEGLIGIBLE_LOG_WEIGHT = -20.0


class _Cell(NamedTuple):
    position: int
    column: tuple[str, int]
    mean: Array  # (draw,), less the cell's centre
    scale: Array  # (draw,): 1 / (sigma sqrt 2)
    rho: Array | None  # (draw,), if the cell above is a future one too


class Reweighter:
    """Future cells are those of each measure in turn, in row order. Time counts steps of `stride` diagonals."""

    def __init__(self, triangle: Triangle, lognormals: Mapping[str, Lognormal], stride: int) -> None:
        self.triangle, self.lognormals = triangle, lognormals
        times = {measure: -(-future_periods(triangle, measure) // stride) for measure in lognormals}
        self.cell_times = np.concatenate(list(times.values()))
        self.times = int(self.cell_times.max())
        draws = len(next(iter(lognormals.values())))
        self._cells: dict[int, list[_Cell]] = {}
        self._constant = np.zeros((self.times + 1, draws), np.float32)
        centres: list[float] = []
        for measure, fitted in lognormals.items():
            future = triangle.future(measure)
            means = fitted.simulate_logs(triangle, measure, np.zeros((draws, future.sum()))).T
            scale = np.ascontiguousarray(np.sqrt(0.5) / fitted.sigma.T, np.float32)
            rho = None if fitted.rho is None else np.broadcast_to(fitted.rho, fitted.sigma.shape).T.copy()
            for (w, d), time, mean in zip(np.argwhere(future), times[measure], means, strict=True):
                follows = rho[d] if rho is not None and w and future[w - 1, d] else None
                cell = _Cell(len(centres), (measure, d), (mean - mean.mean()).astype(np.float32), scale[d], follows)
                self._cells.setdefault(time, []).append(cell)
                self._constant[time] += np.log(scale[d])
                centres.append(mean.mean())
        self._centres = np.array(centres)

    def simulate(self, sources: Array, rng: np.random.Generator) -> Array:
        """One scenario of `log C` from each draw in `sources`, `(scenario, cell)`."""
        parts = []
        for measure, fitted in self.lognormals.items():
            noise = rng.standard_normal((len(sources), self.triangle.future(measure).sum()))
            parts.append(fitted.take(sources).simulate_logs(self.triangle, measure, noise))
        return np.hstack(parts)

    def log_weights(self, logs: Array, times: int) -> Iterator[tuple[int, slice, Array]]:
        """Yield `(time, some scenarios, their log weights)`, each row with a maximum of zero."""
        centred = (logs - self._centres).astype(np.float32)
        for start in range(0, len(logs), SCENARIOS_AT_ONCE):
            y = centred[start : start + SCENARIOS_AT_ONCE]
            log_weights = np.zeros((len(y), self._constant.shape[1]), np.float32)
            previous: dict[tuple[str, int], Array] = {}
            for time in range(1, times + 1):
                log_weights += self._constant[time]
                for cell in self._cells.get(time, []):
                    z = y[:, cell.position, None] - cell.mean
                    z *= cell.scale
                    if cell.rho is not None:
                        z -= cell.rho * previous[cell.column]
                    previous[cell.column] = z
                    log_weights -= z * z
                log_weights -= log_weights.max(axis=1, keepdims=True)
                yield time, slice(start, start + len(y)), log_weights

    def estimates(self, logs: Array, values: Array, times: int) -> Array:
        """Equation 11.7: the weighted mean of `values` at each time from 1, `(time, scenario)`."""
        estimates, centred = np.empty((times, len(logs))), (values - values.mean()).astype(np.float32)
        for time, scenarios, log_weights in self.log_weights(logs, times):
            weights = np.exp(np.maximum(log_weights, 2 * NEGLIGIBLE_LOG_WEIGHT))
            estimates[time - 1, scenarios] = weights @ centred / weights.sum(axis=1)
        return estimates + values.mean()
