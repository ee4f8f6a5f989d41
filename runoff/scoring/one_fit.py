"""The scores of one forecast."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from runoff.core.elpd import HIGH_PARETO_K, elpd, enough_draws, loo
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array, Triangle

RESIDUAL_DRAWS = 200
KERNEL_WIDTH = 0.7
BOX_COLUMNS = ["by", "label", "low", "q1", "median", "q3", "high"]


def outcome_scores(forecast: Forecast, triangle: Triangle) -> dict[str, float]:
    """The total at the last age against its forecast; empty unless every origin's outcome is on file."""
    outcomes = triangle.outcome(forecast.loss)
    if outcomes is None:
        return {}
    outcome, total = float(outcomes.sum()), forecast.total()
    if forecast.moments and forecast.moments.total_se > 0 and total.mean() > 0 and outcome > 0:
        variance = np.log1p((forecast.moments.total_se / total.mean()) ** 2)
        percentile = 100 * ndtr((np.log(outcome / total.mean()) + variance / 2) / np.sqrt(variance))
    else:
        percentile = percentile_of(outcome, total)
    scores = {"outcome": outcome, "percentile": float(percentile), "crps": crps(total, outcome)}
    return scores | {"log_score": log_score(total, outcome, np.abs(forecast.latest).sum())}


def density_scores(forecast: Forecast, triangle: Triangle) -> dict[str, float]:
    """PSIS-LOO on the fitted cells and elpd on the held-out ones; empty for a model with no density of `log C`."""
    if forecast.lognormal is None:
        return {}
    known, values = forecast.triangle.known(forecast.loss), triangle.values[forecast.loss]
    fitted = forecast.lognormal.take(enough_draws(forecast.draws, (known > 0).sum()))
    result = loo(fitted.log_density(known, known > 0))
    scores = {
        "elpd_loo": float(result.elpd.sum()),
        "elpd_loo_se": float(result.elpd.std() * np.sqrt(len(result.elpd))),
        "p_loo": float(result.p.sum()),
        "pareto_k_max": float(result.pareto_k.max()),
        "pareto_k_high": int((result.pareto_k > HIGH_PARETO_K).sum()),
    }
    if (held_out := (values > 0) & (triangle.calendar > 0)).any():
        scores["elpd_test"] = elpd(forecast.lognormal.log_density(values, held_out))
    return scores


def percentile_of(value: float, sample: Array) -> float:
    """The share of the sample below `value`, from 0 to 100. Ties count half."""
    return float(50 * ((sample < value).mean() + (sample <= value).mean()))


def crps(sample: Array, outcome: float) -> float:
    """`E|X - y| - E|X - X'| / 2`, the continuous ranked probability score."""
    error = np.sort(sample) - outcome
    n = len(error)
    return float(np.abs(error).mean() - error @ (2 * np.arange(n) - n + 1) / n**2)


def log_score(sample: Array, outcome: float, unit: float) -> float:
    """The log density of the outcome, with amounts counted in `unit`, from any model's draws.

    It is a kernel estimate for `asinh((amount - median) / scale)`, which suits skewed and heavy tails, times that map's
    Jacobian. The kernel is Student's t(4), so an outcome beyond every draw scores badly but finitely.
    """
    low, median, high = np.percentile(sample, [16, 50, 84])
    if not (scale := (high - low) / 2 or sample.std()) or not unit:
        return np.nan
    points, z = np.arcsinh((sample - median) / scale), (outcome - median) / scale
    width = KERNEL_WIDTH * points.std() * len(sample) ** -0.2
    density = 3 / 8 * np.mean((1 + ((np.arcsinh(z) - points) / width) ** 2 / 4) ** -2.5) / width
    return float(np.log(density * unit / (scale * np.hypot(1, z))))


def residuals(forecast: Forecast) -> pd.DataFrame:
    """Box-plot statistics of the standardised residuals by origin, age and calendar period."""
    triangle = forecast.triangle
    if forecast.lognormal is not None:
        known, some = triangle.known(forecast.loss), slice(None, None, max(1, forecast.draws // RESIDUAL_DRAWS))
        cells = known > 0
        standardised = forecast.lognormal.take(some).residuals(known, cells)
    elif "errors" in forecast.details:
        cells = ~np.isnan(forecast.details["errors"])
        standardised = forecast.details["errors"][None, cells]
    else:
        return pd.DataFrame()
    origin, age = np.nonzero(cells)
    calendar = triangle.calendar[origin, age]
    rows = []
    for axis, position, label in (
        ("origin", origin, triangle.origins.__getitem__),
        ("age", age, triangle.ages.__getitem__),
        ("calendar", calendar - calendar.min() + 1, int),
    ):
        for place in np.unique(position):
            sample = standardised[:, position == place]
            q1, median, q3 = np.percentile(sample, [25, 50, 75])
            low, high = max(sample.min(), q1 - 1.5 * (q3 - q1)), min(sample.max(), q3 + 1.5 * (q3 - q1))
            rows.append((axis, str(label(place)), low, q1, median, q3, high))
    return pd.DataFrame(rows, columns=BOX_COLUMNS)
