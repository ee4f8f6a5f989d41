"""Shapland's checks on a bootstrap: normality of its residuals, its pattern, and the sense of its standard errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import listed


@dataclass(frozen=True, eq=False)
class Normality:
    residuals: Array  # ascending
    normal: Array  # the quantiles of a normal with their mean and standard deviation
    aic: float
    bic: float


def normality(forecast: Forecast) -> Normality | None:
    """AIC and BIC on the squared distances from the normal line. None if the model has no such residuals."""
    residuals = forecast.details.get("residuals", np.empty(0))
    residuals = np.sort(residuals[~np.isnan(residuals)])
    n = len(residuals)
    if n < 3 or not np.ptp(residuals):
        return None
    normal = residuals.mean() + residuals.std(ddof=1) * ndtri((np.arange(n) + 0.5) / n)
    squares, parameters = ((residuals - normal) ** 2).mean(), int(forecast.details["parameters"])
    aic, bic = n * (np.log(2 * np.pi * squares) + 1) + 2 * parameters, n * np.log(squares) + parameters * np.log(n)
    return Normality(residuals, normal, float(aic), float(bic))


def pattern(forecast: Forecast) -> Array:
    """Each age's share of the fitted total, `(age,)`."""
    by_age = forecast.details["fitted"].sum(axis=0)
    return by_age / by_age.sum()


def reasonableness(origins: pd.DataFrame, reserve: float, se: float) -> pd.DataFrame:
    """What one expects of the standard errors by origin, and the origins that break it."""
    part = origins[(origins["se"] > 0) & (origins["reserve"] > 0)]
    cv = part["se"] / part["reserve"]
    exceptions = {
        "The standard error rises from each origin to the next": part["se"].diff() < 0,
        "The total's standard error exceeds each origin's": part["se"] > se,
        "The reserve's CV falls from each origin to the next": cv.diff() > 0,
        "The total's CV is below each origin's": cv * reserve < se,
    }
    rows = [
        (check, "no" if bad.any() else "yes", listed(list(part["origin"][bad]))) for check, bad in exceptions.items()
    ]
    return pd.DataFrame(rows, columns=["check", "holds", "exceptions"])
