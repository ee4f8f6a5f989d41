"""A tail as it stands on a forecast: its amounts by origin, and when they are paid."""

from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array, Triangle


@dataclass(frozen=True, eq=False)
class AppliedTail:
    """Development after the last age. An origin that is already older takes only what lies beyond its own age."""

    kind: str  # `typed`, `auto` or a curve
    factor: float  # the mean from the last age to ultimate, over all origins
    amounts: Array  # (draw, origin)
    growth: Array  # (origin,): the mean of `amounts`, as a share of the amount at the last age
    pattern: Array  # (period,): the share of a whole tail that is paid in each period after the last age

    def shares(self, triangle: Triangle) -> Array:
        """The share of each origin's amount that falls in each of those periods, `(origin, period)`."""
        ahead = self.pattern * (tail_calendar(triangle, len(self.pattern)) > 0)
        whole = ahead.sum(axis=1, keepdims=True)
        return np.divide(ahead, whole, out=np.zeros_like(ahead), where=whole != 0)


def tail_calendar(triangle: Triangle, periods: int) -> Array:
    """`Triangle.calendar` for the periods after the last age, `(origin, period)`."""
    return triangle.calendar[:, -1:] + np.arange(1, periods + 1)


def share_ahead(triangle: Triangle, pattern: Array) -> Array:
    """The share of a whole tail that lies beyond each origin's own age, `(origin,)`."""
    return (tail_calendar(triangle, len(pattern)) > 0) @ pattern


def applied(kind: str, triangle: Triangle, base: Array, growth: Array, pattern: Array) -> AppliedTail:
    """The tail that adds `growth` to `base`, the amounts at the last age. Each is `(draw or 1, origin or 1)`."""
    ahead = share_ahead(triangle, pattern)
    mean, size = growth.mean(axis=0), np.abs(base.mean(axis=0))
    factor = 1 + float(np.average(np.broadcast_to(mean, size.shape), weights=size if size.any() else None))
    return AppliedTail(kind, factor, base * growth * ahead, mean * ahead, pattern)
