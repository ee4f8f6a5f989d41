"""Verrall's Bayesian chain ladder and Bornhuetter-Ferguson (2007), in conjugate form, so with no MCMC.

Under the over-dispersed negative binomial likelihood, `factor - 1` has a beta prime posterior.
The scale is a plug-in estimate, as in his paper.
"""

from typing import Literal, NamedTuple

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
NEGLIGIBLE = 1e-9  # of the largest fitted increment; a smaller one gives no residual
LARGEST_POISSON_MEAN = 1e18  # NumPy's sampler refuses means that are much larger
DECIMALS = 9  # rounding hides the last bits, which a change of currency unit would alter


class Opinion(Options):
    """An expert's prior on the factor from `age` months to the next age, for these origins or for all."""

    age: PositiveInt
    mean: PositiveFloat
    sd: PositiveFloat
    origins: tuple[str, ...] = ()


class ChainLadderOptions(Window):
    """The options of the Bayesian chain ladder, besides which diagonals it uses.

    Attributes:
        form: The likelihood. `auto` takes `normal` if an increment is negative, and else `negative_binomial`.
        opinions: Priors on particular factors. The others have none.
    """

    form: Literal["auto", "negative_binomial", "normal"] = "auto"
    opinions: tuple[Opinion, ...] = ()


class BfOptions(LossRatioOptions):
    """The expected loss ratio, and `prior_cv`, the coefficient of variation of each origin's gamma prior."""

    prior_cv: PositiveFloat = 0.1


class _FactorGroup(NamedTuple):
    """The origins that share one link's factor, as a mask, and the opinion on that factor if there is one."""

    origins: Array
    opinion: Opinion | None


class _FactorEvidence(NamedTuple):
    """What is known of one factor.

    Attributes:
        volume: The sum of the amounts at the link's start.
        added: The sum of their increments over the link.
        scale: The Pearson scale, or in the normal form Mack's sigma squared.
        opinion: The prior, if there is one.
    """

    volume: float
    added: float
    scale: float
    opinion: Opinion | None = None


def run_chain_ladder(request: Request[ChainLadderOptions]) -> tuple[Forecast, ...]:
    """Develop each origin link by link, drawing each factor from its posterior, and then the process error."""
    triangle = request.triangle
    options = request.options
    rng = request.rng()
    ladder = chain_ladder(triangle, request.loss, links_in_window(triangle, options))
    whole_ladder = chain_ladder(triangle, request.loss)  # the scale rests on every diagonal
    if _takes_normal_form(triangle, ladder, options.form):
        draw_increments = _normal_increments
        scales = link_variances(triangle, whole_ladder)
    else:
        draw_increments = _negative_binomial_increments
        scales = np.full(len(ladder.factors), _pearson_scale(triangle, request.loss, whole_ladder))
    groups_by_link = _factor_groups(triangle, options.opinions)

    amounts = np.repeat(ladder.latest[:, None], request.draws, axis=1)
    development = np.empty((ladder.future.sum(), request.draws))
    position = np.cumsum(ladder.future).reshape(triangle.shape) - 1  # of each future cell, in row order
    for link, scale in enumerate(scales):
        for group in groups_by_link[link]:
            is_ahead = group.origins & ladder.future[:, link + 1]
            cells = position[is_ahead, link + 1]
            if not amounts[is_ahead].any():  # nothing develops from zero
                development[cells] = -ladder.latest[is_ahead, None]
                continue
            evidence = _evidence(triangle, ladder, link, group, scale)
            amounts[is_ahead] += draw_increments(amounts[is_ahead], evidence, rng)
            development[cells] = amounts[is_ahead] - ladder.latest[is_ahead, None]
    return (Forecast(triangle, request.loss, development.T, notices=ladder.notices),)


def run_bf(request: Request[BfOptions]) -> tuple[Forecast, ...]:
    """Draw the pattern from the data alone, each origin's ultimate from its gamma posterior, and then the increments.

    The reserve is a credibility mean of the chain ladder's and Bornhuetter-Ferguson's.
    """
    triangle = request.triangle
    loss = request.loss
    rng = request.rng()
    ladder = chain_ladder(triangle, loss)
    prior, notices = prior_ultimates(triangle, loss, request.options)
    _require_rising(triangle, ladder)
    scale = _pearson_scale(triangle, loss, ladder)
    developed = _draw_pattern(ladder, scale, request.draws, rng)

    latest_age = triangle.latest_age(loss)
    prior_shape = request.options.prior_cv**-2
    prior_rate = prior_shape / prior
    shape = np.round(prior_shape + ladder.latest / scale, DECIMALS)
    rate = prior_rate[:, None] + developed[latest_age] / scale
    ultimates = rng.gamma(shape[:, None], 1 / rate)

    origin, age = np.nonzero(ladder.future)
    means = ultimates[origin] * np.diff(developed, axis=0)[age - 1]
    simulated = scale * rng.poisson(np.round(means / scale, DECIMALS))
    development = accumulated(simulated, ladder.future)
    maturity = 1 / ladder.to_ultimate[latest_age]
    details = {"credibility": maturity / (prior_rate * scale + maturity), "scale": np.array(scale)}
    return (Forecast(triangle, loss, development, details=details, notices=notices, a_priori=ultimates.T),)


def _takes_normal_form(triangle: Triangle, ladder: ChainLadder, form: str) -> bool:
    """Whether the likelihood is normal. A negative increment needs that, and is refused under the other form."""
    negative_cells = triangle.cells(np.diff(ladder.known, prepend=0) < 0)
    if form == "negative_binomial" and negative_cells:
        raise InputError(f"the increment of {listed(negative_cells)} is negative; use form: normal")
    return form == "normal" or bool(negative_cells)


def _require_rising(triangle: Triangle, ladder: ChainLadder) -> None:
    """Refuse a factor below 1 or a negative latest amount, which gamma and Poisson draws cannot give."""
    has_falling_factor = (ladder.factors < 1).any()
    if has_falling_factor or (ladder.latest < 0).any():
        age = triangle.ages[int(ladder.factors.argmin())] if has_falling_factor else "the latest"
        raise InputError(
            f"verrall_bf needs amounts that rise in total, but {triangle.name} falls from {age} months; use bf"
        )


def _pearson_scale(triangle: Triangle, loss: str, ladder: ChainLadder) -> float:
    """Pearson's estimate of an increment's variance over its mean, as in the ODP bootstrap."""
    actual = increments(triangle, loss)
    fitted = np.abs(np.diff(fitted_cumulative(ladder), prepend=0))
    seen = ~np.isnan(actual)
    parameters = seen.any(axis=1).sum() + seen.any(axis=0).sum() - 1
    degrees_of_freedom = seen.sum() - parameters
    if degrees_of_freedom < 1:
        raise InputError(f"too few cells: {triangle.name} leaves no degrees of freedom for the scale")
    has_residual = seen & (fitted > NEGLIGIBLE * fitted.max())
    chi_squared = ((actual - fitted)[has_residual] ** 2 / fitted[has_residual]).sum()
    return max(float(chi_squared / degrees_of_freedom), SMALLEST_SCALE * fitted.max())


def _factor_groups(triangle: Triangle, opinions: tuple[Opinion, ...]) -> list[list[_FactorGroup]]:
    """For each link, a group for each opinion on it, and then a group of all the other origins."""
    for opinion in opinions:
        if opinion.age not in triangle.ages[:-1] or not set(opinion.origins) <= set(triangle.origins):
            raise InputError(f"opinions: {triangle.name} has no factor from {opinion.age} months for those origins")
    groups_by_link = []
    for age in triangle.ages[:-1]:
        groups = []
        is_covered = np.zeros(len(triangle.origins), bool)
        for opinion in opinions:
            if opinion.age != age:
                continue
            origins = np.isin(triangle.origins, opinion.origins or triangle.origins)
            if (origins & is_covered).any():
                raise InputError(f"opinions: two of them cover the same origin at {age} months")
            is_covered |= origins
            groups.append(_FactorGroup(origins, opinion))
        groups.append(_FactorGroup(~is_covered, None))
        groups_by_link.append(groups)
    return groups_by_link


def _evidence(triangle: Triangle, ladder: ChainLadder, link: int, group: _FactorGroup, scale: float) -> _FactorEvidence:
    """Add up a group's own ratios in one link, and refuse a factor that has neither those nor an opinion."""
    has_ratio = group.origins & ladder.links[:, link]
    at_start, at_end = ladder.known[has_ratio, link : link + 2].sum(axis=0)
    if at_start <= 0 and group.opinion is None:
        raise InputError(f"neither data nor an opinion gives the factor from {triangle.ages[link]} months")
    return _FactorEvidence(at_start, at_end - at_start, scale, group.opinion)


def _draw_pattern(ladder: ChainLadder, scale: float, draws: int, rng: np.random.Generator) -> Array:
    """Draw the share of the last age's amount that is reached at each age, `(age, draw)`, with no opinions."""
    growth = [
        _draw_growth(_FactorEvidence(volume, volume * (factor - 1), scale), draws, rng)
        for volume, factor in zip(ladder.volume, ladder.factors, strict=True)
    ]
    to_last_age = np.cumprod(1 + np.array(growth[::-1]), axis=0)[::-1]
    return 1 / np.vstack([to_last_age, np.ones(draws)])


def _draw_growth(evidence: _FactorEvidence, draws: int, rng: np.random.Generator) -> Array:
    """Draw `factor - 1` from its beta prime posterior, as a ratio of gammas with shapes `a` and `b`.

    With no opinion the mean is the chain ladder's. An opinion gives the prior that has its mean and standard deviation.
    """
    opinion = evidence.opinion
    prior_a = 0.0
    prior_b = 1.0
    if opinion:
        if opinion.mean <= 1:
            raise InputError("opinions: a mean of 1 or less needs form: normal")
        prior_b = 2 + (opinion.mean - 1) * opinion.mean / opinion.sd**2
        prior_a = (opinion.mean - 1) * (prior_b - 1)
    a = np.round(prior_a + evidence.added / evidence.scale, DECIMALS)
    b = np.round(prior_b + evidence.volume / evidence.scale, DECIMALS)
    return rng.standard_gamma(a, draws) / rng.standard_gamma(b, draws)


def _negative_binomial_increments(amounts: Array, evidence: _FactorEvidence, rng: np.random.Generator) -> Array:
    """Draw what one link adds to `amounts`, `(origin, draw)`: the scale times a Poisson whose mean is gamma."""
    growth = _draw_growth(evidence, amounts.shape[1], rng)
    means = rng.standard_gamma(np.round(amounts / evidence.scale, DECIMALS)) * growth
    return evidence.scale * rng.poisson(np.minimum(means, LARGEST_POISSON_MEAN))


def _normal_increments(amounts: Array, evidence: _FactorEvidence, rng: np.random.Generator) -> Array:
    """Draw what one link adds to `amounts`, `(origin, draw)`, with a normal factor and normal process error.

    An opinion counts as `scale / sd^2` of extra volume. It stands alone where the data have no volume or no variance.
    """
    volume, added, scale, opinion = evidence
    if opinion and (volume <= 0 or scale == 0):
        mean = opinion.mean - 1
        sd = opinion.sd
    else:
        if opinion:
            prior_volume = scale / opinion.sd**2
            volume += prior_volume
            added += prior_volume * (opinion.mean - 1)
        mean = added / volume
        sd = np.sqrt(scale / volume)
    growth = rng.normal(mean, sd, amounts.shape[1])
    return amounts * growth + rng.normal(0, np.sqrt(scale * np.abs(amounts)))


CHAIN_LADDER = Model("Verrall's Bayesian chain ladder", __name__, run_chain_ladder, ChainLadderOptions)
BF = Model("Verrall's Bayesian Bornhuetter-Ferguson", __name__, run_bf, BfOptions, needs=("premium",))
