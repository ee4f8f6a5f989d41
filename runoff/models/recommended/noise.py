"""How noisy a triangle is. The variance of an increment is the triangle's dispersion times the cell's activity.

A cell's activity is the usual size of the movements in it. A level is an origin's expected losses at the last age.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, sum_by_link, sum_of_cells
from runoff.models.recommended.levels import cape_cod_level

LEAST_DISPERSION = 1e-5  # of a year's losses, so that a triangle with no noise still has a dispersion to divide by
ABSOLUTE_TO_SD = (np.pi / 2) ** 0.5  # a normal's standard deviation over its mean absolute value
SURPRISE_MEMORY = 0.5  # a diagonal counts this much less for each year back, in the surprise
LARGEST_SURPRISE = 0.5  # of the activity, so that one wild diagonal moves the reserve only so far


@dataclass(frozen=True, eq=False)
class Noise:
    """The measured noise of one kind of increment: payments, or movements in reported losses.

    Attributes:
        dispersion: `(...)`, the variance of an increment over its activity.
        by_age: `(..., link)`, a multiplier of the dispersion.
        annual_losses: `(...)`, the mean level of a year's origins.
        activity: `(..., origin, link)`.
        residuals: `(..., origin, link)`, each increment less its level times the link's mean rate.
        surprise: `(...)`, the recent residuals, as a share of their activity.
    """

    dispersion: Array
    by_age: Array
    annual_losses: Array
    activity: Array
    residuals: Array
    surprise: Array

    @property
    def roughness(self) -> Array:
        """The coefficient of variation of a year's losses that the dispersion implies, kept below 1."""
        return (self.dispersion / (self.dispersion + self.annual_losses)) ** 0.5

    def towards(self, other: "Noise", weight: float) -> "Noise":
        """This noise with the geometric mean of the two dispersions, in which the other's has this weight."""
        return replace(
            self,
            dispersion=self.dispersion * (other.dispersion / self.dispersion) ** weight,
            by_age=self.by_age * (other.by_age / self.by_age) ** weight,
        )


class NoiseByLoss(NamedTuple):
    """The noise of payments, and that of reported losses. Without incurred, they are the same."""

    paid: Noise
    reported: Noise


class _BlockResiduals(NamedTuple):
    """Residuals added up in blocks of about a year by a year. Each field is `(..., origin block, link block)`.

    Attributes:
        size: The absolute residual, enlarged for the mean that was fitted to its age.
        scale: The square root of the block's activity.
        weight: Highest for recent blocks, and zero for one that is empty or the only one of its age.
    """

    size: Array
    scale: Array
    weight: Array


def measure_noise(capped: History, actual: History, constants: Constants) -> NoiseByLoss:
    """Measure the noise of payments, and of the losses as reported.

    Args:
        capped: The history with large claims capped, which gives the levels and the surprise.
        actual: The history with them in full, which gives the activity and the dispersion.
        constants: The tuned constants.
    """
    grid = capped.grid
    level = cape_cod_level(capped)[..., None]
    activity = level * (_usual_size(capped, actual.payments, level) + constants.active_level * grid.step)
    paid = _noise_of(capped, actual.payments, capped.payments, level, activity, constants)
    if capped.incurred is None:
        return NoiseByLoss(paid, paid)

    usual_movement = _usual_size(capped, actual.movements, level)
    usual_case = _usual_size(capped, actual.case[..., :-1] * grid.seen, level)
    of_incurred = constants.active_incurred * usual_movement + constants.active_case * grid.step * usual_case
    activity = activity + level * of_incurred
    reported = _noise_of(capped, actual.movements, capped.movements, level, activity, constants)
    return NoiseByLoss(paid, reported)


def _usual_size(history: History, amounts: Array, level: Array) -> Array:
    """The mean size of `amounts`, `(..., origin, link)`, for each unit of level, as `(..., 1, link)`.

    Within a block, rises and falls cancel.
    """
    xp = history.xp
    blocks = history.grid.blocks
    gross_by_link = xp.abs(amounts).sum(axis=-2)
    net_by_block = xp.abs(blocks.sums(amounts)).sum(axis=-2)
    net_share = net_by_block / (gross_by_link @ blocks.of_links + TINY)
    net_by_link = gross_by_link * (net_share @ blocks.of_links.T)
    return (net_by_link / (sum_by_link(level, history.grid.seen) + TINY))[..., None, :]


def _noise_of(
    history: History, increments: Array, capped_increments: Array, level: Array, activity: Array, constants: Constants
) -> Noise:
    """The noise of one kind of increment. `level` is `(..., origin, 1)`, and the other arrays `(..., origin, link)`."""
    residuals = _residuals(history, increments, level)
    in_blocks = _in_blocks(history, residuals, activity, constants)
    annual_losses = level[..., 0].mean(axis=-1) * history.grid.origins_a_year
    dispersion = _dispersion(in_blocks, constants) + LEAST_DISPERSION * annual_losses
    return Noise(
        dispersion=dispersion,
        by_age=_multiplier_by_age(history, in_blocks, dispersion, constants),
        annual_losses=annual_losses,
        activity=activity,
        residuals=residuals,
        surprise=_surprise(history, _residuals(history, capped_increments, level), activity, dispersion),
    )


def _residuals(history: History, increments: Array, level: Array) -> Array:
    """Each known increment less its origin's level times its link's mean rate, `(..., origin, link)`."""
    seen = history.grid.seen
    rates = increments.sum(axis=-2) / (sum_by_link(level, seen) + TINY)
    return (increments - level * rates[..., None, :]) * seen


def _in_blocks(history: History, residuals: Array, activity: Array, constants: Constants) -> _BlockResiduals:
    """Add up residuals and activity, both `(..., origin, link)`, in blocks, and weigh each block by its recency."""
    xp = history.xp
    grid = history.grid
    cells = grid.blocks.sums(grid.seen)
    blocks_of_age = (cells > 0).sum(axis=0)
    years_ago = grid.blocks.sums(grid.years_ago * grid.seen) / np.maximum(cells, 1)
    for_fitted_mean = np.sqrt(blocks_of_age / np.maximum(blocks_of_age - 1, 1))
    return _BlockResiduals(
        size=xp.abs(grid.blocks.sums(residuals)) * for_fitted_mean,
        scale=xp.sqrt(grid.blocks.sums(activity * grid.seen) + TINY),
        weight=(cells > 0) * (blocks_of_age > 1) * constants.noise_memory**years_ago,
    )


def _dispersion(residuals: _BlockResiduals, constants: Constants) -> Array:
    """A geometric mean of two estimates, `(...)`: a robust one from absolute residuals, and one from their squares."""
    size, scale, weight = residuals
    total_scale = sum_of_cells(weight * scale)
    from_absolute = (ABSOLUTE_TO_SD * sum_of_cells(weight * size) / total_scale) ** 2
    from_squares = sum_of_cells(weight * size**2 / scale) / total_scale
    return (from_absolute + TINY) ** constants.robustness * (from_squares + TINY) ** (1 - constants.robustness)


def _multiplier_by_age(history: History, residuals: _BlockResiduals, dispersion: Array, constants: Constants) -> Array:
    """Each age's dispersion over the triangle's, `(..., link)`, drawn towards 1 where the age has few residuals."""
    standardised = ABSOLUTE_TO_SD * residuals.size / residuals.scale / history.xp.sqrt(dispersion)[..., None, None]
    total = sum_by_link(standardised, residuals.weight) + constants.age_cells
    count = residuals.weight.sum(axis=0) + constants.age_cells
    return (total / count) ** 2 @ history.grid.blocks.of_links.T


def _surprise(history: History, residuals: Array, activity: Array, dispersion: Array) -> Array:
    """Recent residuals as a share of their activity, `(...)`. It is positive after heavy development."""
    recency = history.grid.seen * SURPRISE_MEMORY**history.grid.years_ago
    share = sum_of_cells(residuals * recency) / (sum_of_cells(activity * recency) + dispersion)
    return history.limited(share, LARGEST_SURPRISE)
