"""Dates that were stored as instants: midnight in Paris on 1 January is 23:00 on 31 December in UTC."""

import datetime
from typing import Any

import pandas as pd

MOST_TIMES_OF_DAY = 3  # a column of dates has one for winter and one for summer; more are real times
HOUR = 3600


def days_out(seconds: int) -> int:
    """The days from the date shown to the date meant, for midnight or 23:59:59 as seen from another zone."""
    last_second = seconds % 900 == 899
    midnight = seconds + last_second
    if midnight % 900 or midnight == 12 * HOUR:
        return 0
    return (midnight >= 11 * HOUR) - last_second


def meant_day(instant: datetime.datetime) -> datetime.date:
    return instant.date() + datetime.timedelta(days_out(HOUR * instant.hour + 60 * instant.minute + instant.second))


def meant_days(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A column of instants as days, on the clock of its own zone. Any other column is returned as it is."""
    if not pd.api.types.is_datetime64_any_dtype(column):
        return column
    clock = column.dt.tz_localize(None)
    days = clock.dt.floor("D")
    seconds = (clock - days).dt.total_seconds() // 1
    times = seconds.dropna().unique()
    if len(times) > MOST_TIMES_OF_DAY:
        return days
    return days + pd.to_timedelta(seconds.map({time: days_out(int(time)) for time in times}), unit="D")
