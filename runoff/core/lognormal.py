"""This module simulates and scores cells from the posterior of a lognormal model of cumulative losses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import Array, Triangle

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
CELLS_AT_ONCE = 400_000  # draws times cells in one batch: few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Lognormal:
    """These are the posterior draws of a lognormal model of `C[w, d]`, the cumulative loss of origin `w` at age `d`.

        log C[w, d] = offset[w] + level[w] + beta[d] speed[w] + rho[d] e[w - 1, d] + e[w, d],  e ~ N(0, sigma[d])

    The error `e` of a missing or non-positive cell counts as zero. Cells are always listed in row order.

    Attributes:
        offset: The part of each origin's level that is known, `(origin,)`.
        level: The part that is estimated, `(draw, origin)`.
        beta: The development pattern, `(draw, age)` or `(draw, origin, age)`.
        sigma: The standard deviation of the errors, `(draw, age)`.
        speed: What each origin multiplies the pattern by, `(draw, origin)`. None stands for one.
        rho: The share of the previous origin's error that carries over, `(draw, age)` or `(draw, 1)`. None is zero.
        anchored: Whether the modelled development is added to the actual latest amount, as in Cape Cod.
    """

    offset: Array
    level: Array
    beta: Array
    sigma: Array
    speed: Array | None = None
    rho: Array | None = None
    anchored: bool = False

    def __len__(self) -> int:
        """The number of draws."""
        return len(self.level)

    def take(self, draws: Array | slice) -> "Lognormal":
        """Keep only these draws."""
        return replace(
            self,
            level=self.level[draws],
            beta=self.beta[draws],
            sigma=self.sigma[draws],
            speed=None if self.speed is None else self.speed[draws],
            rho=None if self.rho is None else self.rho[draws],
        )

    def trend(self, origin: int) -> Array:
        """The mean of an origin's `log C` before the correlation term, `(draw, age)`."""
        beta = self.beta[:, origin] if self.beta.ndim == 3 else self.beta
        if self.speed is not None:
            beta = beta * self.speed[:, origin, None]
        return (self.level[:, origin, None] + beta).astype(float) + self.offset[origin]

    def residuals(self, values: Array, cells: Array) -> Array:
        """Compute standardised residuals, `(draw, cell)`.

        Args:
            values: Cumulative amounts, `(origin, age)`. With `rho`, unmarked cells bear on the marked ones too.
            cells: True for the cells whose residuals are wanted, `(origin, age)`.
        """
        residuals = np.empty((cells.sum(), len(self)))
        for row in self._rows(values, cells):
            residuals[row.positions] = row.error / row.sigma
        return residuals.T

    def log_density(self, values: Array, cells: Array) -> Array:
        """The normal log density of `log C`, `(draw, cell)`, with no Jacobian. The arguments are `residuals`'."""
        return self.log_density_of(self.residuals(values, cells), cells)

    def log_density_of(self, residuals: Array, cells: Array) -> Array:
        """The same as `log_density`, from the standardised residuals of `cells` where they are already at hand."""
        age_of_cell = np.nonzero(cells)[1]
        return -0.5 * residuals**2 - (np.log(self.sigma) + LOG_ROOT_TWO_PI)[:, age_of_cell]

    def forecast_log_density(self, triangle: Triangle, measure: str, values: Array, cells: Array) -> Array:
        """The same as `log_density` for future `cells`, but given only what `triangle` knew.

        Where the origin before has yet to reach a cell's age, its error there is unknown, and adds to the variance.
        """
        origin_of_cell, age_of_cell = np.nonzero(cells)
        mean = np.concatenate([row.mean for row in self._rows(triangle.known(measure), cells)]).T
        sd = self.sigma[:, age_of_cell]
        if self.rho is not None:
            follows_future_cell = (origin_of_cell > 0) & triangle.future(measure)[origin_of_cell - 1, age_of_cell]
            rho = np.broadcast_to(self.rho, self.sigma.shape)[:, age_of_cell]
            sd = sd * np.sqrt(1 + rho**2 * follows_future_cell)
        residuals = (np.log(values[cells]) - mean) / sd
        return -0.5 * residuals**2 - np.log(sd) - LOG_ROOT_TWO_PI

    def simulate_logs(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """Simulate `log C` at the future cells, `(draw, cell)`, from standard normal `noise` of that shape."""
        logs = np.empty(noise.shape[::-1])
        for row in self._rows(triangle.known(measure), triangle.future(measure), noise.T):
            np.add(row.mean, row.error, out=logs[row.positions])
        return logs.T

    def simulate(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """Simulate development beyond the latest diagonal, `(draw, cell)`, from standard normal `noise`."""
        origin_of_cell = np.nonzero(triangle.future(measure))[0]
        logs = self.simulate_logs(triangle, measure, noise)
        amounts = np.exp(logs, out=logs)
        amounts -= self.base(triangle, measure)[:, origin_of_cell]
        return amounts

    def development(self, triangle: Triangle, measure: str, rng: np.random.Generator) -> Array:
        """Run `simulate` with new noise from `rng`, a batch of draws at a time. The result is in single precision."""
        development = np.empty((len(self), triangle.future(measure).sum()), np.float32)
        batch_size = max(1, CELLS_AT_ONCE // max(1, development.shape[1]))
        for start in range(0, len(self), batch_size):
            batch = slice(start, start + batch_size)
            noise = rng.standard_normal(development[batch].shape)
            development[batch] = self.take(batch).simulate(triangle, measure, noise)
        return development

    def base(self, triangle: Triangle, measure: str) -> Array:
        """What development is measured from, `(draw or 1, origin)`: the latest amount, or if anchored its mean."""
        if not self.anchored:
            return triangle.latest_diagonal(measure)[None]
        log_means = [
            self.trend(origin)[:, age] + self.sigma[:, age] ** 2 / 2
            for origin, age in enumerate(triangle.latest_age(measure))
        ]
        return np.exp(np.column_stack(log_means))

    def _rows(self, values: Array, cells: Array, noise: Array | None = None) -> Iterator["_Row"]:
        """Yield the means and errors of the marked cells, one origin at a time from the oldest.

        Args:
            values: Cumulative amounts, `(origin, age)`.
            cells: True for the cells that are wanted, `(origin, age)`.
            noise: Standard normal, `(cell, draw)`. With it the marked cells' errors are simulated, and without it
                they are those of `values`.
        """
        parameters = _DrawsLast.of(self)
        logs = log_positive(values)
        previous_errors = np.zeros(1)
        start = 0
        for origin, marked in enumerate(cells):
            positions = slice(start, start + marked.sum())
            start = positions.stop
            sigma = parameters.sigma[marked]
            simulated = None if noise is None else noise[positions] * sigma
            if parameters.rho is None:
                mean = parameters.trend(origin, marked)
                error = _observed_errors(logs[origin, marked], mean) if simulated is None else simulated
                yield _Row(positions, mean, error, sigma)
            else:  # the next origin needs this one's error at every age, marked or not
                mean = parameters.trend(origin, slice(None))
                mean += parameters.rho * previous_errors
                errors = _observed_errors(logs[origin], mean)
                if simulated is not None:
                    errors[marked] = simulated
                error = errors[marked] if simulated is None else simulated
                yield _Row(positions, mean[marked], error, sigma)
                previous_errors = errors


def log_positive(values: Array) -> Array:
    """The log of each positive amount, and NaN elsewhere."""
    return np.log(np.where(values > 0, values, np.nan))


@dataclass(frozen=True, eq=False)
class _Row:
    """These are the marked cells of one origin, on the log scale. Each array is `(cell, draw)`."""

    positions: slice  # among the marked cells of all origins
    mean: Array
    error: Array
    sigma: Array


@dataclass(frozen=True, eq=False)
class _DrawsLast:
    """These are a `Lognormal`'s parameters with the draws on the last axis, as NumPy is slow on short rows."""

    offset: Array
    level: Array
    beta: Array
    sigma: Array
    speed: Array | None
    rho: Array | None

    @classmethod
    def of(cls, fitted: Lognormal) -> "_DrawsLast":
        return cls(
            offset=fitted.offset,
            level=_move_draws_last(fitted.level),
            beta=_move_draws_last(fitted.beta),
            sigma=_move_draws_last(fitted.sigma),
            speed=None if fitted.speed is None else _move_draws_last(fitted.speed),
            rho=None if fitted.rho is None else _move_draws_last(fitted.rho),
        )

    def trend(self, origin: int, ages: Array | slice) -> Array:
        """The mean of an origin's `log C` at the chosen ages, before the correlation term, `(age, draw)`."""
        beta = self.beta[origin, ages] if self.beta.ndim == 3 else self.beta[ages]
        if self.speed is not None:
            beta = beta * self.speed[origin]
        return np.add(self.level[origin] + beta, self.offset[origin], dtype=float)


def _move_draws_last(parameter: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(parameter, 0, -1))


def _observed_errors(logs: Array, mean: Array) -> Array:
    """Subtract `mean`, `(age, draw)`, from one origin's `logs`, `(age,)`. A missing log has an error of zero."""
    errors = logs[:, None] - mean
    errors[np.isnan(logs)] = 0
    return errors
