"""This module scores one forecast: against its outcome, by its density, and by its residuals."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from runoff.core.elpd import HIGH_PARETO_K, enough_draws, loo
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle
from runoff.scoring.held_out import elpd_next, elpd_test
from runoff.scoring.smoothing import kernel_density, kernel_width

RESIDUAL_DRAWS = 200  # about how many draws the box plots rest on; more would be smoother and slower
ONE_SIGMA_PERCENTILES = (16, 50, 84)  # a normal's median, and one standard deviation to either side
WHISKER_LENGTH = 1.5  # in interquartile ranges, as in the usual box plot
BOX_COLUMNS = ["by", "label", "low", "q1", "median", "q3", "high"]


def outcome_scores(forecast: Forecast, triangle: Triangle) -> dict[str, float]:
    """Score the forecast of the total at the last age. It is empty unless `triangle` holds every origin's outcome."""
    outcomes = triangle.outcome(forecast.loss)
    if outcomes is None:
        return {}
    outcome = float(outcomes.sum())
    total = forecast.total()
    moments = forecast.moments
    if moments and moments.total_se > 0 and total.mean() > 0 and outcome > 0:
        percentile = _lognormal_percentile(outcome, total.mean(), moments.total_se)
    else:
        percentile = percentile_of(outcome, total)
    return {
        "outcome": outcome,
        "percentile": percentile,
        "crps": crps(total, outcome),
        "log_score": log_score(total, outcome, unit=np.abs(forecast.latest).sum()),
    }


def density_scores(forecast: Forecast, triangle: Triangle) -> dict[str, float]:
    """Score a model's density: by leave-one-out on the fitted cells, and directly on any outcomes in `triangle`."""
    values = triangle.values[forecast.loss]
    return _loo_scores(forecast) | elpd_test(forecast, values, triangle.calendar > 0) | elpd_next(forecast, values)


def percentile_of(value: float, sample: Array) -> float:
    """The share of the sample below `value`, from 0 to 100. Ties count half."""
    below = (sample < value).mean()
    at_or_below = (sample <= value).mean()
    return float(50 * (below + at_or_below))


def crps(sample: Array, outcome: float) -> float:
    """Compute the continuous ranked probability score, in the unit of the amounts. Lower is better.

    It is `E|X - y| - E|X - X'| / 2`, where `X` and `X'` are draws from `sample` and `y` is the outcome.
    """
    errors = np.sort(sample) - outcome
    n = len(errors)
    draws_below_less_above = 2 * np.arange(n) - n + 1
    half_mean_difference = errors @ draws_below_less_above / n**2
    return float(np.abs(errors).mean() - half_mean_difference)


def log_score(sample: Array, outcome: float, unit: float) -> float:
    """Estimate the log density of the outcome from any model's draws. Higher is better.

    It is a kernel estimate for `asinh((amount - median) / scale)`, which suits skewed and heavy tails, times that map's
    Jacobian. The kernel is Student's t(4), so an outcome beyond every draw scores badly but finitely.

    Args:
        sample: The simulated amounts, `(draw,)`.
        outcome: The actual amount.
        unit: What amounts are counted in, so that triangles of different sizes compare.

    Returns:
        The log density, or NaN if the draws are all equal or the unit is zero.
    """
    low, median, high = np.percentile(sample, ONE_SIGMA_PERCENTILES)
    scale = (high - low) / 2
    if not scale:
        scale = sample.std()
    if not scale or not unit:
        return np.nan
    points = np.arcsinh((sample - median) / scale)
    scaled_outcome = (outcome - median) / scale
    density = kernel_density(np.arcsinh(scaled_outcome) - points, kernel_width(points.std(), len(sample)))
    inverse_jacobian = scale * np.hypot(1, scaled_outcome)
    return float(np.log(density * unit / inverse_jacobian))


def residuals(forecast: Forecast) -> pd.DataFrame:
    """Summarise the standardised residuals as a box plot for each origin, age and calendar period.

    Returns:
        A row of `BOX_COLUMNS` for each box. It is empty for a model that has no residuals.
    """
    triangle = forecast.triangle
    if forecast.lognormal is not None:
        known = triangle.known(forecast.loss)
        cells = known > 0
        stride = max(1, forecast.draws // RESIDUAL_DRAWS)
        standardised = forecast.lognormal.take(slice(None, None, stride)).residuals(known, cells)
    elif "errors" in forecast.details:
        cells = ~np.isnan(forecast.details["errors"])
        standardised = forecast.details["errors"][None, cells]
    else:
        return pd.DataFrame()
    origin_of_cell, age_of_cell = np.nonzero(cells)
    calendar = triangle.calendar[origin_of_cell, age_of_cell]
    diagonal_of_cell = calendar - calendar.min() + 1
    rows = []
    for origin in np.unique(origin_of_cell):
        rows.append(_box_row("origin", triangle.origins[origin], standardised[:, origin_of_cell == origin]))
    for age in np.unique(age_of_cell):
        rows.append(_box_row("age", triangle.ages[age], standardised[:, age_of_cell == age]))
    for diagonal in np.unique(diagonal_of_cell):
        rows.append(_box_row("calendar", int(diagonal), standardised[:, diagonal_of_cell == diagonal]))
    return pd.DataFrame(rows, columns=BOX_COLUMNS)


def _loo_scores(forecast: Forecast) -> dict[str, float]:
    """Score the fitted cells by leave-one-out. It is empty for a model with no likelihood of the log amounts."""
    if forecast.lognormal is None:
        return {}
    known = forecast.triangle.known(forecast.loss)
    fitted_cells = known > 0
    thinned = forecast.lognormal.take(enough_draws(forecast.draws, fitted_cells.sum()))
    by_cell = loo(thinned.log_density(known, fitted_cells))
    return {
        "elpd_loo": float(by_cell.elpd.sum()),
        "elpd_loo_se": float(by_cell.elpd.std() * np.sqrt(len(by_cell.elpd))),
        "p_loo": float(by_cell.effective_parameters.sum()),
        "pareto_k_max": float(by_cell.pareto_k.max()),
        "pareto_k_high": int((by_cell.pareto_k > HIGH_PARETO_K).sum()),
    }


def _lognormal_percentile(value: float, mean: float, se: float) -> float:
    """The percentile of `value`, from 0 to 100, in the lognormal distribution with this mean and standard error."""
    log_variance = np.log1p((se / mean) ** 2)
    z = (np.log(value / mean) + log_variance / 2) / np.sqrt(log_variance)
    return float(100 * ndtr(z))


def _box_row(by: str, label: str | int, sample: Array) -> dict[str, str | float]:
    """The quartiles and whiskers of the residuals in `sample`, which share the origin, age or diagonal `label`."""
    q1, median, q3 = np.percentile(sample, [25, 50, 75])
    whisker = WHISKER_LENGTH * (q3 - q1)
    low = max(sample.min(), q1 - whisker)
    high = min(sample.max(), q3 + whisker)
    return {"by": by, "label": str(label), "low": low, "q1": q1, "median": median, "q3": q3, "high": high}
