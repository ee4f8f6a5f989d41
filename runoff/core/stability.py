"""Whether a few draws drive a forecast."""

import numpy as np

from runoff.core.forecast import to_last_age
from runoff.core.triangle import Array

DOMINANT_SHARE = 0.5


def instability(development: Array, future: Array) -> tuple[str, ...]:
    """A warning where a few draws swamp the rest."""
    total = to_last_age(development, future).sum(axis=1)
    squares = np.sort((total - np.median(total)) ** 2)
    few = max(1, len(total) // 1000)
    if len(total) < 1000 or squares[-few:].sum() <= DOMINANT_SHARE * squares.sum():
        return ()
    return (
        f"{few} extreme draw(s) make most of the variance. "
        "The mean and standard error are unstable; the quantiles are less so.",
    )
