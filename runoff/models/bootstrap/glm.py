"""The GLM bootstrap: a log link, a power variance, and free, grouped or trended parameters."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from runoff.core.forecast import Forecast
from runoff.core.increments import increments
from runoff.core.notice import Notice
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.models.base import Model, Request
from runoff.models.bootstrap.resampler import Fitted, ResamplingOptions, bootstrap

Structure = Literal["each", "trend", "none"] | tuple[tuple[str, ...], ...]
MOST_ITERATIONS, TOLERANCE, LARGEST_STEP = 50, 1e-5, 2.0
AS_GOOD_AS_ZERO = 1e-7  # of the mean increment
LEAST_SHARE_OF_THE_MEAN = 0.01
MOST_WORK = 2e11


class GlmOptions(ResamplingOptions):
    power: float = Field(1.0, ge=0, le=3)
    origin: Structure = "each"
    age: Structure = "each"
    calendar: Structure = "none"


def run(request: Request[GlmOptions]) -> tuple[Forecast, ...]:
    triangle, options, future = request.triangle, request.options, request.triangle.future(request.loss)
    actual = increments(triangle, request.loss)
    seen, size = ~np.isnan(actual), np.nanmean(np.abs(actual)) or 1.0
    if options.power > 1 and (cells := triangle.cells(actual <= 0)):
        raise InputError(
            f"a variance power above 1 needs positive increments, and {triangle.name} has not at {listed(cells, 3)}"
        )
    design, levels = _design(triangle, options, seen)
    rows, members = design[seen], levels[seen]
    if rows.size * rows.shape[1] * request.draws > MOST_WORK:
        raise InputError(f"refitting {rows.shape[1]} parameters for every draw is too slow; group them, or use odp")
    y = _fittable(np.round(actual[seen] / size, 12)[None], members)[0]
    start = np.linalg.lstsq(rows, np.log(np.maximum(y, 0.1)))[0]
    estimate = refit(rows, y[None], start, options.power, 1e-18)[0]
    fitted = size * _mean(design @ estimate)
    weighted = rows * (fitted[seen] / size)[:, None] ** (1 - options.power / 2)
    leverage = np.zeros(seen.shape)
    leverage[seen] = np.einsum("ca,ac->c", weighted, np.linalg.pinv(weighted))

    def project(pseudo: Array) -> Array:
        amounts = pseudo[seen].T / size
        if options.power > 1:
            amounts = np.maximum(amounts, LEAST_SHARE_OF_THE_MEAN * fitted[seen] / size)
        return size * _mean(
            design[future] @ refit(rows, _fittable(amounts, members), estimate, options.power, TOLERANCE).T
        )

    model = Fitted(
        actual,
        fitted,
        rows.shape[1],
        lambda: leverage,
        project,
        ~future[:, 1:] & future[:, 1:].any(axis=0),
        options.power,
    )
    notices: tuple[Notice, ...] = ()
    if ages := [str(age) for age, total in zip(triangle.ages, np.nansum(actual, axis=0), strict=True) if total < 0]:
        text = f"Increments are negative in total at {listed(ages)} months, which a log link cannot follow."
        notices = (Notice("negative_increments", text),)
    forecast = bootstrap(request, model, np.ones(len(future)), notices)
    return (replace(forecast, details={**forecast.details, "point_reserve": (fitted * future).sum(axis=1)}),)


def refit(design: Array, y: Array, start: Array, power: float, tolerance: float) -> Array:
    """Quasi-likelihood estimates for each row of `y`, `(row, parameter)`, by Fisher scoring on all rows at once.

    A general GLM library fits one response at a time, which for 10,000 draws takes a minute.
    """
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    estimates, active, count = np.tile(start, (len(y), 1)), np.arange(len(y)), design.shape[1]
    for _ in range(MOST_ITERATIONS):
        mean = _mean(estimates[active] @ design.T)
        score = ((y[active] - mean) * mean ** (1 - power)) @ design
        weights = mean ** (2 - power)
        information = (weights @ products).reshape(-1, count, count) + 1e-14 * np.eye(count)
        step = np.linalg.solve(information, score[:, :, None])[:, :, 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / LARGEST_STEP, 1)
        estimates[active] += step
        active = active[(step * score).sum(axis=1) > tolerance]
        if not len(active):
            break
    return estimates


def _fittable(y: Array, members: Array) -> Array:
    """A log link has no estimate for a level whose cells do not sum to more than zero, so those are raised to zero."""
    short = (y @ members <= AS_GOOD_AS_ZERO) @ members.T > 0
    return np.where(short, np.maximum(y, AS_GOOD_AS_ZERO), y)


def _mean(linear: Array) -> Array:
    return np.exp(np.clip(linear, -30, 30))


def _design(triangle: Triangle, options: GlmOptions, seen: Array) -> tuple[Array, Array]:
    """The design `(origin, age, parameter)`, and the cells of every level, the base ones too.

    A calendar level stays at its last value; a calendar trend carries on.
    """
    origin, age = np.meshgrid(*map(np.arange, seen.shape), indexing="ij")
    calendar = triangle.calendar - triangle.calendar.min()
    diagonals = [str(number + 1) for number in range(calendar[seen].max() + 1)]
    parts = [
        _columns("origin", options.origin, triangle.origins, origin, triangle.years[origin]),
        _columns("age", options.age, tuple(map(str, triangle.ages)), age, age * triangle.step / 12),
        _columns(
            "calendar",
            options.calendar,
            tuple(diagonals),
            np.minimum(calendar, len(diagonals) - 1),
            calendar * triangle.step / 12,
        ),
    ]
    levels = np.concatenate([np.ones((*seen.shape, 1)), *(part for part in parts if part.dtype == bool)], axis=2)
    design = np.concatenate([levels[:, :, :1], *(part[:, :, int(part.dtype == bool) :] for part in parts)], axis=2)
    design = design[:, :, design[seen | (triangle.calendar > 0)].any(axis=0)]
    if np.linalg.matrix_rank(design[seen]) < design.shape[2]:
        raise InputError(
            f"{triangle.name} cannot identify these origin, age and calendar parameters together (calendar time is "
            "origin plus age); group or drop some"
        )
    return design, levels


def _columns(name: str, structure: Structure, labels: tuple[str, ...], index: Array, years: Array) -> Array:
    """A trend, or which level each cell has. Labels in one group share a level; each other label has its own."""
    if structure == "none":
        return np.empty((*index.shape, 0))
    if structure == "trend":
        return years[:, :, None]
    level, groups = np.arange(len(labels)), () if structure == "each" else structure
    grouped = [label for group in groups for label in group]
    if wrong := [label for label in grouped if label not in labels or grouped.count(label) > 1]:
        raise InputError(f"glm {name}: {wrong[0]} is given twice, or is not among {listed(list(labels))}")
    for group in filter(None, groups):
        level[[labels.index(label) for label in group]] = labels.index(group[0])
    return level[index][:, :, None] == np.unique(level)


MODEL = Model("GLM bootstrap", __name__, run, GlmOptions)
