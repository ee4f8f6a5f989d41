"""Future payments by calendar period, and their present value."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.capital.basis import Basis
from runoff.core.forecast import Forecast
from runoff.core.liability import earned_part
from runoff.core.tail import tail_calendar
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label


@dataclass(frozen=True, eq=False)
class Later:
    """Payments after the last age."""

    amounts: Array  # (draw, origin)
    shares: Array  # (origin, period after the last age)
    periods: Array  # (origin, period after the last age): the calendar period, from 1

    @property
    def means(self) -> Array:
        return self.amounts.mean(axis=0)[:, None] * self.shares


def future_periods(triangle: Triangle, measure: str) -> Array:
    """The calendar period, from 1, in which each future cell becomes known."""
    return np.maximum(triangle.calendar, 1)[triangle.future(measure)]


def settling_measure(forecast: Forecast) -> str:
    """A model of both measures settles at its incurred amounts, unless a tail takes their place."""
    return "incurred" if forecast.beyond is not None and not forecast.tail else forecast.loss


def cash_flows(forecast: Forecast, basis: Basis) -> pd.DataFrame:
    """Expected payments, which fall in the middle of each period. The discounted ones add up to the best estimate.

    Each origin's first payment runs from its actual latest amount.
    """
    if forecast.loss != "paid":
        raise InputError("cash flows and risk margins need a model of paid losses")
    forecast, triangle = earned_part(forecast), forecast.triangle
    future = triangle.future("paid")
    means = np.zeros(triangle.shape)
    means[future] = forecast.development.mean(axis=0, dtype=float)
    periods, amounts = future_periods(triangle, "paid"), np.diff(means, prepend=0)[future]
    if later := after_the_last_age(forecast):
        periods, amounts = np.append(periods, later.periods), np.append(amounts, later.means)
    expected = np.bincount(periods, amounts)[1:]
    period = np.arange(1, len(expected) + 1)
    ends = [
        date_label(triangle.valuation + number * triangle.step, triangle.origin_months) for number in period.tolist()
    ]
    discounted = expected * _discount(triangle, basis, period)
    return pd.DataFrame({"time": period, "ending": ends, "expected": expected, "discounted": discounted})


def present_values(forecast: Forecast, basis: Basis) -> Array:
    """The discounted total of the simulated payments, `(draw,)`."""
    forecast, triangle = earned_part(forecast), forecast.triangle
    discount = _discount(triangle, basis, np.maximum(triangle.calendar, 1))
    values = forecast.development @ -np.diff(discount, append=0)[triangle.future("paid")]
    if later := after_the_last_age(forecast):
        values += later.amounts @ (later.shares * _discount(triangle, basis, later.periods)).sum(axis=1)
    return values


def after_the_last_age(forecast: Forecast) -> Later | None:
    """The tail. Without one, the case reserves that a model expects to be open, paid in the period after that age."""
    triangle, tail = forecast.triangle, forecast.tail
    if tail:
        return Later(tail.amounts, tail.shares(triangle), np.maximum(tail_calendar(triangle, len(tail.pattern)), 1))
    if forecast.beyond is None:
        return None
    periods = np.maximum(tail_calendar(triangle, 1), 1)
    return Later(forecast.beyond.astype(float), np.ones(periods.shape), periods)


def _discount(triangle: Triangle, basis: Basis, periods: Array) -> Array:
    return basis.discount((periods - 0.5) * triangle.step / 12)
