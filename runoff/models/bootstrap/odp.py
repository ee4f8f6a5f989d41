"""The over-dispersed Poisson bootstrap (England and Verrall 2002), with the options of Shapland's guide.

It is the bootstrap of the chain ladder, in which an increment's variance is a scale times its mean.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, PositiveInt

from runoff.core.forecast import Forecast
from runoff.core.increments import increments
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder, averaged, fitted_cumulative
from runoff.methods.exposure import ExposureOptions, exposure
from runoff.methods.factors import FactorOptions, Ratio, kept_links, links_in_window, links_not_excluded
from runoff.methods.link_variance import selected_for_risk
from runoff.methods.tails.options import TailOptions
from runoff.models.base import Model, Request
from runoff.models.bootstrap.re_reserving import re_reserved
from runoff.models.bootstrap.resampler import bootstrap
from runoff.models.bootstrap.residuals import FittedIncrements, ResamplingOptions

# From the latest amounts and the shares of the ultimate that they stand for, to expected losses; all (origin, draw).
APriori = Callable[[Array, Array], Array]
# Factors are shown to three decimals, so one that is copied and typed is within this of the average.
FACTOR_ROUNDING = 0.0005
RANK_TOLERANCE = 1e-9  # a column for every origin and every age is one too many, so one singular value is rounding


class OdpOptions(ResamplingOptions, FactorOptions):
    """The options of a bootstrap of the chain ladder, besides those of resampling and of the choice of factors.

    Attributes:
        exclude: What to leave out of factors and residuals: a ratio, as in any choice of factors, or a pair of an
            origin and the age at which an increment ends.
        per_exposure: Whether losses are divided by premium for the fit.
        first_period: The share of the youngest origin that is earned. Its reserve is cut to that share.
        last_period: The share of a period that the latest diagonal covers. It is annualised for the fit.
        tail: A tail for this model alone. The job adds it, as it does any other.
    """

    exclude: tuple[Ratio | tuple[str, PositiveInt], ...] = ()  # type: ignore[assignment]
    per_exposure: bool = False
    first_period: float = Field(1.0, gt=0, le=1)
    last_period: float = Field(1.0, gt=0, le=1)
    tail: TailOptions = TailOptions()


class _Exclusions(NamedTuple):
    """The choice of factors with every exclusion as a ratio, and the increments left out, `(origin, age)`."""

    choices: FactorOptions
    cells: Array


@dataclass(frozen=True, eq=False)
class _LadderRefit:
    """Refits the chain ladder to pseudo triangles, and projects them.

    Attributes:
        ladder: The fit to the actual triangle.
        unit: `(origin,)`, what each origin's losses were divided by for that fit.
        last_period: The share of a period that the latest diagonal covers.
        a_priori: Gives the expected losses that the pattern is applied to, in place of the chain ladder's ultimates.
        a_priori_draws: What that gave at each call of `project` so far, `(origin, draw)`.
    """

    ladder: ChainLadder
    unit: Array
    last_period: float
    a_priori: APriori | None
    a_priori_draws: list[Array] = field(default_factory=list)

    def project(self, pseudo: Array) -> Array:
        """From pseudo increments, `(origin, age, draw)`, give the future increments' means, `(cell, draw)`."""
        future = self.ladder.future
        latest_age = (~future).sum(axis=1) - 1
        cumulative = pseudo.cumsum(axis=1)
        growth = self._growth(cumulative, pseudo)
        amounts = cumulative[:, -1]  # the latest, as future cells hold zero
        if self.a_priori is not None:
            to_last_age = np.vstack([np.cumprod(1 + growth[::-1], axis=0)[::-1], np.ones_like(growth[0])])
            developed = 1 / to_last_age[latest_age]
            expected = self.a_priori(amounts * self.unit[:, None], developed)
            self.a_priori_draws.append(expected)
            amounts = expected / self.unit[:, None] * developed

        means = np.zeros_like(pseudo)
        for link, rate in enumerate(growth):
            is_ahead = future[:, link + 1]
            means[is_ahead, link + 1] = amounts[is_ahead] * rate
            amounts[is_ahead] += means[is_ahead, link + 1]
        if self.last_period < 1:  # what annualising added to the latest amounts is still to be paid
            open_origins = np.flatnonzero(future[:, -1])
            ages = latest_age[open_origins]
            latest_increments = np.diff(self.ladder.known, prepend=0)[open_origins, ages, None]
            means[open_origins, ages + 1] += (1 - self.last_period) * latest_increments
        return means[future]

    def _growth(self, cumulative: Array, pseudo: Array) -> Array:
        """Each pseudo triangle's volume-weighted factors less 1, `(link, draw)`; with no volume, the selected ones."""
        is_used = self.ladder.links * 1.0
        volume = np.einsum("wd,wdk->dk", is_used, cumulative[:, :-1])
        added = np.einsum("wd,wdk->dk", is_used, pseudo[:, 1:])
        selected = np.broadcast_to(self.ladder.factors[:, None] - 1, added.shape)
        return np.divide(added, volume, out=selected.copy(), where=volume != 0)


def run(request: Request[OdpOptions]) -> tuple[Forecast, ...]:
    """Bootstrap the plain chain ladder."""
    return (ladder_bootstrap(request),)


def ladder_bootstrap(
    request: Request[Any], a_priori: APriori | None = None, notices: tuple[Notice, ...] = ()
) -> Forecast:
    """Bootstrap the chain ladder, or a method that applies its pattern to expected losses.

    Args:
        request: Its options include those of `OdpOptions`.
        a_priori: Gives each draw's expected losses. They replace the chain ladder's ultimates as the pattern's base.
        notices: Those that the forecast is to carry, besides its own.
    """
    triangle = request.triangle
    loss = request.loss
    options = request.options
    unit = exposure(triangle, loss, ExposureOptions()) if options.per_exposure else np.ones(len(triangle.origins))
    adjusted = replace(triangle, values={loss: _annualised(triangle, loss, options.last_period) / unit[:, None]})
    exclusions = _exclusions(triangle, options)
    ladder = _with_fitted_links(selected_for_risk(adjusted, loss, exclusions.choices))
    if _needs_centring(adjusted, ladder, exclusions.choices):
        request = replace(request, options=options.model_copy(update={"centre": True}))
    actual = increments(adjusted, loss)
    actual[exclusions.cells | ~_cells_in_window(triangle, options)] = np.nan
    refit = _LadderRefit(ladder, unit, options.last_period, a_priori)
    model = _fitted_increments(actual, refit)

    if a_priori is None:
        notices += ladder.notices
    if options.last_period < 1:
        text = "An origin at the last age is taken as finished, though its last period is partial."
        notices += (Notice("partial_last_period", text),)
    earned = np.append(np.ones(len(unit) - 1), options.first_period)
    forecast = bootstrap(request, model, unit * earned, notices)
    # Taken before the point estimate, which would add a column to them.
    a_priori_draws = np.hstack(refit.a_priori_draws).T * earned if refit.a_priori_draws else None

    details = {
        **forecast.details,
        "fitted": model.fitted * unit[:, None],
        "point_reserve": _point_reserve(model, ladder.future) * unit * earned,
        "factors": ladder.factors,
        "volume": ladder.volume,
    }
    if options.first_period < 1:
        details["unearned"] = forecast.unpaid().mean(axis=0) * (1 / earned - 1)
        forecast = replace(forecast, earned=np.ones(len(unit)))  # it is cut already
    return replace(forecast, details=details, a_priori=a_priori_draws)


def _annualised(triangle: Triangle, loss: str, last_period: float) -> Array:
    """The known amounts, with each latest increment scaled up from this share of a period to a whole one."""
    known = triangle.known(loss)
    if last_period == 1:
        return known
    is_latest = triangle.calendar == 0
    known_increments = np.diff(known, prepend=0)
    lacking = triangle.cells(is_latest & np.isnan(known_increments))
    if lacking:
        raise InputError(f"last_period needs the last two diagonals, and {triangle.name} lacks one for {lacking[0]}")
    return np.where(is_latest, known + known_increments * (1 / last_period - 1), known)


def _exclusions(triangle: Triangle, options: OdpOptions) -> _Exclusions:
    """Match the two forms of exclusion: a cell takes out the ratio that ends in it, and a ratio the cell at its end."""
    ratios = [exclusion for exclusion in options.exclude if isinstance(exclusion, Ratio)]
    cells = [exclusion for exclusion in options.exclude if not isinstance(exclusion, Ratio)]
    is_excluded = np.zeros(triangle.shape, bool)
    for origin, age in cells:
        if origin not in triangle.origins or age not in triangle.ages:
            raise InputError(f"exclude: {triangle.name} has no origin {origin} at {age} months")
        row = triangle.origins.index(origin)
        column = triangle.ages.index(age)
        is_excluded[row, column] = True
        if column > 0 and triangle.calendar[row, column] <= 0:
            ratios.append(Ratio(origin=origin, age=age - triangle.step))
    settings = {name: getattr(options, name) for name in FactorOptions.model_fields}
    settings["exclude"] = ratios
    choices = FactorOptions(**settings)
    is_excluded[:, 1:] |= ~links_not_excluded(triangle, choices)
    return _Exclusions(choices, is_excluded)


def _with_fitted_links(ladder: ChainLadder) -> ChainLadder:
    """Where missing cells leave an age with no ratio, refit its factor to the cells that each pseudo triangle has."""
    has_no_ratio = ~ladder.links.any(axis=0)
    links = np.where(has_no_ratio, ~ladder.future[:, 1:], ladder.links)
    fitted_volume = np.where(links, fitted_cumulative(ladder)[:, :-1], 0).sum(axis=0)
    return replace(ladder, links=links, volume=np.where(has_no_ratio, fitted_volume, ladder.volume))


def _needs_centring(triangle: Triangle, ladder: ChainLadder, choices: FactorOptions) -> bool:
    """Whether the factors depart from the volume-weighted ones, so that uncentred residuals would move the mean."""
    if not choices.departs_from_the_data:
        return False
    kept = kept_links(triangle, choices) & ~np.isnan(np.diff(ladder.known))
    by_volume, _ = averaged(ladder.known, kept, "volume")
    return not np.allclose(ladder.factors, by_volume, rtol=0, atol=FACTOR_ROUNDING)


def _cells_in_window(triangle: Triangle, options: OdpOptions) -> Array:
    """The cells whose residuals are resampled: those at either end of a link that `recent` or `last` keeps."""
    if options.last is None:
        return triangle.calendar >= -(options.recent or np.inf)
    links = links_in_window(triangle, options)
    starts_link = np.pad(links, ((0, 0), (0, 1)))
    ends_link = np.pad(links, ((0, 0), (1, 0)))
    return starts_link | ends_link


def _fitted_increments(actual: Array, refit: _LadderRefit) -> FittedIncrements:
    """The chain ladder as a model of the `actual` increments, `(origin, age)`, which are NaN where they are not used.

    It has a parameter for each origin, and for each age but one.
    """
    ladder = refit.ladder
    fitted = np.diff(fitted_cumulative(ladder), prepend=0)
    seen = ~np.isnan(actual)
    return FittedIncrements(
        actual=actual,
        fitted=fitted,
        parameters=int(seen.any(axis=1).sum() + seen.any(axis=0).sum() - 1),
        leverage=partial(_leverage, fitted, seen),
        project=refit.project,
        links=ladder.links & ladder.future[:, 1:].any(axis=0),
    )


def _leverage(fitted: Array, seen: Array) -> Array:
    """The diagonal of the hat matrix of the Poisson GLM with origin and age effects. All arrays are `(origin, age)`."""
    origins, ages = seen.shape
    origin, age = np.nonzero(seen)
    design = np.hstack([np.eye(origins)[origin], np.eye(ages)[age]])
    weighted = design * np.sqrt(np.abs(fitted[seen]))[:, None]
    leverage = np.zeros(seen.shape)
    leverage[seen] = np.einsum("ca,ac->c", weighted, np.linalg.pinv(weighted, rcond=RANK_TOLERANCE))
    return leverage


def _point_reserve(model: FittedIncrements, future: Array) -> Array:
    """Each origin's reserve with no resampling: the fitted triangle, projected as a single draw."""
    fitted_past = np.where(future, 0, model.fitted)
    means = np.zeros(future.shape)
    means[future] = model.project(fitted_past[:, :, None])[:, 0]
    return means.sum(axis=1)


def _chain_ladder_ultimates(_expected: Array, latest: Array, developed: Array) -> Array:
    """Re-reserve by the chain ladder, from the latest amounts and their shares developed, `(draw, origin)`."""
    return latest / developed


MODEL = Model(
    "Over-dispersed Poisson bootstrap",
    __name__,
    run,
    OdpOptions,
    emergence=partial(re_reserved, _chain_ladder_ultimates),
)
