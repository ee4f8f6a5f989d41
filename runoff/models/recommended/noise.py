"""How noisy a triangle is: the variance of an increment is its dispersion times its activity."""

from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, by_link, overall
from runoff.models.recommended.levels import plain_level

LEAST_DISPERSION = 1e-5  # of a year's losses
ABSOLUTE_TO_SD = (np.pi / 2) ** 0.5


@dataclass(frozen=True, eq=False)
class Noise:
    dispersion: Array  # (...)
    by_age: Array  # (..., link): a multiplier of it
    volume: Array  # (...): a year's losses
    activity: Array  # (..., origin, link): the usual size of each link's movements
    residuals: Array  # (..., origin, link)
    surprise: Array  # (...): the recent residuals, as a share of their activity

    @property
    def roughness(self) -> Array:
        """The coefficient of variation of a year's losses that the dispersion implies, kept below 1."""
        return (self.dispersion / (self.dispersion + self.volume)) ** 0.5

    def towards(self, other: "Noise", weight: float) -> "Noise":
        """With the weighted geometric mean of the two dispersions."""
        return replace(
            self,
            dispersion=self.dispersion * (other.dispersion / self.dispersion) ** weight,
            by_age=self.by_age * (other.by_age / self.by_age) ** weight,
        )


def measure(h: History, actual: History, c: Constants) -> tuple[Noise, Noise]:
    """Of payments, and of the losses as reported. `h` is `actual` with large claims capped."""
    level = plain_level(h)[..., None]
    activity = level * (_usual_size(h, actual.payments, level) + c.active_level * h.grid.step)
    paid = _of(h, actual.payments, h.payments, level, activity, c)
    if h.incurred is None:
        return paid, paid
    moving, held = (_usual_size(h, part, level) for part in (actual.movements, actual.case[..., :-1] * h.grid.seen))
    activity = activity + level * (c.active_incurred * moving + c.active_case * h.grid.step * held)
    return paid, _of(h, actual.movements, h.movements, level, activity, c)


def _usual_size(h: History, amounts: Array, level: Array) -> Array:
    """The mean size of `amounts` for each unit of level, `(..., 1, link)`. Within a block, rises and falls cancel."""
    rows, columns = h.grid.blocks
    each = h.xp.abs(amounts).sum(axis=-2)
    netted = h.xp.abs(rows @ amounts @ columns).sum(axis=-2) / (each @ columns + TINY)
    return (each * (netted @ columns.T) / (by_link(level, h.grid.seen) + TINY))[..., None, :]


def _of(h: History, increments: Array, capped: Array, level: Array, activity: Array, c: Constants) -> Noise:
    xp, seen, (rows, columns) = h.xp, h.grid.seen, h.grid.blocks
    base, cells = by_link(level, seen) + TINY, rows @ seen @ columns
    residuals, tamed = (
        (each - level * (each.sum(axis=-2) / base)[..., None, :]) * seen for each in (increments, capped)
    )
    count, back = (cells > 0).sum(axis=0), rows @ (h.grid.back * seen) @ columns / np.maximum(cells, 1)
    weight = (cells > 0) * (count > 1) * c.noise_memory**back
    size = xp.abs(rows @ residuals @ columns) * np.sqrt(count / np.maximum(count - 1, 1))
    scale = xp.sqrt(rows @ (activity * seen) @ columns + TINY)
    absolute = (ABSOLUTE_TO_SD * overall(weight * size) / overall(weight * scale)) ** 2
    squared = overall(weight * size**2 / scale) / overall(weight * scale)
    volume = level[..., 0].mean(axis=-1) * h.grid.per_year
    dispersion = (absolute + TINY) ** c.robustness * (squared + TINY) ** (1 - c.robustness) + LEAST_DISPERSION * volume
    standardised = ABSOLUTE_TO_SD * size / scale / xp.sqrt(dispersion)[..., None, None]
    by_age = ((by_link(standardised, weight) + c.age_cells) / (weight.sum(axis=0) + c.age_cells)) ** 2
    recent = seen * 0.5**h.grid.back
    surprise = h.limited(overall(tamed * recent) / (overall(activity * recent) + dispersion), 0.5)
    return Noise(dispersion, by_age @ columns.T, volume, activity, residuals, surprise)
