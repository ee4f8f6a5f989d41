"""The central path: a weighted mean of the two routes, moved by the state of the market and of the book."""

from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import Array
from runoff.models.recommended import adjusted, levels, routes
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import LATE, TINY, History, by_link, overall
from runoff.models.recommended.noise import Noise, measure

USUAL_LOSS_RATIO, USUAL_ROUGHNESS = 0.65, 0.1
RECENCY = 0.6  # an origin counts this much less for each year back, in the signs of the market
LARGEST_SIGN = 0.7
RECOVERING = 0.3  # recoveries count once this share of late payments is negative, and in full at twice it


@dataclass(frozen=True, eq=False)
class Projection:
    payments: Array  # (..., origin, link): in each future link
    by_paid: Array  # (..., origin, link): the paid route's
    by_case: routes.CaseRoute  # with no case reserves, it is the paid route again
    paid_weight: Array  # (..., origin)
    effects: dict[str, Array]  # (...): of each sign, on the log of the reserve
    level: Array  # (..., origin)
    paid_rates: Array  # (..., link)
    unpaid_share: Array  # (..., age)
    closed: Array  # (..., origin): 1 where nothing is open and nothing was paid in the last year
    paid_noise: Noise
    noise: Noise

    @property
    def movements(self) -> Array:
        """Of incurred. Payments beyond the case route's are incurred as they are made."""
        return self.by_case.movements + self.payments - self.by_case.payments


def project(actual: History, c: Constants) -> Projection:
    """Large claims count in full in the dispersion, and in the case reserves that are to be paid."""
    h, trend_trust = adjusted.trended(adjusted.capped(actual), c)
    xp, grid = h.xp, h.grid
    paid_noise, reported_noise = measure(h, replace(actual, exposure=h.exposure), c)
    noise = reported_noise.towards(paid_noise, c.noise_from_paid)
    rough = xp.log((noise.roughness + 0.01) / USUAL_ROUGHNESS)
    unpaid_share = 1 - xp.clip(levels.developed(h, h.paid), 0, 1)
    level = levels.level(h, h.paid, paid_noise.roughness, c.own_paid_level, c)
    rates = routes.paid_rates(h, level, paid_noise.dispersion, c)
    usual_payments = level[..., None] * rates[..., None, :]
    by_paid = usual_payments * grid.ahead
    if h.incurred is None:
        by_case, weight = routes.CaseRoute(by_paid, by_paid, 0 * by_paid, 0 * rates), 1 + 0 * level
    else:
        level = levels.level(h, h.incurred, noise.roughness, c.own_level, c)
        by_case = routes.case_route(
            h, grid.at_latest(actual.case), level, xp.minimum(usual_payments, 0) * _recovering(h), noise.dispersion, c
        )
        signs = c.route_by_noise * h.limited(xp.log(reported_noise.dispersion / paid_noise.dispersion), 2)
        signs += c.route_by_misses * _case_misses(h, level, paid_noise.dispersion, c)
        signs += c.route_by_release * h.limited(xp.log(levels.developed(h, h.incurred)[..., 0]), 1)
        signs += c.route_by_roughness * rough
        weight = h.chance(c.paid_route + c.route_by_youth * unpaid_share[..., grid.latest] + signs[..., None])
    effects = {
        "roughness": c.bias + c.by_roughness * rough,
        "loss ratio": c.by_loss_ratio * _recent_loss_ratio(actual, level) * (1 - trend_trust),
        "surprise": c.by_surprise * noise.surprise,
        "case strength": c.by_case_strength * _case_strength(h, noise.dispersion),
    }
    closed = _closed(actual)
    adjustment = xp.exp(xp.stack(list(effects.values())).sum(axis=0)[..., None] + c.by_closed * closed)
    payments = (by_case.payments + weight[..., None] * (by_paid - by_case.payments)) * adjustment[..., None]
    return Projection(
        payments, by_paid, by_case, weight, effects, level, rates, unpaid_share, closed, paid_noise, noise
    )


def premium_growth(h: History) -> Array:
    """The log of the last two years' premium over that of the years before."""
    age = h.grid.years[-1] - h.grid.years
    new, old = age < 2, RECENCY**age * (age >= 2) + TINY
    return h.limited(h.xp.log(h.exposure @ (new / new.sum()) / (h.exposure @ (old / old.sum()))), LARGEST_SIGN)


def _recovering(h: History) -> Array:
    """From 0 to 1, as negative late payments go from being the odd one to being the rule, `(..., 1, 1)`."""
    late = h.grid.seen & (h.grid.starts >= LATE)
    share = overall((h.payments < 0) * late) / max(late.sum(), 1)
    return h.xp.clip(share / RECOVERING - 1, 0, 1)[..., None, None]


def _case_misses(h: History, level: Array, dispersion: Array, c: Constants) -> Array:
    """The log of how much worse case reserves have foretold recent payments than the amounts already paid have."""
    (rows, columns), seen = h.grid.blocks, h.grid.seen

    def misses(amounts: Array) -> Array:
        driver = h.xp.maximum(amounts[..., :-1], 0) + c.least_open * level[..., None]
        fitted = driver * (h.payments.sum(axis=-2) / (by_link(driver, seen) + TINY))[..., None, :]
        recent = (h.payments - fitted) * seen * RECENCY**h.grid.back
        return overall(h.xp.abs(rows @ recent @ columns)) + dispersion

    return h.limited(h.xp.log(misses(h.case) / misses(h.paid)), 2)


def _recent_loss_ratio(h: History, level: Array) -> Array:
    """Its log, against the usual one. Years that look very good tend to turn out less so."""
    recent, real = RECENCY ** (h.grid.years[-1] - h.grid.years), h.per_premium > 0
    ratio = level @ recent / (h.exposure @ recent) * h.xp.where(real, h.per_premium, 1)
    return real * h.limited(h.xp.log(ratio / USUAL_LOSS_RATIO), LARGEST_SIGN)


def _case_strength(h: History, dispersion: Array) -> Array:
    """How far today's case reserves lie above what has been usual at their ages, as a share of that."""
    links, level = np.arange(len(h.grid.starts)), levels.plain_level(h)[..., None]
    now, case = links == h.grid.latest[:, None], h.case[..., :-1]
    usual = level * (by_link(case, h.grid.seen | now) / (by_link(level, h.grid.seen | now) + TINY))[..., None, :]
    return h.limited(overall((case - usual) * now) / (overall(usual * now) + dispersion), LARGEST_SIGN)


def _closed(h: History) -> Array:
    last_year = h.grid.seen & (h.grid.back < 1)
    quiet = ((h.xp.abs(h.payments) * last_year).sum(axis=-1) == 0) & (last_year.sum(axis=-1) >= h.grid.links_a_year)
    return 1.0 * (quiet & (h.grid.at_latest(h.paid) > 0) & (h.grid.at_latest(h.case) == 0))
