"""This module adds the doubt about a tail to a projection of risk, whichever method made it.

The tail's error is independent of the triangle's, and what is left of it is in proportion to the share `u` of the tail
that is still unpaid. So at time `t` the ultimate horizon holds capital for `u[t]` of it, and the one-year horizon for
the part that the next year reveals, `sqrt(u[t]^2 - u[t + 1]^2)`. See docs/risk-margin.md.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runoff.capital.cash_flows import tail_payments
from runoff.capital.horizons import Horizon, periods_per_step, time_of_period
from runoff.capital.projection import RiskProjection
from runoff.capital.sampling import GOLDEN_RATIO, bin_means
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array

# Each bin is paired with so many values of the tail's error, which trades accuracy against time. Time 0 has a single
# distribution, so it can afford more.
POINTS_PER_BIN_AT_START = 64
POINTS_PER_BIN_LATER = 4
TAIL_STREAM = 2  # keeps the tail's random numbers apart from the others that come from the same seed


def with_tail_risk(
    projection: RiskProjection, forecast: Forecast, scale: Array, horizon: Horizon, seed: int
) -> RiskProjection:
    """Add the tail's error to a projection, and extend it until the tail is paid. With no tail it is left as it is.

    Args:
        projection: Covers the amounts at the last age, each times its expected tail.
        forecast: The fit, with its tail.
        scale: What each origin's error is multiplied by in the total, `(origin,)`.
        horizon: The projection's horizon.
        seed: Fixes every random number.
    """
    if not forecast.tail:
        return projection
    uncovered = _uncovered_amounts(forecast, scale)
    unpaid_shares = _unpaid_shares(forecast, len(projection.estimate))
    with_risk = with_independent_risk(projection, uncovered - uncovered.mean(), unpaid_shares, horizon, seed)
    return replace(with_risk, estimate=with_risk.estimate + uncovered.mean())


def with_independent_risk(
    projection: RiskProjection,
    errors: Array,
    unpaid_shares: Array,
    horizon: Horizon,
    seed: int,
    discounts: Array | float = 1,
) -> RiskProjection:
    """Add `errors`, `(draw,)`, that run off with `unpaid_shares`, `(time,)`. Capital covers them times `discounts`."""
    times, scenarios = projection.estimate.shape
    revealed_shares = np.sqrt(np.maximum(-np.diff(unpaid_shares**2, append=0), 0))
    shares_at_risk = discounts * (unpaid_shares if horizon == "ultimate" else revealed_shares)

    extra_times = ((0, len(shares_at_risk) - times), (0, 0))
    estimate = np.pad(projection.estimate, extra_times, "edge")
    estimate = estimate + _errors_revealed_so_far(errors, revealed_shares, scenarios, seed)
    initial_errors = shares_at_risk[0] * np.resize(errors, projection.initial_batches.shape)
    stratified = projection.stratified
    if stratified:
        added_deviations = shares_at_risk[: len(stratified.deviations), None] * errors.std()
        stratified = replace(stratified, deviations=np.hypot(stratified.deviations, added_deviations))
    return replace(
        projection,
        distributions=_distributions_with_tail(projection.distributions, errors, shares_at_risk),
        estimate=estimate,
        ess=np.pad(projection.ess, extra_times, constant_values=len(errors)),
        initial_batches=projection.initial_batches + initial_errors,
        stratified=stratified,
    )


def _uncovered_amounts(forecast: Forecast, scale: Array) -> Array:
    """Return the total ultimate less what it is with the expected tail, `(draw,)`. `scale` weights the origins."""
    at_last_age = forecast.latest + forecast.unpaid()
    with_expected_tail = at_last_age @ (liability.ultimate_weights(forecast) * scale)
    return liability.ultimates(forecast) @ scale - with_expected_tail


def _unpaid_shares(forecast: Forecast, fewest_times: int) -> Array:
    """Return the share of the tail that is unpaid at each time, until it is zero and for at least `fewest_times`."""
    tail = tail_payments(forecast)
    assert tail is not None
    payments = np.abs(tail.amounts).mean(axis=0)[:, None] * tail.shares
    payment_times = time_of_period(tail.periods.ravel(), periods_per_step(forecast.triangle))
    paid = np.bincount(payment_times, weights=payments.ravel(), minlength=fewest_times).cumsum()
    if not paid[-1]:
        return np.zeros(len(paid))
    return 1 - paid / paid[-1]


def _errors_revealed_so_far(errors: Array, revealed_shares: Array, scenarios: int, seed: int) -> Array:
    """Simulate how far the estimate of the tail has moved by each time, `(time, scenario)`.

    Each step adds its entry of `revealed_shares`, `(time,)`, times a random one of the tail's `errors`, `(draw,)`.
    """
    rng = np.random.default_rng([seed, TAIL_STREAM])
    drawn = rng.choice(errors, (len(revealed_shares) - 1, scenarios))
    moves = np.cumsum(revealed_shares[:-1, None] * drawn, axis=0)
    return np.vstack([np.zeros(scenarios), moves])


def _distributions_with_tail(distributions: Sequence[Array], errors: Array, shares_at_risk: Array) -> list[Array]:
    """Add each time's share of the tail's error to its distributions. After the last of them, only the tail is left.

    Args:
        distributions: By time, the triangle's errors, `(scenario, bin)`.
        errors: The tail's whole error, `(draw,)`.
        shares_at_risk: How much of it capital covers, `(time,)`. It may have more times than `distributions`.
    """
    bins = distributions[0].shape[1]
    ascending = np.sort(errors)
    points_at_start = _evenly_shuffled(ascending, bins * POINTS_PER_BIN_AT_START)
    points_later = _evenly_shuffled(ascending, bins * POINTS_PER_BIN_LATER)
    combined = []
    for time, values in enumerate(distributions):
        points = points_later if time else points_at_start
        combined.append(_independent_sum(values, shares_at_risk[time] * points))
    tail_alone = bin_means(ascending, bins).astype(np.float32)
    for share in shares_at_risk[len(distributions) :]:
        combined.append(share * tail_alone[None])
    return combined


def _evenly_shuffled(ascending: Array, size: int) -> Array:
    """Reduce a sorted sample to `size` values, in an order that pairs with ascending ones more evenly than chance."""
    lattice = (np.arange(size) + 0.5) * GOLDEN_RATIO % 1
    ranks = np.argsort(np.argsort(lattice))
    return bin_means(ascending, size)[ranks]


def _independent_sum(distributions: Array, points: Array) -> Array:
    """Add an independent error to each distribution, `(scenario, bin)`, and bin the sums again.

    `points` are the error's values in shuffled order, a whole number of them for each bin.
    """
    per_bin = len(points) // distributions.shape[1]
    sums = np.repeat(distributions, per_bin, axis=1) + points.astype(np.float32)
    by_bin = np.sort(sums, axis=1).reshape(len(distributions), -1, per_bin)
    return by_bin @ np.full(per_bin, 1 / per_bin, np.float32)
