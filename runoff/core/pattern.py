"""This module interpolates a development pattern between the ages at which it is known."""

import numpy as np

from runoff.core.triangle import Array


def developed_at(ages: Array, known_ages: Array, developed: Array, origin_months: int) -> Array:
    """Interpolate the share of a whole origin's ultimate that has developed by each of `ages`.

    The curve is a monotone cubic (Fritsch and Carlson 1980). It is drawn for the share of the *exposed* ultimate
    against the mean age of a claim, from nothing at age 0, so it also holds while an origin is part over. Past the
    last known age it stays level.

    Args:
        ages: The ages that are wanted, in months from the origin's start.
        known_ages: The ages at which the pattern is known, ascending.
        developed: The share of the ultimate at each of `known_ages`.
        origin_months: The length of an origin period.
    """
    from scipy.interpolate import PchipInterpolator

    claim_ages = _mean_claim_age(known_ages, origin_months)
    share_of_exposed = developed / _exposed_share(known_ages, origin_months)
    curve = PchipInterpolator(np.append(0, claim_ages), np.append(0, share_of_exposed))
    capped_ages = np.minimum(ages, known_ages[-1])
    return curve(_mean_claim_age(capped_ages, origin_months)) * _exposed_share(capped_ages, origin_months)


def _exposed_share(ages: Array, origin_months: int) -> Array:
    """The share of an origin period that is over at each age."""
    return np.minimum(ages / origin_months, 1)


def _mean_claim_age(ages: Array, origin_months: int) -> Array:
    """The months since the average accident so far, if accidents fall evenly over the origin period."""
    return ages - _exposed_share(ages, origin_months) * origin_months / 2


def link_sums(known: Array, pairs: Array | None = None) -> tuple[Array, Array]:
    """Sum the amounts before and after each link of `known`, over the marked `pairs` or all that have both."""
    pairs = ~np.isnan(np.diff(known)) if pairs is None else pairs
    return np.where(pairs, known[:, :-1], 0).sum(axis=0), np.where(pairs, known[:, 1:], 0).sum(axis=0)
