"""Two ways to the future payments: from past payments, and from the case reserves.

Each has rates by age. From the third year on, a rate is drawn towards what the rate of a year before suggests, and the
more so the smaller the amounts behind it are against the triangle's dispersion.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE, TINY, Grid, History, by_link

LARGEST_DRIFT = 2.0  # a year, for each unit of case reserves, as an earlier year's guide to a later one


@dataclass(frozen=True, eq=False)
class CaseRoute:
    """Expected amounts in each future link, `(..., origin, link)`."""

    payments: Array
    movements: Array  # of incurred
    case: Array  # at its start
    kept: Array  # (..., link): the share of case reserves that stays open


def paid_rates(h: History, level: Array, dispersion: Array, c: Constants) -> Array:
    """Payments for each unit of level, `(..., link)`."""
    paid, base = _sums(h, c.paid_memory, h.payments, level[..., None])

    def smooth(link: int, seen: Array, earlier: Array) -> Array:
        expected = c.paid_decay * earlier
        amount = (h.xp.abs(seen) + h.xp.abs(expected)) / 2 * base[..., link] / h.grid.step
        return expected + (seen - expected) * amount / (amount + c.paid_smoothing * dispersion)

    return _smoothed(h, paid / base, smooth)


def case_route(h: History, case: Array, level: Array, recoveries: Array, dispersion: Array, c: Constants) -> CaseRoute:
    """From today's `case` reserves: incurred drifts, and then a share is paid. A fall comes out of an origin's own.

    `recoveries`, `(..., origin, link)`, are the paid route's negative payments, which no case reserve foretells.
    """
    xp, grid = h.xp, h.grid
    usual = xp.divide(*_sums(h, c.incurred_memory, h.case[..., :-1], level[..., None]))
    drift, kept = _drift(h, level, h.movements - recoveries, dispersion, c), _kept(h, dispersion, c)
    steps = []
    for link, ahead in enumerate(grid.ahead.T):
        rate = drift[..., link, None]
        exposed = c.own_case * case + ((1 - c.own_case) * usual[..., link, None] + c.least_open) * level
        movement = (xp.maximum(rate, 0) * exposed + xp.clip(rate, -1, 0) * case) * ahead
        payment = (case + movement) * (1 - kept[..., link, None]) * ahead
        steps.append((payment, movement, case * ahead))
        case = case + movement - payment
    payments, movements, cases = (xp.stack(part, -1) for part in zip(*steps, strict=True))
    return CaseRoute(payments + recoveries * grid.ahead, movements + recoveries * grid.ahead, cases, kept)


def _drift(h: History, level: Array, movements: Array, dispersion: Array, c: Constants) -> Array:
    """The movement in incurred for each unit of case reserves, `(..., link)`."""
    step = h.grid.step
    moved, exposed = _sums(h, c.incurred_memory, movements, h.case[..., :-1] + c.least_open * level[..., None])

    def smooth(link: int, seen: Array, earlier: Array) -> Array:
        expected = step * (c.drift_usual + c.drift_decay * (h.limited(earlier / step, LARGEST_DRIFT) - c.drift_usual))
        weight = exposed[..., link] / (exposed[..., link] + c.drift_smoothing * dispersion)
        return expected + (h.xp.maximum(seen, -1) - expected) * weight

    return _smoothed(h, moved / exposed, smooth)


def _kept(h: History, dispersion: Array, c: Constants) -> Array:
    still_open, before = _sums(h, c.closing_memory, h.case[..., 1:], h.case[..., 1:] + h.xp.maximum(h.payments, 0))
    usual = (1 - c.closing_usual) ** h.grid.step

    def smooth(link: int, seen: Array, earlier: Array) -> Array:
        expected = usual + c.closing_decay * (earlier - usual)
        weight = before[..., link] / (before[..., link] + c.closing_smoothing * dispersion)
        return expected + (seen - expected) * weight

    return _smoothed(h, still_open / before, smooth)


def _sums(h: History, memory: float, above: Array, below: Array) -> tuple[Array, Array]:
    """The two sides of a rate, `(..., link)`. Recent diagonals count most, and the weights add up to their worth."""
    grid = h.grid
    since_newest = np.where(grid.seen, grid.back - np.where(grid.seen, grid.back, np.inf).min(axis=0), 0)
    weight = grid.seen * memory**since_newest
    weight = weight * weight.sum(axis=0) / ((weight**2).sum(axis=0) + TINY)
    window = _window(grid)
    return by_link(above, weight) @ window, by_link(below, weight) @ window + TINY


def _window(grid: Grid) -> Array:
    """At a finer grain than a year, a late link's sums are means over the half-year either side of it."""
    distance = np.abs(grid.starts[:, None] - grid.starts)
    near = np.where(grid.starts >= LATE, np.clip((0.5 - distance) / grid.step + 0.5, 0, 1), distance == 0)
    return near / near.sum(axis=0)


def _smoothed(h: History, seen: Array, smooth: Callable[[int, Array, Array], Array]) -> Array:
    rates: list[Array] = []
    for link, age in enumerate(h.grid.starts):
        earlier = link - h.grid.links_a_year
        late = age >= LATE and earlier >= 0
        rates.append(smooth(link, seen[..., link], rates[earlier]) if late else seen[..., link])
    return h.xp.stack(rates, -1)
