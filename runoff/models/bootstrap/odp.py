"""The over-dispersed Poisson bootstrap (England and Verrall 2002), with the options of Shapland's guide."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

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
from runoff.models.bootstrap.resampler import Fitted, ResamplingOptions, bootstrap

# From each draw's latest amounts (origin, draw) and the shares of the ultimate that they stand for, to ultimates.
Level = Callable[[Array, Array], Array]
# Factors are shown to three decimals, so one that is copied and typed is within this of the average.
FACTOR_ROUNDING = 0.0005


class OdpOptions(ResamplingOptions, FactorOptions):
    # A ratio, as in any choice of factors; or a pair of an origin and the age at which an increment ends.
    exclude: tuple[Ratio | tuple[str, PositiveInt], ...] = ()  # type: ignore[assignment]
    per_exposure: bool = False
    first_period: float = Field(1.0, gt=0, le=1)
    last_period: float = Field(1.0, gt=0, le=1)
    tail: TailOptions = TailOptions()  # the job adds it, as it does any other


def run(request: Request[OdpOptions]) -> tuple[Forecast, ...]:
    return (ladder_bootstrap(request),)


def ladder_bootstrap(request: Request[Any], level: Level | None = None, notices: tuple[Notice, ...] = ()) -> Forecast:
    """Bootstrap the chain ladder. `level` replaces its ultimates as the base that the pattern is applied to."""
    triangle, loss, options = request.triangle, request.loss, request.options
    unit = exposure(triangle, loss, ExposureOptions()) if options.per_exposure else np.ones(len(triangle.origins))
    adjusted = replace(triangle, values={loss: _annualised(triangle, loss, options.last_period) / unit[:, None]})
    choices, excluded = _choices(triangle, options)
    ladder = _with_fitted_links(selected_for_risk(adjusted, loss, choices))
    if _residuals_lean(adjusted, ladder, choices):
        request = replace(request, options=options.model_copy(update={"centre": True}))
    actual = increments(adjusted, loss)
    actual[excluded | ~_cells_in_window(triangle, options)] = np.nan
    fitted, seen = np.diff(fitted_cumulative(ladder), prepend=0), ~np.isnan(actual)
    levels: list[Array] = []

    def recorded(latest: Array, reported: Array) -> Array:
        assert level is not None
        levels.append(level(latest, reported))
        return levels[-1]

    model = Fitted(
        actual=actual,
        fitted=fitted,
        parameters=int(seen.any(axis=1).sum() + seen.any(axis=0).sum() - 1),
        leverage=lambda: _leverage(fitted, seen),
        project=lambda pseudo: _project(ladder, pseudo, options, level and recorded, unit),
        links=ladder.links & ladder.future[:, 1:].any(axis=0),
    )
    share = np.append(np.ones(len(unit) - 1), options.first_period)
    notices += ladder.notices if level is None else ()
    if options.last_period < 1:
        text = "An origin at the last age is taken as finished, though its last period is partial."
        notices += (Notice("partial_last_period", text),)
    forecast = bootstrap(request, model, unit * share, notices)
    a_priori = np.hstack(levels).T * share if levels else None
    point = np.zeros(triangle.shape)
    point[ladder.future] = model.project(np.where(ladder.future, 0, fitted)[:, :, None])[:, 0]
    details = {**forecast.details, "fitted": fitted * unit[:, None], "point_reserve": point.sum(axis=1) * unit * share}
    details |= {"factors": ladder.factors, "volume": ladder.volume}
    if options.first_period < 1:
        details["unearned"] = forecast.unpaid().mean(axis=0) * (1 / share - 1)
        forecast = replace(forecast, earned=np.ones(len(unit)))  # it is cut already
    return replace(forecast, details=details, a_priori=a_priori)


def _with_fitted_links(ladder: ChainLadder) -> ChainLadder:
    """Where missing cells leave an age with no ratio, refit its factor to the cells that each pseudo triangle has."""
    bare = ~ladder.links.any(axis=0)
    links = np.where(bare, ~ladder.future[:, 1:], ladder.links)
    fitted_volume = np.where(links, fitted_cumulative(ladder)[:, :-1], 0).sum(axis=0)
    return replace(ladder, links=links, volume=np.where(bare, fitted_volume, ladder.volume))


def _residuals_lean(triangle: Triangle, ladder: ChainLadder, choices: FactorOptions) -> bool:
    """Whether the factors depart from the volume-weighted ones, so that uncentred residuals would move the mean."""
    if not choices.departs_from_the_data:
        return False
    kept = kept_links(triangle, choices) & ~np.isnan(np.diff(ladder.known))
    by_volume, _ = averaged(ladder.known, kept, "volume")
    return not np.allclose(ladder.factors, by_volume, rtol=0, atol=FACTOR_ROUNDING)


def _annualised(triangle: Triangle, loss: str, last_period: float) -> Array:
    known = triangle.known(loss)
    if last_period == 1:
        return known
    if lacking := triangle.cells((triangle.calendar == 0) & np.isnan(np.diff(known, prepend=0))):
        raise InputError(f"last_period needs the last two diagonals, and {triangle.name} lacks one for {lacking[0]}")
    return np.where(triangle.calendar == 0, known + np.diff(known, prepend=0) * (1 / last_period - 1), known)


def _cells_in_window(triangle: Triangle, options: OdpOptions) -> Array:
    """The cells whose residuals are resampled: those at either end of a link that `recent` or `last` keeps."""
    if options.last is None:
        return triangle.calendar >= -(options.recent or np.inf)
    links = links_in_window(triangle, options)
    return np.pad(links, ((0, 0), (0, 1))) | np.pad(links, ((0, 0), (1, 0)))


def _choices(triangle: Triangle, options: OdpOptions) -> tuple[FactorOptions, Array]:
    """The choice of factors with every exclusion as a ratio, and the increments that are left out."""
    excluded, ratios = np.zeros(triangle.shape, bool), [each for each in options.exclude if isinstance(each, Ratio)]
    for origin, age in (each for each in options.exclude if not isinstance(each, Ratio)):
        if origin not in triangle.origins or age not in triangle.ages:
            raise InputError(f"exclude: {triangle.name} has no origin {origin} at {age} months")
        cell = triangle.origins.index(origin), triangle.ages.index(age)
        excluded[cell] = True
        ratios += [Ratio(origin=origin, age=age - triangle.step)] if cell[1] and triangle.calendar[cell] <= 0 else []
    choices = FactorOptions(
        **{name: getattr(options, name) for name in FactorOptions.model_fields} | {"exclude": ratios}
    )
    excluded[:, 1:] |= ~links_not_excluded(triangle, choices)
    return choices, excluded


def _leverage(fitted: Array, seen: Array) -> Array:
    origin, age = np.nonzero(seen)
    design = np.hstack([np.eye(len(seen))[origin], np.eye(seen.shape[1])[age]]) * np.sqrt(np.abs(fitted[seen]))[:, None]
    leverage = np.zeros(seen.shape)
    leverage[seen] = np.einsum("ca,ac->c", design, np.linalg.pinv(design, rcond=1e-9))
    return leverage


def _project(ladder: ChainLadder, pseudo: Array, options: OdpOptions, level: Level | None, unit: Array) -> Array:
    """Refit the factors to each pseudo triangle and give the future increments' means, `(cell, draw)`."""
    cumulative = pseudo.cumsum(axis=1)
    before, added = (np.einsum("wd,wdk->dk", ladder.links * 1.0, part) for part in (cumulative[:, :-1], pseudo[:, 1:]))
    selected_growth = np.broadcast_to(ladder.factors[:, None] - 1, added.shape)
    growth = np.divide(added, before, out=selected_growth.copy(), where=before != 0)
    origins, last = np.arange(len(pseudo)), (~ladder.future).sum(axis=1) - 1
    start = cumulative[:, -1]
    if level is not None:
        reported = 1 / np.vstack([np.cumprod(1 + growth[::-1], axis=0)[::-1], np.ones_like(growth[0])])[last]
        start = level(start * unit[:, None], reported) / unit[:, None] * reported
    means = np.zeros_like(pseudo)
    for link, rate in enumerate(growth):
        ahead = ladder.future[:, link + 1]
        means[ahead, link + 1] = start[ahead] * rate
        start[ahead] += means[ahead, link + 1]
    if options.last_period < 1:  # what annualising added to the latest amounts is still to be paid
        still = origins[ladder.future[:, -1]]
        means[still, last[still] + 1] += (1 - options.last_period) * np.diff(ladder.known, prepend=0)[
            still, last[still], None
        ]
    return means[ladder.future]


def _by_factors(_expected: Array, latest: Array, developed: Array) -> Array:
    return latest / developed


MODEL = Model(
    "Over-dispersed Poisson bootstrap", __name__, run, OdpOptions, emergence=partial(re_reserved, _by_factors)
)
