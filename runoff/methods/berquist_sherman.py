"""This module restates a triangle to today's case reserving or speed of settlement (Berquist and Sherman 1977)."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError


def at_todays_adequacy(triangle: Triangle, trend: float) -> Array:
    """Restate incurred losses as if case reserves had always been as adequate as they are now.

    At each age, every origin takes the latest average case reserve per open claim, deflated to its own date.

    Args:
        triangle: It must have paid and incurred losses, and counts of reported and closed claims.
        trend: The annual growth in the cost of a claim, such as 0.05.

    Returns:
        Incurred losses, `(origin, age)`. A cell with no open claims is unchanged, and one without counts is NaN.
    """
    paid = triangle.known("paid")
    incurred = triangle.known("incurred")
    open_claims = triangle.known("count") - triangle.known("closed")
    average_case = np.divide(incurred - paid, open_claims, out=np.full(paid.shape, np.nan), where=open_claims > 0)
    latest_origin = _latest_origin_by_age(average_case)
    latest_average = average_case[latest_origin, np.arange(len(triangle.ages))]
    years_from_latest = np.subtract.outer(triangle.years, triangle.years[latest_origin])
    restated = paid + open_claims * latest_average * (1 + trend) ** years_from_latest
    unchanged = np.where(np.isnan(open_claims), np.nan, incurred)
    return np.where(np.isnan(average_case), unchanged, restated)


def at_todays_speed(triangle: Triangle, ultimate_count: Array) -> Array:
    """Restate paid losses as if claims had always been settled as fast as they are now.

    At each age, every origin takes the latest disposal rate, which is closed claims over ultimate claims. An origin
    that cannot be restated, such as one with no claims, keeps only its latest amount, and so has no part in factors.

    Args:
        triangle: It must have paid losses and counts of closed claims.
        ultimate_count: The ultimate number of claims, `(origin,)`.

    Returns:
        Paid losses, `(origin, age)`. The latest diagonal is unchanged.
    """
    paid = triangle.known("paid")
    closed = triangle.known("closed")
    if not (ultimate_count > 0).any():
        raise InputError("no origin has any claims")
    ultimate_count = np.where(ultimate_count > 0, ultimate_count, np.nan)
    age_positions = np.arange(len(triangle.ages))
    disposal_rates = closed / ultimate_count[:, None]
    latest_rates = disposal_rates[_latest_origin_by_age(disposal_rates), age_positions]
    restated_closed = np.outer(ultimate_count, latest_rates)
    restated = np.full(paid.shape, np.nan)
    for origin in range(len(paid)):
        restated[origin] = _interpolate_paid(paid[origin], closed[origin], restated_closed[origin])
    is_latest = age_positions == triangle.latest_age("paid")[:, None]
    unchanged = (triangle.calendar >= 0) | (is_latest & np.isnan(restated))
    return np.where(unchanged | np.isnan(paid), paid, restated)


def _interpolate_paid(paid: Array, closed: Array, restated_closed: Array) -> Array:
    """Estimate what one origin would have paid with `restated_closed` claims closed. Each array is `(age,)`.

    Between two ages, paid is taken as exponential in the number closed; the first and last such curves carry on
    outwards. The result is NaN unless two ages have a positive amount and a rising count.
    """
    usable = (paid > 0) & ~np.isnan(closed)
    counts = closed[usable]
    log_paid = np.log(paid[usable])
    rising = np.ones(len(counts), bool)
    rising[1:] = counts[1:] > np.maximum.accumulate(counts)[:-1]
    counts = counts[rising]
    log_paid = log_paid[rising]
    if len(counts) < 2:
        return np.full(len(paid), np.nan)
    segment = (np.searchsorted(counts, restated_closed) - 1).clip(0, len(counts) - 2)
    extra_claims = restated_closed - counts[segment]
    return np.exp(log_paid[segment] + extra_claims * np.diff(log_paid)[segment] / np.diff(counts)[segment])


def _latest_origin_by_age(values: Array) -> Array:
    """Find, for each age of `values` `(origin, age)`, the position of the last origin that is not NaN."""
    is_known = ~np.isnan(values)
    return len(values) - 1 - is_known[::-1].argmax(axis=0)
