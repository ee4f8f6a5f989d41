"""The priors of the lognormal models, and a triangle as their Stan programs take it.

The names are those of Meyers (2019). A cell's mean log loss ratio is `logelr + alpha[w] + beta[d]`, for origin `w` at
age `d`, and its variance is the sum of the steps `a` from that age on.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from runoff.core.lognormal import log_positive
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.exposure import LossRatioOptions, expected_loss_ratios, exposure
from runoff.models.cross_classified.scaling import gamma_guess, rho_spread

WIDE_SD = 10**0.5  # the monograph's priors have a variance of 10
INFORMATIVE_SD = 1.0  # the widest prior on alpha that can place an origin with no data
SPARE_CELLS = 3  # beyond one for each level and beta, to estimate the variance from
MOST_CELLS_LISTED = 10
# Rounding hides the last bits, which a change of currency unit would alter and NUTS would amplify.
DATA_DECIMALS = 9
PRECISION_DECIMALS = 12


class BasePriors(LossRatioOptions):
    """The priors that every lognormal model has. The defaults are the monograph's.

    Attributes:
        logelr_mean: The mean of the normal prior on the log of the expected loss ratio.
        logelr_sd: Its standard deviation.
        beta_sd: That of each age's effect, around zero.
        a_min: The least step of the variance, per year. Without it, flat late development has a degenerate posterior.
        a_max: The largest. The steps are uniform between the two.
    """

    logelr_mean: float = -0.4
    logelr_sd: PositiveFloat = WIDE_SD
    beta_sd: PositiveFloat = WIDE_SD
    a_min: PositiveFloat = 1e-5
    a_max: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.a_min >= self.a_max:
            raise ValueError("a_min must be below a_max")
        return self


class LevelPriors(BasePriors):
    """The priors of a model in which each origin has its own effect, which is normal around zero with `alpha_sd`."""

    alpha_sd: PositiveFloat = WIDE_SD


class SettlementPriors(LevelPriors):
    """The priors of a model whose settlement rate changes each year by gamma, normal around zero with `gamma_sd`."""

    gamma_sd: float = Field(0.05, gt=0, le=0.25)


class CorrelationPriors(LevelPriors):
    """The priors of a model with correlated origins, where `rho = 2 Beta(rho_shape, rho_shape) - 1`."""

    rho_shape: float = Field(2.0, ge=1)


class Priors(SettlementPriors, CorrelationPriors):
    """Every prior of the monograph's models. Each model takes those that it uses."""


@dataclass(frozen=True, eq=False)
class LogData:
    """A triangle's log loss ratios less their prior mean, which are what a lognormal model fits.

    Attributes:
        triangle: Where they come from.
        priors: All of them, with defaults for those that the model does not take.
        log_exposure: `(origin,)`.
        prior_mean: `(origin,)`, of `logelr + alpha`.
        y: By measure, `(origin, age)`; NaN where the amount is missing or not positive.
        free_first_alpha: Whether the first origin has an alpha. The monograph fixes that at zero.
    """

    triangle: Triangle
    priors: Priors
    log_exposure: Array
    prior_mean: Array
    y: dict[str, Array]
    free_first_alpha: bool = False

    @property
    def offset(self) -> Array:
        """What is added to `y` to give the log of the amount, `(origin,)`."""
        return self.log_exposure + self.prior_mean

    @property
    def span(self) -> Array:
        """The years that each age's `a` stands for. The last is always one, so the final variance ignores the grain."""
        return np.append(np.full(len(self.triangle.ages) - 1, self.triangle.step / 12), 1.0)

    @property
    def loading(self) -> Array:
        """The matrix that makes `logelr + alpha[w]` of independent standard normals, `(origin, coefficient)`."""
        first_with_alpha = 0 if self.free_first_alpha else 1
        of_alphas = self.priors.alpha_sd * np.eye(len(self.offset))[:, first_with_alpha:]
        of_logelr = np.full(len(of_alphas), self.priors.logelr_sd)
        return np.column_stack([of_logelr, of_alphas])

    def sigma(self, a: Array) -> Array:
        """Each age's standard deviation, from the steps of the variance. Both are `(draw, age)`."""
        return np.sqrt(np.cumsum((a * self.span)[:, ::-1], axis=1)[:, ::-1])

    def speed(self, gamma: Array) -> Array:
        """Each origin's multiplier of beta, `(draw, origin)`, from the yearly change in settlement rate, `(draw,)`."""
        return (1 - gamma[:, None]) ** self.triangle.years

    def ages_with_holes(self, measure: str) -> Array:
        """For each age, whether an origin has a cell there and an older one has none."""
        seen = ~np.isnan(self.y[measure])
        return np.asarray((seen[1:] & ~seen[:-1]).any(axis=0))

    def shared_data(self) -> dict[str, Any]:
        """The data of `include/shared_data.stan`: the shape, and the priors."""
        prior_names = {"logelr_sd", "alpha_sd", "beta_sd", "gamma_sd", "rho_shape", "a_min", "a_max"}
        return {
            "W": len(self.offset),
            "D": len(self.span),
            "years": self.triangle.years,
            "span": self.span,
            "level_precision": np.round(np.linalg.inv(self.loading @ self.loading.T), PRECISION_DECIMALS),
            **self.priors.model_dump(include=prior_names),
        }

    def cells_data(self, measure: str) -> dict[str, Any]:
        """The data of `include/cells_data.stan`, for a measure with independent errors."""
        y = self.y[measure]
        gamma = gamma_guess(y, self.triangle.years, self.priors.gamma_sd, self.priors.a_min)
        return {"y": np.nan_to_num(y), "seen": 1.0 - np.isnan(y), "gamma_near": gamma.mean, "gamma_spread": gamma.sd}

    def runs_data(self, measure: str) -> dict[str, Any]:
        """The data of `include/runs_data.stan`, for a measure with correlated errors.

        A run is an unbroken stretch of origins that have a cell at one age. Errors are correlated only within it.
        """
        y = self.y[measure]
        origins, ages = y.shape
        seen = ~np.isnan(y)
        seen_above = np.vstack([np.zeros_like(seen[0]), seen[:-1]])
        starts_run = seen & ~seen_above
        run_age, first_origin = np.nonzero(starts_run.T)
        run_number = np.cumsum(starts_run, axis=0)  # within its age
        in_run = seen[:, run_age] & (run_number[:, run_age] == run_number[first_origin, run_age])
        return {
            "S": len(run_age),
            "run_y": np.where(in_run, y[:, run_age], 0.0),
            "run_seen": in_run.astype(float),
            "run_age": np.eye(ages)[run_age],
            "shift": np.eye(origins, k=-1),
            "rho_spread": rho_spread(y),
        }

    def notices(self) -> tuple[Notice, ...]:
        """Name the cells of each measure that are left out for not being positive."""
        notices = []
        for measure in self.y:
            cells = self.triangle.cells(self.triangle.known(measure) <= 0)
            if cells:
                text = (
                    "Left out of the fit, as a lognormal model needs positive amounts: "
                    f"{measure}, {listed(cells, MOST_CELLS_LISTED)}."
                )
                notices.append(Notice("cells_left_out", text))
        return tuple(notices)


def log_data(triangle: Triangle, measures: tuple[str, ...], options: BasePriors) -> LogData:
    """Prepare these measures of a triangle, refusing one whose forecast would rest on a wide prior and no data."""
    priors = Priors(**{name: value for name, value in options if name in Priors.model_fields})
    log_exposure = np.log(exposure(triangle, measures[0], priors))
    loss_ratios = expected_loss_ratios(triangle, priors)
    prior_mean = np.full(len(log_exposure), priors.logelr_mean) if loss_ratios is None else np.log(loss_ratios)
    offset = (log_exposure + prior_mean)[:, None]
    y = {measure: np.round(log_positive(triangle.known(measure)) - offset, DATA_DECIMALS) for measure in measures}

    has_origin_levels = isinstance(options, LevelPriors)
    for measure in measures:
        _require_cells(triangle, measure, ~np.isnan(y[measure]), has_origin_levels)
    if has_origin_levels and priors.alpha_sd > INFORMATIVE_SD:
        _require_every_open_origin(triangle, y)
    return LogData(triangle, priors, log_exposure, prior_mean, y)


def _require_cells(triangle: Triangle, measure: str, seen: Array, has_origin_levels: bool) -> None:
    """Refuse a measure whose usable cells, `seen`, miss an age to be forecast or are too few for the parameters."""
    is_empty = triangle.future(measure).any(axis=0) & ~seen.any(axis=0)
    if is_empty.any():
        age = triangle.ages[is_empty.argmax()]
        raise InputError(f"{triangle.name} has no positive {measure} amount at {age} months")
    levels = seen.any(axis=1).sum() if has_origin_levels else 1
    betas = seen.any(axis=0).sum() - 1
    parameters = levels + betas
    if seen.sum() < parameters + SPARE_CELLS:
        raise InputError(
            f"too few cells: {triangle.name} has {seen.sum()} positive {measure} amounts, and this model needs "
            f"{parameters + SPARE_CELLS} to estimate {parameters} levels and betas and their variance"
        )


def _require_every_open_origin(triangle: Triangle, y: dict[str, Array]) -> None:
    """Refuse an origin that is to be forecast, but has no usable cell in any measure of `y`."""
    measures = list(y)
    is_empty = np.isnan(np.hstack(list(y.values()))).all(axis=1) & triangle.future(measures[0])[:, -1]
    if is_empty.any():
        origins = [triangle.origins[position] for position in np.flatnonzero(is_empty)]
        raise InputError(
            f"origin {listed(origins)} of {triangle.name} has no positive "
            f"{' or '.join(measures)} amount, so a lognormal model cannot place its level: give an expected_loss_ratio "
            f"with alpha_sd of {INFORMATIVE_SD:g} or less, or use another model"
        )
