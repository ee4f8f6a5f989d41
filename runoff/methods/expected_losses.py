"""This module holds the methods that lean on expected losses. Every array is `(origin,)`."""

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError


def bornhuetter_ferguson(latest: Array, developed: Array, expected: Array) -> Array:
    """Estimate ultimates as the latest losses plus the undeveloped share of the expected ones.

    Args:
        latest: The losses to date.
        developed: The share of the ultimate that is developed: one over the factor to ultimate.
        expected: The expected ultimate losses.
    """
    return latest + (1 - developed) * expected


def benktander(latest: Array, developed: Array, expected: Array) -> Array:
    """Apply `bornhuetter_ferguson` to these arguments, and then again with its result as the expected losses."""
    first_ultimates = bornhuetter_ferguson(latest, developed, expected)
    return bornhuetter_ferguson(latest, developed, first_ultimates)


def cape_cod_ratios(latest: Array, developed: Array, premium: Array, level: Array, years: Array, decay: float) -> Array:
    """Estimate each origin's expected loss ratio as weighted losses over weighted used-up premium (Gluck 1997).

    Args:
        latest: The losses to date.
        developed: The share of the ultimate that is developed: one over the factor to ultimate.
        premium: On-level premium. An origin without a positive one gives neither losses nor premium to any ratio.
        level: The factors that take each origin's losses to the same terms as that premium.
        years: The date of each origin, in years.
        decay: One origin's weight in another's ratio is this to the power of the years between them.

    Returns:
        Loss ratios in on-level terms. One that is left with no used-up premium is NaN.
    """
    has_premium = premium > 0
    weights = decay ** np.abs(np.subtract.outer(years, years))
    losses = weights @ np.where(has_premium, latest * level, 0)
    used_up = weights @ np.where(has_premium, premium * developed, 0)
    if not (used_up > 0).any():
        raise InputError("no origin has a positive used-up premium")
    return np.divide(losses, used_up, out=np.full(len(losses), np.nan), where=used_up > 0)
