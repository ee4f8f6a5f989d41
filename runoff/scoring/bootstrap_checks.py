"""These are Shapland's checks on a bootstrap: of its residuals' normality, its pattern and its standard errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.errors import listed

FEWEST_RESIDUALS = 3  # a line passes through any two


@dataclass(frozen=True, eq=False)
class Normality:
    """This holds a normal probability plot of the residuals, and how near its points lie to the line.

    Attributes:
        residuals: In ascending order.
        normal: The matching quantiles of a normal distribution with their mean and standard deviation.
        aic: Akaike's information criterion, on the squared distances between the two. Lower is better.
        bic: The Bayesian information criterion, on the same.
    """

    residuals: Array
    normal: Array
    aic: float
    bic: float


def normality(forecast: Forecast) -> Normality | None:
    """Compare a bootstrap's residuals with a normal distribution. None if the model has no such residuals."""
    residuals = forecast.details.get("residuals", np.empty(0))
    residuals = np.sort(residuals[~np.isnan(residuals)])
    n = len(residuals)
    if n < FEWEST_RESIDUALS or not np.ptp(residuals):
        return None
    normal = residuals.mean() + residuals.std(ddof=1) * ndtri((np.arange(n) + 0.5) / n)
    mean_square = ((residuals - normal) ** 2).mean()
    parameters = int(forecast.details["parameters"])
    aic = n * (np.log(2 * np.pi * mean_square) + 1) + 2 * parameters
    bic = n * np.log(mean_square) + parameters * np.log(n)
    return Normality(residuals, normal, float(aic), float(bic))


def pattern(forecast: Forecast) -> Array:
    """Each age's share of a bootstrap's fitted total, `(age,)`."""
    by_age = forecast.details["fitted"].sum(axis=0)
    return by_age / by_age.sum()


def reasonableness(origins: pd.DataFrame, reserve: float, se: float) -> pd.DataFrame:
    """Check the standard errors by origin against what one expects of them.

    Args:
        origins: A row for each origin, oldest first, with the columns `origin`, `reserve` and `se`.
        reserve: The total reserve.
        se: Its standard error.

    Returns:
        A row for each check: its wording, whether it holds, and the origins that break it.
    """
    open_origins = origins[(origins["se"] > 0) & (origins["reserve"] > 0)]
    cv = open_origins["se"] / open_origins["reserve"]
    exceptions = {
        "The standard error rises from each origin to the next": open_origins["se"].diff() < 0,
        "The total's standard error exceeds each origin's": open_origins["se"] > se,
        "The reserve's CV falls from each origin to the next": cv.diff() > 0,
        "The total's CV is below each origin's": cv * reserve < se,
    }
    rows = []
    for check, is_exception in exceptions.items():
        names = list(open_origins["origin"][is_exception])
        rows.append({"check": check, "holds": "no" if names else "yes", "exceptions": listed(names)})
    return pd.DataFrame(rows)
