"""This module works out when the earned part of an origin develops, given how the whole origin does.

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
ITERATIONS_PER_DELAY = 100  # the limit at which the least-squares solver gives up


@dataclass(frozen=True)
class EarnedExposure:
    """This says how much of an origin is over.

    Attributes:
        origin_months: The length of the origin period.
        months_over: The months from the origin's start to the valuation date.
        earned: The share of its accidents that fell in those months.
    """

    origin_months: int
    months_over: int
    earned: float

    def by_month(self) -> Array:
        """The share of the accidents in each month from the origin's start.

        They fall evenly within the months that are over, and evenly within the rest. An origin whose period has ended
        with some of it unearned is one of underwriting: policies are written evenly, and each runs for one period.
        """
        shares = np.ones(self.origin_months)
        if self.months_over >= self.origin_months:
            rising = np.arange(self.origin_months) + 0.5
            shares = np.append(rising, rising[::-1])
        is_over = np.arange(len(shares)) < self.months_over
        if is_over.all():
            return shares / shares.sum()
        earned_scale = self.earned / shares[is_over].sum()
        unearned_scale = (1 - self.earned) / shares[~is_over].sum()
        return shares * np.where(is_over, earned_scale, unearned_scale)


def earned_development(path: Array, ages: Array, exposure: EarnedExposure) -> Array:
    """Compute the earned part's expected development from the first of `ages` to each later one.

    Where the whole origin falls, as with recoveries, the earned part takes its plain share of the fall.

    Args:
        path: The whole origin's expected cumulative amount at `ages`. It starts with the latest actual amount.
        ages: The origin's latest age and every later one, in months.
        exposure: How much of the origin is over.

    Returns:
        An amount for each age but the first. The last is the earned share of the path's end, less the latest amount.
    """
    latest = path[0]
    changes = np.diff(path)
    rises = np.maximum(changes, 0)
    falls = np.minimum(changes, 0)
    still_to_rise = exposure.earned * (latest + rises.sum()) - latest
    timing = _timing(latest, rises, ages, exposure)
    return np.cumsum(still_to_rise * timing + exposure.earned * falls)


def _timing(latest: float, rises: Array, ages: Array, exposure: EarnedExposure) -> Array:
    """Share the earned part's rise out over the future periods.

    Args:
        latest: The origin's latest amount.
        rises: What the whole origin adds in each future period. If all are zero, the first period takes everything.
        ages: The origin's latest age and every later one, in months.
        exposure: How much of the origin is over.
    """
    if not rises.any():
        all_at_once = np.zeros(len(rises))
        all_at_once[0] = 1
        return all_at_once
    amounts = np.append(max(latest, 0), rises)
    earned_shares = _earned_share_of_periods(amounts / amounts.sum(), ages, exposure)
    earned_rises = rises * earned_shares[1:]
    if not earned_rises.any():
        return rises / rises.sum()
    return earned_rises / earned_rises.sum()


def _earned_share_of_periods(pattern: Array, ages: Array, exposure: EarnedExposure) -> Array:
    """Of what the whole origin adds in the period up to each age, find the share that is on earned claims.

    Args:
        pattern: The share of the whole origin's amount that comes in the period up to each of `ages`.
        ages: The origin's latest age and every later one, in months.
        exposure: How much of the origin is over.
    """
    accidents = exposure.by_month()
    earned_accidents = accidents[: exposure.months_over]
    by_month = _developed_by_month(tuple(ages.tolist()), len(accidents))
    whole_by_delay = by_month @ accidents  # (age, delay)
    earned_by_delay = by_month[..., : exposure.months_over] @ earned_accidents
    weights = _mixture_weights(np.diff(whole_by_delay, axis=0, prepend=0), pattern)
    fitted_whole = whole_by_delay @ weights
    # The earned part has its plain share of the tail, so it can reach no more than that share by the last age.
    fitted_earned = np.minimum(earned_by_delay @ weights, earned_accidents.sum() * fitted_whole[-1])
    whole_steps = np.diff(fitted_whole, prepend=0)
    earned_steps = np.diff(fitted_earned, prepend=0)
    shares = np.divide(earned_steps, whole_steps, out=np.full(len(ages), exposure.earned), where=whole_steps > 0)
    return shares.clip(0, 1)


def _mixture_weights(candidates: Array, pattern: Array) -> Array:
    """Find the weights, none negative, that bring the `candidates`, `(period, delay)`, nearest to `pattern`.

    A period's variance is taken to go with its amount, as in the over-dispersed Poisson model.
    """
    from scipy.optimize import nnls

    deviations = np.sqrt(pattern + LEAST_SHARE)
    delays = candidates.shape[1]
    design = np.vstack([candidates / deviations[:, None], RIDGE * np.eye(delays)])
    target = np.append(pattern / deviations, np.zeros(delays))
    weights, _ = nnls(design, target, maxiter=ITERATIONS_PER_DELAY * delays)
    return weights


@lru_cache(maxsize=8)
def _developed_by_month(ages: tuple[int, ...], months: int) -> Array:
    """Compute the share of each accident month's claims that has developed, under each gamma delay.

    Args:
        ages: In months from the origin's start, ascending.
        months: The number of accident months.

    Returns:
        `(age, delay, month)`.
    """
    from scipy.special import gammainc

    shape = np.repeat(SHAPES, len(MEAN_MONTHS))
    mean = np.tile(MEAN_MONTHS, len(SHAPES))
    time = np.arange(ages[-1] + 1)[:, None]
    scaled = time * shape / mean
    # Accidents fall evenly in a month, so the distribution function is averaged over one: a difference of its integral.
    integral = time * gammainc(shape, scaled) - mean * gammainc(shape + 1, scaled)
    developed = np.diff(integral, axis=0, prepend=0)
    months_since_start = np.maximum(np.subtract.outer(ages, np.arange(months)), 0)
    return developed[months_since_start].transpose(0, 2, 1)
