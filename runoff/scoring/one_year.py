"""The one-year claims development result: next year's estimate of the ultimate less today's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from runoff.capital.cell_likelihood import Reweighter
from runoff.capital.course import particles
from runoff.capital.exact_update import VARIANCE_DRAWS, course_of
from runoff.capital.gaussian_mixture import Mixture
from runoff.capital.monograph_reweighting import expected_ultimates
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.methods.factors import FactorOptions, selected
from runoff.scoring.one_fit import percentile_of

THINNING = 8


@dataclass(frozen=True, eq=False)
class OneYear:
    """Changes in the earned total at the last age. Positive is adverse."""

    changes: Array
    se: float
    actual: float | None  # if next year's cells are on file

    def scores(self) -> dict[str, float]:
        scores = {"one_year_se": self.se, "one_year_p99.5": float(np.quantile(self.changes, 0.995))}
        if self.actual is not None:
            scores |= {"one_year_change": self.actual, "one_year_percentile": percentile_of(self.actual, self.changes)}
        return scores


def one_year(forecast: Forecast, job: Job, triangle: Triangle, size: int) -> OneYear:
    """Simulate `size` changes by the best means that the model allows. `triangle` may hold outcomes."""
    rng = np.random.default_rng([job.request.seed, 2])
    if job.model.future:
        return _exact(forecast, job, triangle, size, rng)
    if forecast.lognormal:
        return _reweighted(forecast, triangle, size, rng)
    if forecast.moments and forecast.moments.one_year_se is not None:
        return _chain_ladder(forecast, job.request.options, forecast.moments.one_year_se, triangle, size)
    raise InputError(f"{forecast.model} gives no one-year result; use mack or a lognormal model")


def _exact(forecast: Forecast, job: Job, triangle: Triangle, size: int, rng: np.random.Generator) -> OneYear:
    """The actual change is that of a refit where one is quick, and otherwise that of the exact update."""
    course, actual = course_of(forecast, job, forecast.loss, forecast.earned_shares, size // 4, most_steps=1), None
    if isinstance(course, Mixture):
        step, today, everyone = course.next(0), np.ones(1, np.float32), np.arange(len(course.deviations))
        cells = step.simulate(today, np.arange(size * THINNING) * len(everyone) // (size * THINNING), rng, THINNING)
        changes = (course.finished + step.given(today, cells, everyone)) * course.unit - course.estimate
        if not job.model.expected and (seen := course.actual(dict(triangle.values))) is not None:
            actual = (
                float(course.finished + step.given(today, seen[:, None], everyone)[0]) * course.unit - course.estimate
            )
    else:
        changes = np.sort(course.first("one-year", size * THINNING, rng))[THINNING // 2 :: THINNING] - course.estimate
        changes = rng.permutation(changes)
    if expected := job.model.expected:
        actual = _refitted(forecast, triangle, lambda each: expected(each, job.request.options))
    elif not isinstance(course, Mixture):
        actual = _refitted(forecast, triangle, partial(_updated, forecast, job))
    return OneYear(changes, float(changes.std(ddof=1)), actual)


def _updated(forecast: Forecast, job: Job, triangle: Triangle) -> Array:
    """Each origin's mean at the last age, from this triangle's cells and the fit's variances."""
    assert job.model.ultimates is not None
    known = replace(forecast, triangle=triangle.without_outcomes())
    means = triangle.latest_diagonal(forecast.loss).copy()
    draws, steps = particles(forecast, VARIANCE_DRAWS), np.ones(triangle.shape, int)
    logs = job.model.ultimates(known, job.request.options, draws, forecast.loss, steps)
    variances = np.diagonal(next(iter(logs.covariances)), axis1=1, axis2=2)
    means[triangle.future(forecast.loss)[:, -1]] = np.exp(logs.mean + variances / 2).mean(axis=0) + logs.floor
    return means


def _reweighted(forecast: Forecast, triangle: Triangle, size: int, rng: np.random.Generator) -> OneYear:
    """The approximation of Meyers' 2014 slides. One diagonal leaves enough weight spread for a mean."""
    known, some = forecast.triangle, slice(None, None, max(1, forecast.draws // size))
    lognormals = {measure: fitted.take(some) for measure, fitted in forecast.lognormals.items()}
    reweighter = Reweighter(known, lognormals, 12 // known.step)
    ultimates = expected_ultimates(known, forecast.loss, lognormals[forecast.loss], forecast.earned_shares)
    cells = np.concatenate([triangle.values[measure][known.future(measure)] for measure in lognormals])
    logs = np.vstack([reweighter.simulate(np.arange(len(ultimates)), rng), np.log(np.where(cells > 0, cells, 1))])
    *simulated, actual = reweighter.estimates(logs, ultimates, 1)[0] - ultimates.mean()
    on_file = (cells[reweighter.cell_times == 1] > 0).all()
    return OneYear(np.array(simulated), float(np.std(simulated, ddof=1)), float(actual) if on_file else None)


def _chain_ladder(forecast: Forecast, options: FactorOptions, se: float, triangle: Triangle, size: int) -> OneYear:
    """A normal distribution with Merz and Wuthrich's standard error, against the chain ladder a year later."""
    changes = se * ndtri((np.arange(size) + 0.5) / size)
    return OneYear(
        changes, se, _refitted(forecast, triangle, lambda t: selected(t, forecast.loss, options).projected[:, -1])
    )


def _refitted(forecast: Forecast, triangle: Triangle, ultimates: Callable[[Triangle], Array]) -> float | None:
    """The change in the earned total once next year's cells are known, if they are on file and can be fitted."""
    later = replace(triangle, valuation=triangle.valuation + 12)
    if np.isnan(later.values[forecast.loss][triangle.future(forecast.loss) & (later.calendar <= 0)]).any():
        return None
    try:
        return float((ultimates(later) - ultimates(triangle)) @ forecast.earned_shares)
    except InputError:
        return None
