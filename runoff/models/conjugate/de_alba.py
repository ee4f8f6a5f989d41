"""De Alba's claim counts times lognormal severities (de Alba 2002, as set out by Lu 2022). It is conjugate."""

from typing import Literal

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated, increments, require_every_origin_and_age
from runoff.core.lognormal import log_positive
from runoff.core.notice import Notice
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError, listed
from runoff.models.base import Model, Request

MOST_CELLS_LISTED = 10


class DeAlbaOptions(Options):
    """What de Alba's lognormal is fitted to.

    Attributes:
        form: `counts` for the mean amount of a claim, `increments` for amounts alone, or `cumulative`. `auto` takes
            `cumulative` if an increment is not positive, else `counts` if there are any, else `increments`.
    """

    form: Literal["auto", "counts", "increments", "cumulative"] = "auto"


def run(request: Request[DeAlbaOptions]) -> tuple[Forecast, ...]:
    """Simulate lognormal amounts with origin and age effects, times simulated claim counts if the form has them."""
    triangle = request.triangle
    loss = request.loss
    rng = request.rng()
    future = triangle.future(loss)
    form = _automatic_form(triangle, loss) if request.options.form == "auto" else request.options.form
    amounts = _amounts_to_fit(triangle, loss, form)

    notices = []
    if request.options.form == "auto" and form == "cumulative":
        text = "Some increments are not positive, so cumulative amounts are modelled, and no counts."
        notices.append(Notice("negative_increments", text))
    left_out = triangle.cells(amounts <= 0)
    if left_out:
        text = f"Left out of the fit, as they have no logarithm: {listed(left_out, MOST_CELLS_LISTED)}."
        notices.append(Notice("cells_left_out", text))

    simulated = _lognormal_cells(triangle, log_positive(amounts), future, request.draws, rng)
    parameters = {}
    if form == "counts":
        counts = _future_counts(triangle, future, request.draws, rng)
        simulated *= counts
        parameters["outstanding_count"] = counts.sum(axis=1).astype(np.float32)
    if form == "cumulative":
        development = simulated - triangle.latest_diagonal(loss)[np.nonzero(future)[0]]
    else:
        development = accumulated(simulated.T, future)
    return (Forecast(triangle, loss, development, parameters=parameters, notices=tuple(notices)),)


def _automatic_form(triangle: Triangle, loss: str) -> str:
    """The fullest form that the data allow."""
    if (increments(triangle, loss) <= 0).any():
        return "cumulative"
    return "counts" if "count" in triangle.values else "increments"


def _amounts_to_fit(triangle: Triangle, loss: str, form: str) -> Array:
    """What is lognormal in this form, `(origin, age)`. The mean amount of a cell with no new claims is zero."""
    if form == "cumulative":
        return triangle.known(loss)
    amounts = increments(triangle, loss)
    if form == "increments":
        return amounts
    counts = increments(triangle, "count")
    return np.divide(amounts, counts, out=np.where(np.isnan(amounts), np.nan, 0), where=counts > 0)


def _lognormal_cells(triangle: Triangle, logs: Array, future: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw the `future` cells, `(draw, cell)`, from a two-way analysis of variance under the prior `1 / sigma`.

    `logs`, `(origin, age)`, are those of the known amounts, and NaN where there is none.
    """
    seen = ~np.isnan(logs)
    require_every_origin_and_age(triangle, seen, future, "positive amount")
    design = _design(seen, seen)
    future_design = _design(future, seen)
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(f"the positive amounts of {triangle.name} do not link every origin and age")
    covariance = np.linalg.inv(design.T @ design)  # of the estimate, at a sigma of 1
    estimate = covariance @ design.T @ logs[seen]
    sum_of_squares = ((logs[seen] - design @ estimate) ** 2).sum()
    degrees_of_freedom = len(design) - len(estimate)

    sigma = np.sqrt(sum_of_squares / rng.chisquare(degrees_of_freedom, (draws, 1)))
    parameter_noise = rng.standard_normal((draws, len(estimate))) @ (future_design @ np.linalg.cholesky(covariance)).T
    process_noise = rng.standard_normal(parameter_noise.shape)
    return np.exp(future_design @ estimate + sigma * (parameter_noise + process_noise))


def _design(cells: Array, seen: Array) -> Array:
    """A row for each of `cells`, and a column for each origin, and each age but the first, that has a `seen` cell."""
    origins, ages = seen.shape
    origin_effects = np.eye(origins)[:, seen.any(axis=1)]
    age_effects = np.eye(ages)[:, seen.any(axis=0)][:, 1:]
    origin, age = np.nonzero(cells)
    return np.hstack([origin_effects[origin], age_effects[age]])


def _future_counts(triangle: Triangle, future: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw the number of claims in each `future` cell, `(draw, cell)`.

    An origin's outstanding number is negative binomial, and a multinomial splits it over its future ages.
    """
    known = triangle.known("count")
    latest = triangle.latest_diagonal("count")
    falling = triangle.cells(np.diff(known, prepend=0) < 0)
    if falling:
        raise InputError(f"cumulative claim counts cannot fall, as they do for {listed(falling)} of {triangle.name}")
    if (triangle.future("count") != future).any() or (latest <= 0).any():
        raise InputError(f"{triangle.name} needs a positive claim count for each origin's latest cell")

    share_to_date = _count_pattern(known, draws, rng)
    share_by_age = np.diff(share_to_date, prepend=0)
    by_origin = []
    for origin in np.flatnonzero(future[:, -1]):
        latest_age = (~future[origin]).sum() - 1
        outstanding = rng.negative_binomial(latest[origin], share_to_date[:, latest_age])
        future_shares = share_by_age[:, future[origin]]
        by_origin.append(rng.multinomial(outstanding, future_shares / future_shares.sum(axis=1, keepdims=True)))
    return np.hstack(by_origin)


def _count_pattern(known: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw the share of all claims that is counted by each age, `(draw, age)`, from the `known` cumulative counts.

    Of the claims at a link's end, the share that was there at its start has a beta posterior, from a flat prior.
    """
    new_claims = np.diff(known)
    at_start = np.where(np.isnan(new_claims), 0, known[:, :-1]).sum(axis=0)
    share_at_start = rng.beta(at_start + 1, np.nansum(new_claims, axis=0) + 1, (draws, len(at_start)))
    return np.hstack([np.cumprod(share_at_start[:, ::-1], axis=1)[:, ::-1], np.ones((draws, 1))])


MODEL = Model("De Alba's counts and severities", __name__, run, DeAlbaOptions, uses=("count",))
