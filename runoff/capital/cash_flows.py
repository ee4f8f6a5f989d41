"""Expected payments by calendar period."""

import numpy as np
import pandas as pd

from runoff.capital.basis import Basis
from runoff.forecast import Forecast
from runoff.summary import ultimates
from runoff.triangle import Array, Triangle


def future_periods(triangle: Triangle, measure: str) -> Array:
    """The calendar period, from 1, in which each future cell becomes known."""
    return np.maximum(triangle.calendar, 1)[triangle.future(measure)]


def beyond_periods(triangle: Triangle) -> Array:
    """When each origin's development past the last age is paid: in the period after it reaches that age."""
    return np.maximum(triangle.calendar[:, -1] + 1, 1)


def payments(forecast: Forecast) -> Array:
    """Expected payments in each future period. Each origin's first runs from its actual latest amount."""
    triangle = forecast.triangle
    future = triangle.future(forecast.loss)
    expected = np.zeros(triangle.shape)
    expected[future] = forecast.development.mean(axis=0, dtype=float)
    periods, amounts = future_periods(triangle, forecast.loss), np.diff(expected, prepend=0)[future]
    if "tail" in forecast.parameters:
        beyond = ultimates(forecast).mean(axis=0) - forecast.latest - expected[:, -1]
    elif forecast.beyond is not None:
        beyond = forecast.beyond.mean(axis=0, dtype=float)
    else:
        return np.bincount(periods, amounts)[1:]
    return np.bincount(np.append(periods, beyond_periods(triangle)), np.append(amounts, beyond))[1:]


def cash_flows(forecast: Forecast, basis: Basis) -> pd.DataFrame:
    """Payments fall in the middle of each period. The discounted ones add up to the best estimate."""
    expected = payments(forecast)
    period = np.arange(1, len(expected) + 1)
    years = (period - 0.5) * forecast.triangle.step / 12
    return pd.DataFrame(
        {"future_period": period, "years": years, "expected": expected, "discounted": expected * basis.discount(years)}
    )
