"""Methods that lean on expected losses. Arrays are by origin; `developed` is one over the factor to ultimate."""

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError


def bornhuetter_ferguson(latest: Array, developed: Array, expected: Array) -> Array:
    return latest + (1 - developed) * expected


def benktander(latest: Array, developed: Array, expected: Array) -> Array:
    """Bornhuetter-Ferguson again, with its own result as the expected losses."""
    return bornhuetter_ferguson(latest, developed, bornhuetter_ferguson(latest, developed, expected))


def cape_cod_ratios(latest: Array, developed: Array, premium: Array, level: Array, years: Array, decay: float) -> Array:
    """Each origin's expected loss ratio (Gluck 1997): losses over used-up premium, weighted by `decay ^ years apart`.

    `premium` is on level, `level` takes each origin's losses to the same terms, and the result is in those terms.
    An origin without a positive premium gives neither losses nor premium to any ratio. A ratio that is left with no
    used-up premium is NaN.
    """
    has_premium = premium > 0
    weights = decay ** np.abs(np.subtract.outer(years, years))
    losses = weights @ np.where(has_premium, latest * level, 0)
    used_up = weights @ np.where(has_premium, premium * developed, 0)
    if not (used_up > 0).any():
        raise InputError("no origin has a positive used-up premium")
    return np.divide(losses, used_up, out=np.full(len(losses), np.nan), where=used_up > 0)
