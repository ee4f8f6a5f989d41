"""This module gives every model an elpd of the cells that it was not fitted to, on one scale.

The scale is the monograph's (Meyers 2019): the sum over cells of the log density of `log C`, the log of the cumulative
amount. A lognormal model has that density exactly. Any other gets it by smoothing its draws. A cell whose outcome is
not positive has no log, and is left out for all models alike.
"""

import numpy as np
from scipy.special import ndtri

from runoff.core.elpd import elpd, enough_draws
from runoff.core.forecast import Forecast, cell_positions
from runoff.core.triangle import Array
from runoff.scoring.smoothing import kernel_density, kernel_width

# The least variance of `log C` that the monograph's models allow, which is the default prior `a_min`. Mack and the
# bootstraps can forecast a cell with none, and would score infinitely well or badly there, so they get the same floor.
LEAST_LOG_VARIANCE = 1e-5
# A draw below this share of the outcome, as any that is not positive is, is placed at it. Draws are stored in single
# precision, so a smaller one cannot be told from zero.
NIL_SHARE = 1e-6
# The kernel is the one for the default number of draws, however many there are. A far outcome's score comes from the
# kernel's tail alone, so a kernel that narrowed as draws were added would lower it without end.
WIDTH_DRAWS = 10_000


def elpd_test(forecast: Forecast, values: Array, cells: Array) -> dict[str, float]:
    """Score held-out cells as the monograph does. CAY and incurred IPI see the actual cell of the origin before.

    Args:
        forecast: The forecast to score.
        values: Cumulative amounts with their outcomes, `(origin, age)`, on the grid of the forecast's triangle.
        cells: True for the held-out cells, `(origin, age)`.

    Returns:
        The column `elpd_test`, or nothing if none of the cells is positive.
    """
    scored = cells & (values > 0)
    if not scored.any():
        return {}
    if forecast.lognormal is None:
        return {"elpd_test": smoothed_elpd(forecast, values, scored)}
    return {"elpd_test": elpd(forecast.lognormal.log_density(values, scored))}


def elpd_next(forecast: Forecast, values: Array) -> dict[str, float]:
    """Score the first diagonal after the forecast's valuation date. No model sees more than the known cells.

    Args:
        forecast: The forecast to score.
        values: Cumulative amounts with their outcomes, `(origin, age)`, on the grid of the forecast's triangle.

    Returns:
        The column `elpd_next`, or nothing if that diagonal has no positive cell.
    """
    triangle = forecast.triangle
    scored = (triangle.calendar == 1) & (values > 0)
    if not scored.any():
        return {}
    if forecast.lognormal is None:
        return {"elpd_next": smoothed_elpd(forecast, values, scored)}
    return {"elpd_next": elpd(forecast.lognormal.forecast_log_density(triangle, forecast.loss, values, scored))}


def smoothed_elpd(forecast: Forecast, values: Array, cells: Array) -> float:
    """Estimate the elpd of some future cells from a forecast's draws alone.

    Args:
        forecast: Any model's forecast.
        values: Cumulative amounts with their outcomes, `(origin, age)`.
        cells: True for the cells to score, `(origin, age)`. Each must be a future one, with a positive outcome.
    """
    shares = _draws_over_outcomes(forecast, values, cells)
    if forecast.moments is not None:
        shares = _lognormal_with_same_moments(shares)
    log_errors = np.log(np.maximum(shares, NIL_SHARE))
    widths = _kernel_widths(log_errors, is_counted=shares > NIL_SHARE)
    return float(np.log(kernel_density(log_errors, widths)).sum(dtype=float))


def _draws_over_outcomes(forecast: Forecast, values: Array, cells: Array) -> Array:
    """Each draw of the cumulative amount as a share of the outcome, `(cell, draw)`, which is free of the unit."""
    columns = cell_positions(forecast.triangle.future(forecast.loss))[cells]
    origin_of_cell = np.nonzero(cells)[0]
    thinned = forecast.development[enough_draws(forecast.draws, len(columns))]
    shares = thinned.T[columns].astype(np.float32, order="C", copy=False)  # as they are stored, and twice as quick
    shares += forecast.latest[origin_of_cell, None].astype(np.float32)
    shares /= values[cells][:, None].astype(np.float32)
    return shares


def _lognormal_with_same_moments(draws: Array) -> Array:
    """Replace each cell's draws, `(cell, draw)`, by evenly spaced quantiles of a lognormal with their two moments.

    Mack's model gives a mean and a variance but no shape, and his total is taken as lognormal in the same way.
    A cell whose mean is not positive keeps its draws.
    """
    has_lognormal = draws.mean(axis=1) > NIL_SHARE
    chosen = draws[has_lognormal]
    mean = chosen.mean(axis=1, keepdims=True)
    log_variance = np.log1p(chosen.var(axis=1, keepdims=True) / mean**2)
    count = draws.shape[1]
    normal_quantiles = ndtri((np.arange(count) + 0.5) / count).astype(draws.dtype)
    replaced = draws.copy()
    replaced[has_lognormal] = mean * np.exp(np.sqrt(log_variance) * normal_quantiles - log_variance / 2)
    return replaced


def _kernel_widths(logs: Array, is_counted: Array) -> Array:
    """Choose each cell's kernel from the spread of its `logs`, `(cell, draw)`, over the draws that are counted.

    Where their variance falls short of `LEAST_LOG_VARIANCE`, the kernel is widened by the shortfall.
    """
    counts = np.maximum(np.count_nonzero(is_counted, axis=1), 1).astype(logs.dtype)
    means = (logs * is_counted).sum(axis=1) / counts
    variances = np.square((logs - means[:, None]) * is_counted).sum(axis=1) / counts
    shortfalls = np.maximum(LEAST_LOG_VARIANCE - variances, 0)
    return np.sqrt(kernel_width(np.sqrt(variances), WIDTH_DRAWS) ** 2 + shortfalls)
