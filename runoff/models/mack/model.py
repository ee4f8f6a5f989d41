"""Mack's distribution-free chain ladder (Mack 1993)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat
from scipy.special import ndtri

from runoff.core.forecast import Forecast, Moments, to_last_age
from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.core.tail import applied, share_ahead
from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.factors import FactorOptions
from runoff.methods.link_variance import factor_variances, link_variances, log_linear, selected_for_risk
from runoff.methods.tails.expected import usual_pattern
from runoff.models.base import Emergence, Model, Request
from runoff.models.mack.run_off import run_off


class MackTail(Options):
    """Mack (1999). What is not given is extrapolated to the age where the factors' decay would reach this factor."""

    factor: float = Field(ge=1, le=20)
    se: NonNegativeFloat | None = None
    sigma: NonNegativeFloat | None = None


class MackOptions(FactorOptions):
    last_sigma: Literal["minimum", "log_linear"] = "minimum"
    tail: MackTail | None = None


def run(request: Request[MackOptions]) -> tuple[Forecast, ...]:
    triangle, options, rng = request.triangle, request.options, request.rng()
    ladder = selected_for_risk(triangle, request.loss, options)
    variance = link_variances(triangle, ladder, options.last_sigma)
    shares = np.ones(len(triangle.origins)) if request.earned is None else request.earned
    moments = _moments(ladder, variance, float(run_off(triangle, ladder, variance, shares, 12 // triangle.step)[0]))
    notices = ladder.notices
    if zeros := triangle.cells(ladder.links & (ladder.known[:, :-1] == 0) & (ladder.known[:, 1:] != 0)):
        text = f"Development from zero counts in the factors but cannot in Mack's sigma: {listed(zeros)}."
        notices += (Notice("development_from_zero", text),)
    development = _simulate(ladder, variance, moments.total_se, request.draws, rng)
    details = {"factors": ladder.factors, "sigma": np.sqrt(variance)}
    forecast = Forecast(triangle, request.loss, development, moments=moments, details=details, notices=notices)
    if options.tail is None:
        return (forecast,)
    se, sigma = _tail_errors(options.tail, ladder, variance)
    return (_with_tail(forecast, moments, options.tail.factor, se, sigma, rng),)


def _moments(ladder: ChainLadder, variance: Array, one_year_se: float) -> Moments:
    """Mack's standard errors, in a form that never divides by a factor or an amount."""
    start = np.where(ladder.future[:, 1:], ladder.projected[:, :-1], 0)
    onward = ladder.to_ultimate[1:] ** 2
    process, parameter = np.abs(start) @ (variance * onward), factor_variances(ladder, variance) * onward
    total = process.sum() + start.sum(axis=0) ** 2 @ parameter
    return Moments(
        np.sqrt(process + start**2 @ parameter),
        float(np.sqrt(total)),
        one_year_se,
    )


def _tail_errors(tail: MackTail, ladder: ChainLadder, variance: Array) -> tuple[float, float]:
    if tail.se is not None and tail.sigma is not None:
        return tail.se, tail.sigma
    first, second = np.log(log_linear(ladder.factors - 1, np.arange(2))) if (ladder.factors > 1).sum() > 1 else (0, 0)
    if tail.factor == 1 or second >= first:
        raise InputError("the factors do not decay towards the tail factor, so give the tail's se and sigma")
    at = np.array((np.log(tail.factor - 1) - first) / (second - first))
    se, sigma = (float(np.sqrt(log_linear(each, at))) for each in (factor_variances(ladder, variance), variance))
    return se if tail.se is None else tail.se, sigma if tail.sigma is None else tail.sigma


def _with_tail(
    forecast: Forecast, moments: Moments, factor: float, se: float, sigma: float, rng: np.random.Generator
) -> Forecast:
    """One more step of Mack's recursion, for every origin."""
    last = forecast.latest + forecast.unpaid()
    mean = last.mean(axis=0)
    errors = mean * se * rng.standard_normal((len(last), 1)) + sigma * np.sqrt(np.abs(mean)) * rng.standard_normal(
        last.shape
    )
    draws = factor + np.divide(errors - errors.mean(axis=0), last, out=np.zeros_like(last), where=last != 0)
    details = {
        "ultimate_se": np.sqrt((factor * moments.se) ** 2 + sigma**2 * np.abs(mean) + (se * mean) ** 2),
        "ultimate_total_se": np.array(
            np.sqrt((factor * moments.total_se) ** 2 + sigma**2 * np.abs(mean).sum() + (se * mean.sum()) ** 2)
        ),
    }
    triangle = forecast.triangle
    tail = applied("typed", triangle, last, draws - 1, usual_pattern(triangle))
    whole = (triangle.calendar[:, -1] >= 0).all()  # his formula does not know of origins beyond the last age
    tail = replace(tail, factor=factor, growth=(factor - 1) * share_ahead(triangle, tail.pattern))
    return replace(forecast, tail=tail, details={**forecast.details, **(details if whole else {})})


def _simulate(ladder: ChainLadder, variance: Array, total_se: float, draws: int, rng: np.random.Generator) -> Array:
    """Normal paths with Mack's means and covariances, bent so that their total is his lognormal."""
    projected, future = ladder.projected, ladder.future
    factor_sd = np.sqrt(factor_variances(ladder, variance))
    position = np.cumsum(future).reshape(future.shape) - 1
    errors, error = np.empty((future.sum(), draws)), np.zeros((len(future), draws))
    for link, factor in enumerate(ladder.factors):
        ahead = future[:, link + 1]
        start = projected[ahead, link, None]
        noise = rng.standard_normal((ahead.sum() + 1, draws))
        error[ahead] *= factor
        error[ahead] += start * factor_sd[link] * noise[0] + np.sqrt(variance[link] * np.abs(start)) * noise[1:]
        errors[position[ahead, link + 1]] = error[ahead]
    errors -= errors.mean(axis=1, keepdims=True)
    total = to_last_age(errors.T, future).sum(axis=1)
    if total_se > 0:
        target = np.empty(draws)
        target[np.argsort(total)] = _quantiles(projected[:, -1].sum(), total_se, (np.arange(draws) + 0.5) / draws)
        errors += np.outer(errors @ total / (total @ total), target - target.mean() - total)
    return errors.T + (projected - ladder.latest[:, None])[future]


def _quantiles(mean: float, sd: float, levels: Array) -> Array:
    """Of the lognormal with these moments; of the normal if the mean is not positive."""
    if mean <= 0:
        return mean + sd * ndtri(levels)
    variance = np.log1p((sd / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * ndtri(levels) - variance / 2)


def emergence(forecast: Forecast, options: MackOptions, weights: Array, stride: int) -> Emergence:
    """Merz and Wuthrich's standard errors, on the shape of the simulated total."""
    ladder = selected_for_risk(forecast.triangle, forecast.loss, options)
    errors = run_off(forecast.triangle, ladder, forecast.details["sigma"] ** 2, weights, stride)
    total, rng = (forecast.latest + forecast.unpaid()) @ weights, np.random.default_rng(0)
    shape = (total - total.mean()) / (total.std() or 1)
    changes = np.array([se * rng.permutation(shape) for se in errors])
    estimates = total.mean() + np.vstack([0 * shape, changes]).cumsum(axis=0)
    return Emergence("merz_wuthrich", estimates, changes, np.outer(np.sqrt((errors[::-1] ** 2).cumsum()[::-1]), shape))


MODEL = Model("Mack chain ladder", __name__, run, MackOptions, losses=("paid", "incurred"), emergence=emergence)
