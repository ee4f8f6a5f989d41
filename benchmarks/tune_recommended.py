"""Fit the constants of the `recommended` model to the cycle panel. It needs JAX, from the `tuning` extra.

Run it as `python benchmarks/tune_recommended.py FOLDS.json`. It writes `runoff/models/recommended/fitted.py`, and to
FOLDS.json the constants that `cross_validate.py` scores: one set without each fold of insurers, and one from the dates
to 2001. Every fit starts afresh from the values in `constants.py`.

It maximises the log density of what followed, on each square and on its latest six origins and ages, with a proper
score for the high outcomes beside it. A total's density is taken as that of a lognormal with its two moments, for
each of seven spreads.
"""

import json
import sys
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from panel import FOLDS, LAST_EARLY_DATE, Panel, latest_corner, squares

from runoff.core.files import write
from runoff.core.triangle import Array, Triangle
from runoff.models.recommended import errors, fitted
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import Grid, History
from runoff.models.recommended.inputs import REAL_LOSS_RATIOS
from runoff.models.recommended.projection import project

# The optimiser, Adam. Steps and batch size trade precision against time.
STEPS = 500
BATCH_SIZE = 256
LEARNING_RATE = 0.06
LONGEST_GRADIENT = 1.5  # a longer one is scaled down, so that no one batch throws the search
ADAM_EPSILON = 1e-4
SIZES = (10, 10, 6)  # the steps take these sizes of triangle in turn

# The objective. A dict is by whether paid is alone, without incurred.
SHRINKAGE = 3e-4  # towards the starting values
UNPRICED_SHARE = {False: 0.2, True: 0.5}  # of a batch, whose premium is hidden
SIDE_WEIGHT = 0.15  # of each other target, against the total at the last age
STRAY_CHANCE = 0.004  # of a total that no model explains, so that none steers the fit
STRAY_CHANCE_BY_ORIGIN = 0.03  # the same for one origin
STRAY_ABOVE = 0.05  # times that: capital is held for the high outcomes, so they are not excused
STRAY_WIDTH = 4  # the scale of those outcomes' Cauchy distribution, in standard deviations of the middle spread
HIGH_SDS = 4  # an outcome is high beyond this many standard deviations of the middle spread
HIGH_WEIGHT = {False: 8, True: 4}  # of the score for the high outcomes
TO_THE_LAST_AGE = 99  # years: more than any square has
PAID = 0  # the positions of the measures in the model's lists
INCURRED = 1

# The model's spread is normal in logs. It is integrated over these points, with these weights.
NODES = np.linspace(-errors.FARTHEST_SPREAD, errors.FARTHEST_SPREAD, 7)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
MIDDLE_NODE = len(NODES) // 2

# The search is over unbounded numbers. These map them to each kind of constant, and back.
FROM_SEARCH = {"positive": jnp.exp, "share": jax.nn.sigmoid, "signed": lambda number: number / 3}
TO_SEARCH = {"positive": np.log, "share": lambda share: np.log(share / (1 - share)), "signed": lambda value: 3 * value}
START = np.array([TO_SEARCH[field.metadata["kind"]](field.default) for field in fields(Constants)])

FITTED_MODULE = '''"""Written by `benchmarks/tune_recommended.py`, from the cycle panel."""

from runoff.models.recommended.constants import Constants

WITH_CASE_RESERVES = {}
PAID_ALONE = {}
'''


class Batch(NamedTuple):
    """Squares as the model takes them, with amounts in a unit near one. It is a tuple so that JAX can trace it.

    Attributes:
        paid: With outcomes, `(square, origin, age)`.
        incurred: The same for incurred.
        exposure: Premium over its mean, or ones, `(square, origin)`.
        priced: 1 with premium and 0 without, `(square,)`.
        per_premium: The unit of the amounts over the mean premium; 0 where that is no loss ratio, `(square,)`.
    """

    paid: Array
    incurred: Array
    exposure: Array
    priced: Array
    per_premium: Array


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of lognormals, one for each of `NODES`: the mean and standard deviation of the log, `(..., node)`."""

    log_mean: Array
    log_sd: Array

    def density(self, values: Array) -> Array:
        """Give the density at positive `values`, `(...)`."""
        values = values[..., None]
        return jax.scipy.stats.norm.pdf(jnp.log(values), self.log_mean, self.log_sd) / values @ NODE_WEIGHTS

    def chance_below(self, values: Array) -> Array:
        return jax.scipy.stats.norm.cdf(jnp.log(values[..., None]), self.log_mean, self.log_sd) @ NODE_WEIGHTS


@dataclass(frozen=True, eq=False)
class Target:
    """The forecast of one measure at one horizon, and what followed. Amounts are above the model's floor.

    Attributes:
        total: Of the sum over origins, `(square, node)`.
        by_origin: Of the origins one by one, `(square, origin, node)`.
        actual: The outcomes, `(square, origin)`.
    """

    total: Mixture
    by_origin: Mixture
    actual: Array

    def total_log_loss(self) -> Array:
        return log_loss(self.total, self.actual.sum(-1), STRAY_CHANCE)


class Tuner:
    """Fits one set of constants to any panel, compiling the gradient only once.

    Args:
        square: Any square of the panel, for its shape.
        paid_alone: Whether the constants are for triangles without incurred losses.
    """

    def __init__(self, square: Triangle, paid_alone: bool) -> None:
        self.paid_alone = paid_alone
        self.grids = {}
        self.gradients = {}
        for size in set(SIZES):
            corner = latest_corner(square, size)
            grid = Grid.of(corner, corner.calendar <= 0)
            self.grids[size] = grid
            self.gradients[size] = jax.jit(jax.grad(partial(objective, grid=grid, paid_alone=paid_alone)))

    def tune(self, panel: Panel) -> dict[str, float]:
        """Minimise `objective` by Adam, with a rate that falls to nothing over the second half of the steps.

        Returns:
            The constants by name, to three significant figures.
        """
        rng = np.random.default_rng(1)
        point = START.copy()
        mean_gradient = np.zeros_like(START)  # Adam's moving averages, over about 10 steps
        mean_square = np.zeros_like(START)  # and about 100
        for step in range(1, STEPS + 1):
            gradient = self._batch_gradient(point, panel, step, rng)
            mean_gradient = 0.9 * mean_gradient + 0.1 * gradient
            mean_square = 0.99 * mean_square + 0.01 * gradient**2
            unbiased_gradient = mean_gradient / (1 - 0.9**step)
            unbiased_square = mean_square / (1 - 0.99**step)
            direction = unbiased_gradient / (np.sqrt(unbiased_square) + ADAM_EPSILON)
            rate = LEARNING_RATE * min(1, 2 * (1 - step / STEPS))
            point -= rate * direction
        return {name: float(f"{value:.3g}") for name, value in asdict(constants_at(point)).items()}

    def _batch_gradient(self, point: Array, panel: Panel, step: int, rng: np.random.Generator) -> Array:
        """Give the clipped gradient at `point` of the search, on a random batch at the size that `step` takes."""
        size = SIZES[step % len(SIZES)]
        sample = panel[rng.integers(len(panel.date), size=BATCH_SIZE)]
        priced = np.arange(BATCH_SIZE) >= BATCH_SIZE * UNPRICED_SHARE[self.paid_alone]
        batch = make_batch(sample, self.grids[size], self.paid_alone, priced)
        gradient = np.array(self.gradients[size](point, batch))
        if not np.isfinite(gradient).all():
            raise FloatingPointError(f"no gradient at step {step}")
        gradient /= max(1, np.linalg.norm(gradient) / LONGEST_GRADIENT)
        return gradient


def main(folds_file: Path) -> None:
    triangles = squares()
    panel = Panel.of(triangles)
    tuners = [Tuner(triangles[0], paid_alone=False), Tuner(triangles[0], paid_alone=True)]
    sources = [constants_source(tuner.tune(panel)) for tuner in tuners]
    write(Path(fitted.__file__), FITTED_MODULE.format(*sources))
    training_rows = {str(fold): panel.fold != fold for fold in range(FOLDS)}
    training_rows["early"] = panel.date <= LAST_EARLY_DATE
    tuned = {name: [tuner.tune(panel[rows]) for tuner in tuners] for name, rows in training_rows.items()}
    write(folds_file, json.dumps(tuned))


def constants_source(values: dict[str, float]) -> str:
    """Write constants as Python. Those that the data did not move, as this form has no use for them, are left out."""
    lines = [f"    {name}={value},\n" for name, value in values.items() if value != getattr(Constants, name)]
    return "Constants(\n" + "".join(lines) + ")"


def constants_at(point: Array) -> Constants:
    """Turn a point of the search, with an unbounded number for each field, into constants."""
    kinds = [field.metadata["kind"] for field in fields(Constants)]
    return Constants(*(FROM_SEARCH[kind](point[position]) for position, kind in enumerate(kinds)))


def make_batch(panel: Panel, grid: Grid, paid_alone: bool, priced: Array) -> Batch:
    """Cut squares to the size of `grid`, and scale them as the model does, in single precision.

    Args:
        panel: The squares.
        grid: The shape of their latest corner.
        paid_alone: Whether the unit must be found without incurred losses.
        priced: False for the squares whose premium is hidden, `(square,)`.
    """
    size = len(grid.years)
    paid = panel.paid[:, -size:, :size]
    incurred = panel.incurred[:, -size:, :size]
    premium = np.where(priced[:, None], panel.premium[:, -size:], 1)
    reported = paid if paid_alone else np.maximum(paid, incurred)
    unit = np.maximum(np.abs(grid.at_latest(reported)).mean(axis=1), 1)
    per_premium = unit / premium.mean(axis=1)
    lowest, highest = REAL_LOSS_RATIOS
    is_loss_ratio = priced & (per_premium > lowest) & (per_premium < highest)
    return Batch(
        paid=np.float32(paid / unit[:, None, None]),
        incurred=np.float32(incurred / unit[:, None, None]),
        exposure=np.float32(premium / premium.mean(axis=1, keepdims=True)),
        priced=np.float32(priced),
        per_premium=np.float32(np.where(is_loss_ratio, per_premium, 0)),
    )


def objective(point: Array, batch: Batch, grid: Grid, paid_alone: bool) -> Array:
    """Score the constants at `point` of the search on a batch of squares of the shape `grid`; lower is better.

    The main target is the paid total at the last age. The others are paid by origin at the last age, the paid total
    after one and three years, and, unless `paid_alone`, the incurred total after one.
    """
    constants = constants_at(point)
    known_paid = batch.paid * grid.known
    known_incurred = None if paid_alone else batch.incurred * grid.known
    history = History(grid, known_paid, known_incurred, batch.exposure, batch.priced, batch.per_premium, xp=jnp)
    projection = project(history, constants)
    central_amounts, floor = errors.central_cells(history, projection, constants)
    loadings = errors.loadings(history, errors.shocks(history, projection, constants))
    origins = np.arange(1, len(grid.years))  # the oldest has nothing to forecast
    floor_amounts = (grid.at_latest(batch.paid) + floor[..., 0])[:, origins]

    def target(measure: int, years: int) -> Target:
        """Forecast `PAID` or `INCURRED` so many years ahead, or at the last age for an origin that reaches it."""
        links = np.minimum(grid.latest[origins] + years - 1, len(grid.starts) - 1)
        central = central_amounts[measure][:, origins, links]
        independent, shared = loadings[measure]
        covariance = error_covariance(independent[:, origins, links], shared[:, origins, links])
        amounts = batch.paid if measure == PAID else batch.incurred
        return make_target(central, covariance, amounts[:, origins, links + 1] - floor_amounts, constants)

    at_last_age = target(PAID, TO_THE_LAST_AGE)
    high_loss = HIGH_WEIGHT[paid_alone] * censored_log_loss(at_last_age.total, at_last_age.actual.sum(-1))
    main_loss = at_last_age.total_log_loss() + high_loss
    side_losses = [
        log_loss(at_last_age.by_origin, at_last_age.actual, STRAY_CHANCE_BY_ORIGIN),
        target(PAID, years=1).total_log_loss(),
        target(PAID, years=3).total_log_loss(),
    ]
    if not paid_alone:
        side_losses.append(target(INCURRED, years=1).total_log_loss())
    return main_loss + SIDE_WEIGHT * sum(side_losses) + SHRINKAGE * ((point - START) ** 2).sum()


def error_covariance(independent: Array, shared: Array) -> Array:
    """Give the covariance of the origins' errors, `(square, origin, origin)`.

    Args:
        independent: Each origin's error for a unit of each shock that it draws for itself, `(square, origin, shock)`.
        shared: The same for the shocks that all origins share.
    """
    origin_count = shared.shape[1]
    return shared @ shared.mT + np.eye(origin_count) * (independent**2).sum(axis=-1)[..., None]


def make_target(central: Array, covariance: Array, actual: Array, constants: Constants) -> Target:
    """Turn central amounts and their errors into lognormals under each spread, matching the total's two moments.

    The tiny numbers that are added keep roots, logs and their gradients finite where an origin has no error.

    Args:
        central: The central amounts above the floor, `(square, origin)`.
        covariance: Of their errors, `(square, origin, origin)`.
        actual: The outcomes above the floor, `(square, origin)`.
        constants: The model's.
    """
    sd = jnp.sqrt(jnp.diagonal(covariance, axis1=1, axis2=2) + 1e-14)
    relative_sd = (sd / central)[:, None]
    spreads = jnp.exp(constants.spread_sd * NODES)[:, None]
    log_sd, log_mean_over_central = errors.log_scale(relative_sd, spreads, constants)  # (square, node, origin)
    means = central[:, None] * jnp.exp(log_mean_over_central)
    to_log_scale = log_sd / sd[:, None]
    relative_covariance = jnp.expm1(covariance[:, None] * to_log_scale[..., None] * to_log_scale[:, :, None])
    total_variance = jnp.einsum("nka,nkab,nkb->nk", means, relative_covariance, means) + 1e-7
    total_log_variance = jnp.log1p(total_variance / means.sum(-1) ** 2)
    by_origin = Mixture((jnp.log(means) - log_sd**2 / 2).mT, (log_sd + 1e-3 / jnp.maximum(means, 0.01)).mT)
    total = Mixture(jnp.log(means.sum(-1)) - total_log_variance / 2, jnp.sqrt(total_log_variance))
    return Target(total, by_origin, actual)


def log_loss(forecast: Mixture, outcomes: Array, stray_chance: float) -> Array:
    """Give minus the mean log density of the outcomes, allowing a `stray_chance` of one that no model explains."""
    positive_outcomes = jnp.maximum(outcomes, 1e-9)
    median = jnp.exp(forecast.log_mean[..., MIDDLE_NODE])
    log_sd = forecast.log_sd[..., MIDDLE_NODE]
    density = forecast.density(positive_outcomes)
    stray_weight = stray_chance * jnp.where(outcomes > median, STRAY_ABOVE, 1)
    stray_density = jax.scipy.stats.cauchy.pdf(outcomes, median, STRAY_WIDTH * median * log_sd)
    return -jnp.log(density + stray_weight * stray_density).mean()


def censored_log_loss(forecast: Mixture, outcomes: Array) -> Array:
    """Give the censored likelihood score (Diks, Panchenko and van Dijk 2011): proper, and only about high outcomes.

    A high outcome is scored by its density, and any other by the chance of not being high.
    """
    threshold = jnp.exp(forecast.log_mean[..., MIDDLE_NODE] + HIGH_SDS * forecast.log_sd[..., MIDDLE_NODE])
    short_of_threshold = jax.lax.stop_gradient(threshold - outcomes)
    censored = outcomes + jnp.maximum(short_of_threshold, 0)
    chance_not_high = forecast.chance_below(censored)
    density = forecast.density(censored)
    least_density = 1e-5 / jax.lax.stop_gradient(censored * forecast.log_sd[..., MIDDLE_NODE])  # keeps the log finite
    return -jnp.log(jnp.where(short_of_threshold > 0, chance_not_high, density + least_density)).mean()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
