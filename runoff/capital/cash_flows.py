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


def expected_payments(forecast: Forecast) -> Array:
    """`(origin, period)`. Each origin's first payment runs from its actual latest amount."""
    _require_paid(forecast)
    forecast, triangle = earned_part(forecast), forecast.triangle
    future = triangle.future("paid")
    means = np.zeros(triangle.shape)
    means[future] = forecast.development.mean(axis=0, dtype=float)
    origins, periods, amounts = (
        np.nonzero(future)[0],
        future_periods(triangle, "paid"),
        np.diff(means, prepend=0)[future],
    )
    if later := after_the_last_age(forecast):
        origins = np.append(origins, np.indices(later.periods.shape)[0])
        periods, amounts = np.append(periods, later.periods), np.append(amounts, later.means)
    expected = np.zeros((len(future), periods.max()))
    np.add.at(expected, (origins, periods - 1), amounts)
    return expected


def cash_flows(triangle: Triangle, expected: Array, basis: Basis) -> pd.DataFrame:
    """Payments fall in the middle of each period. The discounted ones add up to the best estimate."""
    period, total = np.arange(1, expected.shape[1] + 1), expected.sum(axis=0)
    ends = [
        date_label(triangle.valuation + number * triangle.step, triangle.origin_months) for number in period.tolist()
    ]
    discounted = total * discounts(triangle, basis, period)
    return pd.DataFrame({"time": period, "ending": ends, "expected": total, "discounted": discounted})


def present_values(forecast: Forecast, basis: Basis) -> Array:
    """The discounted simulated payments, `(draw, origin)`."""
    forecast, triangle = earned_part(forecast), forecast.triangle
    future = triangle.future("paid")
    by_cell = -np.diff(discounts(triangle, basis, np.maximum(triangle.calendar, 1)), append=0)[future]
    values = forecast.development @ (by_cell[:, None] * np.eye(len(future))[np.nonzero(future)[0]])
    if later := after_the_last_age(forecast):
        values += later.amounts * (later.shares * discounts(triangle, basis, later.periods)).sum(axis=1)
    return values


def simulated_payments(forecast: Forecast, weights: Array) -> Array:
    """`(draw, period)`, with each origin's payments times its weight."""
    forecast, triangle = earned_part(forecast), forecast.triangle
    future, later = triangle.future("paid"), after_the_last_age(forecast)
    origin, age = np.nonzero(future)
    periods = np.maximum(triangle.calendar, 1) - 1
    mapping = np.zeros((len(origin), max(periods.max() + 1, later.periods.max() if later else 0)))
    cells, goes_on = np.arange(len(origin)), age < future.shape[1] - 1
    mapping[cells, periods[future]] = weights[origin]
    mapping[cells[goes_on], periods[origin[goes_on], age[goes_on] + 1]] -= weights[origin[goes_on]]
    payments = forecast.development @ mapping
    if later:
        shares = np.zeros((len(future), mapping.shape[1]))
        np.add.at(shares, (np.indices(later.periods.shape)[0], later.periods - 1), later.shares * weights[:, None])
        payments += later.amounts @ shares
    return payments


def _require_paid(forecast: Forecast) -> None:
    if forecast.loss != "paid":
        raise InputError("cash flows and risk margins need a model of paid losses")


def after_the_last_age(forecast: Forecast) -> Later | None:
    """The tail. Without one, the case reserves that a model expects to be open, paid in the period after that age."""
    triangle, tail = forecast.triangle, forecast.tail
    if tail:
        return Later(tail.amounts, tail.shares(triangle), np.maximum(tail_calendar(triangle, len(tail.pattern)), 1))
    if forecast.beyond is None:
        return None
    periods = np.maximum(tail_calendar(triangle, 1), 1)
    return Later(forecast.beyond.astype(float), np.ones(periods.shape), periods)


def discounts(triangle: Triangle, basis: Basis, periods: Array) -> Array:
    """The factors from the middle of each period back to the valuation date, which must be the curve's date."""
    basis.require_date_of(triangle)
    return basis.discount((periods - 0.5) * triangle.step / 12)
