"""What a bootstrap resamples: a fitted triangle of increments, and its adjusted Pearson residuals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import PositiveInt

from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

NEGLIGIBLE = 1e-9  # an amount below this share of another is rounding
EXACT_FIT = 1e-6  # a cell whose leverage is this near 1 is fitted exactly, so its residual says nothing
FEWEST_IN_GROUP = 3  # residuals, to measure a heteroscedasticity group's variance from


class ResamplingOptions(Options):
    """The options that every bootstrap takes. They follow Shapland's *Using the ODP Bootstrap Model*.

    Attributes:
        residuals: Whether they are `scaled` for degrees of freedom, or standardised by the `hat` matrix.
        centre: Whether the residuals are given a mean of zero.
        hetero_groups: Groups of ages, in months, that share a variance. The other ages form one more group.
        negative_means: For a negative future mean: `flip` the draw's sign, `shift` it down, or make the mean `zero`.
        process: The distribution of a future increment around its mean.
        synchronise: Whether lines of one shape draw the residuals of the same cells.
    """

    residuals: Literal["scaled", "hat"] = "scaled"
    centre: bool = False
    hetero_groups: tuple[tuple[PositiveInt, ...], ...] = ()
    negative_means: Literal["flip", "shift", "zero"] = "flip"
    process: Literal["poisson", "gamma"] = "poisson"
    synchronise: bool = False


@dataclass(frozen=True, eq=False)
class FittedIncrements:
    """A model of increments with variance `scale |fitted|^power`, as it was fitted to the actual triangle.

    Attributes:
        actual: `(origin, age)`, NaN where the cell gives no residual.
        fitted: `(origin, age)`.
        parameters: How many were estimated.
        leverage: Gives the hat matrix's diagonal, `(origin, age)`. It is called only if that is needed.
        project: Refits pseudo increments, `(origin, age, draw)`, and gives the future cells' means, `(cell, draw)`.
        links: `(origin, link)`, the pairs of successive cells that the factors rest on.
        power: 1 for the over-dispersed Poisson.
    """

    actual: Array
    fitted: Array
    parameters: int
    leverage: Callable[[], Array]
    project: Callable[[Array], Array]
    links: Array
    power: float = 1


@dataclass(frozen=True, eq=False)
class Residuals:
    """Pearson residuals, adjusted so that any of them can stand in any cell.

    Attributes:
        values: `(origin, age)`, NaN where a cell has none.
        unit_sd: `(origin, age)`, each past cell's standard deviation at a scale of 1; zero in future cells.
        hetero: `(age,)`, what each age's residuals were multiplied by to give all groups one variance.
        scale: The Pearson estimate of the scale.
        parameters: The model's, and one for each heteroscedasticity group but the first.
    """

    values: Array
    unit_sd: Array
    hetero: Array
    scale: float
    parameters: int


def adjusted_residuals(
    triangle: Triangle, model: FittedIncrements, future: Array, options: ResamplingOptions
) -> Residuals:
    """Work out the residuals and the scale of a fit. `future` marks the cells to forecast, `(origin, age)`."""
    seen = ~np.isnan(model.actual)
    groups = _group_of_age(triangle, options.hetero_groups)
    parameters = model.parameters + len(set(groups)) - 1
    degrees_of_freedom = seen.sum() - parameters
    if degrees_of_freedom < 1:
        raise InputError(f"too few cells: {triangle.name} has {seen.sum()} increments for {parameters} parameters")

    unit_sd = np.abs(model.fitted) ** (model.power / 2) * ~future
    has_residual = seen & (np.abs(model.fitted) > NEGLIGIBLE * np.abs(model.fitted).max())
    pearson = np.where(has_residual, model.actual - model.fitted, np.nan) / np.where(has_residual, unit_sd, 1)
    scale = float(np.nansum(pearson**2) / degrees_of_freedom)
    if options.residuals == "hat":
        variance_left = 1 - model.leverage()
        residuals = pearson / np.sqrt(np.where(variance_left > EXACT_FIT, variance_left, np.nan))
    else:
        residuals = pearson * np.sqrt(seen.sum() / degrees_of_freedom)
    hetero = _hetero_factors(triangle, residuals, groups) if options.hetero_groups else np.ones(len(groups))
    return Residuals(residuals * hetero, unit_sd, hetero, scale, parameters)


def _group_of_age(triangle: Triangle, groups: tuple[tuple[int, ...], ...]) -> Array:
    """Each age's group number, from 1; 0 for the ages in none."""
    numbers = np.zeros(len(triangle.ages), int)
    for number, ages in enumerate(groups, 1):
        for age in ages:
            if age not in triangle.ages or numbers[triangle.ages.index(age)]:
                raise InputError(f"hetero_groups: {age} is given twice, or is not an age of {triangle.name} in months")
            numbers[triangle.ages.index(age)] = number
    return numbers


def _hetero_factors(triangle: Triangle, residuals: Array, groups: Array) -> Array:
    """For each age, the standard deviation of all `residuals` over that of its group's. `groups` numbers each age."""
    factors = np.ones(len(groups))
    for group in set(groups):
        of_group = residuals[:, groups == group]
        if (~np.isnan(of_group)).sum() < FEWEST_IN_GROUP or not np.nanstd(of_group) > 0:
            raise InputError(
                f"a heteroscedasticity group of {triangle.name} has fewer than {FEWEST_IN_GROUP} distinct residuals"
            )
        factors[groups == group] = np.nanstd(residuals, ddof=1) / np.nanstd(of_group, ddof=1)
    return factors
