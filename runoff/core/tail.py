"""This module holds a tail as it stands on a forecast: its amounts by origin, and when they are paid."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array, Triangle


@dataclass(frozen=True, eq=False)
class AppliedTail:
    """This is a forecast's development after the last age.

    An origin that is already older than the last age takes only what lies beyond its own age.

    Attributes:
        kind: `typed`, `auto` or the name of a curve.
        factor: The mean factor from the last age to ultimate, over all origins.
        amounts: What the tail adds, `(draw, origin)`.
        growth: The mean of `amounts`, as a share of the amount at the last age, `(origin,)`.
        pattern: The share of a whole tail that is paid in each period after the last age, `(period,)`.
    """

    kind: str
    factor: float
    amounts: Array
    growth: Array
    pattern: Array

    def shares(self, triangle: Triangle) -> Array:
        """The share of each origin's amount that falls in each period after the last age, `(origin, period)`."""
        is_future = tail_calendar(triangle, len(self.pattern)) > 0
        future_pattern = self.pattern * is_future
        total = future_pattern.sum(axis=1, keepdims=True)
        return np.divide(future_pattern, total, out=np.zeros_like(future_pattern), where=total != 0)


def apply_tail(kind: str, triangle: Triangle, base: Array, growth: Array, pattern: Array) -> AppliedTail:
    """Build the tail that grows the amounts at the last age by a given share.

    Args:
        kind: `typed`, `auto` or the name of a curve.
        triangle: The triangle, which gives each origin's age.
        base: The amounts at the last age, `(draw or 1, origin or 1)`.
        growth: The tail factor less one, `(draw or 1, origin or 1)`.
        pattern: The share of a whole tail that is paid in each period after the last age, `(period,)`.
    """
    ahead = share_ahead(triangle, pattern)
    mean_growth = growth.mean(axis=0)
    sizes = np.abs(base.mean(axis=0))
    weights = sizes if sizes.any() else None
    overall_growth = np.average(np.broadcast_to(mean_growth, sizes.shape), weights=weights)
    return AppliedTail(
        kind=kind,
        factor=1 + float(overall_growth),
        amounts=base * growth * ahead,
        growth=mean_growth * ahead,
        pattern=pattern,
    )


def tail_calendar(triangle: Triangle, periods: int) -> Array:
    """Count the periods from the valuation date to each of so many periods after the last age, `(origin, period)`."""
    return triangle.calendar[:, -1:] + np.arange(1, periods + 1)


def share_ahead(triangle: Triangle, pattern: Array) -> Array:
    """The share of a whole tail, paid by `pattern`, that lies beyond each origin's own age, `(origin,)`."""
    is_future = tail_calendar(triangle, len(pattern)) > 0
    return is_future @ pattern
