"""Verrall's Bayesian chain ladder and Bornhuetter-Ferguson (2007), in conjugate form, so with no MCMC.

Under the over-dispersed negative binomial likelihood, `factor - 1` has a beta prime posterior.
The scale is a plug-in estimate, as in his paper.
"""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated, increments
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import ChainLadder, chain_ladder, fitted_cumulative
from runoff.methods.exposure import LossRatioOptions, prior_ultimates
from runoff.methods.factors import Window, links_in_window
from runoff.methods.link_variance import link_variances
from runoff.models.base import Model, Request

SMALLEST_SCALE = 1e-12  # of the largest amount; a perfect fit would otherwise divide by zero


class Opinion(Options):
    """An expert's prior on the factor from `age` months to the next age, for these origins or for all."""

    age: PositiveInt
    mean: PositiveFloat
    sd: PositiveFloat
    origins: tuple[str, ...] = ()


class ChainLadderOptions(Window):
    form: Literal["auto", "negative_binomial", "normal"] = "auto"
    opinions: tuple[Opinion, ...] = ()


class BfOptions(LossRatioOptions):
    prior_cv: PositiveFloat = 0.1


def run_chain_ladder(request: Request[ChainLadderOptions]) -> tuple[Forecast, ...]:
    triangle, options, rng = request.triangle, request.options, request.rng()
    ladder = chain_ladder(triangle, request.loss, links_in_window(triangle, options))
    whole, negative = chain_ladder(triangle, request.loss), triangle.cells(np.diff(ladder.known, prepend=0) < 0)
    if options.form == "negative_binomial" and negative:
        raise InputError(f"the increment of {listed(negative)} is negative; use form: normal")
    normal = options.form == "normal" or bool(negative)
    scales = (
        link_variances(triangle, whole)
        if normal
        else np.full(len(ladder.factors), _scale(triangle, request.loss, whole))
    )
    amounts = np.repeat(ladder.latest[:, None], request.draws, axis=1)
    development = np.empty((ladder.future.sum(), request.draws))
    position, opinions = np.cumsum(ladder.future).reshape(triangle.shape) - 1, _opinions(triangle, options)
    for link, scale in enumerate(scales):
        for origins, opinion in opinions[link]:
            ahead = origins & ladder.future[:, link + 1]
            if not amounts[ahead].any():
                development[position[ahead, link + 1]] = -ladder.latest[ahead, None]
                continue
            before, after = ladder.known[origins & ladder.links[:, link], link : link + 2].sum(axis=0)
            if before <= 0 and opinion is None:
                raise InputError(f"neither data nor an opinion gives the factor from {triangle.ages[link]} months")
            step = _normal_step if normal else _negative_binomial_step
            amounts[ahead] += step(amounts[ahead], before, after - before, scale, opinion, rng)
            development[position[ahead, link + 1]] = amounts[ahead] - ladder.latest[ahead, None]
    return (Forecast(triangle, request.loss, development.T, notices=ladder.notices),)


def run_bf(request: Request[BfOptions]) -> tuple[Forecast, ...]:
    """The pattern comes from the data alone; each origin's level then has a gamma prior and posterior."""
    triangle, loss, rng = request.triangle, request.loss, request.rng()
    ladder, (prior, notices) = chain_ladder(triangle, loss), prior_ultimates(triangle, loss, request.options)
    if (ladder.factors < 1).any() or (ladder.latest < 0).any():
        where = triangle.ages[int(ladder.factors.argmin())] if (ladder.factors < 1).any() else "the latest"
        raise InputError(
            f"verrall_bf needs amounts that rise in total, but {triangle.name} falls from {where} months; use bf"
        )
    scale, shape = _scale(triangle, loss, ladder), request.options.prior_cv**-2
    growth = [
        _growth(volume, volume * (f - 1), scale, None, request.draws, rng)
        for volume, f in zip(ladder.volume, ladder.factors, strict=True)
    ]
    reported = 1 / np.vstack([np.cumprod(1 + np.array(growth[::-1]), axis=0)[::-1], np.ones(request.draws)])
    last, rate = triangle.latest_age(loss), shape / prior
    level = rng.gamma(_rounded(shape + ladder.latest / scale)[:, None], 1 / (rate[:, None] + reported[last] / scale))
    origin, age = np.nonzero(ladder.future)
    paid = scale * rng.poisson(_rounded(level[origin] * np.diff(reported, axis=0)[age - 1] / scale))
    share = 1 / ladder.to_ultimate[last]
    details = {"credibility": share / (rate * scale + share), "scale": np.array(scale)}
    return (
        Forecast(triangle, loss, accumulated(paid, ladder.future), details=details, notices=notices, a_priori=level.T),
    )


def _scale(triangle: Triangle, loss: str, ladder: ChainLadder) -> float:
    """Pearson's estimate, as in the ODP bootstrap."""
    actual, fitted = increments(triangle, loss), np.abs(np.diff(fitted_cumulative(ladder), prepend=0))
    seen = ~np.isnan(actual)
    freedom = seen.sum() - seen.any(axis=1).sum() - seen.any(axis=0).sum() + 1
    if freedom < 1:
        raise InputError(f"too few cells: {triangle.name} leaves no degrees of freedom for the scale")
    used = seen & (fitted > 1e-9 * fitted.max())
    return max(float(((actual - fitted)[used] ** 2 / fitted[used]).sum() / freedom), SMALLEST_SCALE * fitted.max())


def _opinions(triangle: Triangle, options: ChainLadderOptions) -> list[list[tuple[Array, Opinion | None]]]:
    """For each link, the groups of origins that share a factor, each with its opinion or none."""
    for opinion in options.opinions:
        if opinion.age not in triangle.ages[:-1] or not set(opinion.origins) <= set(triangle.origins):
            raise InputError(f"opinions: {triangle.name} has no factor from {opinion.age} months for those origins")
    groups = []
    for age in triangle.ages[:-1]:
        own = [(np.isin(triangle.origins, o.origins or triangle.origins), o) for o in options.opinions if o.age == age]
        claimed = sum((origins for origins, _ in own), np.zeros(len(triangle.origins), int))
        if claimed.max() > 1:
            raise InputError(f"opinions: two of them cover the same origin at {age} months")
        groups.append([*own, (claimed == 0, None)])
    return groups


def _growth(
    before: float, added: float, scale: float, opinion: Opinion | None, draws: int, rng: np.random.Generator
) -> Array:
    """Draws of `factor - 1`. With no opinion their mean is the chain ladder's."""
    a, b = 0.0, 1.0
    if opinion:
        if opinion.mean <= 1:
            raise InputError("opinions: a mean of 1 or less needs form: normal")
        b = 2 + (opinion.mean - 1) * opinion.mean / opinion.sd**2
        a = (opinion.mean - 1) * (b - 1)
    top, bottom = _rounded(np.array([a + added / scale, b + before / scale]))
    return rng.standard_gamma(top, draws) / rng.standard_gamma(bottom, draws)


def _negative_binomial_step(
    amounts: Array, before: float, added: float, scale: float, opinion: Opinion | None, rng: np.random.Generator
) -> Array:
    growth = _growth(before, added, scale, opinion, amounts.shape[1], rng)
    return scale * rng.poisson(np.minimum(rng.standard_gamma(_rounded(amounts / scale)) * growth, 1e18))


def _normal_step(
    amounts: Array, before: float, added: float, scale: float, opinion: Opinion | None, rng: np.random.Generator
) -> Array:
    """The prior counts as `scale / sd^2` of extra volume."""
    if opinion and (before <= 0 or scale == 0):
        mean, sd = opinion.mean - 1, opinion.sd
    else:
        extra = scale / opinion.sd**2 if opinion else 0.0
        mean, sd = (
            (added + (extra * (opinion.mean - 1) if opinion else 0)) / (before + extra),
            np.sqrt(scale / (before + extra)),
        )
    return amounts * rng.normal(mean, sd, amounts.shape[1]) + rng.normal(0, np.sqrt(scale * np.abs(amounts)))


def _rounded(values: Array) -> Array:
    """Without the last bits, which a change of currency unit would alter."""
    return np.round(values, 9)


CHAIN_LADDER = Model("Verrall's Bayesian chain ladder", __name__, run_chain_ladder, ChainLadderOptions)
BF = Model("Verrall's Bayesian Bornhuetter-Ferguson", __name__, run_bf, BfOptions, needs=("premium",))
