"""Two routes to the future payments: from past payments, and from the case reserves.

Each has rates by age. From the third year on, a rate is drawn towards what the rate of a year before suggests, and the
more so the smaller the amounts behind it are against the triangle's dispersion.

Throughout, `level` is each origin's expected losses at the last age, `(..., origin)`, and `dispersion` is the variance
of an increment over its usual size, `(...)`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE_AGE, TINY, Grid, History, sum_by_link

LARGEST_DRIFT = 2.0  # a year, for each unit of case reserves, as an earlier year's guide to a later one
HALF_WINDOW = 0.5  # years either side of a late link, so that its rate rests on a year of data at any grain

# From a link's number, its observed rate and the smoothed rate of a year before, to its smoothed rate.
Smoother = Callable[[int, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class CaseRoute:
    """What the case reserves lead one to expect in each future link.

    Attributes:
        payments: `(..., origin, link)`.
        movements: `(..., origin, link)`, the change in incurred.
        case: `(..., origin, link)`, the case reserves at the link's start.
        kept: `(..., link)`, the share of case reserves that stays open.
    """

    payments: Array
    movements: Array
    case: Array
    kept: Array


class _RateSums(NamedTuple):
    """The two sides of an observed rate, each `(..., link)`. The denominator says how much data is behind it."""

    numerator: Array
    denominator: Array

    @property
    def rate(self) -> Array:
        return self.numerator / self.denominator


def paid_rates(history: History, level: Array, dispersion: Array, constants: Constants) -> Array:
    """The paid route's payments in each link for each unit of level, `(..., link)`."""
    xp = history.xp
    sums = _rate_sums(history.grid, constants.paid_memory, history.payments, level[..., None])

    def smooth(link: int, observed: Array, year_before: Array) -> Array:
        expected = constants.paid_decay * year_before
        volume = (xp.abs(observed) + xp.abs(expected)) / 2 * sums.denominator[..., link] / history.grid.step
        return expected + (observed - expected) * volume / (volume + constants.paid_smoothing * dispersion)

    return _smoothed(history, sums.rate, smooth)


def case_route(
    history: History, case: Array, level: Array, recoveries: Array, dispersion: Array, constants: Constants
) -> CaseRoute:
    """Run off the case reserves. In each link incurred drifts, and then a share of what is open is paid.

    A rise is in proportion to a mix of the origin's case reserves and those usual at its age. A fall comes out of the
    origin's own, and takes at most all of them.

    Args:
        history: With large claims capped. It gives the rates.
        case: `(..., origin)`, today's case reserves, large claims included.
        level: `(..., origin)`, of incurred losses.
        recoveries: `(..., origin, link)`, the paid route's negative payments, which no case reserve foretells.
        dispersion: `(...)`, of reported losses.
        constants: The tuned constants.
    """
    xp = history.xp
    grid = history.grid
    usual_case = _rate_sums(grid, constants.incurred_memory, history.case[..., :-1], level[..., None]).rate
    drift = _drift(history, level, history.movements - recoveries, dispersion, constants)
    kept = _share_kept_open(history, dispersion, constants)
    payments = []
    movements = []
    opening_case = []
    for link, is_ahead in enumerate(grid.ahead.T):
        rate = drift[..., link, None]
        open_per_level = (1 - constants.own_case) * usual_case[..., link, None] + constants.least_open
        exposed = constants.own_case * case + open_per_level * level
        rise = xp.maximum(rate, 0) * exposed
        fall = xp.clip(rate, -1, 0) * case
        movement = (rise + fall) * is_ahead
        payment = (case + movement) * (1 - kept[..., link, None]) * is_ahead
        payments.append(payment)
        movements.append(movement)
        opening_case.append(case * is_ahead)
        case = case + movement - payment
    return CaseRoute(
        payments=xp.stack(payments, -1) + recoveries * grid.ahead,
        movements=xp.stack(movements, -1) + recoveries * grid.ahead,
        case=xp.stack(opening_case, -1),
        kept=kept,
    )


def _drift(history: History, level: Array, movements: Array, dispersion: Array, constants: Constants) -> Array:
    """The movement in incurred for each unit of case reserves, `(..., link)`, from past `movements` in each cell."""
    step = history.grid.step
    exposed = history.case[..., :-1] + constants.least_open * level[..., None]
    sums = _rate_sums(history.grid, constants.incurred_memory, movements, exposed)

    def smooth(link: int, observed: Array, year_before: Array) -> Array:
        annual_drift = history.limited(year_before / step, LARGEST_DRIFT)
        expected = step * (constants.drift_usual + constants.drift_decay * (annual_drift - constants.drift_usual))
        volume = sums.denominator[..., link]
        credibility = volume / (volume + constants.drift_smoothing * dispersion)
        return expected + (history.xp.maximum(observed, -1) - expected) * credibility

    return _smoothed(history, sums.rate, smooth)


def _share_kept_open(history: History, dispersion: Array, constants: Constants) -> Array:
    """Of what is open in a link once incurred has moved, the share that is still unpaid at its end, `(..., link)`."""
    still_open = history.case[..., 1:]
    open_or_paid = still_open + history.xp.maximum(history.payments, 0)
    sums = _rate_sums(history.grid, constants.closing_memory, still_open, open_or_paid)
    usual = (1 - constants.closing_usual) ** history.grid.step

    def smooth(link: int, observed: Array, year_before: Array) -> Array:
        expected = usual + constants.closing_decay * (year_before - usual)
        volume = sums.denominator[..., link]
        credibility = volume / (volume + constants.closing_smoothing * dispersion)
        return expected + (observed - expected) * credibility

    return _smoothed(history, sums.rate, smooth)


def _rate_sums(grid: Grid, memory: float, numerators: Array, denominators: Array) -> _RateSums:
    """Add up both sides of a rate over the known cells of each link, with most weight on recent diagonals.

    Args:
        grid: The layout.
        memory: A cell counts this much less for each year that it is older than its link's newest.
        numerators: `(..., origin, link)`.
        denominators: The same, or `(..., origin, 1)`.
    """
    newest = np.where(grid.seen, grid.years_ago, np.inf).min(axis=0)
    years_older = np.where(grid.seen, grid.years_ago - newest, 0)
    weight = grid.seen * memory**years_older
    # The weights are scaled to add up to the effective number of cells.
    weight = weight * weight.sum(axis=0) / ((weight**2).sum(axis=0) + TINY)
    window = _window(grid)
    return _RateSums(sum_by_link(numerators, weight) @ window, sum_by_link(denominators, weight) @ window + TINY)


def _window(grid: Grid) -> Array:
    """Weights, `(link, link)`, that average each late link with the half-year either side of it.

    An early link keeps its own value, as does every link of an annual triangle.
    """
    years_apart = np.abs(grid.starts[:, None] - grid.starts)
    share_inside = np.clip((HALF_WINDOW - years_apart) / grid.step + 0.5, 0, 1)  # a link on the edge is half inside
    weights = np.where(grid.starts >= LATE_AGE, share_inside, years_apart == 0)
    return weights / weights.sum(axis=0)


def _smoothed(history: History, observed: Array, smooth: Smoother) -> Array:
    """Keep the early `observed` rates, `(..., link)`, and smooth each late one in turn by that of a year before."""
    rates: list[Array] = []
    for link, age in enumerate(history.grid.starts):
        rate = observed[..., link]
        year_before = link - history.grid.links_a_year
        if age >= LATE_AGE and year_before >= 0:
            rate = smooth(link, rate, rates[year_before])
        rates.append(rate)
    return history.xp.stack(rates, -1)
