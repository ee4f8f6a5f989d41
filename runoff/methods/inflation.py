"""This module restates past amounts in the money of the valuation date, and gives the price levels of the future.

A time is in months from the start of year 0, as in a `Triangle`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.two_columns import two_columns

# Each row is a time, and the price level then. The times rise.
Index = tuple[tuple[float, float], ...]

EXTRAPOLATED_MONTHS = 12  # an index is carried this far past either end, at its rate there
LONGEST_MONTH_DAYS = 31

# These tell price levels from a column of rates, or from a series that was rebased part of the way through.
LARGEST_ANNUAL_MULTIPLE = 3  # prices are not believed to move by more than this many times in a year
SHORTEST_GAP_YEARS = 0.25  # levels that are closer in time may still move as far as in a quarter
LEAST_TOP_LEVEL = 0.5  # a column that stays below this holds rates, such as 0.03

DATE_HEADINGS = {"date", "period", "year", "quarter", "month"}
LEVEL_HEADINGS = {"index": {"index", "cpi", "level"}}


def read_index(path: Path) -> Index:
    """Read a price index from a table with a column of periods or dates, and one called `index`."""
    _, rows = two_columns(path, DATE_HEADINGS, LEVEL_HEADINGS)
    moments = periods.moments([label for label, _ in rows], path.name)
    index = sorted((_time_of(moments[label]), level) for label, level in rows)
    times = [time for time, _ in index]
    levels = [level for _, level in index]
    has_repeats = len(set(times)) < len(times)
    if len(times) < 2 or has_repeats or min(levels) <= 0:
        raise InputError(f"{path.name}: an index needs two or more different periods, each with a positive level")
    if not _look_like_price_levels(np.array(times), np.array(levels)):
        raise InputError(f"{path.name} looks like rates of inflation, or is rebased; give one series of price levels")
    return tuple(index)


def restated(triangle: Triangle, index: Index) -> Triangle:
    """Restate paid and incurred losses in the money of the valuation date.

    Each payment is inflated from the middle of its period, and each case reserve from its date. Across a missing
    cell, payments are taken as even.
    """
    paid = triangle.known("paid")
    cell_times = np.add.outer(triangle.starts, triangle.ages).astype(float)
    level_today = _level_at(index, np.array([triangle.valuation]))
    filled_paid = paid.copy()
    real_paid = np.full(paid.shape, np.nan)
    for origin, start in enumerate(triangle.starts):
        times = cell_times[origin]
        past = times <= triangle.valuation
        on_file = ~np.isnan(paid[origin])
        known_times = np.append(start, times[on_file])
        known_paid = np.append(0, paid[origin, on_file])
        filled_paid[origin, past] = np.interp(times[past], known_times, known_paid)
        payments = np.diff(filled_paid[origin, past], prepend=0)
        period_edges = np.append(start, times[past])
        level_when_paid = _level_at(index, (period_edges[:-1] + period_edges[1:]) / 2)
        real_paid[origin, past] = (payments * level_today / level_when_paid).cumsum()
    values = {**triangle.values, "paid": np.where(np.isnan(paid), np.nan, real_paid)}
    if "incurred" in values:
        level_when_reserved = _level_at(index, np.minimum(cell_times, triangle.valuation))
        case_reserves = triangle.known("incurred") - filled_paid
        values["incurred"] = real_paid + case_reserves * level_today / level_when_reserved
    return replace(triangle, values=values)


def restated_premium(triangle: Triangle, index: Index) -> Array:
    """Inflate each origin's premium to the valuation date, from the middle of the part of its period that is over."""
    assert triangle.premium is not None
    starts = np.array(triangle.starts)
    ends = np.minimum(starts + triangle.origin_months, triangle.valuation)
    level_today = _level_at(index, np.array([triangle.valuation]))
    level_when_earned = _level_at(index, (starts + ends) / 2)
    return triangle.premium * level_today / level_when_earned


def future_levels(rates: Sequence[float], count: int, step: int) -> Array:
    """Give the price level in the middle of each future period, as a multiple of that at the valuation date.

    Args:
        rates: The rate of inflation in each year to come. The last holds for all later years.
        count: The number of periods.
        step: The months in a period.
    """
    midpoint_years = (np.arange(count) + 0.5) * step / 12
    rate_by_year = np.pad(rates, (0, int(midpoint_years[-1]) + 1), "edge")
    log_level_by_year = np.append(0, np.log1p(rate_by_year).cumsum())
    return np.exp(np.interp(midpoint_years, np.arange(len(log_level_by_year)), log_level_by_year))


def _time_of(moment: periods.Moment) -> float:
    """Give the time that a row of an index stands for: its day, or else the middle of its period."""
    if moment.day:
        return moment.start + moment.day / LONGEST_MONTH_DAYS
    return moment.start + moment.months / 2


def _look_like_price_levels(times: Array, levels: Array) -> bool:
    """Tell whether positive `levels`, at rising `times`, are large and steady enough to be one series of prices."""
    gap_years = np.maximum(np.diff(times) / 12, SHORTEST_GAP_YEARS)
    jumps = np.abs(np.diff(np.log(levels))) > np.log(LARGEST_ANNUAL_MULTIPLE) * gap_years
    return not (jumps.any() or levels.max() < LEAST_TOP_LEVEL)


def _level_at(index: Index, times: Array) -> Array:
    """Interpolate the price level at `times`, of any shape, at a constant rate between two rows of the index."""
    index_times, levels = np.array(index).T
    log_levels = np.log(levels)
    earliest = index_times[0] - EXTRAPOLATED_MONTHS
    latest = index_times[-1] + EXTRAPOLATED_MONTHS
    if times.size and (times.min() < earliest or times.max() > latest):
        raise InputError(f"the index does not cover {_month_label(times.min())} to {_month_label(times.max() - 1)}")
    segment = (np.searchsorted(index_times, times) - 1).clip(0, len(index_times) - 2)
    months_in = times - index_times[segment]
    return np.exp(log_levels[segment] + months_in * np.diff(log_levels)[segment] / np.diff(index_times)[segment])


def _month_label(time: float) -> str:
    """Name the month that a time falls in, such as `2024-03`."""
    month_end = periods.date_label(int(time) + 1, 12)
    return month_end[: len("YYYY-MM")]
