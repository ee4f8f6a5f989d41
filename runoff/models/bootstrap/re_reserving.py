"""The actuary in a box: each simulated diagonal is added to the triangle, and the reserve is set again."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Emergence, arrival_steps

# From the expected losses (origin,), and the latest amounts and shares developed (draw, origin), to ultimates.
Method = Callable[[Array, Array, Array], Array]
CHUNK_ELEMENTS = 2_000_000  # draws times cells, which bounds the memory


def re_reserved(method: Method, forecast: Forecast, options: Any, weights: Array, stride: int) -> Emergence | None:
    """Follow each draw's estimate of the weighted total, as its diagonals arrive and the method is applied again.

    Args:
        method: How the reserve is set.
        forecast: A bootstrap of the chain ladder, with its `factors` and `volume` in its details.
        options: Those that it was fitted with, which include `OdpOptions`.
        weights: `(origin,)`, each origin's weight in the total.
        stride: The number of diagonals in a step.

    Returns:
        None if the fit was to adjusted amounts, which the simulated diagonals are not.
    """
    if options.per_exposure or options.first_period < 1 or options.last_period < 1:
        return None
    future = forecast.triangle.future(forecast.loss)
    steps = arrival_steps(forecast.triangle, future, stride)
    expected = forecast.latest if forecast.a_priori is None else forecast.a_priori.mean(axis=0, dtype=float)
    origins = np.arange(len(future))
    estimates = np.empty((steps.max() + 1, forecast.draws))
    chunk_size = max(1, CHUNK_ELEMENTS // future.size)
    for start in range(0, forecast.draws, chunk_size):
        chunk = slice(start, start + chunk_size)
        cumulative = forecast.cumulative(chunk)
        for step, factors in enumerate(_updated_factors(forecast, cumulative, steps)):
            to_last_age = np.hstack([np.cumprod(factors[:, ::-1], axis=1)[:, ::-1], np.ones((len(factors), 1))])
            latest_age = (steps <= step).sum(axis=1) - 1
            ultimates = method(expected, cumulative[:, origins, latest_age], 1 / to_last_age[:, latest_age])
            estimates[step, chunk] = ultimates @ weights
    return Emergence.of_paths("re_reserving", estimates)


def _updated_factors(forecast: Forecast, cumulative: Array, steps: Array) -> Iterator[Array]:
    """Yield the factors, `(draw, link)`, today and after each step. New ratios join each average by their volume.

    A typed factor moves as the average that it replaces would. To hold it still would put off the news in those ratios
    to later years, and so understate the first.

    Args:
        forecast: Gives today's factors and their volumes.
        cumulative: `(draw, origin, age)`, known and simulated amounts.
        steps: `(origin, age)`, the step at which each cell arrives; 0 for a past one.
    """
    selected = forecast.details["factors"]
    volume = np.maximum(forecast.details["volume"], 0)
    for_each_draw = (len(cumulative), 1)
    denominators = np.tile(volume, for_each_draw)
    numerators = np.tile(volume * selected, for_each_draw)
    for step in range(steps.max() + 1):
        if step > 0:
            for origin, link in np.argwhere(steps[:, 1:] == step):
                denominators[:, link] += cumulative[:, origin, link]
                numerators[:, link] += cumulative[:, origin, link + 1]
        is_usable = (denominators > 0) & (numerators > 0)
        yield np.divide(numerators, denominators, out=np.tile(selected, for_each_draw), where=is_usable)
