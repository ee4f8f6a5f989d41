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


class DeAlbaOptions(Options):
    form: Literal["auto", "counts", "increments", "cumulative"] = "auto"


def run(request: Request[DeAlbaOptions]) -> tuple[Forecast, ...]:
    triangle, loss, form, rng = request.triangle, request.loss, request.options.form, request.rng()
    future, amounts = triangle.future(loss), increments(triangle, loss)
    notices: tuple[Notice, ...] = ()
    parameters = {}
    if form == "auto":
        form = "cumulative" if (amounts <= 0).any() else "counts" if "count" in triangle.values else "increments"
        if form == "cumulative":
            text = "Some increments are not positive, so cumulative amounts are modelled, and no counts."
            notices = (Notice("negative_increments", text),)
    if form == "cumulative":
        amounts = triangle.known(loss)
    elif form == "counts":
        closed = increments(triangle, "count")
        amounts = np.divide(amounts, closed, out=np.where(np.isnan(amounts), np.nan, 0), where=closed > 0)
    if left_out := triangle.cells(amounts <= 0):
        text = f"Left out of the fit, as they have no logarithm: {listed(left_out, 10)}."
        notices += (Notice("cells_left_out", text),)
    simulated = _lognormal_cells(triangle, log_positive(amounts), future, request.draws, rng)
    if form == "counts":
        counts = _future_counts(triangle, future, request.draws, rng)
        simulated *= counts
        parameters["outstanding_count"] = counts.sum(axis=1).astype(np.float32)
    if form == "cumulative":
        development = simulated - triangle.latest_diagonal(loss)[np.nonzero(future)[0]]
    else:
        development = accumulated(simulated.T, future)
    return (Forecast(triangle, loss, development, parameters=parameters, notices=notices),)


def _lognormal_cells(triangle: Triangle, logs: Array, future: Array, draws: int, rng: np.random.Generator) -> Array:
    """Predictive draws of a two-way analysis of variance under the prior `1 / sigma`, `(draw, cell)`."""
    seen = ~np.isnan(logs)
    require_every_origin_and_age(triangle, seen, future, "positive amount")
    origins, ages = np.eye(len(seen))[:, seen.any(axis=1)], np.eye(seen.shape[1])[:, seen.any(axis=0)][:, 1:]
    design, ahead = (np.hstack([origins[w], ages[d]]) for w, d in map(np.nonzero, (seen, future)))
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError(f"the positive amounts of {triangle.name} do not link every origin and age")
    covariance = np.linalg.inv(design.T @ design)
    estimate = covariance @ design.T @ logs[seen]
    sigma = np.sqrt(
        ((logs[seen] - design @ estimate) ** 2).sum() / rng.chisquare(len(design) - len(estimate), (draws, 1))
    )
    noise = rng.standard_normal((draws, len(estimate))) @ (ahead @ np.linalg.cholesky(covariance)).T
    return np.exp(ahead @ estimate + sigma * (noise + rng.standard_normal(noise.shape)))


def _future_counts(triangle: Triangle, future: Array, draws: int, rng: np.random.Generator) -> Array:
    """Beta shares by age, a negative binomial number outstanding, and a multinomial split of it, `(draw, cell)`."""
    known, latest = triangle.known("count"), triangle.latest_diagonal("count")
    new = np.diff(known)
    if wrong := triangle.cells(np.diff(known, prepend=0) < 0):
        raise InputError(f"cumulative claim counts cannot fall, as they do for {listed(wrong)} of {triangle.name}")
    if (triangle.future("count") != future).any() or (latest <= 0).any():
        raise InputError(f"{triangle.name} needs a positive claim count for each origin's latest cell")
    earlier = np.where(np.isnan(new), 0, known[:, :-1]).sum(axis=0)
    kept = rng.beta(earlier + 1, np.nansum(new, axis=0) + 1, (draws, len(earlier)))
    settled = np.hstack([np.cumprod(kept[:, ::-1], axis=1)[:, ::-1], np.ones((draws, 1))])
    shares, parts = np.diff(settled, prepend=0), []
    for w in np.flatnonzero(future[:, -1]):
        outstanding = rng.negative_binomial(latest[w], settled[:, (~future[w]).sum() - 1])
        parts.append(
            rng.multinomial(outstanding, shares[:, future[w]] / shares[:, future[w]].sum(axis=1, keepdims=True))
        )
    return np.hstack(parts)


MODEL = Model("De Alba's counts and severities", __name__, run, DeAlbaOptions, uses=("count",))
