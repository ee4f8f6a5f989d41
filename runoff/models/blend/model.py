"""A mixture of other models."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from runoff.core.elpd import loo
from runoff.core.forecast import Forecast
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.models.base import Model, Request

STACKING_STEPS = 5000


class BlendOptions(Options):
    models: tuple[str, ...] = Field(("csr", "ipi"), min_length=1)
    weights: tuple[NonNegativeFloat, ...] | Literal["equal", "stacking"] = "equal"
    shift: Literal["additive", "multiplicative"] = "multiplicative"
    mean_reserve: float | None = None

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if isinstance(self.weights, tuple) and (
            len(self.weights) != len(self.models) or abs(sum(self.weights) - 1) > 1e-6
        ):
            raise ValueError("give one weight for each model, and make them add up to 1")
        return self


def run(request: Request[BlendOptions]) -> tuple[Forecast, ...]:
    options, parts, future = request.options, request.parts, request.triangle.future(request.loss)
    if tailed := [part.model for part in parts if part.tail]:
        raise InputError(f"{tailed[0]} has a tail of its own; give the tail to the blend instead")
    if options.weights == "stacking":
        weights = stacking_weights(np.array([_pointwise_elpd(part) for part in parts]))
    else:
        weights = np.full(len(parts), 1 / len(parts)) if options.weights == "equal" else np.array(options.weights)
    source = np.searchsorted(
        np.cumsum(weights) / weights.sum(), (request.rng().permutation(request.draws) + 0.5) / request.draws
    )
    development, bases = np.empty(parts[0].development.shape), np.empty((request.draws, len(future)))
    for number, part in enumerate(parts):
        own = source == number
        development[own] = part.development[own]
        bases[own] = (part.latest + part.unpaid() if part.a_priori is None else part.a_priori)[own]
    shifts = options.mean_reserve is not None
    if options.mean_reserve is not None:
        development = _shifted(replace(parts[0], development=development), options.mean_reserve, options.shift)
    used = [part for number, part in enumerate(parts) if (source == number).any()]
    checks = [part.diagnostics for part in used if part.diagnostics]
    return (
        Forecast(
            request.triangle,
            request.loss,
            development,
            diagnostics=max(checks, key=lambda each: (not each.converged, each.rhat_max), default=None),
            details={"weights": weights},
            notices=tuple(notice.said_of(part.model) for part in used for notice in part.notices),
            unstable=any(part.unstable for part in used),
            a_priori=bases if not shifts and any(part.a_priori is not None for part in used) else None,
        ),
    )


def stacking_weights(elpd: Array) -> Array:
    """The weights that maximise the mixture's leave-one-out score (Yao et al. 2018), from `(model, cell)`, by EM."""
    density, weights = np.exp(elpd - elpd.max(axis=0)), np.full(len(elpd), 1 / len(elpd))
    for _ in range(STACKING_STEPS):
        weights = weights * (density / (weights @ density)).mean(axis=1)
    return weights


def _pointwise_elpd(part: Forecast) -> Array:
    if part.lognormal is None:
        raise InputError(f"stacking needs densities on one scale, and {part.model} has none of log C; give weights")
    known = part.triangle.known(part.loss)
    return loo(part.lognormal.log_density(known, known > 0)).elpd


def _shifted(mixed: Forecast, mean_reserve: float, shift: str) -> Array:
    """An additive shift is shared out in proportion to the expected payments, and leaves the variance alone."""
    development, earned = mixed.development, mixed.earned_shares
    current = (mixed.unpaid() * earned).sum(axis=1).mean()
    if not current > 0 or (shift == "multiplicative" and mean_reserve <= 0):
        raise InputError(
            f"the blend's mean reserve is {current:,.0f}, and cannot be shifted in proportion to {mean_reserve:,.0f}"
        )
    ratio = (mean_reserve + (1 - earned) @ mixed.latest) / current
    return development * ratio if shift == "multiplicative" else development + (ratio - 1) * development.mean(axis=0)


def _parts(options: BlendOptions) -> list[str]:
    return list(options.models)


MODEL = Model("Mixture of other models", __name__, run, BlendOptions, parts=_parts)
