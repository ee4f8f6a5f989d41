"""This module simulates the one-year claims development result: next year's estimate of the ultimate less today's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from runoff.capital.cell_likelihood import Reweighter
from runoff.capital.exact_update import VARIANCE_DRAWS, simulator_for
from runoff.capital.gaussian_mixture import Mixture
from runoff.capital.monograph_reweighting import expected_ultimates
from runoff.capital.simulator import particles
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.methods.factors import FactorOptions, select_factors
from runoff.scoring.one_fit import percentile_of

# So many times the scenarios wanted are simulated and ranked, and one in so many is kept, for less noise in the tail.
THINNING = 8
SCENARIOS_PER_PARTICLE = 4  # a particle is one draw of the parameters; fewer of them are quicker and coarser
RANDOM_STREAM = 2  # keeps these random numbers apart from the others that come from the job's seed


@dataclass(frozen=True, eq=False)
class OneYear:
    """This is the distribution of next year's change in the earned total at the last age. Positive is adverse.

    Attributes:
        changes: Simulated changes, `(scenario,)`.
        se: Their standard error.
        actual: The change that came about, if next year's cells are on file.
    """

    changes: Array
    se: float
    actual: float | None

    def scores(self) -> dict[str, float]:
        """The one-year columns of a fit's row of scores."""
        scores = {"one_year_se": self.se, "one_year_p99.5": float(np.quantile(self.changes, 0.995))}
        if self.actual is not None:
            scores["one_year_change"] = self.actual
            scores["one_year_percentile"] = percentile_of(self.actual, self.changes)
        return scores


def one_year(forecast: Forecast, job: Job, triangle: Triangle, size: int) -> OneYear:
    """Simulate next year's change in the estimate, by the best means that the model allows.

    Args:
        forecast: Today's forecast.
        job: The job that made it.
        triangle: The triangle that was fitted, with any outcomes.
        size: About how many changes to simulate.

    Raises:
        InputError: If the model allows none.
    """
    rng = np.random.default_rng([job.request.seed, RANDOM_STREAM])
    if job.model.future:
        return _by_exact_update(forecast, job, triangle, size, rng)
    if forecast.lognormal:
        return _by_reweighting(forecast, triangle, size, rng)
    if forecast.moments and forecast.moments.one_year_se is not None:
        return _by_merz_wuthrich(forecast, job.request.options, forecast.moments.one_year_se, triangle, size)
    raise InputError(f"{forecast.model} gives no one-year result; use mack or a lognormal model")


def _by_exact_update(forecast: Forecast, job: Job, triangle: Triangle, size: int, rng: np.random.Generator) -> OneYear:
    """Simulate next year's cells, and update the estimate in closed form for each scenario.

    The actual change is that of a refit where one is quick, and otherwise that of the exact update.
    """
    most_particles = size // SCENARIOS_PER_PARTICLE
    simulator = simulator_for(forecast, job, forecast.loss, forecast.earned_shares, most_particles, most_steps=1)
    if isinstance(simulator, Mixture):
        changes = _simulated_mixture_changes(simulator, size, rng)
    else:
        estimates = np.sort(simulator.sample_today("one-year", size * THINNING, rng))
        thinned = estimates[THINNING // 2 :: THINNING]
        changes = rng.permutation(thinned - simulator.estimate)

    quick_refit = job.model.expected
    if quick_refit:
        actual = _actual_change(forecast, triangle, lambda data: quick_refit(data, job.request.options))
    elif isinstance(simulator, Mixture):
        actual = _actual_mixture_change(simulator, triangle)
    else:
        actual = _actual_change(forecast, triangle, partial(_means_given_variances, forecast, job))
    return OneYear(changes, float(changes.std(ddof=1)), actual)


def _simulated_mixture_changes(mixture: Mixture, size: int, rng: np.random.Generator) -> Array:
    """Simulate `size` changes in a mixture's estimate, from scenarios spread evenly over its particles."""
    scenarios = size * THINNING
    particle_of_scenario = np.arange(scenarios) * len(mixture.deviations) // scenarios
    cells = mixture.update_from(0).simulate(_no_new_cells(), particle_of_scenario, rng, THINNING)
    return _total_given(mixture, cells) * mixture.unit - mixture.estimate


def _actual_mixture_change(mixture: Mixture, triangle: Triangle) -> float | None:
    """The change in a mixture's estimate from next year's actual cells, if all are in `triangle` and positive."""
    cells = mixture.actual_first_cells(dict(triangle.values))
    if cells is None:
        return None
    return float(_total_given(mixture, cells[:, None])[0]) * mixture.unit - mixture.estimate


def _total_given(mixture: Mixture, cells: Array) -> Array:
    """The expected total in the mixture's unit, `(scenario,)`, once next year's cells, `(cell, scenario)`, are in."""
    all_particles = np.arange(len(mixture.deviations))
    return mixture.certain_amount + mixture.update_from(0).estimates_given(_no_new_cells(), cells, all_particles)


def _no_new_cells() -> Array:
    """What a mixture knows today. Its vector of known cells starts with a constant one, and has nothing else yet."""
    return np.ones(1, np.float32)


def _means_given_variances(forecast: Forecast, job: Job, triangle: Triangle) -> Array:
    """Each origin's mean at the last age, `(origin,)`, from the known cells of `triangle` and the fit's variances."""
    assert job.model.ultimates is not None
    updated = replace(forecast, triangle=triangle.without_outcomes())
    means = triangle.latest_diagonal(forecast.loss).copy()
    draws = particles(forecast, VARIANCE_DRAWS)
    all_in_one_step = np.ones(triangle.shape, int)
    logs = job.model.ultimates(updated, job.request.options, draws, forecast.loss, all_in_one_step)
    covariances_today = next(iter(logs.covariances))
    variances = np.diagonal(covariances_today, axis1=1, axis2=2)
    is_open = triangle.future(forecast.loss)[:, -1]
    means[is_open] = np.exp(logs.mean + variances / 2).mean(axis=0) + logs.floor
    return means


def _by_reweighting(forecast: Forecast, triangle: Triangle, size: int, rng: np.random.Generator) -> OneYear:
    """Weight the posterior draws by the likelihood of next year's cells, the approximation of Meyers' 2014 slides.

    One diagonal leaves the weights spread widely enough for a mean.
    """
    known = forecast.triangle
    kept = slice(None, None, max(1, forecast.draws // size))
    lognormals = {measure: fitted.take(kept) for measure, fitted in forecast.lognormals.items()}
    diagonals_per_year = 12 // known.step
    reweighter = Reweighter(known, lognormals, diagonals_per_year)
    ultimates = expected_ultimates(known, forecast.loss, lognormals[forecast.loss], forecast.earned_shares)

    # The actual cells go through as one more scenario, with a stand-in for any that has no logarithm.
    simulated_logs = reweighter.simulate(np.arange(len(ultimates)), rng)
    actual_cells = np.concatenate([triangle.values[measure][known.future(measure)] for measure in lognormals])
    actual_logs = np.log(np.where(actual_cells > 0, actual_cells, 1))
    next_estimates = reweighter.estimates(np.vstack([simulated_logs, actual_logs]), ultimates, 1)[0]
    changes = next_estimates - ultimates.mean()

    simulated = changes[:-1]
    next_year_is_on_file = (actual_cells[reweighter.cell_times == 1] > 0).all()
    actual = float(changes[-1]) if next_year_is_on_file else None
    return OneYear(simulated, float(simulated.std(ddof=1)), actual)


def _by_merz_wuthrich(forecast: Forecast, options: FactorOptions, se: float, triangle: Triangle, size: int) -> OneYear:
    """Take `size` quantiles of a normal distribution with Merz and Wuthrich's standard error, `se`.

    The actual change is that of the chain ladder, with the same `options`, a year later.
    """

    def chain_ladder(data: Triangle) -> Array:
        return select_factors(data, forecast.loss, options).projected[:, -1]

    changes = se * ndtri((np.arange(size) + 0.5) / size)
    return OneYear(changes, se, _actual_change(forecast, triangle, chain_ladder))


def _actual_change(forecast: Forecast, triangle: Triangle, estimate: Callable[[Triangle], Array]) -> float | None:
    """Measure the change in the earned total once next year's cells are known.

    Args:
        forecast: Today's forecast, which gives the loss and the earned shares.
        triangle: Today's triangle, with any outcomes.
        estimate: Gives each origin's mean at the last age, from a triangle's known cells.

    Returns:
        The change, or None if those cells are not on file or cannot be fitted.
    """
    next_year = replace(triangle, valuation=triangle.valuation + 12)
    new_cells = triangle.future(forecast.loss) & (next_year.calendar <= 0)
    if np.isnan(next_year.values[forecast.loss][new_cells]).any():
        return None
    try:
        return float((estimate(next_year) - estimate(triangle)) @ forecast.earned_shares)
    except InputError:
        return None
