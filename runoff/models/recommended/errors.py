"""The distribution around the central path.

Normal shocks move incurred losses, and the timing of payments, in each future link. Their sums give each future cell an
error. The cell's amount is then lognormal above a floor, with that error's size, so it is skewed and cannot fall far.
Each draw multiplies all errors by its own `spread`, which makes the tails heavy; given it, the logs are jointly normal.
"""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import TINY, History, by_link
from runoff.models.recommended.projection import Projection, premium_growth

WIDEST = 0.7  # a cell's standard deviation in logs stays below this, so that no few draws drive its mean
FARTHEST_SPREAD = 2.5  # standard deviations
LEAST_ROOM = 1e-6  # of the unit, between a cell's central amount and its floor


@dataclass(frozen=True, eq=False)
class Shocks:
    """Standard deviations of what each kind of shock adds in each future link, `(..., origin, link)`."""

    own: Array  # to incurred: one for each cell,
    origin: Array  # each origin,
    link: Array  # each link, as its rates are estimates,
    calendar: Array  # each diagonal,
    shared: Array  # the whole book, as in a turn of the market,
    gap: Array  # and the doubt between the two routes
    timing: Array  # to payments, out of case reserves: one for each cell,
    timing_calendar: Array  # and each diagonal
    kept: Array  # (..., link)
    paid_at_once: float


def shocks(h: History, p: Projection, c: Constants) -> Shocks:
    xp, grid, noise = h.xp, h.grid, p.noise
    live = (1 - p.closed * (1 - c.closed_noise))[..., None] * grid.ahead
    paying = activity = xp.abs(p.payments) + c.active_level * grid.step * p.level[..., None]
    if h.incurred is not None:
        activity = paying + c.active_incurred * xp.abs(p.by_case.movements) + c.active_case * grid.step * p.by_case.case
    lateness = (10 * xp.abs(p.paid_rates) / grid.step + 0.03) ** c.noise_by_age
    dispersion = (noise.dispersion[..., None] * noise.by_age * lateness)[..., None, :]
    seen = (by_link(noise.activity, grid.seen) + noise.dispersion[..., None] * grid.step)[..., None, :]
    youth = p.unpaid_share[..., grid.latest, None]
    with_case = h.incurred is not None
    return Shocks(
        own=live * c.own * xp.sqrt(dispersion * activity),
        origin=live * paying * (c.of_origin + c.origin_by_youth * youth**2) * grid.per_year**0.5,
        link=live * c.of_link * activity * xp.sqrt(dispersion / seen),
        calendar=live * c.calendar * activity / grid.step**0.5,
        shared=live * paying * _shared(h, p, c)[..., None, None],
        gap=live * c.of_gap * (p.by_paid - p.by_case.payments),
        timing=live * with_case * c.timing * xp.sqrt(p.paid_noise.dispersion[..., None, None] * paying),
        timing_calendar=live * with_case * c.timing_calendar * paying / grid.step**0.5,
        kept=p.by_case.kept,
        paid_at_once=1 - (1 - c.paid_at_once) ** grid.step if with_case else 1.0,
    )


def _shared(h: History, p: Projection, c: Constants) -> Array:
    """It is larger in a rough book, after surprises, where premium has changed fast, and where claims take long."""
    signs = (
        c.shared_by_roughness * p.noise.roughness,
        c.shared_by_surprise * p.noise.surprise,
        c.shared_by_growth * premium_growth(h),
    )
    years = h.xp.clip(p.unpaid_share.sum(axis=-1) * h.grid.step - (1 - h.grid.step) / 2, 0.5, 6)
    return h.xp.sqrt(c.shared**2 + sum(sign**2 for sign in signs)) * (years / 2) ** c.shared_by_length


def carried(h: History, s: Shocks, news: Array, timing: Array) -> tuple[Array, Array]:
    """The errors of cumulative paid and incurred, from those of each link. All are `(..., origin, link, column)`."""
    still_open, steps = 0 * news[..., 0, :], []
    for link in range(news.shape[-2]):
        still_open = still_open * s.kept[..., link, None, None]
        still_open = still_open + (1 - s.paid_at_once) * news[..., link, :] - timing[..., link, :]
        steps.append(still_open)
    incurred = h.xp.cumsum(news, -2)
    return incurred - h.xp.stack(steps, -2), incurred


def loadings(h: History, s: Shocks) -> list[tuple[Array, Array]]:
    """For paid and for incurred: each cell's error for a unit of each shock, `(..., origin, link, shock)`.

    The first of each pair holds the shocks that every origin draws for itself, and the second those that all share.
    """
    links, period = np.eye(len(h.grid.starts)), np.maximum(h.grid.calendar, 1)
    diagonals = period[:, :, None] == np.arange(1, period.max() + 1)

    def of_incurred(size: Array, which: Array | float = 1.0) -> tuple[Array, Array]:
        return size[..., None] * which, 0 * size[..., None] * which

    def of_timing(size: Array, which: Array) -> tuple[Array, Array]:
        return of_incurred(size, which)[::-1]

    own = [of_incurred(s.own, links), of_incurred(s.origin)]
    shared = [of_incurred(s.link, links), of_incurred(s.calendar, diagonals), of_incurred(s.shared)]
    if h.incurred is not None:
        own += [of_timing(s.timing, links)]
        shared += [of_timing(s.timing_calendar, diagonals), of_incurred(s.gap)]
    both = [
        carried(h, s, *(h.xp.concatenate(part, -1) for part in zip(*kinds, strict=True))) for kinds in (own, shared)
    ]
    return list(zip(*both, strict=True))[: 1 if h.incurred is None else 2]


def central_cells(h: History, p: Projection, c: Constants) -> tuple[list[Array], Array]:
    """Central paid and incurred above each origin's floor, `(..., origin, link)`, and that floor, `(..., origin, 1)`.

    The floor is measured from the latest paid.
    """
    xp = h.xp
    paid, incurred = xp.cumsum(p.payments, -1), h.grid.at_latest(h.case)[..., None] + xp.cumsum(p.movements, -1)
    lowest = xp.minimum(xp.minimum(paid, incurred).min(axis=-1, keepdims=True), 0)
    floor = lowest - c.floor * h.grid.per_year**0.5 * xp.abs(p.payments).sum(axis=-1, keepdims=True) - LEAST_ROOM
    return [paid - floor, incurred - floor][: 1 if h.incurred is None else 2], floor


def log_scale(relative_sd: Array, spread: Array, c: Constants) -> tuple[Array, Array]:
    """A cell's standard deviation in logs under a spread, and the log of its mean over its central amount."""
    wanted = spread * relative_sd + TINY
    sd = wanted / ((1 + ((wanted / WIDEST) ** 2) ** 2) ** 0.5) ** 0.5  # far quicker than other powers
    return sd, (spread - 1) * (c.skew * relative_sd * (1 + (relative_sd / (WIDEST / 3)) ** 2) ** -0.5)
