"""When a booked amount is paid."""

import numpy as np

from runoff.capital.cash_flows import expected_payments
from runoff.core.forecast import Forecast
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array, Triangle
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.factors import only

NEGLIGIBLE = 1e-9


def payout(triangle: Triangle, paid: ChainLadder, growth: Array, tail_pattern: Array, earned: Array) -> Array:
    """The share of each origin's unpaid amount in each period, `(origin, period)`, by the paid factors and tail."""
    developed, origins = np.broadcast_to(1 / paid.to_ultimate, triangle.shape), np.nonzero(paid.future)[0]
    unit = only(triangle, "paid", np.where(paid.future, np.nan, developed))
    forecast = Forecast(
        unit,
        "paid",
        (developed[paid.future] - unit.latest_diagonal("paid")[origins])[None],
        earned=None if (earned == 1).all() else earned,
        tail=AppliedTail("typed", 1, growth[None], growth, tail_pattern),
    )
    return as_shares(expected_payments(forecast), tail_pattern)


def as_shares(payments: Array, otherwise: Array) -> Array:
    """Rows that add up to 1. Where payments and recoveries nearly cancel, their sizes give the timing; and where
    nothing is expected, as for case reserves at the last age with no tail, the pattern `otherwise` does."""
    payments, otherwise = aligned(payments, otherwise[None])
    sizes = np.abs(payments)
    steady = np.abs(payments.sum(axis=1)) > sizes.sum(axis=1) / 2
    chosen = np.where(steady[:, None], payments, sizes)
    chosen = np.where((sizes.sum(axis=1) > NEGLIGIBLE * sizes.sum())[:, None], chosen, otherwise)
    return chosen / chosen.sum(axis=1, keepdims=True)


def aligned(*flows: Array) -> list[Array]:
    """Arrays `(origin, period)`, padded to the same number of periods."""
    periods = max(each.shape[1] for each in flows)
    return [np.pad(each, ((0, 0), (0, periods - each.shape[1]))) for each in flows]
