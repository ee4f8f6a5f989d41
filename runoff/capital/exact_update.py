"""The exact method: update the linear parameters in closed form, and reweight only the rest."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from runoff.capital.cash_flows import settling_measure
from runoff.capital.course import Course, Rng, Step, particles, steps_of
from runoff.capital.gaussian_mixture import Mixture
from runoff.capital.known_variances import KnownVariances
from runoff.capital.outlook import BATCHES, GOLDEN, HORIZONS, Horizon, Outlook, Scenarios, empty_outlook, periods_each
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.fitting.job import Job

MOST_CELLS_OF_A_MIXTURE = 120
MOST_FACTOR_ELEMENTS, FEWEST_PARTICLES = 120_000_000, 40
VARIANCE_DRAWS = 200
SCENARIOS_AT_ONCE = 100
# The sample at time 0 has one value a bin for every so many draws; later ones have a few values a bin.
DRAWS_A_BIN, DRAWS_A_NESTED_BIN, VALUES_A_BIN_LATER = 40, 1000, 2
FEWEST_IN_FULL, ONE_IN_FULL = 20, 8


def course_of(
    forecast: Forecast, job: Job, measure: str, weights: Array, most_particles: int, most_steps: int | None = None
) -> Course:
    assert job.model.future is not None
    triangle, options, stride = forecast.triangle, job.request.options, periods_each(forecast.triangle.step)
    cells = int(triangle.future(measure).sum()) * max(len(forecast.lognormals), 1 if forecast.beyond is None else 2)
    if cells <= MOST_CELLS_OF_A_MIXTURE or job.model.ultimates is None:
        if (room := MOST_FACTOR_ELEMENTS // cells**2) < FEWEST_PARTICLES:
            raise InputError(
                f"{triangle.name} has {cells:,} future cells, and the exact update of your own program takes at most "
                f"{int((MOST_FACTOR_ELEMENTS / FEWEST_PARTICLES) ** 0.5):,}; use a coarser grain"
            )
        draws = particles(forecast, min(most_particles, room))
        return Mixture(forecast, partial(job.model.future, forecast, options), draws, measure, stride, weights)
    steps = steps_of(triangle, stride)
    ultimates = job.model.ultimates(forecast, options, particles(forecast, VARIANCE_DRAWS), measure, steps)
    return KnownVariances(triangle, measure, ultimates, steps[:, -1], weights, most_steps)


def outlooks(
    forecast: Forecast, job: Job, weights: Array, horizons: Sequence[Horizon], scenarios: int, bins: int, seed: int
) -> list[Outlook]:
    """Under the ultimate horizon capital covers the realised ultimate; under the other, next year's estimate of it.

    The horizons share their scenarios, and each gets the figures that it would get alone. The scenarios are spread
    evenly over the particles, from the calmest to the wildest, and so are the first few of them.
    """
    course = course_of(forecast, job, settling_measure(forecast), weights, forecast.draws)
    rng, count = np.random.default_rng(seed), len(course.deviations)
    places = (rng.random() + GOLDEN * np.arange(scenarios)) % 1
    sources = np.argsort(course.deviations)[(places * count).astype(int)]
    rngs = {horizon: np.random.default_rng([seed, 3, HORIZONS.index(horizon)]) for horizon in horizons}
    views = {horizon: _today(course, forecast, horizon, scenarios, bins, own) for horizon, own in rngs.items()}
    deviations = {horizon: np.zeros((course.times + 1, scenarios)) for horizon in horizons}
    for first in range(0, scenarios, SCENARIOS_AT_ONCE):
        some = slice(first, first + SCENARIOS_AT_ONCE)
        for step in course.steps(sources[some], rng):
            for horizon, view in views.items():
                view.estimate[step.time, some], view.ess[step.time, some] = step.estimate, step.ess
                deviations[horizon][step.time, some] = step.deviations[horizon]
                if len(in_full := view.spread[step.time][some]) and step.time < course.times:
                    in_full[:] = _spread(step, horizon, len(in_full), bins, rngs[horizon])
    sampled = count if forecast.diagnostics else np.inf
    return [replace(views[each], scenarios=Scenarios(deviations[each], places, sampled)) for each in horizons]


def _today(course: Course, forecast: Forecast, horizon: Horizon, scenarios: int, bins: int, rng: Rng) -> Outlook:
    draws_a_bin = DRAWS_A_NESTED_BIN if horizon == "one-year" and isinstance(course, Mixture) else DRAWS_A_BIN
    initial, months = course.first(horizon, bins * max(1, forecast.draws // draws_a_bin), rng), forecast.triangle.step
    if not forecast.diagnostics:  # quantiles are no sample, so each batch must have them all
        initial = initial[np.argsort(np.arange(len(initial)) % BATCHES, kind="stable")]
    full, years_each = max(FEWEST_IN_FULL, scenarios // ONE_IN_FULL), periods_each(months) * months / 12
    view = empty_outlook(course.times + 1, scenarios, full, bins, initial, len(course.deviations), years_each)
    view.estimate[0] = course.estimate
    return view


def _spread(step: Step, horizon: Horizon, scenarios: int, bins: int, rng: Rng) -> Array:
    each = VALUES_A_BIN_LATER if horizon == "ultimate" else 1
    values = np.sort(step.sample(horizon, scenarios, bins * each, rng), axis=1)
    return sum(values[:, i::each] for i in range(each)) / each - values.mean(axis=1)[:, None]
