"""The residual bootstrap that the ODP, Bornhuetter-Ferguson, Cape Cod and GLM models share.

Each draw puts resampled residuals on the fitted increments to make a pseudo triangle, refits the model to that, and
adds process error to the future means (England and Verrall 2002).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.seed_stability import marked_unstable
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array
from runoff.models.base import Request
from runoff.models.bootstrap.residuals import (
    NEGLIGIBLE,
    FittedIncrements,
    ResamplingOptions,
    Residuals,
    adjusted_residuals,
)

CHUNK_ELEMENTS = 250_000  # draws times cells, which bounds the memory; a change alters the draws
LEAST_VOLUME = 0.25  # of the fitted one: a pseudo triangle with less behind any factor is drawn again
MOST_REDRAWS = 50  # of one pseudo triangle; after that the fitted triangle stands in
MOST_REDRAWN = 1 / 3  # of the draws; beyond it the fit is unstable
# A fit is also unstable if the usual number of draws would leave its mean in doubt by this share of the unpaid amount.
USUAL_DRAWS = 10_000
LARGEST_MC_ERROR = 0.01
LARGEST_SHAPE = 1e15  # beyond the Poisson sampler, and with no noise to speak of
SHAPE_DECIMALS = 9  # rounding hides the last bits, which a change of currency unit would alter


class _Resample(NamedTuple):
    """Pseudo increments, `(origin, age, draw)`, and how many of those triangles had to be drawn again."""

    increments: Array
    redrawn: int


@dataclass(frozen=True, eq=False)
class _Resampler:
    """Draws the pseudo triangles of one fit.

    Attributes:
        is_past: `(origin, age)`, the cells that get a residual.
        fitted: `(origin, age)`, the fitted increments, with zero in future cells.
        links: `(origin, link)`, the pairs of cells that the factors rest on.
        pool: The residuals to draw from.
        residual_size: `(past cell, 1)`, the amount that a residual of 1 adds to each cell.
        pool_positions: Where lines are synchronised, each past cell's position in the pool, or -1 if it has no
            residual. Cells are then drawn in place of residuals, so that lines of one shape draw the same ones.
        rng: This fit's own generator.
    """

    is_past: Array
    fitted: Array
    links: Array
    pool: Array
    residual_size: Array
    pool_positions: Array | None
    rng: np.random.Generator

    @classmethod
    def of(
        cls,
        model: FittedIncrements,
        residuals: Residuals,
        future: Array,
        options: ResamplingOptions,
        rng: np.random.Generator,
    ) -> "_Resampler":
        """Pool the residuals of a fit whose cells to forecast are `future`, `(origin, age)`."""
        pool = residuals.values[~np.isnan(residuals.values)]
        if options.centre and len(pool):
            pool = pool - pool.mean()
        pool_positions = None
        if options.synchronise:
            has_residual = ~np.isnan(residuals.values[~future])
            pool_positions = np.where(has_residual, np.cumsum(has_residual) - 1, -1)
        return cls(
            is_past=~future,
            fitted=np.where(future, 0, model.fitted),
            links=model.links,
            pool=pool,
            residual_size=(residuals.unit_sd / residuals.hetero)[~future][:, None],
            pool_positions=pool_positions,
            rng=rng,
        )

    def resample(self, draws: int, picker: np.random.Generator) -> _Resample:
        """Draw pseudo triangles with `picker`, and draw those that are too thin again with this fit's own generator."""
        pseudo = self._pseudo_triangles(draws, picker)
        thin = np.flatnonzero(self._is_too_thin(pseudo))
        redrawn = len(thin)
        for _ in range(MOST_REDRAWS):
            if not len(thin):
                break
            pseudo[:, :, thin] = self._pseudo_triangles(len(thin), self.rng)
            thin = thin[self._is_too_thin(pseudo[:, :, thin])]
        pseudo[:, :, thin] = self.fitted[:, :, None]
        return _Resample(pseudo, redrawn)

    def _pseudo_triangles(self, draws: int, picker: np.random.Generator) -> Array:
        """The fitted increments plus resampled residuals, `(origin, age, draw)`."""
        noise = np.zeros((*self.is_past.shape, draws))
        if len(self.pool):
            noise[self.is_past] = self.pool[self._picks(draws, picker)] * self.residual_size
        return noise + self.fitted[:, :, None]

    def _picks(self, draws: int, picker: np.random.Generator) -> Array:
        """Positions in the pool, `(past cell, draw)`. Any residual stands in for a picked cell that has none."""
        shape = (self.is_past.sum(), draws)
        if self.pool_positions is None:
            return picker.integers(len(self.pool), size=shape)
        picks = self.pool_positions[picker.integers(len(self.pool_positions), size=shape)]
        stand_ins = self.rng.integers(len(self.pool), size=shape)
        return np.where(picks >= 0, picks, stand_ins)

    def _is_too_thin(self, pseudo: Array) -> Array:
        """For each pseudo triangle, whether a factor's numerator or denominator has all but vanished, `(draw,)`.

        Dividing by a sum that can be near zero leaves a bootstrap with no mean or variance to converge to.
        """
        ages = np.arange(self.fitted.shape[1])
        link_starts = ages[:-1, None, None]
        # Which increments are in each sum, `(link, origin, age)`.
        in_denominator = self.links.T[:, :, None] * (ages <= link_starts)
        in_numerator = self.links.T[:, :, None] * (ages <= link_starts + 1)
        in_sum = np.concatenate([in_denominator, in_numerator])
        in_sum = in_sum.reshape(len(in_sum), -1).astype(float)
        fitted_volumes = in_sum @ self.fitted.ravel()
        is_positive = fitted_volumes > 0
        volumes = in_sum[is_positive] @ pseudo.reshape(self.fitted.size, -1)
        return (volumes < LEAST_VOLUME * fitted_volumes[is_positive, None]).any(axis=0)


def bootstrap(request: Request[Any], model: FittedIncrements, unit: Array, notices: tuple[Notice, ...]) -> Forecast:
    """Resample, refit and add process error.

    Args:
        request: Its options include those of `ResamplingOptions`.
        model: The fit to the actual triangle.
        unit: `(origin,)`, what each origin's simulated amounts are multiplied by.
        notices: Those that the forecast is to carry.
    """
    triangle = request.triangle
    options = request.options
    rng = request.rng()
    future = triangle.future(request.loss)
    residuals = adjusted_residuals(triangle, model, future, options)
    resampler = _Resampler.of(model, residuals, future, options, rng)
    shared_seed = derive_seed(request.run_seed, "synchronised", triangle.starts, triangle.ages)
    picker = np.random.default_rng(shared_seed) if options.synchronise else rng

    origin, age = np.nonzero(future)
    scale_by_cell = (residuals.scale / residuals.hetero**2)[age, None]
    development = np.empty((request.draws, len(age)), np.float32)
    chunk_size = max(1, CHUNK_ELEMENTS // future.size)
    redrawn = 0
    for start in range(0, request.draws, chunk_size):
        draws = min(chunk_size, request.draws - start)
        resample = resampler.resample(draws, picker)
        redrawn += resample.redrawn
        means = model.project(resample.increments)
        increments = _with_process_error(means, scale_by_cell, model.power, options, rng)
        development[start : start + draws] = accumulated(increments * unit[origin, None], future)

    details = {
        "fitted": model.fitted * unit[:, None],
        "residuals": residuals.values,
        "scale": np.array(residuals.scale),
        "parameters": np.array(residuals.parameters),
        "redrawn": np.array(redrawn / request.draws),
    }
    if options.synchronise:
        details["synchronised"] = np.array(shared_seed)
    return _with_stability_checked(Forecast(triangle, request.loss, development, details=details, notices=notices))


def _with_process_error(
    means: Array, scale: Array, power: float, options: ResamplingOptions, rng: np.random.Generator
) -> Array:
    """Draw future increments around their `means`, `(cell, draw)`, with variance `scale |mean|^power`.

    `scale` is `(cell, 1)`. The draws are normal at a power of 0, and gamma at any other, except that at a power of 1
    the options may ask for a multiple of a Poisson.
    """
    if options.negative_means == "zero":
        means = np.maximum(means, 0)
    if not scale.any():
        return means
    if power == 0:
        return means + np.sqrt(scale) * rng.standard_normal(means.shape)

    size = np.abs(means)
    variance_to_mean = scale if power == 1 else scale * size ** (power - 1)
    shape = np.divide(size, variance_to_mean, out=np.zeros_like(size), where=variance_to_mean > 0)
    shape = np.round(shape, SHAPE_DECIMALS)
    is_noiseless = shape > LARGEST_SHAPE
    draw = rng.poisson if options.process == "poisson" and power == 1 else rng.standard_gamma
    drawn = variance_to_mean * draw(np.where(is_noiseless, 0, shape))
    amounts = np.where(is_noiseless, size, drawn)
    if options.negative_means == "shift":
        return amounts + 2 * np.minimum(means, 0)  # from a mean of `size` to one of `-size`
    return np.copysign(amounts, means)


def _with_stability_checked(forecast: Forecast) -> Forecast:
    """Mark as unstable a bootstrap that describes too few of its own resamples, or whose mean is lost in its noise."""
    redrawn = float(forecast.details["redrawn"])
    if redrawn > MOST_REDRAWN:
        return marked_unstable(
            forecast,
            f"The triangle is too thin for this bootstrap: {redrawn:.0%} of its resamples left a factor with next to "
            "no volume, and were drawn again. Try mack or recommended.",
        )
    total = forecast.total()
    unpaid = total.mean() - np.nan_to_num(latest_of(forecast.triangle, "paid")).sum()
    error_of_mean = total.std() / np.sqrt(max(forecast.draws, USUAL_DRAWS))
    if error_of_mean > LARGEST_MC_ERROR * abs(unpaid) + NEGLIGIBLE * abs(total.mean()):
        return marked_unstable(
            forecast, "The standard error is larger than the unpaid amount, whose mean so needs more draws."
        )
    return forecast
