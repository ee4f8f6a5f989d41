"""Future payments by calendar period, and their present value."""

import numpy as np
import pandas as pd

from runoff.capital.basis import Basis
from runoff.core.forecast import Forecast
from runoff.core.tail import tail_amounts
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label


def future_periods(triangle: Triangle, measure: str) -> Array:
    """The calendar period, from 1, in which each future cell becomes known."""
    return np.maximum(triangle.calendar, 1)[triangle.future(measure)]


def settling_measure(forecast: Forecast) -> str:
    """A model of both measures settles at its incurred amounts, unless a tail factor takes their place."""
    return "incurred" if forecast.beyond is not None and "tail" not in forecast.parameters else forecast.loss


def cash_flows(forecast: Forecast, basis: Basis) -> pd.DataFrame:
    """Expected payments, which fall in the middle of each period. The discounted ones add up to the best estimate.

    Each origin's first payment runs from its actual latest amount.
    """
    if forecast.loss != "paid":
        raise InputError("cash flows and risk margins need a model of paid losses")
    triangle = forecast.triangle
    future = triangle.future("paid")
    means = np.zeros(triangle.shape)
    means[future] = forecast.development.mean(axis=0, dtype=float)
    periods, amounts = future_periods(triangle, "paid"), np.diff(means, prepend=0)[future]
    if (beyond := _beyond(forecast)) is not None:
        periods, amounts = np.append(periods, _beyond_periods(triangle)), np.append(amounts, beyond.mean(axis=0))
    expected = np.bincount(periods, amounts)[1:]
    period = np.arange(1, len(expected) + 1)
    ends = [
        date_label(triangle.valuation + number * triangle.step, triangle.origin_months) for number in period.tolist()
    ]
    discounted = expected * _discount(triangle, basis, period)
    return pd.DataFrame({"time": period, "ending": ends, "expected": expected, "discounted": discounted})


def present_values(forecast: Forecast, basis: Basis) -> Array:
    """The discounted total of the simulated payments, `(draw,)`."""
    triangle = forecast.triangle
    discount = _discount(triangle, basis, np.maximum(triangle.calendar, 1))
    values = forecast.development @ -np.diff(discount, append=0)[triangle.future("paid")]
    if (beyond := _beyond(forecast)) is not None:
        values += beyond @ _discount(triangle, basis, _beyond_periods(triangle))
    return values


def _beyond(forecast: Forecast) -> Array | None:
    """Payments after the last age, `(draw, origin)`."""
    if "tail" in forecast.parameters:
        return tail_amounts(forecast)
    return None if forecast.beyond is None else forecast.beyond.astype(float)


def _beyond_periods(triangle: Triangle) -> Array:
    """They are made in the period after the origin reaches the last age."""
    return np.maximum(triangle.calendar[:, -1] + 1, 1)


def _discount(triangle: Triangle, basis: Basis, periods: Array) -> Array:
    return basis.discount((periods - 0.5) * triangle.step / 12)
