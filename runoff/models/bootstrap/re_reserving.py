"""The actuary in a box: each simulated diagonal is added to the triangle, and the reserve is set again."""

from collections.abc import Callable
from typing import Any

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Emergence

# From the expected losses (origin,), and the latest amounts and shares developed (draw, origin), to ultimates.
Method = Callable[[Array, Array, Array], Array]
CHUNK_ELEMENTS = 2_000_000


def re_reserved(method: Method, forecast: Forecast, options: Any, weights: Array, stride: int) -> Emergence | None:
    """New ratios join each average by their volume.

    A typed factor moves as the average that it replaces would. To hold it still would put off the news in those ratios
    to later years, and so understate the first.
    """
    if options.per_exposure or options.first_period < 1 or options.last_period < 1:
        return None
    triangle, future = forecast.triangle, forecast.triangle.future(forecast.loss)
    times = np.where(future, -(-np.maximum(triangle.calendar, 1) // stride), 0)
    factors, volume = forecast.details["factors"], np.maximum(forecast.details["volume"], 0)
    expected = forecast.latest if forecast.a_priori is None else forecast.a_priori.mean(axis=0, dtype=float)
    estimates, size = np.empty((times.max() + 1, forecast.draws)), max(1, CHUNK_ELEMENTS // future.size)
    for first in range(0, forecast.draws, size):
        cube = forecast.cumulative(slice(first, first + size))
        before, after = np.tile(volume, (len(cube), 1)), np.tile(volume * factors, (len(cube), 1))
        for time in range(len(estimates)):
            for w, link in np.argwhere((times[:, 1:] == time) & future[:, 1:]):
                before[:, link] += cube[:, w, link]
                after[:, link] += cube[:, w, link + 1]
            now = np.divide(after, before, out=np.tile(factors, (len(cube), 1)), where=(before > 0) & (after > 0))
            to_last_age = np.hstack([np.cumprod(now[:, ::-1], axis=1)[:, ::-1], np.ones((len(cube), 1))])
            age = (times <= time).sum(axis=1) - 1
            ultimates = method(expected, cube[:, np.arange(len(age)), age], 1 / to_last_age[:, age])
            estimates[time, first : first + size] = ultimates @ weights
    return Emergence.of_paths("re_reserving", estimates)
