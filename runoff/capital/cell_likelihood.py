"""This module weights a fixed set of posterior draws by the likelihood of new cells (Meyers 2019, equation 11.6)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runoff.capital.horizons import cell_times
from runoff.core.lognormal import Lognormal
from runoff.core.triangle import Array, Triangle

SCENARIOS_AT_ONCE = 8  # trades the size of each (scenario, draw) array against the overhead of a Python loop
NEGLIGIBLE_LOG_WEIGHT = -20.0  # about two billionths of the largest weight
LOWEST_LOG_WEIGHT = 2 * NEGLIGIBLE_LOG_WEIGHT  # lower ones are raised to this, so that none underflows


class LogWeights(NamedTuple):
    """These are the draws' log weights in some scenarios, given the cells that are known at one time.

    Attributes:
        time: The steps since the valuation date.
        scenarios: Which scenarios they are.
        values: `(scenario, draw)`, with a maximum of zero in each row. The next time overwrites them.
    """

    time: int
    scenarios: slice
    values: Array


@dataclass(frozen=True, eq=False)
class _Cell:
    """This is one future cell's normal distribution of `log C`, under each draw.

    Attributes:
        position: Its place among the future cells.
        column: Its measure and its age's position, which it shares with the cell above.
        centre: Its mean over all draws. Taking that off keeps single precision accurate.
        mean: Its mean less that centre, `(draw,)`.
        scale: `1 / (sigma sqrt 2)`, `(draw,)`.
        rho: The weight of the error in the cell above, `(draw,)`, if that is a future cell too.
    """

    position: int
    column: tuple[str, int]
    centre: float
    mean: Array
    scale: Array
    rho: Array | None


class Reweighter:
    """A reweighter simulates a lognormal fit's future cells, and weights its draws as those cells become known.

    The axis `cell` has the future cells of each measure in turn, in row order.

    Attributes:
        triangle: The data.
        lognormals: The posterior draws, by measure.
        cell_times: The time, from 1, at which each cell becomes known, `(cell,)`.
        step_count: The steps until all are known.
    """

    def __init__(self, triangle: Triangle, lognormals: Mapping[str, Lognormal], stride: int) -> None:
        """Prepare each future cell's density. Time counts steps of `stride` diagonals."""
        self.triangle = triangle
        self.lognormals = lognormals
        times = cell_times(triangle, stride)
        self.cell_times = np.concatenate([times[triangle.future(measure)] for measure in lognormals])
        self.step_count = int(self.cell_times.max())

        cells: list[_Cell] = []
        for measure, lognormal in lognormals.items():
            cells += _future_cells(triangle, measure, lognormal, first_position=len(cells))
        self._centres = np.array([cell.centre for cell in cells])
        self._draw_count = len(cells[0].mean)
        self._cells_by_time: dict[int, list[_Cell]] = {}
        # The part of each time's log density that does not depend on the cells' values, (time, draw).
        self._log_scales = np.zeros((self.step_count + 1, self._draw_count), np.float32)
        for cell, time in zip(cells, self.cell_times, strict=True):
            self._cells_by_time.setdefault(time, []).append(cell)
            self._log_scales[time] += np.log(cell.scale)

    def simulate(self, sources: Array, rng: np.random.Generator) -> Array:
        """Simulate one scenario of `log C` from each of the draws in `sources`, `(scenario, cell)`."""
        by_measure = []
        for measure, lognormal in self.lognormals.items():
            noise = rng.standard_normal((len(sources), self.triangle.future(measure).sum()))
            by_measure.append(lognormal.take(sources).simulate_logs(self.triangle, measure, noise))
        return np.hstack(by_measure)

    def log_weights(self, logs: Array, times: int) -> Iterator[LogWeights]:
        """Yield the draws' log weights at each time, for a few scenarios after another (equation 11.6).

        Args:
            logs: The scenarios' `log C`, `(scenario, cell)`.
            times: The last time that is wanted. The first is 1.
        """
        centred = (logs - self._centres).astype(np.float32)
        for start in range(0, len(logs), SCENARIOS_AT_ONCE):
            chunk = centred[start : start + SCENARIOS_AT_ONCE]
            log_weights = np.zeros((len(chunk), self._draw_count), np.float32)
            errors_above: dict[tuple[str, int], Array] = {}
            for time in range(1, times + 1):
                log_weights += self._log_scales[time]
                for cell in self._cells_by_time.get(time, []):
                    scaled_error = chunk[:, cell.position, None] - cell.mean
                    scaled_error *= cell.scale
                    if cell.rho is not None:
                        scaled_error -= cell.rho * errors_above[cell.column]
                    errors_above[cell.column] = scaled_error
                    log_weights -= scaled_error * scaled_error
                log_weights -= log_weights.max(axis=1, keepdims=True)
                yield LogWeights(time, slice(start, start + len(chunk)), log_weights)

    def estimates(self, logs: Array, values: Array, times: int) -> Array:
        """Return the weighted mean of `values` at each time from 1, `(time, scenario)` (equation 11.7).

        Args:
            logs: The scenarios' `log C`, `(scenario, cell)`.
            values: What is estimated, such as the expected ultimate, `(draw,)`.
            times: The last time that is wanted.
        """
        centred = (values - values.mean()).astype(np.float32)
        estimates = np.empty((times, len(logs)))
        for time, scenarios, log_weights in self.log_weights(logs, times):
            weights = np.exp(np.maximum(log_weights, LOWEST_LOG_WEIGHT))
            estimates[time - 1, scenarios] = weights @ centred / weights.sum(axis=1)
        return estimates + values.mean()


def _future_cells(triangle: Triangle, measure: str, lognormal: Lognormal, first_position: int) -> list[_Cell]:
    """Describe one measure's future cells in row order, and number them from `first_position`."""
    future = triangle.future(measure)
    no_noise = np.zeros((len(lognormal), future.sum()))
    means_by_cell = lognormal.simulate_logs(triangle, measure, no_noise).T
    scale_by_age = np.ascontiguousarray(np.sqrt(0.5) / lognormal.sigma.T, np.float32)
    rho_by_age = None
    if lognormal.rho is not None:
        rho_by_age = np.broadcast_to(lognormal.rho, lognormal.sigma.shape).T.copy()
    cells: list[_Cell] = []
    for (origin, age), means in zip(np.argwhere(future), means_by_cell, strict=True):
        follows_a_future_cell = origin > 0 and future[origin - 1, age]
        centre = means.mean()
        cell = _Cell(
            position=first_position + len(cells),
            column=(measure, age),
            centre=centre,
            mean=(means - centre).astype(np.float32),
            scale=scale_by_age[age],
            rho=rho_by_age[age] if rho_by_age is not None and follows_a_future_cell else None,
        )
        cells.append(cell)
    return cells
