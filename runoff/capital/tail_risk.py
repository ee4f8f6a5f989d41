"""Add the doubt about a tail to an outlook, whichever method made it.

The tail's error is independent of the triangle's, and what is left of it is in proportion to the share `u` of the tail
that is still unpaid. So the ultimate horizon holds capital for `u[t]` of it, and the one-year horizon for the part that
the next year reveals, `sqrt(u[t]^2 - u[t + 1]^2)`.
"""

from dataclasses import replace

import numpy as np

from runoff.capital.cash_flows import after_the_last_age
from runoff.capital.outlook import GOLDEN, Horizon, Outlook, bin_means, periods_each
from runoff.core import liability
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array

POINTS_A_BIN_AT_START, POINTS_A_BIN_LATER = 64, 4


def with_tail_risk(view: Outlook, forecast: Forecast, scale: Array, horizon: Horizon, seed: int) -> Outlook:
    """`view` covers the amounts at the last age, each times its expected tail."""
    if not forecast.tail:
        return view
    rng, (times, scenarios), bins = np.random.default_rng([seed, 2]), view.estimate.shape, view.spread[0].shape[1]
    covered = (forecast.latest + forecast.unpaid()) @ (liability.weights(forecast) * scale)
    errors = liability.ultimates(forecast) @ scale - covered
    offset, errors = errors.mean(), errors - errors.mean()
    unpaid = _unpaid_shares(forecast, periods_each(forecast.triangle.step), times)
    revealed = np.sqrt(np.maximum(-np.diff(unpaid**2, append=0), 0))
    held = unpaid if horizon == "ultimate" else revealed
    ascending = np.sort(errors)
    now, then = (_lattice(ascending, bins * points) for points in (POINTS_A_BIN_AT_START, POINTS_A_BIN_LATER))
    spreads = [_added(spread, held[t] * (then if t else now)) for t, spread in enumerate(view.spread)]
    alone = bin_means(ascending, np.ones(len(errors)), bins).astype(np.float32)
    spreads += [share * alone[None] for share in held[times:]]
    news = np.cumsum(revealed[:-1, None] * rng.choice(errors, (len(held) - 1, scenarios)), axis=0)
    later = ((0, len(held) - times), (0, 0))
    return Outlook(
        spread=spreads,
        estimate=np.pad(view.estimate, later, "edge") + offset + np.pad(news, ((1, 0), (0, 0))),
        ess=np.pad(view.ess, later, constant_values=forecast.draws),
        initial=view.initial + held[0] * np.resize(errors, view.initial.shape),
        years_each=view.years_each,
        scenarios=view.scenarios
        and replace(view.scenarios, deviations=np.hypot(view.scenarios.deviations, held[:times, None] * errors.std())),
    )


def _unpaid_shares(forecast: Forecast, stride: int, fewest: int) -> Array:
    """The share of the tail that is unpaid at each time, down to zero."""
    later = after_the_last_age(forecast)
    assert later is not None
    size = np.abs(later.amounts).mean(axis=0)[:, None] * later.shares
    paid = np.bincount(-(-later.periods.ravel() // stride), size.ravel(), fewest).cumsum()
    return 1 - paid / paid[-1] if paid[-1] else np.zeros(len(paid))


def _lattice(ascending: Array, size: int) -> Array:
    """A sample's values in an order that pairs them with ascending ones far more evenly than chance would."""
    return bin_means(ascending, np.ones(len(ascending)), size)[
        np.argsort(np.argsort((np.arange(size) + 0.5) * GOLDEN % 1))
    ]


def _added(spread: Array, other: Array) -> Array:
    """Each row of `spread` plus an independent sample."""
    points = len(other) // spread.shape[1]
    sums = np.sort(np.repeat(spread, points, axis=1) + other.astype(np.float32), axis=1)
    return sums.reshape(len(spread), -1, points) @ np.full(points, 1 / points, np.float32)
