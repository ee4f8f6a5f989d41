"""Triangles restated to today's case reserving or speed of settlement (Berquist and Sherman 1977)."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError


def at_todays_adequacy(triangle: Triangle, trend: float) -> Array:
    """Incurred, with each age's average case reserve set to its latest one, taken back by the annual `trend`."""
    paid, incurred, count, closed = map(triangle.known, ("paid", "incurred", "count", "closed"))
    still_open = count - closed
    average = np.divide(incurred - paid, still_open, out=np.full(paid.shape, np.nan), where=still_open > 0)
    youngest, ages = _youngest(~np.isnan(average)), np.arange(paid.shape[1])
    restated = paid + still_open * average[youngest, ages] * (1 + trend) ** np.subtract.outer(
        triangle.years, triangle.years[youngest]
    )
    return np.where(np.isnan(average), np.where(np.isnan(still_open), np.nan, incurred), restated)


def at_todays_speed(triangle: Triangle, ultimate_count: Array) -> Array:
    """Paid, as if each origin had closed the share of its claims that the latest at each age did.

    Between two ages of an origin, paid is taken as exponential in the number closed. An origin that cannot be
    restated, such as one with no claims, keeps only its latest amount, and so has no part in the factors.
    """
    paid, closed = triangle.known("paid"), triangle.known("closed")
    if not (ultimate_count > 0).any():
        raise InputError("no origin has any claims")
    ultimate_count = np.where(ultimate_count > 0, ultimate_count, np.nan)
    disposal = closed / ultimate_count[:, None]
    wanted = np.outer(ultimate_count, disposal[_youngest(~np.isnan(disposal)), np.arange(paid.shape[1])])
    restated = np.full(paid.shape, np.nan)
    for w, usable in enumerate((paid > 0) & ~np.isnan(closed)):
        x, y = closed[w, usable], np.log(paid[w, usable])
        rising = np.append(True, x[1:] > np.maximum.accumulate(x)[:-1])[: len(x)]
        x, y = x[rising], y[rising]
        if len(x) > 1:
            left = (np.searchsorted(x, wanted[w]) - 1).clip(0, len(x) - 2)
            restated[w] = np.exp(y[left] + (wanted[w] - x[left]) * np.diff(y)[left] / np.diff(x)[left])
    latest = np.arange(paid.shape[1]) == triangle.latest_age("paid")[:, None]
    unchanged = (triangle.calendar >= 0) | (latest & np.isnan(restated))
    return np.where(unchanged | np.isnan(paid), paid, restated)


def _youngest(seen: Array) -> Array:
    """For each age, the last origin that has it."""
    return len(seen) - 1 - seen[::-1].argmax(axis=0)
