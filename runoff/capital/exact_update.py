"""The exact method: update the linear parameters in closed form, and reweight only the rest."""

from collections.abc import Callable

import numpy as np

from runoff.capital.cash_flows import settling_measure
from runoff.capital.gaussian_mixture import Future, Mixture, State, resample
from runoff.capital.next_estimate import NextEstimate
from runoff.capital.outlook import Horizon, Outlook, empty_outlook, periods_each
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array

Sampler = Callable[[State, int], Array]  # from a state and a size to values, (scenario, size)
STATE_ELEMENTS = 3_000_000
# The sample at time 0 has one value a bin for every so many particles; later ones have a few values a bin.
ULTIMATE_PARTICLES_A_BIN, ONE_YEAR_PARTICLES_A_BIN, ULTIMATE_BINS_LATER = 10, 250, 2
ERRORS_A_PARTICLE_AT_START, ERRORS_A_PARTICLE_LATER = 100, 20
ONE_YEAR_THINNING = 20
ONE_YEAR_PARTICLES_AT_START, ONE_YEAR_PARTICLES_LATER = 1000, 64
ONE_YEAR_FULL_CELLS = 100


def outlook(
    forecast: Forecast,
    weights: Array,
    future: Future,
    horizon: Horizon,
    scenarios: int,
    particles: int,
    bins: int,
    seed: int,
) -> Outlook:
    """Under the ultimate horizon capital covers the realised ultimate; under the other, next year's estimate of it."""
    rng, step = np.random.default_rng(seed), forecast.triangle.step
    stride = periods_each(step)
    mixture = Mixture(forecast, future, settling_measure(forecast), stride, particles, weights)
    one_year = horizon == "one-year"
    if one_year and len(mixture.centre) > ONE_YEAR_FULL_CELLS:  # the nested simulation grows fast with the triangle
        scenarios = max(20, scenarios * ONE_YEAR_FULL_CELLS // len(mixture.centre))
    samplers = [
        _next_estimates(mixture, time, rng) if one_year and time < mixture.times else _ultimates(mixture, time, rng)
        for time in range(mixture.times + 1)
    ]
    start = mixture.start(1)
    initial = samplers[0](
        start, bins * max(1, mixture.particles // (ONE_YEAR_PARTICLES_A_BIN if one_year else ULTIMATE_PARTICLES_A_BIN))
    )[0]
    view = empty_outlook(len(samplers), scenarios, bins, initial * mixture.unit, mixture.particles, stride * step / 12)
    view.estimate[0] = mixture.estimate(start) * mixture.unit
    own = np.random.default_rng([seed, 1])  # both horizons see the same scenarios, so they compare closely
    paths = mixture.simulate(own.permutation(resample(start.weights[0], scenarios, own)), own)
    size, each = max(1, STATE_ELEMENTS // mixture.mean.size), 1 if one_year else ULTIMATE_BINS_LATER
    for first in range(0, scenarios, size):
        some = slice(first, min(first + size, scenarios))
        state = mixture.start(some.stop - first)
        for time in range(1, len(samplers)):
            state = mixture.advance(state, paths[:, some])
            values = np.sort(samplers[time](state, bins * each), axis=1)
            means = sum(values[:, i::each] for i in range(each)) / each
            estimate = values.mean(axis=1)
            view.spread[time][some] = (means - estimate[:, None]) * mixture.unit
            view.estimate[time, some], view.ess[time, some] = estimate * mixture.unit, state.ess
    return view


def _ultimates(mixture: Mixture, time: int, rng: np.random.Generator) -> Sampler:
    """Draws of the realised ultimate. Each particle's multiplicative errors are simulated once, for all scenarios."""
    loadings = mixture.loadings(time).astype(float)
    root = np.linalg.cholesky(loadings @ loadings.mT).astype(np.float32)
    each = (ERRORS_A_PARTICLE_LATER if time else ERRORS_A_PARTICLE_AT_START) * max(1, 1000 // mixture.particles)
    errors = np.exp(rng.standard_normal((mixture.particles, each, root.shape[1]), np.float32) @ root.mT)
    errors = errors.reshape(mixture.particles * each, -1)

    def sample(state: State, size: int) -> Array:
        medians = np.ascontiguousarray(mixture.medians(state).transpose(2, 0, 1))
        values, turn = np.empty((len(medians), size)), np.arange(size + each) % each
        for scenario, weights in enumerate(state.weights):
            chosen = resample(weights, size, rng)
            own = errors.take(chosen * each + turn[rng.integers(each) :][:size], axis=0)
            values[scenario] = np.einsum("so,so->s", medians[scenario].take(chosen, axis=0), own)
        return values + state.settled[:, None]

    return sample


def _next_estimates(mixture: Mixture, time: int, rng: np.random.Generator) -> Sampler:
    step = NextEstimate(mixture, time)
    particles, thin = (ONE_YEAR_PARTICLES_LATER, 1) if time else (ONE_YEAR_PARTICLES_AT_START, ONE_YEAR_THINNING)

    def sample(state: State, size: int) -> Array:
        return np.array(
            [
                step.given(state, k, step.simulate(state, k, size, rng, thin), resample(weights, particles, rng))
                for k, weights in enumerate(state.weights)
            ]
        )

    return sample
