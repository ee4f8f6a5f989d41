"""The GLM bootstrap: a log link, a power variance, and free, grouped or trended parameters."""

from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from runoff.core.forecast import Forecast
from runoff.core.increments import increments
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.models.base import Model, Request
from runoff.models.bootstrap.resampler import bootstrap
from runoff.models.bootstrap.residuals import FittedIncrements, ResamplingOptions

# A level for each label, a linear trend, no effect, or groups of labels that share a level.
Structure = Literal["each", "trend", "none"] | tuple[tuple[str, ...], ...]

MOST_WORK = 2e11  # draws times cells times parameters squared; more is refused as too slow
MOST_CELLS_LISTED = 3
# The fit is to increments over their mean size, and these are in that unit.
DECIMALS = 12  # rounding hides the last bits, which a change of currency unit would alter
AS_GOOD_AS_ZERO = 1e-7
LEAST_START = 0.1  # the starting values come from the logs of increments that are raised to this
LEAST_SHARE_OF_THE_MEAN = 0.01  # a pseudo increment is raised to this share of its mean, where it must be positive
# Fisher scoring stops when the step times the score is below a tolerance: a tight one once, a quick one for each draw.
FIT_TOLERANCE = 1e-18
REFIT_TOLERANCE = 1e-5
MOST_ITERATIONS = 50
LARGEST_STEP = 2.0  # in any parameter, so that an iteration does not overshoot
RIDGE = 1e-14  # keeps the information matrix invertible where a level's mean is next to zero
LARGEST_LOG_MEAN = 30  # either way, so that nothing overflows


class GlmOptions(ResamplingOptions):
    """The form of the GLM, besides the options of resampling.

    Attributes:
        power: An increment's variance is in proportion to this power of its mean.
        origin: The origins' effects: `each`, `trend`, `none`, or groups that share a level.
        age: Likewise for the ages, which are named in months.
        calendar: Likewise for the diagonals, which are numbered from 1.
    """

    power: float = Field(1.0, ge=0, le=3)
    origin: Structure = "each"
    age: Structure = "each"
    calendar: Structure = "none"


class _Design(NamedTuple):
    """The GLM's design for every cell, past and future.

    Attributes:
        matrix: `(origin, age, parameter)`.
        levels: `(origin, age, level)`, the cells of the whole triangle and of every level, the base ones too.
    """

    matrix: Array
    levels: Array


def run(request: Request[GlmOptions]) -> tuple[Forecast, ...]:
    """Fit the GLM to the increments, and bootstrap it by refitting it to each pseudo triangle."""
    triangle = request.triangle
    options = request.options
    future = triangle.future(request.loss)
    actual = increments(triangle, request.loss)
    seen = ~np.isnan(actual)
    if options.power > 1:
        _require_positive(triangle, actual)
    design = _design(triangle, options, seen)
    parameters = design.matrix.shape[2]
    if int(seen.sum()) * parameters**2 * request.draws > MOST_WORK:
        raise InputError(f"refitting {parameters} parameters for every draw is too slow; group them, or use odp")

    model = _fitted_increments(actual, future, design, options.power)
    forecast = bootstrap(request, model, np.ones(len(future)), _negative_age_notices(triangle, actual))
    point_reserve = (model.fitted * future).sum(axis=1)
    return (replace(forecast, details={**forecast.details, "point_reserve": point_reserve}),)


def refit(design: Array, y: Array, start: Array, power: float, tolerance: float) -> Array:
    """Find the quasi-likelihood estimates for many responses at once, by Fisher scoring.

    A general GLM library fits one response at a time, which for 10,000 draws takes a minute.

    Args:
        design: `(cell, parameter)`.
        y: `(response, cell)`.
        start: `(parameter,)`, where every response's search starts.
        power: The variance is in proportion to this power of the mean.
        tolerance: A response is finished when its step times its score is no more than this.

    Returns:
        `(response, parameter)`.
    """
    cells, parameters = design.shape
    outer_products = (design[:, :, None] * design[:, None]).reshape(cells, -1)
    estimates = np.tile(start, (len(y), 1))
    unfinished = np.arange(len(y))
    for _ in range(MOST_ITERATIONS):
        mean = _inverse_link(estimates[unfinished] @ design.T)
        score = ((y[unfinished] - mean) * mean ** (1 - power)) @ design
        weights = mean ** (2 - power)
        information = (weights @ outer_products).reshape(-1, parameters, parameters) + RIDGE * np.eye(parameters)
        step = np.linalg.solve(information, score[:, :, None])[:, :, 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LARGEST_STEP, 1)
        estimates[unfinished] += step
        unfinished = unfinished[(step * score).sum(axis=1) > tolerance]
        if not len(unfinished):
            break
    return estimates


def _require_positive(triangle: Triangle, actual: Array) -> None:
    cells = triangle.cells(actual <= 0)
    if cells:
        raise InputError(
            f"a variance power above 1 needs positive increments, and {triangle.name} has not at "
            f"{listed(cells, MOST_CELLS_LISTED)}"
        )


def _negative_age_notices(triangle: Triangle, actual: Array) -> tuple[Notice, ...]:
    """Name the ages whose `actual` increments add up to less than zero."""
    totals = np.nansum(actual, axis=0)
    ages = [str(age) for age, total in zip(triangle.ages, totals, strict=True) if total < 0]
    if not ages:
        return ()
    text = f"Increments are negative in total at {listed(ages)} months, which a log link cannot follow."
    return (Notice("negative_increments", text),)


def _fitted_increments(actual: Array, future: Array, design: _Design, power: float) -> FittedIncrements:
    """Fit the GLM to the `actual` increments, for a forecast of the `future` cells. Both are `(origin, age)`."""
    seen = ~np.isnan(actual)
    unit = np.nanmean(np.abs(actual)) or 1.0
    past_design = design.matrix[seen]
    past_levels = design.levels[seen]
    y = _fittable(np.round(actual[seen] / unit, DECIMALS)[None], past_levels)[0]
    start = np.linalg.lstsq(past_design, np.log(np.maximum(y, LEAST_START)))[0]
    estimate = refit(past_design, y[None], start, power, FIT_TOLERANCE)[0]
    fitted = unit * _inverse_link(design.matrix @ estimate)

    def project(pseudo: Array) -> Array:
        """Refit pseudo increments, `(origin, age, draw)`, and give the future means, `(cell, draw)`."""
        amounts = pseudo[seen].T / unit
        if power > 1:
            amounts = np.maximum(amounts, LEAST_SHARE_OF_THE_MEAN * fitted[seen] / unit)
        estimates = refit(past_design, _fittable(amounts, past_levels), estimate, power, REFIT_TOLERANCE)
        return unit * _inverse_link(design.matrix[future] @ estimates.T)

    return FittedIncrements(
        actual=actual,
        fitted=fitted,
        parameters=past_design.shape[1],
        leverage=partial(_leverage, past_design, fitted[seen] / unit, seen, power),
        project=project,
        links=~future[:, 1:] & future[:, 1:].any(axis=0),
        power=power,
    )


def _leverage(design: Array, means: Array, seen: Array, power: float) -> Array:
    """The hat matrix's diagonal, `(origin, age)`, from the rows of the design and the means of the `seen` cells."""
    weighted = design * means[:, None] ** (1 - power / 2)
    leverage = np.zeros(seen.shape)
    leverage[seen] = np.einsum("ca,ac->c", weighted, np.linalg.pinv(weighted))
    return leverage


def _fittable(y: Array, levels: Array) -> Array:
    """Raise to about zero the negative cells of each level that has no positive sum, as a log link cannot fit it.

    `y` is `(response, cell)`, and `levels`, `(cell, level)`, marks the cells of each level.
    """
    level_is_short = y @ levels <= AS_GOOD_AS_ZERO
    in_short_level = level_is_short @ levels.T > 0
    return np.where(in_short_level, np.maximum(y, AS_GOOD_AS_ZERO), y)


def _inverse_link(log_means: Array) -> Array:
    return np.exp(np.clip(log_means, -LARGEST_LOG_MEAN, LARGEST_LOG_MEAN))


def _design(triangle: Triangle, options: GlmOptions, seen: Array) -> _Design:
    """Build the design from an intercept and each effect, and refuse one that the `seen` cells cannot identify."""
    intercept = np.ones((*seen.shape, 1))
    columns = [intercept]
    levels = [intercept]
    for effect in _effects(triangle, options, seen):
        has_levels = effect.dtype == bool
        if has_levels:
            levels.append(effect)
            columns.append(effect[:, :, 1:])  # the first level is the base
        else:
            columns.append(effect)
    matrix = np.concatenate(columns, axis=2)
    is_needed = matrix[seen | (triangle.calendar > 0)].any(axis=0)
    matrix = matrix[:, :, is_needed]
    if np.linalg.matrix_rank(matrix[seen]) < matrix.shape[2]:
        raise InputError(
            f"{triangle.name} cannot identify these origin, age and calendar parameters together (calendar time is "
            "origin plus age); group or drop some"
        )
    return _Design(matrix, np.concatenate(levels, axis=2))


def _effects(triangle: Triangle, options: GlmOptions, seen: Array) -> list[Array]:
    """The columns of the origin, age and calendar effects, each `(origin, age, column)`.

    Beyond the last `seen` diagonal a calendar level stays at its last value, and a calendar trend carries on.
    """
    origin, age = np.meshgrid(np.arange(len(triangle.origins)), np.arange(len(triangle.ages)), indexing="ij")
    diagonal = triangle.calendar - triangle.calendar.min()
    last_diagonal = diagonal[seen].max()
    age_labels = tuple(str(months) for months in triangle.ages)
    diagonal_labels = tuple(str(number + 1) for number in range(last_diagonal + 1))
    diagonal_level = np.minimum(diagonal, last_diagonal)
    return [
        _columns("origin", options.origin, triangle.origins, origin, triangle.years[origin]),
        _columns("age", options.age, age_labels, age, age * triangle.step / 12),
        _columns("calendar", options.calendar, diagonal_labels, diagonal_level, diagonal * triangle.step / 12),
    ]


def _columns(name: str, structure: Structure, labels: tuple[str, ...], position: Array, years: Array) -> Array:
    """One effect's columns, `(origin, age, column)`: none, a trend in years, or booleans that mark each level's cells.

    Args:
        name: The option's name, for a refusal.
        structure: The option's value. Labels in one group share a level, and each other label has its own.
        labels: The names of the origins, ages or diagonals.
        position: `(origin, age)`, each cell's position among the labels.
        years: `(origin, age)`, each cell's time along a trend.
    """
    if structure == "none":
        return np.empty((*position.shape, 0))
    if structure == "trend":
        return years[:, :, None]
    groups = () if structure == "each" else structure
    grouped = [label for group in groups for label in group]
    for label in grouped:
        if label not in labels or grouped.count(label) > 1:
            raise InputError(f"glm {name}: {label} is given twice, or is not among {listed(list(labels))}")
    level_of_label = np.arange(len(labels))
    for group in groups:
        for label in group:
            level_of_label[labels.index(label)] = labels.index(group[0])
    return level_of_label[position][:, :, None] == np.unique(level_of_label)


MODEL = Model("GLM bootstrap", __name__, run, GlmOptions)
