"""The blend: a mixture of other models, in which each draw comes from one of them."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from runoff.core.elpd import loo
from runoff.core.forecast import Diagnostics, Forecast
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.models.base import Model, Request

STACKING_STEPS = 5000  # of EM, which converges slowly, but whose steps are cheap
WEIGHT_TOLERANCE = 1e-6  # typed weights may miss a sum of 1 by this much


class BlendOptions(Options):
    """Which models are mixed, and how.

    Attributes:
        models: The names of the parts.
        weights: One for each part, or `equal`, or `stacking` by leave-one-out density.
        shift: How the draws are moved to `mean_reserve`. An `additive` shift keeps the variance.
        mean_reserve: The mean reserve at the last age that the mixture is moved to, if any.
    """

    models: tuple[str, ...] = Field(("csr", "ipi"), min_length=1)
    weights: tuple[NonNegativeFloat, ...] | Literal["equal", "stacking"] = "equal"
    shift: Literal["additive", "multiplicative"] = "multiplicative"
    mean_reserve: float | None = None

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if isinstance(self.weights, tuple) and (
            len(self.weights) != len(self.models) or abs(sum(self.weights) - 1) > WEIGHT_TOLERANCE
        ):
            raise ValueError("give one weight for each model, and make them add up to 1")
        return self


def run(request: Request[BlendOptions]) -> tuple[Forecast, ...]:
    """Mix the parts' forecasts. Each gives a share of the draws that is as near to its weight as can be."""
    options = request.options
    parts = request.parts
    for part in parts:
        if part.tail:
            raise InputError(f"{part.model} has a tail of its own; give the tail to the blend instead")
    weights = _weights(options, parts)
    shuffled_quantiles = (request.rng().permutation(request.draws) + 0.5) / request.draws
    part_of_draw = np.searchsorted(np.cumsum(weights) / weights.sum(), shuffled_quantiles)
    used = [part for number, part in enumerate(parts) if (part_of_draw == number).any()]

    development = _mixed([part.development for part in parts], part_of_draw)
    a_priori = None
    if options.mean_reserve is not None:
        development = _shifted(replace(parts[0], development=development), options.mean_reserve, options.shift)
    elif any(part.a_priori is not None for part in used):
        a_priori = _mixed([_a_priori_or_ultimates(part) for part in parts], part_of_draw)
    forecast = Forecast(
        request.triangle,
        request.loss,
        development,
        diagnostics=_worst_diagnostics(used),
        details={"weights": weights},
        notices=tuple(notice.said_of(part.model) for part in used for notice in part.notices),
        unstable=any(part.unstable for part in used),
        a_priori=a_priori,
    )
    return (forecast,)


def stacking_weights(elpd: Array) -> Array:
    """Find by EM the weights that maximise the mixture's leave-one-out score (Yao et al. 2018).

    Args:
        elpd: `(model, cell)`, each model's log density of each cell, when that cell is left out.
    """
    density = np.exp(elpd - elpd.max(axis=0))
    weights = np.full(len(elpd), 1 / len(elpd))
    for _ in range(STACKING_STEPS):
        weights = weights * (density / (weights @ density)).mean(axis=1)
    return weights


def _weights(options: BlendOptions, parts: tuple[Forecast, ...]) -> Array:
    if options.weights == "stacking":
        return stacking_weights(np.array([_pointwise_elpd(part) for part in parts]))
    if options.weights == "equal":
        return np.full(len(parts), 1 / len(parts))
    return np.array(options.weights)


def _pointwise_elpd(part: Forecast) -> Array:
    """The leave-one-out log density of each positive known cell, which only a lognormal model has."""
    if part.lognormal is None:
        raise InputError(f"stacking needs densities on one scale, and {part.model} has none of log C; give weights")
    known = part.triangle.known(part.loss)
    return loo(part.lognormal.log_density(known, known > 0)).elpd


def _mixed(draws_by_part: list[Array], part_of_draw: Array) -> Array:
    """Take each draw from the part whose number `part_of_draw` gives. Each part's array is `(draw, ...)`."""
    mixed = np.empty(draws_by_part[0].shape)
    for number, draws in enumerate(draws_by_part):
        is_chosen = part_of_draw == number
        mixed[is_chosen] = draws[is_chosen]
    return mixed


def _a_priori_or_ultimates(part: Forecast) -> Array:
    """A part's expected losses, `(draw, origin)`. Where it has none, its amounts at the last age stand in."""
    return part.latest + part.unpaid() if part.a_priori is None else part.a_priori


def _worst_diagnostics(parts: list[Forecast]) -> Diagnostics | None:
    """Those of the sampled part with the highest R-hat, taking unconverged parts first; None if no part was sampled."""
    sampled = [part.diagnostics for part in parts if part.diagnostics]
    return max(sampled, key=lambda diagnostics: (not diagnostics.converged, diagnostics.rhat_max), default=None)


def _shifted(mixed: Forecast, mean_reserve: float, shift: str) -> Array:
    """Move a forecast's development, `(draw, cell)`, so that its earned part has this mean reserve.

    An additive shift is shared out in proportion to the expected payments, and leaves the variance alone.
    """
    earned = mixed.earned_shares
    current = (mixed.unpaid() * earned).sum(axis=1).mean()
    if not current > 0 or (shift == "multiplicative" and mean_reserve <= 0):
        raise InputError(
            f"the blend's mean reserve is {current:,.0f}, and cannot be shifted in proportion to {mean_reserve:,.0f}"
        )
    # An origin's reserve is its earned share of the ultimate, less all of its latest amount.
    ratio = (mean_reserve + (1 - earned) @ mixed.latest) / current
    if shift == "multiplicative":
        return mixed.development * ratio
    return mixed.development + (ratio - 1) * mixed.development.mean(axis=0)


def _part_names(options: BlendOptions) -> list[str]:
    return list(options.models)


MODEL = Model("Mixture of other models", __name__, run, BlendOptions, parts=_part_names)
