"""A development pattern between the ages at which it is known."""

import numpy as np

from runoff.core.triangle import Array


def developed_at(ages: Array, known_ages: Array, developed: Array, origin_months: int) -> Array:
    """The share of a whole origin's ultimate at `ages`, by a monotone cubic (Fritsch and Carlson 1980).

    The curve is drawn for the share of the *exposed* ultimate against the mean age of a claim, from nothing at age 0,
    so it also holds while an origin is part over. Past the last known age it stays level.
    """
    from scipy.interpolate import PchipInterpolator

    def exposed(at: Array) -> Array:
        return np.minimum(at / origin_months, 1)

    def claim_age(at: Array) -> Array:
        return at - exposed(at) * origin_months / 2

    curve = PchipInterpolator(np.append(0, claim_age(known_ages)), np.append(0, developed / exposed(known_ages)))
    within = np.minimum(ages, known_ages[-1])
    return curve(claim_age(within)) * exposed(within)
