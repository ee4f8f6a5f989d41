"""Between cumulative amounts and increments, for the models that work on increments."""

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError


def increments(triangle: Triangle, measure: str) -> Array:
    """`(origin, age)`, NaN where either cumulative amount is unknown."""
    values = np.diff(triangle.known(measure), prepend=0)
    if triangle.ages[0] > max(triangle.step, triangle.origin_months):  # the first cell is then several periods' worth
        values[:, 0] = np.nan
    return values


def accumulated(amounts: Array, future: Array) -> Array:
    """Sum future increments, `(cell, draw)`, along each origin in place. Returns `(draw, cell)`."""
    origin = np.nonzero(future)[0]
    for cell in np.flatnonzero(origin[1:] == origin[:-1]):
        amounts[cell + 1] += amounts[cell]
    return amounts.T


def require_cells(triangle: Triangle, seen: Array, parameters: int) -> None:
    if seen.sum() < parameters + 3:
        raise InputError(f"too few cells: {triangle.name} has {seen.sum()} usable amounts for {parameters} parameters")


def require_every_origin_and_age(triangle: Triangle, seen: Array, future: Array, what: str) -> None:
    """A model with a level for each origin and age cannot forecast one that has no data."""
    for axis, name, labels in ((1, "for origin {}", triangle.origins), (0, "at {} months", triangle.ages)):
        if (empty := future.any(axis=axis) & ~seen.any(axis=axis)).any():
            raise InputError(f"{triangle.name} has no {what} {name.format(labels[int(empty.argmax())])}")
    require_cells(triangle, seen, int(seen.any(axis=1).sum() + seen.any(axis=0).sum() - 1))
