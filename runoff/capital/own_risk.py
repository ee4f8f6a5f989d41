"""This module adds to a projection a risk that no model gave: a typed deviation, independent of all else.

It runs off as a tail's does, in proportion to what is still unpaid of the rows that it falls on.
"""

import numpy as np

from runoff.capital import cash_flows
from runoff.capital.basis import Basis
from runoff.capital.horizons import Horizon, periods_per_step, time_of_period, years_per_step
from runoff.capital.projection import RiskProjection, start_projection
from runoff.capital.reserve import OwnRisk, Reserve
from runoff.capital.tail_risk import with_independent_risk

TYPED = "typed"  # the method of a margin whose only risks are typed


def without_risk(reserve: Reserve, scenarios: int, basis: Basis) -> RiskProjection:
    """Project a reserve that has no model, for its typed risks to be added to."""
    draws = len(reserve.draws())
    return start_projection(
        np.full(draws, reserve.paid + reserve.payments.sum()),
        method=TYPED,
        times=1,
        scenarios=scenarios,
        full_scenarios=1,
        bins=basis.bins,
        particles=draws,
        years_per_step=years_per_step(reserve.triangle),
    )


def with_own_risk(
    projection: RiskProjection,
    reserve: Reserve,
    risk: OwnRisk,
    horizon: Horizon,
    discounted_by: Basis | None,
    seed: int,
) -> RiskProjection:
    """Add one of a reserve's typed risks. With `discounted_by`, capital covers its discounted amount."""
    errors = risk.errors * risk.loadings.sum()
    if not errors.any():
        return projection
    shares = np.abs(risk.loadings) @ reserve.timing / np.abs(risk.loadings).sum()
    periods = np.arange(1, len(shares) + 1)
    times = time_of_period(periods, periods_per_step(reserve.triangle))

    def after_each_time(by_period: np.ndarray) -> np.ndarray:
        by_time = np.bincount(times, by_period, minlength=len(projection.distributions))
        return (by_time.sum() - by_time.cumsum()).clip(0)

    unpaid_shares = after_each_time(shares)
    discounts = np.ones(len(unpaid_shares))
    if discounted_by:
        values = after_each_time(shares * cash_flows.discount_factors(reserve.triangle, discounted_by, periods))
        to_today = discounted_by.discount(np.arange(len(values)) * projection.years_per_step)
        np.divide(values / to_today, unpaid_shares, out=discounts, where=unpaid_shares > 0)
    return with_independent_risk(projection, errors, unpaid_shares, horizon, seed, discounts)
