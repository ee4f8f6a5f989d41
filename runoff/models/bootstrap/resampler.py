"""The residual bootstrap that the ODP, Bornhuetter-Ferguson, Cape Cod and GLM models share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import PositiveInt

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.seed_stability import unstable
from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.models.base import Request

CHUNK_ELEMENTS = 250_000
NEGLIGIBLE = 1e-9
LEAST_VOLUME = 0.25  # of the fitted one
MOST_REDRAWS = 50
MOST_REDRAWN = 1 / 3
USUAL_DRAWS, LARGEST_MC_ERROR = 10_000, 0.01


class ResamplingOptions(Options):
    residuals: Literal["scaled", "hat"] = "scaled"
    centre: bool = False
    hetero_groups: tuple[tuple[PositiveInt, ...], ...] = ()  # ages in months; the other ages form one more group
    negative_means: Literal["flip", "shift", "zero"] = "flip"
    process: Literal["poisson", "gamma"] = "poisson"
    synchronise: bool = False


@dataclass(frozen=True, eq=False)
class Fitted:
    """Increments, `(origin, age)`, with variance `scale |fitted|^power`."""

    actual: Array  # NaN where the cell gives no residual
    fitted: Array
    parameters: int
    leverage: Callable[[], Array]  # the hat matrix's diagonal
    project: Callable[[Array], Array]  # from pseudo increments (origin, age, draw) to future means (cell, draw)
    links: Array  # (origin, link): the pairs of cells that the factors rest on
    power: float = 1


def bootstrap(request: Request[Any], model: Fitted, unit: Array, notices: tuple[Notice, ...]) -> Forecast:
    """Resample, refit and add process error. Each origin's payments are multiplied by `unit`."""
    triangle, options, rng = request.triangle, request.options, request.rng()
    future = triangle.future(request.loss)
    spread = np.abs(model.fitted) ** (model.power / 2) * ~future
    residuals, hetero, scale, parameters = _residuals(triangle, model, spread, options)
    pool, (origin, age) = residuals[~np.isnan(residuals)], np.nonzero(future)
    pool = pool - pool.mean() if options.centre and len(pool) else pool
    shared = derive_seed(request.run_seed, "synchronised", triangle.starts, triangle.ages)
    picker = np.random.default_rng(shared) if options.synchronise else rng
    places = _synchronised_places(residuals, future) if options.synchronise else None
    noise = (spread / hetero)[~future][:, None]

    def pseudo_triangles(draws: int, picker: np.random.Generator) -> Array:
        pseudo = np.zeros((*future.shape, draws))
        if len(pool):
            picks = picker.integers(len(pool if places is None else places), size=((~future).sum(), draws))
            if places is not None:
                picks = np.where(places[picks] >= 0, places[picks], rng.integers(len(pool), size=picks.shape))
            pseudo[~future] = pool[picks] * noise
        return pseudo + past[:, :, None]

    development, past = np.empty((request.draws, len(age)), np.float32), np.where(future, 0, model.fitted)
    size, redrawn = max(1, CHUNK_ELEMENTS // future.size), 0
    for start in range(0, request.draws, size):
        draws = min(size, request.draws - start)
        pseudo = pseudo_triangles(draws, picker)
        thin = np.flatnonzero(_too_thin(pseudo, past, model.links))
        redrawn += len(thin)
        for _ in range(MOST_REDRAWS):
            if not len(thin):
                break
            pseudo[:, :, thin] = pseudo_triangles(len(thin), rng)
            thin = thin[_too_thin(pseudo[:, :, thin], past, model.links)]
        pseudo[:, :, thin] = past[:, :, None]
        paid = _with_process_error(model.project(pseudo), (scale / hetero**2)[age, None], model.power, options, rng)
        development[start : start + draws] = accumulated(paid * unit[origin, None], future)
    details = {"fitted": model.fitted * unit[:, None], "residuals": residuals, "scale": np.array(scale)}
    details |= {"parameters": np.array(parameters), "redrawn": np.array(redrawn / request.draws)} | (
        {"synchronised": np.array(shared)} if options.synchronise else {}
    )
    return _judged(Forecast(triangle, request.loss, development, details=details, notices=notices))


def _judged(forecast: Forecast) -> Forecast:
    """Mark a bootstrap that describes too few of its own resamples, or whose mean is lost in its noise."""
    if (redrawn := float(forecast.details["redrawn"])) > MOST_REDRAWN:
        return unstable(
            forecast,
            f"The triangle is too thin for this bootstrap: {redrawn:.0%} of its resamples left a factor with next to "
            "no volume, and were drawn again. Try mack or recommended.",
        )
    total = forecast.total()
    unpaid = total.mean() - np.nan_to_num(latest_of(forecast.triangle, "paid")).sum()
    if total.std() / np.sqrt(max(forecast.draws, USUAL_DRAWS)) > LARGEST_MC_ERROR * abs(unpaid) + NEGLIGIBLE * abs(
        total.mean()
    ):
        return unstable(
            forecast, "The standard error is larger than the unpaid amount, whose mean so needs more draws."
        )
    return forecast


def _too_thin(pseudo: Array, fitted: Array, links: Array) -> Array:
    """The pseudo triangles in which a factor's numerator or denominator has all but vanished, `(draw,)`.

    Dividing by a sum that can be near zero leaves a bootstrap with no mean or variance for more draws to converge to.
    """
    ages = np.arange(fitted.shape[1])
    sums = np.concatenate([links.T[:, :, None] * (ages <= ages[:-1, None, None] + end) for end in (0, 1)])
    sums = sums.reshape(len(sums), -1).astype(float)
    expected = sums @ fitted.ravel()
    volumes = sums[expected > 0] @ pseudo.reshape(fitted.size, -1)
    return (volumes < LEAST_VOLUME * expected[expected > 0, None]).any(axis=0)


def _residuals(
    triangle: Triangle, model: Fitted, spread: Array, options: ResamplingOptions
) -> tuple[Array, Array, float, int]:
    """The adjusted Pearson residuals, each age's heteroscedasticity factor, the scale, and the parameter count."""
    seen = ~np.isnan(model.actual)
    groups = _groups(triangle, options.hetero_groups)
    parameters = model.parameters + len(set(groups)) - 1
    freedom = seen.sum() - parameters
    if freedom < 1:
        raise InputError(f"too few cells: {triangle.name} has {seen.sum()} increments for {parameters} parameters")
    used = seen & (np.abs(model.fitted) > NEGLIGIBLE * np.abs(model.fitted).max())
    pearson = np.where(used, model.actual - model.fitted, np.nan) / np.where(used, spread, 1)
    scale = float(np.nansum(pearson**2) / freedom)
    if options.residuals == "hat":
        left = 1 - model.leverage()
        residuals = pearson / np.sqrt(np.where(left > 1e-6, left, np.nan))  # cells fitted exactly say nothing
    else:
        residuals = pearson * np.sqrt(seen.sum() / freedom)
    hetero = np.ones(len(groups))
    for group in set(groups) if options.hetero_groups else ():
        own = residuals[:, groups == group]
        if (~np.isnan(own)).sum() < 3 or not np.nanstd(own) > 0:
            raise InputError(f"a heteroscedasticity group of {triangle.name} has fewer than 3 distinct residuals")
        hetero[groups == group] = np.nanstd(residuals, ddof=1) / np.nanstd(own, ddof=1)
    return residuals * hetero, hetero, scale, parameters


def _groups(triangle: Triangle, groups: tuple[tuple[int, ...], ...]) -> Array:
    """Each age's group number, from 1; 0 for the ages in none."""
    numbers = np.zeros(len(triangle.ages), int)
    for number, ages in enumerate(groups, 1):
        for age in ages:
            if age not in triangle.ages or numbers[triangle.ages.index(age)]:
                raise InputError(f"hetero_groups: {age} is given twice, or is not an age of {triangle.name} in months")
            numbers[triangle.ages.index(age)] = number
    return numbers


def _synchronised_places(residuals: Array, future: Array) -> Array:
    """Each past cell's place in the pool, or -1. Lines of one shape then draw the residual of the same cell."""
    has = ~np.isnan(residuals[~future])
    return np.where(has, np.cumsum(has) - 1, -1)


def _with_process_error(
    means: Array, scale: Array, power: float, options: ResamplingOptions, rng: np.random.Generator
) -> Array:
    if options.negative_means == "zero":
        means = np.maximum(means, 0)
    size = np.abs(means)
    if not scale.any():
        return means
    if power == 0:
        return means + np.sqrt(scale) * rng.standard_normal(means.shape)
    each = scale * (size ** (power - 1) if power != 1 else 1.0)  # variance over mean
    # Rounding hides the last bits, which a change of currency unit would alter.
    shape = np.round(np.divide(size, each, out=np.zeros_like(size), where=each > 0), 9)
    huge = shape > 1e15  # beyond the Poisson sampler, and with no noise to speak of
    draw = rng.poisson if options.process == "poisson" and power == 1 else rng.standard_gamma
    amounts = np.where(huge, size, each * draw(np.where(huge, 0, shape)))
    return amounts + 2 * np.minimum(means, 0) if options.negative_means == "shift" else np.copysign(amounts, means)
