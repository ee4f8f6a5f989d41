"""This module turns a forecast into payments by calendar period, and discounts them.

Periods count from 1, the first after the valuation date. Payments fall in the middle of each. Only the earned part
of an origin is paid.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.capital.basis import Basis
from runoff.capital.horizons import cell_periods
from runoff.core.forecast import Forecast
from runoff.core.liability import earned_part
from runoff.core.tail import tail_calendar
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.periods import date_label


@dataclass(frozen=True, eq=False)
class TailPayments:
    """These are the payments after a triangle's last age.

    Attributes:
        amounts: The simulated total of each origin, `(draw, origin)`.
        shares: How that total is spread over time, `(origin, period after the last age)`.
        periods: The calendar period, from 1, of each of those shares.
    """

    amounts: Array
    shares: Array
    periods: Array

    @property
    def means(self) -> Array:
        """The expected payment of each share, `(origin, period after the last age)`."""
        return self.amounts.mean(axis=0)[:, None] * self.shares

    @property
    def origins(self) -> Array:
        """The position of each share's origin, `(origin, period after the last age)`."""
        return np.indices(self.periods.shape)[0]


def expected_payments(forecast: Forecast) -> Array:
    """Return the mean payments, `(origin, period)`. Each origin's first one runs from its actual latest amount."""
    if forecast.loss != "paid":
        raise InputError("cash flows and risk margins need a model of paid losses")
    forecast = earned_part(forecast)
    triangle = forecast.triangle
    future = triangle.future("paid")
    mean_development = np.zeros(triangle.shape)
    mean_development[future] = forecast.development.mean(axis=0, dtype=float)

    # Three parallel lists, with an entry for each future cell and then for each share of the tail.
    origins = np.nonzero(future)[0]
    periods = cell_periods(triangle)[future]
    amounts = np.diff(mean_development, prepend=0)[future]
    tail = tail_payments(forecast)
    if tail:
        origins = np.append(origins, tail.origins)
        periods = np.append(periods, tail.periods)
        amounts = np.append(amounts, tail.means)

    expected = np.zeros((len(future), periods.max()))
    np.add.at(expected, (origins, periods - 1), amounts)
    return expected


def cash_flows(triangle: Triangle, expected: Array, basis: Basis) -> pd.DataFrame:
    """Tabulate the total payment of each period, plain and discounted. The discounted ones add up to the best estimate.

    Args:
        triangle: Gives the valuation date and the length of a period.
        expected: The payments, `(origin, period)`.
        basis: Gives the yield curve.
    """
    periods = np.arange(1, expected.shape[1] + 1)
    totals = expected.sum(axis=0)
    ending_months = [triangle.valuation + period * triangle.step for period in periods.tolist()]
    return pd.DataFrame(
        {
            "time": periods,
            "ending": [date_label(month, triangle.origin_months) for month in ending_months],
            "expected": totals,
            "discounted": totals * discount_factors(triangle, basis, periods),
        }
    )


def present_values(forecast: Forecast, basis: Basis) -> Array:
    """Return the discounted simulated payments, `(draw, origin)`."""
    forecast = earned_part(forecast)
    triangle = forecast.triangle
    future = triangle.future("paid")
    # The draws are cumulative. One more unit in a cell is paid in its period, and taken back in the next cell's.
    factors = discount_factors(triangle, basis, cell_periods(triangle))
    value_of_a_unit = -np.diff(factors, append=0)[future]
    is_in_origin = np.eye(len(future))[np.nonzero(future)[0]]  # (cell, origin)
    values = forecast.development @ (value_of_a_unit[:, None] * is_in_origin)
    tail = tail_payments(forecast)
    if tail:
        tail_factors = (tail.shares * discount_factors(triangle, basis, tail.periods)).sum(axis=1)
        values += tail.amounts * tail_factors
    return values


def simulated_payments(forecast: Forecast, weights: Array) -> Array:
    """Return the total payments, `(draw, period)`, with each origin's times its entry of `weights`, `(origin,)`."""
    forecast = earned_part(forecast)
    triangle = forecast.triangle
    tail = tail_payments(forecast)
    period_count = cell_periods(triangle).max()
    if tail:
        period_count = max(period_count, tail.periods.max())
    payments = forecast.development @ _cells_to_payments(triangle, weights, period_count)
    if tail:
        shares_by_period = np.zeros((len(triangle.origins), period_count))
        np.add.at(shares_by_period, (tail.origins, tail.periods - 1), tail.shares * weights[:, None])
        payments += tail.amounts @ shares_by_period
    return payments


def tail_payments(forecast: Forecast) -> TailPayments | None:
    """Return what is paid after the last age, if anything.

    That is the tail. Without one, it is the case reserves that the model expects to be open at the last age, which
    are paid in the period after it.
    """
    triangle = forecast.triangle
    tail = forecast.tail
    if tail:
        periods = np.maximum(tail_calendar(triangle, len(tail.pattern)), 1)
        return TailPayments(tail.amounts, tail.shares(triangle), periods)
    if forecast.beyond is None:
        return None
    periods = np.maximum(tail_calendar(triangle, 1), 1)
    return TailPayments(forecast.beyond.astype(float), np.ones(periods.shape), periods)


def settling_measure(forecast: Forecast) -> str:
    """Name the measure whose amount at the last age is what the claims settle for.

    A model of both paid and incurred losses settles at its incurred amounts, unless a tail takes their place.
    """
    pays_case_reserves = forecast.beyond is not None and not forecast.tail
    return "incurred" if pays_case_reserves else forecast.loss


def discount_factors(triangle: Triangle, basis: Basis, periods: Array) -> Array:
    """Return the factors from the middle of each period back to the valuation date, which must be the curve's date."""
    basis.require_date_of(triangle)
    years_to_middle = (periods - 0.5) * triangle.step / 12
    return basis.discount(years_to_middle)


def _cells_to_payments(triangle: Triangle, weights: Array, period_count: int) -> Array:
    """Build the matrix, `(future cell, period)`, that turns cumulative paid amounts into weighted payments.

    A cell's amount is added to its period, and taken from the period of its origin's next cell.
    """
    future = triangle.future("paid")
    origins, ages = np.nonzero(future)
    columns = cell_periods(triangle) - 1
    cells = np.arange(len(origins))
    matrix = np.zeros((len(cells), period_count))
    matrix[cells, columns[future]] = weights[origins]
    has_next = ages < future.shape[1] - 1
    next_columns = columns[origins[has_next], ages[has_next] + 1]
    matrix[cells[has_next], next_columns] -= weights[origins[has_next]]
    return matrix
