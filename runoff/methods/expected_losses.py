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
    """
    weights = decay ** np.abs(np.subtract.outer(years, years))
    used_up = weights @ (premium * developed)
    if not (used_up > 0).all():
        raise InputError("every origin needs a positive premium")
    return weights @ (latest * level) / used_up
