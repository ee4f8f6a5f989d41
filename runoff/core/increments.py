"""These functions serve the models that work on increments and not on cumulative amounts."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

FEWEST_DEGREES_OF_FREEDOM = 3  # cells beyond the number of parameters, from which to estimate a variance


def increments(triangle: Triangle, measure: str) -> Array:
    """Compute each period's known increment, `(origin, age)`. It is NaN where either cumulative amount is unknown."""
    values = np.diff(triangle.known(measure), prepend=0)
    first_age_spans_several_periods = triangle.ages[0] > max(triangle.step, triangle.origin_months)
    if first_age_spans_several_periods:
        values[:, 0] = np.nan
    return values


def accumulated(amounts: Array, future: Array) -> Array:
    """Sum future increments along each origin, in place.

    Args:
        amounts: The increments of the future cells in row order, `(cell, draw)`. It is overwritten.
        future: True for those cells, `(origin, age)`.

    Returns:
        Cumulative development as a forecast holds it, `(draw, cell)`.
    """
    origin_of_cell = np.nonzero(future)[0]
    next_is_same_origin = origin_of_cell[1:] == origin_of_cell[:-1]
    for cell in np.flatnonzero(next_is_same_origin):
        amounts[cell + 1] += amounts[cell]
    return amounts.T


def require_cells(triangle: Triangle, seen: Array, parameters: int) -> None:
    """Refuse a fit whose usable cells, those true in `seen`, are too few for its number of parameters."""
    if seen.sum() < parameters + FEWEST_DEGREES_OF_FREEDOM:
        raise InputError(f"too few cells: {triangle.name} has {seen.sum()} usable amounts for {parameters} parameters")


def require_every_origin_and_age(triangle: Triangle, seen: Array, future: Array, what: str) -> None:
    """Refuse data that are too thin for a model with a level for each origin and each age.

    Args:
        triangle: The data, named in the message.
        seen: True for the usable cells, `(origin, age)`.
        future: True for the cells to forecast, `(origin, age)`. Each needs a usable cell in its origin and its age.
        what: What the message calls a usable cell.
    """
    origin_has_data = seen.any(axis=1)
    empty_origins = np.flatnonzero(future.any(axis=1) & ~origin_has_data)
    if len(empty_origins):
        raise InputError(f"{triangle.name} has no {what} for origin {triangle.origins[empty_origins[0]]}")
    age_has_data = seen.any(axis=0)
    empty_ages = np.flatnonzero(future.any(axis=0) & ~age_has_data)
    if len(empty_ages):
        raise InputError(f"{triangle.name} has no {what} at {triangle.ages[empty_ages[0]]} months")
    parameters = int(origin_has_data.sum() + age_has_data.sum() - 1)  # one level is fixed by the others
    require_cells(triangle, seen, parameters)
