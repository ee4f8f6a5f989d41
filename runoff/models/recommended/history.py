"""A triangle as the recommended model takes it: amounts in a unit near one, and which links are known.

A link is one step of development: link `j` leads from age `j` to age `j + 1`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from runoff.core.triangle import Array, Triangle

TINY = 1e-9  # added to a divisor that can be zero
FEWEST_BLOCKS = 5  # along each side of a triangle; blocks are made smaller than a year to keep this many
LATE_AGE = 2.0  # years: from this age on, rates are smoothed and large claims capped


class Blocks(NamedTuple):
    """A grouping of cells into blocks of about a year by a year, so that every grain sees the same noise.

    Attributes:
        of_origins: `(block, origin)`, 1 where the origin is in the block.
        of_links: `(link, block)`, likewise.
    """

    of_origins: Array
    of_links: Array

    def sums(self, values: Array) -> Array:
        """Add up `(..., origin, link)` within each block, giving `(..., origin block, link block)`."""
        return self.of_origins @ values @ self.of_links


@dataclass(frozen=True, eq=False)
class Grid:
    """The layout of a triangle, without its amounts. Triangles that are tuned together share one.

    Attributes:
        seen: `(origin, link)`, whether the amounts at both ends of the link are known.
        latest: `(origin,)`, the index of the last known age.
        calendar: `(origin, link)`, periods from the valuation date to the link's end; 0 on the latest diagonal.
        years: `(origin,)`, years since the first origin.
        starts: `(link,)`, the age in years at which the link starts.
        step: The length of a link in years.
        origins_a_year: 1 for annual origins, 4 for quarterly ones.
    """

    seen: Array
    latest: Array
    calendar: Array
    years: Array
    starts: Array
    step: float
    origins_a_year: float

    @classmethod
    def of(cls, triangle: Triangle, known: Array) -> "Grid":
        """The layout of a triangle in which the cells `known`, `(origin, age)`, can be used."""
        return cls(
            seen=known[:, :-1] & known[:, 1:],
            latest=triangle.latest_age("paid"),
            calendar=triangle.calendar[:, 1:],
            years=triangle.years,
            starts=np.array(triangle.ages[:-1]) / 12,
            step=triangle.step / 12,
            origins_a_year=12 / triangle.origin_months,
        )

    @property
    def ahead(self) -> Array:
        """The links to forecast, `(origin, link)`."""
        return np.arange(len(self.starts)) >= self.latest[:, None]

    @property
    def at_next_link(self) -> Array:
        """The link that starts at each origin's latest age, `(origin, link)`. A finished origin has none."""
        return np.arange(len(self.starts)) == self.latest[:, None]

    @property
    def known(self) -> Array:
        """The cells up to each origin's latest, `(origin, age)`."""
        return np.arange(len(self.starts) + 1) <= self.latest[:, None]

    @property
    def years_ago(self) -> Array:
        """How many years ago each link ended, `(origin, link)`; 0 for a future one."""
        return np.maximum(-self.calendar, 0) * self.step

    @property
    def years_before_youngest(self) -> Array:
        """How much older each origin is than the youngest, `(origin,)`."""
        return self.years[-1] - self.years

    @property
    def links_a_year(self) -> int:
        return max(1, round(1 / self.step))

    @cached_property
    def blocks(self) -> Blocks:
        """Blocks of a year, or of less where there would be too few. Origins are counted off from the youngest."""
        origins, links = self.seen.shape
        origins_a_block = max(1, min(round(self.origins_a_year), origins // FEWEST_BLOCKS))
        links_a_block = max(1, min(self.links_a_year, (links + 1) // FEWEST_BLOCKS))
        block_of_origin = np.arange(origins)[::-1] // origins_a_block
        block_of_link = np.arange(1, links + 1) // links_a_block
        return Blocks(
            of_origins=(np.unique(block_of_origin)[::-1, None] == block_of_origin) * 1.0,
            of_links=(block_of_link[:, None] == np.unique(block_of_link)) * 1.0,
        )

    def at_latest(self, amounts: Array) -> Array:
        """The latest diagonal of `(..., origin, age)`, as `(..., origin)`."""
        return amounts[..., np.arange(len(self.latest)), self.latest]


@dataclass(frozen=True, eq=False)
class History:
    """The known losses and exposure of a triangle, or of many with one layout, in a unit that makes them about one.

    Attributes:
        grid: The layout.
        paid: `(..., origin, age)`, cumulative, and zero where it is unknown.
        incurred: Likewise, or None where there are no case reserves to use.
        exposure: `(..., origin)`, premium over its mean, or ones.
        priced: `(...)`, 1 with premium and 0 without.
        per_premium: `(...)`, the unit of the amounts over the mean premium; 0 where that is no loss ratio.
        expected: `(..., origin)`, a user's expected losses, if there are any.
        xp: The array library, NumPy or `jax.numpy`.
    """

    grid: Grid
    paid: Array
    incurred: Array | None
    exposure: Array
    priced: Array
    per_premium: Array
    expected: Array | None = None
    xp: Any = np

    @property
    def measures(self) -> tuple[str, ...]:
        """The losses that are modelled."""
        return ("paid",) if self.incurred is None else ("paid", "incurred")

    @property
    def reported(self) -> Array:
        """Incurred if it is used, and otherwise paid, `(..., origin, age)`."""
        return self.paid if self.incurred is None else self.incurred

    @property
    def payments(self) -> Array:
        """What was paid in each known link, `(..., origin, link)`; zero in the others."""
        return self.xp.diff(self.paid) * self.grid.seen

    @property
    def movements(self) -> Array:
        """The change in reported losses in each known link, `(..., origin, link)`; zero in the others."""
        return self.xp.diff(self.reported) * self.grid.seen

    @property
    def case(self) -> Array:
        """Case reserves, `(..., origin, age)`, with a negative one taken as zero."""
        return self.xp.maximum(self.reported - self.paid, 0)

    def limited(self, values: Array, limit: float) -> Array:
        """Squeeze values smoothly to within plus and minus `limit`. Small ones hardly change."""
        return limit * self.xp.tanh(values / limit)

    def logistic(self, log_odds: Array) -> Array:
        """Turn log odds into a weight from 0 to 1."""
        return (1 + self.xp.tanh(log_odds / 2)) / 2


def sum_by_link(values: Array, weights: Array) -> Array:
    """The weighted sum over origins, from `(..., origin, link)` to `(..., link)`."""
    return (values * weights).sum(axis=-2)


def sum_of_cells(values: Array) -> Array:
    """The sum over each whole triangle, from `(..., origin, link)` to `(...)`."""
    return values.sum(axis=(-2, -1))
