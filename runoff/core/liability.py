"""A forecast's ultimates and reserves, by origin and in total."""

import numpy as np
import pandas as pd

from runoff.core.forecast import Forecast, Moments
from runoff.core.triangle import Array, Triangle

QUANTILES = (5, 25, 50, 75, 95, 99.5)
QUANTILE_COLUMNS = [f"reserve_p{level:g}" for level in QUANTILES]


def ultimates(forecast: Forecast) -> Array:
    """Simulated ultimates, `(draw, origin)`: the amounts at the last age, times the tail factor if there is one."""
    return (forecast.latest + forecast.unpaid()) * forecast.parameters.get("tail", 1.0)


def reserve_draws(forecast: Forecast) -> Array:
    return (ultimates(forecast) - forecast.latest).sum(axis=1)


def distribution(reserves: Array) -> dict[str, float]:
    """The mean, standard error and usual quantiles of reserve draws."""
    points = dict(zip(QUANTILE_COLUMNS, np.percentile(reserves, QUANTILES).tolist(), strict=True))
    return {"reserve": float(reserves.mean()), "se": float(reserves.std(ddof=1)), **points}


def totals(forecast: Forecast) -> dict[str, float]:
    """`reserve` is the estimate less the latest amount of the fitted loss; `unpaid` is the estimate less paid."""
    total = ultimates(forecast).sum(axis=1)
    estimate, latest = float(total.mean()), float(forecast.latest.sum())
    analytic = _analytic(forecast)
    return {
        "latest": latest,
        "estimate": estimate,
        "se": analytic.total_se if analytic else float(total.std(ddof=1)),
        "reserve": estimate - latest,
        "unpaid": estimate - _paid(forecast.triangle),
    }


def by_origin(forecast: Forecast, triangle: Triangle) -> pd.DataFrame:
    """The monograph's table of results. `triangle` may hold outcomes."""
    draws = ultimates(forecast)
    analytic = _analytic(forecast)
    estimate = forecast.latest + (draws - forecast.latest).mean(axis=0)
    se = analytic.se if analytic else (draws - forecast.latest).std(axis=0, ddof=1)
    return pd.DataFrame(
        {
            "origin": triangle.origins,
            "premium": np.nan if triangle.premium is None else triangle.premium,
            "latest": forecast.latest,
            "estimate": estimate,
            "se": se,
            "cv": np.divide(se, estimate, out=np.full(len(se), np.nan), where=estimate > 0),
            "reserve": estimate - forecast.latest,
            "outcome": triangle.values[forecast.loss][:, -1],
        }
    )


def _analytic(forecast: Forecast) -> Moments | None:
    """The model's own standard errors of the ultimates. Those at the last age do not hold once a tail is added."""
    if "ultimate_se" in forecast.details:
        return Moments(forecast.details["ultimate_se"], float(forecast.details["ultimate_total_se"]))
    return None if "tail" in forecast.parameters else forecast.moments


def _paid(triangle: Triangle) -> float:
    if "paid" not in triangle.values or np.isnan(triangle.known("paid")).all(axis=1).any():
        return np.nan
    return float(triangle.latest_diagonal("paid").sum())
