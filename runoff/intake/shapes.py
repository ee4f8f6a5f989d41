"""These functions tell what an array of amounts looks like, whatever it is called. Arrays are `(origin, age)`."""

from collections.abc import Sequence

import numpy as np

from runoff.core.pattern import link_sums
from runoff.core.triangle import LOSSES, Array, Triangle

# The share of its peak that a cumulative pattern keeps at the last age. Released reserves lower incurred.
KEPT_OF_PEAK = {"paid": 0.75, "incurred": 0.35}
A_FALL = 0.95  # an amount below this share of the one before has fallen, and has not merely been corrected
OFTEN = 0.15  # of the steps from one age to the next
SELDOM = 0.1  # of those steps; the same share of paid is more than recoveries take back
FEWEST_STEPS = 3
STEPS_TO_BE_SURE = 10
ROUNDING = 0.002  # the share by which a total may differ from its parts, beyond half a last place for each
MOST_DECIMALS = 3  # to which amounts are printed


def share_falling(known: Array, below: float = A_FALL) -> float:
    """Give the share of positive amounts that are followed by less than `below` times themselves."""
    before = known[:, :-1]
    after = known[:, 1:]
    pairs = (before > 0) & ~np.isnan(after)
    return float((after[pairs] < below * before[pairs]).mean()) if pairs.sum() >= FEWEST_STEPS else 0


def looks_incremental(known: Array, measure: str) -> bool:
    """Amounts often fall, and the chain ladder ends well below its peak, or takes back a tenth of what is paid."""
    before, after = link_sums(known)
    factors = np.divide(after.clip(0), before, out=np.ones(len(before)), where=before > 0)
    pattern = np.cumprod([1, *factors])
    to_last_age = np.cumprod([1, *factors[::-1]])[::-1]
    age = len(pattern) - 1 - (~np.isnan(known))[:, ::-1].argmax(axis=1)
    latest = np.nan_to_num(known[np.arange(len(known)), age])
    takes_back = measure == "paid" and latest @ to_last_age[age] < (1 - SELDOM) * latest.sum()
    well_below = (factors < A_FALL).sum() >= 2 and pattern[-1] < KEPT_OF_PEAK[measure] * pattern.max()
    return bool(share_falling(known) > OFTEN and (well_below or takes_back))


def looks_cumulative(amounts: Array) -> bool:
    """There are steps enough to tell, and hardly any is down."""
    return bool((~np.isnan(np.diff(amounts))).sum() >= STEPS_TO_BE_SURE and share_falling(amounts, 0.98) < SELDOM)


def is_sum(total: Triangle, parts: Sequence[Triangle]) -> bool:
    """Tell whether the parts add up to the total on its last diagonal, origin by origin and within rounding."""
    shared = [loss for loss in LOSSES if all(loss in triangle.values for triangle in (total, *parts))]
    if not shared:
        return False
    given = latest_by_start(total, shared[0])
    by_part = [latest_by_start(part, shared[0]) for part in parts]
    sums = [sum(latest.get(start, 0) for latest in by_part) for start in given]
    rounding = (len(parts) + 1) / 2 * _last_place(list(given.values()))
    return any(given.values()) and bool(np.allclose(list(given.values()), sums, rtol=ROUNDING, atol=rounding))


def _last_place(amounts: list[float]) -> float:
    """Give the unit that some amounts were rounded to, such as 1 or 0.1. It is zero if they were not."""
    for decimals in range(MOST_DECIMALS + 1):
        if np.allclose(amounts, np.round(amounts, decimals), rtol=0, atol=1e-6):
            return 10.0**-decimals
    return 0


def latest_by_start(triangle: Triangle, measure: str) -> dict[int, float]:
    """Give each origin's last known amount, or zero if it has none, by the month in which it starts."""
    rows = zip(triangle.starts, triangle.known(measure), strict=True)
    return {start: float(row[~np.isnan(row)][-1:].sum()) for start, row in rows}
