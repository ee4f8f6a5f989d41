"""Past amounts in the money of the valuation date, and future ones in the money of their day."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.files.two_columns import two_columns
from runoff.intake.read_options import ReadOptions

Index = tuple[tuple[float, float], ...]  # a time in months from the start of year 0, and the price level then
REACH = 12  # the months that an index is carried past either end, at its rate there
FASTEST = 3  # times, in a year


def read_index(path: Path) -> Index:
    """A column of periods or dates, and one called `index`. A period's level is that at its middle."""
    _, rows = two_columns(path, {"date", "period", "year", "quarter", "month"}, {"index": {"index", "cpi", "level"}})
    dates = periods.moments({label: path.name for label, _ in rows}, ReadOptions())
    times = [at.start + (at.day / 31 if at.day else at.months / 2) for at in (dates[label] for label, _ in rows)]
    index = sorted(zip(times, (level for _, level in rows), strict=True))
    if len(set(times)) < max(len(times), 2) or min(level for _, level in index) <= 0:
        raise InputError(f"{path.name}: an index needs two or more different periods, each with a positive level")
    when, level = np.array(index).T
    if (
        np.abs(np.diff(np.log(level))) > np.log(FASTEST) * np.maximum(np.diff(when) / 12, 0.25)
    ).any() or level.max() < 0.5:
        raise InputError(f"{path.name} looks like rates of inflation, or is rebased; give one series of price levels")
    return tuple(index)


def restated(triangle: Triangle, index: Index) -> Triangle:
    """Each payment is raised from the middle of its period, and each case reserve from its date.

    Across a hole, payments are taken as even.
    """
    paid, dates = triangle.known("paid"), np.add.outer(triangle.starts, triangle.ages).astype(float)
    filled, today = paid.copy(), _level(index, np.array([triangle.valuation]))
    real = np.full(paid.shape, np.nan)
    for w, seen in enumerate(~np.isnan(paid)):
        past = dates[w] <= triangle.valuation
        edges = np.append(triangle.starts[w], dates[w, past])
        filled[w, past] = np.interp(edges[1:], np.append(edges[0], dates[w, seen]), np.append(0, paid[w, seen]))
        real[w, past] = (
            np.diff(filled[w, past], prepend=0) * today / _level(index, (edges[:-1] + edges[1:]) / 2)
        ).cumsum()
    values = {**triangle.values, "paid": np.where(np.isnan(paid), np.nan, real)}
    if "incurred" in values:
        then = _level(index, np.minimum(dates, triangle.valuation))
        values["incurred"] = real + (triangle.known("incurred") - filled) * today / then
    return replace(triangle, values=values)


def restated_premium(triangle: Triangle, index: Index) -> Array:
    """Each origin's premium, raised from the middle of the part of its period that is over."""
    assert triangle.premium is not None
    starts = np.array(triangle.starts)
    ends = np.minimum(starts + triangle.origin_months, triangle.valuation)
    return triangle.premium * _level(index, np.array([triangle.valuation])) / _level(index, (starts + ends) / 2)


def future_levels(rates: Sequence[float], count: int, step: int) -> Array:
    """Prices in the middle of each future period. `rates` are for each year to come, and the last holds after."""
    years = (np.arange(count) + 0.5) * step / 12
    annual = np.log1p(np.pad(rates, (0, int(years[-1]) + 1), "edge"))
    return np.exp(np.interp(years, np.arange(len(annual) + 1), np.append(0, annual.cumsum())))


def _level(index: Index, times: Array) -> Array:
    when, logs = np.array(index).T[0], np.log(np.array(index).T[1])
    if times.size and (times.min() < when[0] - REACH or times.max() > when[-1] + REACH):
        needed = (periods.date_label(int(time) + 1, 12)[:7] for time in (times.min(), times.max() - 1))
        raise InputError("the index does not cover {} to {}".format(*needed))
    left = (np.searchsorted(when, times) - 1).clip(0, len(when) - 2)
    return np.exp(logs[left] + (times - when[left]) * np.diff(logs)[left] / np.diff(when)[left])
