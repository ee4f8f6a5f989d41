"""A triangle as the model takes it: amounts in a unit near one, and which links are known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.triangle import Array, Triangle

TINY = 1e-9
FEWEST_BLOCKS = 5
LATE = 2.0  # years: from this age on, rates are smoothed and large claims capped


@dataclass(frozen=True, eq=False)
class Grid:
    """Link `j` leads from age `j` to age `j + 1`."""

    seen: Array  # (origin, link)
    latest: Array  # (origin,): the index of the last known age
    calendar: Array  # (origin, link): of its end, as in a triangle
    years: Array  # (origin,): since the first origin
    starts: Array  # (link,): its first age in years
    step: float  # a link in years
    per_year: float  # origins

    @classmethod
    def of(cls, triangle: Triangle, known: Array) -> "Grid":
        return cls(
            seen=known[:, :-1] & known[:, 1:],
            latest=triangle.latest_age("paid"),
            calendar=triangle.calendar[:, 1:],
            years=triangle.years,
            starts=np.array(triangle.ages[:-1]) / 12,
            step=triangle.step / 12,
            per_year=12 / triangle.origin_months,
        )

    @property
    def ahead(self) -> Array:
        """The links to forecast, `(origin, link)`."""
        return np.arange(len(self.starts)) >= self.latest[:, None]

    @property
    def known(self) -> Array:
        """The cells up to each origin's latest, `(origin, age)`."""
        return np.arange(len(self.starts) + 1) <= self.latest[:, None]

    @property
    def back(self) -> Array:
        """How many years ago each link ended, `(origin, link)`."""
        return np.maximum(-self.calendar, 0) * self.step

    @property
    def links_a_year(self) -> int:
        return max(1, round(1 / self.step))

    @cached_property
    def blocks(self) -> tuple[Array, Array]:
        """Which block each origin and each link is in, as `(block, origin)` and `(link, block)`.

        A block is a year, so that every grain sees the same noise; it is less where there would be too few.
        """
        origins, links = self.seen.shape
        tall = max(1, min(round(self.per_year), origins // FEWEST_BLOCKS))
        wide = max(1, min(self.links_a_year, (links + 1) // FEWEST_BLOCKS))
        rows, columns = np.arange(origins)[::-1] // tall, np.arange(1, links + 1) // wide
        return (np.unique(rows)[::-1, None] == rows) * 1.0, (columns[:, None] == np.unique(columns)) * 1.0

    def at_latest(self, amounts: Array) -> Array:
        return amounts[..., np.arange(len(self.latest)), self.latest]


@dataclass(frozen=True, eq=False)
class History:
    """Cumulative amounts `(..., origin, age)` are zero where they are unknown."""

    grid: Grid
    paid: Array
    incurred: Array | None
    exposure: Array  # (..., origin): premium over its mean, or ones
    priced: Array  # (...): 1 with premium, 0 without
    per_premium: Array  # (...): the unit of the amounts over the mean premium; 0 where that is no loss ratio
    expected: Array | None = None  # (..., origin): a user's expected losses
    xp: Any = np

    @property
    def reported(self) -> Array:
        return self.paid if self.incurred is None else self.incurred

    @property
    def payments(self) -> Array:
        return self.xp.diff(self.paid) * self.grid.seen

    @property
    def movements(self) -> Array:
        return self.xp.diff(self.reported) * self.grid.seen

    @property
    def case(self) -> Array:
        return self.xp.maximum(self.reported - self.paid, 0)

    def limited(self, values: Array, limit: float) -> Array:
        """Smoothly within plus and minus `limit`."""
        return limit * self.xp.tanh(values / limit)

    def chance(self, log_odds: Array) -> Array:
        return (1 + self.xp.tanh(log_odds / 2)) / 2


def by_link(values: Array, weights: Array) -> Array:
    """The weighted sum over origins."""
    return (values * weights).sum(axis=-2)


def overall(values: Array) -> Array:
    return values.sum(axis=(-2, -1))
