"""This module pools a triangle's cells into the weighted ratios that the `auto` tail is estimated from.

Amounts are `(..., origin, age)`, with NaN where they are unknown. Any leading axes count triangles.
"""

import numpy as np

from runoff.core.triangle import Array

SHORT_YEARS = 5  # in a shorter triangle, weights fall as far from its last age to age 0 as they would in this long


def pooled_ratio(amounts: Array, base: Array, weights: Array, default: float = 0) -> Array:
    """Divide the weighted sum of `amounts` by that of `base`, over the cells that have both.

    Returns:
        One ratio for each triangle, `(...)`. It is `default` where the sum of `base` is not positive.
    """
    has_both = ~np.isnan(amounts + base)
    numerator = np.where(has_both, amounts * weights, 0).sum(axis=(-2, -1))
    denominator = np.where(has_both, base * weights, 0).sum(axis=(-2, -1))
    return np.divide(numerator, denominator, out=np.full_like(numerator, default), where=denominator > 0)


def age_weights(memory: Array | float, ages: Array) -> Array:
    """Weight each age by how much it says of the last one.

    Ages within the first year get no weight, as amounts that still build up say nothing of decay. In a triangle of
    under two years, that holds for its first half.

    Args:
        memory: An age's weight is this to the power of its years before the last age.
        ages: In years, `(age,)`.
    """
    last_age = ages[-1]
    stretch = max(1, SHORT_YEARS / last_age)
    is_mature = ages >= min(1, last_age / 2)
    return memory ** ((last_age - ages) * stretch) * is_mature


def roughness(cumulative: Array, weights: Array, step: float) -> Array:
    """Measure how far increments lie from the chain ladder's, as a share of them: near 0 if smooth, 1 in a thin book.

    Args:
        cumulative: The amounts, `(..., origin, age)`.
        weights: The weight of each increment, `(link,)`.
        step: The years between ages. Shorter steps are noisier, so the result is scaled to a year's.
    """
    share = pooled_ratio(absolute_residuals(cumulative), np.abs(np.diff(cumulative)), weights)
    return np.minimum(share, 1) * np.sqrt(step)


def absolute_residuals(cumulative: Array) -> Array:
    """Measure how far each increment lies from the chain ladder's, `(..., origin, link)`.

    A link with only one increment fits it exactly, and so gives NaN.
    """
    increments = np.diff(cumulative)
    is_known = ~np.isnan(increments)
    earlier = np.where(is_known, cumulative[..., :-1], np.nan)
    total_increment = np.nansum(increments, axis=-2, keepdims=True)
    volume = np.nansum(earlier, axis=-2, keepdims=True)
    growth = np.divide(total_increment, volume, out=np.zeros_like(volume), where=volume > 0)
    has_several = is_known.sum(axis=-2, keepdims=True) > 1
    return np.where(has_several, np.abs(increments - earlier * growth), np.nan)
