"""When the earned part of an origin develops, given how the whole origin does.

An origin's pattern is one claim's pattern averaged over the dates of its accidents. The earned part averages over the
months that are over and no others, so its claims are older and it develops sooner. One claim's pattern is recovered
from the origin's as a mixture of gamma delays, which cannot turn noise in the factors into payments of the wrong sign.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from runoff.core.triangle import Array

# The delays from accident to payment that are mixed: from no lag at all to a sharp peak, and from days to decades.
SHAPES = (1, 2, 4, 8)
MEAN_MONTHS = np.geomspace(0.25, 512, 23)
# Many mixtures fit a few yearly amounts. This penalty picks an even one, and is too small to spoil the fit.
RIDGE = 0.01
# In the fit, a period counts as having at least this share of the whole, so that an empty one has a finite weight.
LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class Exposure:
    """How much of an origin is over."""

    origin_months: int
    months_over: int  # from the origin's start to the valuation date
    earned: float  # the share of its accidents that fell in those months

    def by_month(self) -> Array:
        """The share of the accidents in each month from the origin's start.

        They fall evenly within the months that are over, and evenly within the rest. An origin whose period has ended
        with some of it unearned is one of underwriting: policies are written evenly, and each runs for one period.
        """
        shares = np.ones(self.origin_months)
        if self.months_over >= self.origin_months:
            rising = np.arange(self.origin_months) + 0.5
            shares = np.append(rising, rising[::-1])
        over = np.arange(len(shares)) < self.months_over
        if over.all():
            return shares / shares.sum()
        return shares * np.where(over, self.earned / shares[over].sum(), (1 - self.earned) / shares[~over].sum())


def earned_development(path: Array, ages: Array, exposure: Exposure) -> Array:
    """The earned part's expected development from the first of `ages` to each later one.

    `path` is the whole origin's expected cumulative amount at `ages`, in months, and starts with its latest amount.
    The result ends at the earned share of the path's end, less that latest amount. Where the path falls, as with
    recoveries, the earned part takes its plain share of the fall.
    """
    changes = np.diff(path)
    rises = np.maximum(changes, 0)
    falls = np.minimum(changes, 0)
    still_to_rise = exposure.earned * (path[0] + rises.sum()) - path[0]
    timing = _timing(path[0], rises, ages, exposure)
    return np.cumsum(still_to_rise * timing + exposure.earned * falls)


def _timing(latest: float, rises: Array, ages: Array, exposure: Exposure) -> Array:
    """The share of the earned part's rise that comes in each future period; all at once if the path gives none."""
    if not rises.any():
        return np.eye(1, len(rises))[0]
    amounts = np.append(max(latest, 0), rises)
    earned_rises = rises * _earned_share_of_periods(amounts / amounts.sum(), ages, exposure)[1:]
    if not earned_rises.any():
        return rises / rises.sum()
    return earned_rises / earned_rises.sum()


def _earned_share_of_periods(pattern: Array, ages: Array, exposure: Exposure) -> Array:
    """Of what the whole origin adds in the period up to each age, the share that is on earned claims."""
    accidents = exposure.by_month()
    by_month = _developed_by_month(tuple(ages.tolist()), len(accidents))
    whole = by_month @ accidents
    earned = by_month[..., : exposure.months_over] @ accidents[: exposure.months_over]
    weights = _mixture(np.diff(whole, axis=0, prepend=0), pattern)
    fitted_whole = whole @ weights
    # The earned part has its plain share of the tail, so it can reach no more than that share by the last age.
    fitted_earned = np.minimum(earned @ weights, accidents[: exposure.months_over].sum() * fitted_whole[-1])
    whole_steps = np.diff(fitted_whole, prepend=0)
    earned_steps = np.diff(fitted_earned, prepend=0)
    shares = np.divide(earned_steps, whole_steps, out=np.full(len(ages), exposure.earned), where=whole_steps > 0)
    return shares.clip(0, 1)


def _mixture(candidates: Array, pattern: Array) -> Array:
    """The weights, none negative, with which the `candidates` `(period, delay)` come nearest to `pattern`.

    A period's variance is taken to go with its amount, as in the over-dispersed Poisson model.
    """
    from scipy.optimize import nnls

    deviations = np.sqrt(pattern + LEAST_SHARE)
    count = candidates.shape[1]
    design = np.vstack([candidates / deviations[:, None], RIDGE * np.eye(count)])
    target = np.append(pattern / deviations, np.zeros(count))
    weights, _ = nnls(design, target, maxiter=100 * count)
    return weights


@lru_cache(maxsize=8)
def _developed_by_month(ages: tuple[int, ...], months: int) -> Array:
    """The share of each accident month's claims that has developed, `(age, delay, month)`."""
    from scipy.special import gammainc

    shape = np.repeat(SHAPES, len(MEAN_MONTHS))
    mean = np.tile(MEAN_MONTHS, len(SHAPES))
    time = np.arange(ages[-1] + 1)[:, None]
    scaled = time * shape / mean
    integral = time * gammainc(shape, scaled) - mean * gammainc(shape + 1, scaled)  # of the distribution function
    over_a_month = np.diff(integral, axis=0, prepend=0)
    since_start = np.maximum(np.subtract.outer(ages, np.arange(months)), 0)
    return over_a_month[since_start].transpose(0, 2, 1)
