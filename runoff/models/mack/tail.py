"""Mack's tail (Mack 1999): one more step of his recursion, beyond the last age."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat

from runoff.core.forecast import Forecast, Moments
from runoff.core.settings_base import Options
from runoff.core.tail import apply_tail, share_ahead
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.link_variance import factor_variances, log_linear
from runoff.methods.tails.expected import usual_pattern


class MackTail(Options):
    """A tail as in Mack (1999). What is not given is extrapolated to where the factors' decay would reach its factor.

    Attributes:
        factor: From the last age to ultimate.
        se: The factor's standard error.
        sigma: The process standard deviation of the step, over the square root of the amount that it starts from.
    """

    factor: float = Field(ge=1, le=20)
    se: NonNegativeFloat | None = None
    sigma: NonNegativeFloat | None = None


class TailStep(NamedTuple):
    """A `MackTail` with all three of its figures."""

    factor: float
    se: float
    sigma: float


def tail_step(tail: MackTail, ladder: ChainLadder, variance: Array) -> TailStep:
    """Fill in a tail's missing figures by log-linear extrapolation. `variance`, `(link,)`, is Mack's sigma squared."""
    if tail.se is not None and tail.sigma is not None:
        return TailStep(tail.factor, tail.se, tail.sigma)
    link = _equivalent_link(tail.factor, ladder.factors)
    se = float(np.sqrt(log_linear(factor_variances(ladder, variance), link)))
    sigma = float(np.sqrt(log_linear(variance, link)))
    return TailStep(
        factor=tail.factor,
        se=se if tail.se is None else tail.se,
        sigma=sigma if tail.sigma is None else tail.sigma,
    )


def with_tail_step(forecast: Forecast, moments: Moments, step: TailStep, rng: np.random.Generator) -> Forecast:
    """Take every origin of a forecast, whose standard errors at the last age are `moments`, through the tail."""
    triangle = forecast.triangle
    at_last_age = forecast.latest + forecast.unpaid()
    mean = at_last_age.mean(axis=0)
    parameter_errors = mean * step.se * rng.standard_normal((forecast.draws, 1))
    process_errors = step.sigma * np.sqrt(np.abs(mean)) * rng.standard_normal(at_last_age.shape)
    errors = parameter_errors + process_errors
    errors = errors - errors.mean(axis=0)
    factors = step.factor + np.divide(errors, at_last_age, out=np.zeros_like(at_last_age), where=at_last_age != 0)
    tail = apply_tail("typed", triangle, at_last_age, factors - 1, usual_pattern(triangle))
    tail = replace(tail, factor=step.factor, growth=(step.factor - 1) * share_ahead(triangle, tail.pattern))

    details = dict(forecast.details)
    if (triangle.calendar[:, -1] >= 0).all():  # his formula does not know of origins beyond the last age
        details["ultimate_se"] = _se_after(step, moments.se, mean, np.abs(mean))
        details["ultimate_total_se"] = np.array(_se_after(step, moments.total_se, mean.sum(), np.abs(mean).sum()))
    return replace(forecast, tail=tail, details=details)


def _equivalent_link(tail_factor: float, factors: Array) -> Array:
    """The link number, not a whole one, at which the log-linear decay of the factors less 1 reaches the tail's."""
    refusal = "the factors do not decay towards the tail factor, so give the tail's se and sigma"
    if tail_factor == 1 or (factors > 1).sum() < 2:
        raise InputError(refusal)
    first, second = np.log(log_linear(factors - 1, np.arange(2)))
    if second >= first:
        raise InputError(refusal)
    return np.array((np.log(tail_factor - 1) - first) / (second - first))


def _se_after(step: TailStep, se: Array | float, mean: Array, size: Array) -> Array:
    """Mack's recursion: the standard error after the step, of amounts with this `se`, `mean` and absolute `size`."""
    return np.sqrt((step.factor * se) ** 2 + step.sigma**2 * size + (step.se * mean) ** 2)
