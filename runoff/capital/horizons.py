"""This module says what capital covers, and when it is assessed.

Capital is assessed once a year at any grain, so that a margin does not depend on the grain. A *step* is the year
between two assessments, and *time* counts steps from the valuation date, which is time 0.
"""

from typing import Literal, get_args

import numpy as np

from runoff.core.triangle import Array, Triangle

# Capital covers the total ultimate, or only next year's estimate of it.
Horizon = Literal["ultimate", "one-year"]
HORIZONS: tuple[Horizon, ...] = get_args(Horizon)


def periods_per_step(triangle: Triangle) -> int:
    """Count the diagonals between two assessments of capital: a year's worth."""
    return 12 // triangle.step


def years_per_step(triangle: Triangle) -> float:
    """Return the length of a step in years. It is 1 unless the triangle's periods do not divide a year."""
    return periods_per_step(triangle) * triangle.step / 12


def cell_periods(triangle: Triangle) -> Array:
    """Return the calendar period, from 1, in which each cell becomes known, `(origin, age)`.

    A cell that is missing from a past diagonal is taken to arrive in period 1.
    """
    return np.maximum(triangle.calendar, 1)


def cell_times(triangle: Triangle, stride: int) -> Array:
    """Return the time, from 1, by which each cell becomes known, `(origin, age)`, with `stride` periods in a step."""
    return time_of_period(cell_periods(triangle), stride)


def time_of_period(periods: Array, stride: int) -> Array:
    """Return the time by which each calendar period is over: `periods / stride`, rounded up."""
    return -(-periods // stride)
