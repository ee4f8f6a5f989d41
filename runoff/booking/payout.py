"""The timing of a reserve that comes from factors: the share of it that is paid in each future period."""

import numpy as np

from runoff.capital.cash_flows import expected_payments
from runoff.core.forecast import Forecast
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.factors import with_only_measure

NEGLIGIBLE = 1e-9  # of all the payments: an origin with less has only rounding error to be timed by


def payout(triangle: Triangle, paid: ChainLadder, growth: Array, tail_pattern: Array, earned: Array) -> Array:
    """Give the share of each origin's unpaid amount that falls in each period, `(origin, period)`.

    It takes a forecast in which every origin reaches 1 at the last age by the paid factors, and times it as a model's
    would be, so that part-earned and overdue origins are treated alike.

    Args:
        triangle: Gives the origins, the ages and the valuation date.
        paid: The selected paid factors.
        growth: Each origin's tail, as a share of its amount at the last age.
        tail_pattern: The share of a tail that is paid in each period after the last age.
        earned: The share of each origin's exposure that is over.
    """
    share_paid = np.broadcast_to(1 / paid.to_ultimate, triangle.shape)
    unit_triangle = with_only_measure(triangle, "paid", np.where(paid.future, np.nan, share_paid))
    origin_of_cell = np.nonzero(paid.future)[0]
    development = share_paid[paid.future] - unit_triangle.latest_diagonal("paid")[origin_of_cell]
    one_draw = Forecast(
        unit_triangle,
        "paid",
        development[None],
        earned=None if (earned == 1).all() else earned,
        tail=AppliedTail("typed", 1, growth[None], growth, tail_pattern),
    )
    return as_shares(expected_payments(one_draw), tail_pattern)


def as_shares(payments: Array, otherwise: Array) -> Array:
    """Turn each row of `payments`, `(origin, period)`, into shares that add up to 1.

    Where payments and recoveries cancel by half or more, shares of their net sum would be wild, so their sizes give the
    timing. Where nothing is expected, as for case reserves at the last age with no tail, the pattern `otherwise` does.
    """
    payments, otherwise = aligned(payments, otherwise[None])
    sizes = np.abs(payments)
    is_one_way = np.abs(payments.sum(axis=1)) > sizes.sum(axis=1) / 2
    has_payments = sizes.sum(axis=1) > NEGLIGIBLE * sizes.sum()
    timing = np.where(is_one_way[:, None], payments, sizes)
    timing = np.where(has_payments[:, None], timing, otherwise)
    return timing / timing.sum(axis=1, keepdims=True)


def aligned(*flows: Array) -> list[Array]:
    """Pad arrays of `(origin, period)` with zeros, so that all have the same number of periods."""
    periods = max(flow.shape[1] for flow in flows)
    return [np.pad(flow, ((0, 0), (0, periods - flow.shape[1]))) for flow in flows]
