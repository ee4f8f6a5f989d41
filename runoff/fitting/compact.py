"""A fit as what regenerates it, for the cache alone: it opens only under the code that made it."""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.lognormal import Lognormal
from runoff.fitting import storage
from runoff.fitting.job import Job, pick

SMALL = 500_000  # bytes of simulated cells, which are quicker to read than to make again
SAMPLED = ("sigma", "speed", "rho")  # several draws share each value


def dump(job: Job, forecasts: tuple[Forecast, ...]) -> bytes:
    """A model that needs no sampler leaves an empty entry. A lognormal one leaves its parameters and first draw."""
    if sum(forecast.development.nbytes for forecast in forecasts) <= SMALL or job.parts:
        return storage.dump(forecasts)
    if not job.request.source:
        return storage.dump([])
    if not all(forecast.noise for forecast in forecasts):
        return storage.dump(forecasts)
    lognormals = {measure: _without_repeats(each, forecasts[0]) for measure, each in forecasts[0].lognormals.items()}
    return storage.dump([replace(each, development=each.development[:1], lognormals=lognormals) for each in forecasts])


def load(job: Job, content: bytes, loss: str) -> Forecast:
    """From either `dump`. A retained fit ends with its forecast before the tail."""
    forecast = pick(storage.load(content, job.key)[::-1] or job.run(), loss)
    if forecast.draws > 1:
        return forecast
    lognormals = {measure: _with_repeats(each) for measure, each in forecast.lognormals.items()}
    rng = np.random.default_rng()
    rng.bit_generator.state = forecast.noise  # type: ignore[assignment]
    development = lognormals[loss].development(forecast.triangle, loss, rng)
    if not np.allclose(development[:1], forecast.development, atol=0):
        raise storage.DamagedError("its draws do not come out as they did")
    return replace(forecast, development=development, lognormals=lognormals)


def _without_repeats(fitted: Lognormal, forecast: Forecast) -> Lognormal:
    assert forecast.diagnostics is not None
    kept = min(forecast.draws, forecast.diagnostics.chains * forecast.diagnostics.iterations)
    first = fitted.take(-(-np.arange(kept) * forecast.draws // kept))
    return replace(fitted, **{name: getattr(first, name) for name in SAMPLED})


def _with_repeats(fitted: Lognormal) -> Lognormal:
    index = np.arange(len(fitted)) * len(fitted.sigma) // len(fitted)
    return replace(fitted, **{name: part[index] for name in SAMPLED if (part := getattr(fitted, name)) is not None})
