"""This module stores a fit as the little that it takes to regenerate its draws.

It is for the cache alone, as such an entry opens only under the code that made it.
"""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.lognormal import Lognormal
from runoff.fitting import storage
from runoff.fitting.job import Job, forecast_of_loss

SMALL_BYTES = 500_000  # simulated cells up to this size are quicker to read than to make again
SAMPLED = ("sigma", "speed", "rho")  # the parameters that come from the sampler, so several draws share each value


def dump(job: Job, forecasts: tuple[Forecast, ...]) -> bytes:
    """Serialise the forecasts of a job in the shortest form that `load` can restore.

    A large fit that needs no sampler leaves an empty entry, and is run again. A large lognormal one leaves its
    parameters and its first draw. Any other is stored whole.
    """
    size = sum(forecast.development.nbytes for forecast in forecasts)
    if size <= SMALL_BYTES or job.parts:
        return storage.dump(forecasts)
    needs_sampler = bool(job.request.source)
    if not needs_sampler:
        return storage.dump([])
    can_be_simulated_again = all(forecast.noise for forecast in forecasts)
    if not can_be_simulated_again:
        return storage.dump(forecasts)
    first = forecasts[0]  # the forecasts of one fit share their lognormals
    lognormals = {measure: _without_repeats(fitted, first) for measure, fitted in first.lognormals.items()}
    shortened = [
        replace(forecast, development=forecast.development[:1], lognormals=lognormals) for forecast in forecasts
    ]
    return storage.dump(shortened)


def load(job: Job, content: bytes, loss: str) -> Forecast:
    """Restore a job's forecast of one loss, before any tail, from the bytes of `dump` or of `storage.dump`."""
    stored = storage.load(content, job.key)
    # The last is taken first, as a retained fit ends with its forecast before the tail.
    forecasts = stored[::-1] if stored else job.run()
    forecast = forecast_of_loss(forecasts, loss)
    if forecast.draws > 1:
        return forecast
    return _simulate_again(forecast)


def _simulate_again(shortened: Forecast) -> Forecast:
    """Regenerate every draw from the stored parameters and random state, and check the first against the stored one."""
    lognormals = {measure: _with_repeats(fitted) for measure, fitted in shortened.lognormals.items()}
    rng = np.random.default_rng()
    rng.bit_generator.state = shortened.noise  # type: ignore[assignment]
    development = lognormals[shortened.loss].development(shortened.triangle, shortened.loss, rng)
    if not np.allclose(development[:1], shortened.development, atol=0):
        raise storage.DamagedError("its draws do not come out as they did")
    return replace(shortened, development=development, lognormals=lognormals)


def _without_repeats(fitted: Lognormal, forecast: Forecast) -> Lognormal:
    """Keep each `SAMPLED` value once for each iteration of the sampler that made `forecast`."""
    assert forecast.diagnostics is not None
    iterations = min(forecast.draws, forecast.diagnostics.chains * forecast.diagnostics.iterations)
    first_draw_of_iteration = -(-np.arange(iterations) * forecast.draws // iterations)  # divides, rounding up
    distinct = fitted.take(first_draw_of_iteration)
    return replace(fitted, **{name: getattr(distinct, name) for name in SAMPLED})


def _with_repeats(fitted: Lognormal) -> Lognormal:
    """Undo `_without_repeats`, so that every parameter again has a value for each draw."""
    draws = len(fitted)
    iterations = len(fitted.sigma)
    iteration_of_draw = np.arange(draws) * iterations // draws
    repeated = {}
    for name in SAMPLED:
        values = getattr(fitted, name)
        if values is not None:
            repeated[name] = values[iteration_of_draw]
    return replace(fitted, **repeated)
