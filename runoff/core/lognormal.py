"""Posterior draws of a lognormal model of cumulative losses."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array, Triangle

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
CELLS_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Lognormal:
    """`log C[w, d] = offset[w] + level[w] + beta[d] speed[w] + rho[d] e[w - 1, d] + e[w, d]`, `e ~ N(0, sigma[d])`.

    The error of a missing or non-positive cell counts as zero.
    """

    offset: Array  # (origin,)
    level: Array  # (draw, origin)
    beta: Array  # (draw, age), or (draw, origin, age)
    sigma: Array  # (draw, age)
    speed: Array | None = None  # (draw, origin)
    rho: Array | None = None  # (draw, age), or (draw, 1)
    anchored: bool = False  # as in Cape Cod: add the modelled development to the actual latest amount

    def __len__(self) -> int:
        return len(self.level)

    def take(self, draws: Array | slice) -> "Lognormal":
        speed, rho = (None if part is None else part[draws] for part in (self.speed, self.rho))
        return Lognormal(self.offset, self.level[draws], self.beta[draws], self.sigma[draws], speed, rho, self.anchored)

    def trend(self, origin: int) -> Array:
        """The mean of an origin's `log C` before the correlation term, `(draw, age)`."""
        beta = self.beta[:, origin] if self.beta.ndim == 3 else self.beta
        if self.speed is not None:
            beta = beta * self.speed[:, origin, None]
        return (self.level[:, origin, None] + beta).astype(float) + self.offset[origin]

    def residuals(self, values: Array, cells: Array) -> Array:
        """Standardised residuals of the marked cells, `(draw, cell)`, given all of `values`."""
        parts, error = [], np.zeros(1)
        for origin, logged in enumerate(log_positive(values)):
            error = np.where(np.isnan(logged), 0.0, logged - self._mean(origin, error))
            parts.append(error[:, cells[origin]] / self.sigma[:, cells[origin]])
        return np.concatenate(parts, axis=1)

    def log_density(self, values: Array, cells: Array) -> Array:
        """The normal log density of `log C` at the marked cells, `(draw, cell)`. There is no Jacobian."""
        return self.log_density_of(self.residuals(values, cells), cells)

    def log_density_of(self, residuals: Array, cells: Array) -> Array:
        return -0.5 * residuals**2 - (np.log(self.sigma) + LOG_ROOT_TWO_PI)[:, np.nonzero(cells)[1]]

    def simulate_logs(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """`log C` at the future cells, `(draw, cell)`, from standard normal `noise` of that shape."""
        future = triangle.future(measure)
        shocks = np.split(noise, np.cumsum(future.sum(axis=1))[:-1], axis=1)
        parts, error = [], np.zeros(1)
        for origin, logged in enumerate(log_positive(triangle.known(measure))):
            mean, ahead = self._mean(origin, error), future[origin]
            error = np.where(np.isnan(logged), 0.0, logged - mean)
            error[:, ahead] = shocks[origin] * self.sigma[:, ahead]
            parts.append(mean[:, ahead] + error[:, ahead])
        return np.concatenate(parts, axis=1)

    def simulate(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """Development beyond the latest diagonal at the future cells, `(draw, cell)`."""
        origin = np.nonzero(triangle.future(measure))[0]
        return np.exp(self.simulate_logs(triangle, measure, noise)) - self.base(triangle, measure)[:, origin]

    def development(self, triangle: Triangle, measure: str, rng: np.random.Generator) -> Array:
        """`simulate` with new noise, in single precision. A few draws at a time stay in the processor's cache."""
        cells = np.empty((len(self), triangle.future(measure).sum()), np.float32)
        size = max(1, CELLS_AT_ONCE // max(1, cells.shape[1]))
        for some in (slice(start, start + size) for start in range(0, len(self), size)):
            cells[some] = self.take(some).simulate(triangle, measure, rng.standard_normal(cells[some].shape))
        return cells

    def base(self, triangle: Triangle, measure: str) -> Array:
        """What development is measured from, `(draw or 1, origin)`."""
        if not self.anchored:
            return triangle.latest_diagonal(measure)[None]
        ages = enumerate(triangle.latest_age(measure))
        return np.exp(np.column_stack([self.trend(w)[:, d] + self.sigma[:, d] ** 2 / 2 for w, d in ages]))

    def _mean(self, origin: int, previous_error: Array) -> Array:
        return self.trend(origin) if self.rho is None else self.trend(origin) + self.rho * previous_error


def log_positive(values: Array) -> Array:
    """The log of each positive amount, and NaN elsewhere."""
    return np.log(np.where(values > 0, values, np.nan))
