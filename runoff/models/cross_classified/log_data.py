"""Priors of the lognormal models, and a triangle as their Stan programs take it."""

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

WIDE = 10**0.5
INFORMATIVE_SD = 1.0


class BasePriors(LossRatioOptions):
    logelr_mean: float = -0.4
    logelr_sd: PositiveFloat = WIDE
    beta_sd: PositiveFloat = WIDE
    a_min: PositiveFloat = 1e-5
    a_max: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.a_min >= self.a_max:
            raise ValueError("a_min must be below a_max")
        return self


class LevelPriors(BasePriors):
    alpha_sd: PositiveFloat = WIDE


class SettlementPriors(LevelPriors):
    gamma_sd: float = Field(0.05, gt=0, le=0.25)


class CorrelationPriors(LevelPriors):
    rho_shape: float = Field(2.0, ge=1)


class Priors(SettlementPriors, CorrelationPriors):
    """Every prior of the monograph's models. Each model takes those that it uses."""


@dataclass(frozen=True, eq=False)
class LogData:
    """Log loss ratios less their prior mean."""

    triangle: Triangle
    priors: Priors
    log_exposure: Array  # (origin,)
    prior_mean: Array  # (origin,), of logelr + alpha
    y: dict[str, Array]  # by measure: (origin, age), NaN where missing or not positive
    free_first_alpha: bool = False

    @property
    def offset(self) -> Array:
        return self.log_exposure + self.prior_mean

    @property
    def span(self) -> Array:
        """Years that each `a[i]` stands for. The last is always one, so the final variance ignores the grain."""
        return np.append(np.full(len(self.triangle.ages) - 1, self.triangle.step / 12), 1.0)

    @property
    def loading(self) -> Array:
        """`logelr + alpha[w]` from independent standard normals. The monograph fixes `alpha[1]` at zero."""
        alphas = self.priors.alpha_sd * np.eye(len(self.offset))[:, int(not self.free_first_alpha) :]
        return np.column_stack([np.full(len(alphas), self.priors.logelr_sd), alphas])

    def sigma(self, a: Array) -> Array:
        return np.sqrt(np.cumsum((a * self.span)[:, ::-1], axis=1)[:, ::-1])

    def speed(self, gamma: Array) -> Array:
        return (1 - gamma[:, None]) ** self.triangle.years

    def shared(self) -> dict[str, Any]:
        """The data of `include/shared_data.stan`."""
        names = {"logelr_sd", "alpha_sd", "beta_sd", "gamma_sd", "rho_shape", "a_min", "a_max"}
        return {
            "W": len(self.offset),
            "D": len(self.span),
            "years": self.triangle.years,
            "span": self.span,
            "level_precision": np.round(np.linalg.inv(self.loading @ self.loading.T), 12),
            **self.priors.model_dump(include=names),
        }

    def holed(self, measure: str) -> Array:
        """The ages at which an origin has a cell and an older one has none."""
        seen = ~np.isnan(self.y[measure])
        return np.asarray((seen[1:] & ~seen[:-1]).any(axis=0))

    def cells(self, measure: str) -> dict[str, Any]:
        """The data of `include/cells_data.stan`."""
        y = self.y[measure]
        near, spread = gamma_guess(y, self.triangle.years, self.priors.gamma_sd, self.priors.a_min)
        return {"y": np.nan_to_num(y), "seen": 1.0 - np.isnan(y), "gamma_near": near, "gamma_spread": spread}

    def runs(self, measure: str) -> dict[str, Any]:
        """The data of `include/runs_data.stan`."""
        seen = ~np.isnan(self.y[measure])
        opens = seen & ~np.vstack([np.zeros_like(seen[0]), seen[:-1]])
        age, first = np.nonzero(opens.T)
        number = np.cumsum(opens, axis=0)
        inside = seen[:, age] & (number[:, age] == number[first, age])
        return {
            "S": len(age),
            "run_y": np.where(inside, self.y[measure][:, age], 0.0),
            "run_seen": inside.astype(float),
            "run_age": np.eye(seen.shape[1])[age],
            "shift": np.eye(len(seen), k=-1),
            "rho_spread": rho_spread(self.y[measure]),
        }

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(
                "cells_left_out",
                f"Left out of the fit, as a lognormal model needs positive amounts: {measure}, {listed(cells, 10)}.",
            )
            for measure in self.y
            if (cells := self.triangle.cells(self.triangle.known(measure) <= 0))
        )


def log_data(triangle: Triangle, measures: tuple[str, ...], options: BasePriors) -> LogData:
    """Prepare the triangle, refusing one whose forecast would rest on a wide prior and no data."""
    priors = Priors(**{name: value for name, value in options if name in Priors.model_fields})
    log_exposure = np.log(exposure(triangle, measures[0], priors))
    ratios = expected_loss_ratios(triangle, priors)
    prior_mean = np.full(len(log_exposure), priors.logelr_mean) if ratios is None else np.log(ratios)
    # Rounding hides the last bits, which a change of currency unit would alter and NUTS would amplify.
    y = {m: np.round(log_positive(triangle.known(m)) - (log_exposure + prior_mean)[:, None], 9) for m in measures}
    own_levels = isinstance(options, LevelPriors)
    for measure in measures:
        _require_cells(triangle, measure, ~np.isnan(y[measure]), own_levels)
    empty = np.isnan(np.hstack(list(y.values()))).all(axis=1) & triangle.future(measures[0])[:, -1]
    if own_levels and priors.alpha_sd > INFORMATIVE_SD and empty.any():
        raise InputError(
            f"origin {listed([triangle.origins[w] for w in np.flatnonzero(empty)])} of {triangle.name} has no positive "
            f"{' or '.join(measures)} amount, so a lognormal model cannot place its level: give an expected_loss_ratio "
            f"with alpha_sd of {INFORMATIVE_SD:g} or less, or use another model"
        )
    return LogData(triangle, priors, log_exposure, prior_mean, y)


def _require_cells(triangle: Triangle, measure: str, seen: Array, own_levels: bool) -> None:
    empty = triangle.future(measure).any(axis=0) & ~seen.any(axis=0)
    if empty.any():
        raise InputError(f"{triangle.name} has no positive {measure} amount at {triangle.ages[empty.argmax()]} months")
    parameters = (seen.any(axis=1).sum() if own_levels else 1) + seen.any(axis=0).sum() - 1
    if seen.sum() < parameters + 3:
        raise InputError(
            f"too few cells: {triangle.name} has {seen.sum()} positive {measure} amounts, and this model needs "
            f"{parameters + 3} to estimate {parameters} levels and betas and their variance"
        )
