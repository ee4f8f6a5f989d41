"""Posterior draws of a lognormal model of cumulative losses."""

from collections.abc import Iterator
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
        result = np.empty((cells.sum(), len(self)))
        for place, _, error, sigma in self._by_origin(values, cells):
            result[place] = error / sigma
        return result.T

    def log_density(self, values: Array, cells: Array) -> Array:
        """The normal log density of `log C` at the marked cells, `(draw, cell)`. There is no Jacobian."""
        return self.log_density_of(self.residuals(values, cells), cells)

    def log_density_of(self, residuals: Array, cells: Array) -> Array:
        return -0.5 * residuals**2 - (np.log(self.sigma) + LOG_ROOT_TWO_PI)[:, np.nonzero(cells)[1]]

    def simulate_logs(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """`log C` at the future cells, `(draw, cell)`, from standard normal `noise` of that shape."""
        result = np.empty(noise.shape[::-1])
        for place, mean, error, _ in self._by_origin(triangle.known(measure), triangle.future(measure), noise.T):
            np.add(mean, error, out=result[place])
        return result.T

    def simulate(self, triangle: Triangle, measure: str, noise: Array) -> Array:
        """Development beyond the latest diagonal at the future cells, `(draw, cell)`."""
        origin = np.nonzero(triangle.future(measure))[0]
        logs = self.simulate_logs(triangle, measure, noise)
        return np.subtract(np.exp(logs, out=logs), self.base(triangle, measure)[:, origin], out=logs)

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

    def _by_origin(
        self, values: Array, cells: Array, noise: Array | None = None
    ) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Each origin's place among the marked cells, and their means, errors and sigmas, `(cell, draw)`.

        The errors come from `noise` if there is any. Draws come last, as NumPy is slow on short rows.
        """
        level, beta, sigma = map(_draws_last, (self.level, self.beta, self.sigma))
        speed, rho = (None if part is None else _draws_last(part) for part in (self.speed, self.rho))
        error, end = np.zeros(1), 0
        for origin, (logged, marked) in enumerate(zip(log_positive(values), cells, strict=True)):
            ages, own = (marked, slice(None)) if rho is None else (slice(None), marked)  # rho carries every age's error
            place, end = slice(end, end + marked.sum()), end + marked.sum()
            slope = (beta[origin] if beta.ndim == 3 else beta)[ages]
            mean = np.add(
                level[origin] + (slope if speed is None else slope * speed[origin]), self.offset[origin], dtype=float
            )
            if rho is not None:
                mean += rho * error
            if noise is None or rho is not None:
                error = logged[ages, None] - mean
                error[np.isnan(logged[ages])] = 0
            if noise is None:
                yield place, mean[own], error[own], sigma[marked]
                continue
            drawn = noise[place] * sigma[marked]
            if rho is not None:
                error[marked] = drawn
            yield place, mean[own], drawn, sigma[marked]


def _draws_last(part: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(part, 0, -1))


def log_positive(values: Array) -> Array:
    """The log of each positive amount, and NaN elsewhere."""
    return np.log(np.where(values > 0, values, np.nan))
