"""What a forecast says is owed: on the earned part of each origin, to the last age and through the tail."""

from dataclasses import replace

import numpy as np
import pandas as pd

from runoff.core.earned_timing import Exposure, earned_development
from runoff.core.forecast import Forecast, Moments
from runoff.core.tail import tail_calendar
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

QUANTILES = (5, 25, 50, 75, 95, 99.5)
QUANTILE_COLUMNS = [f"reserve_p{level:g}" for level in QUANTILES]
# paid + case + ibnr = estimate, and to_last_age + in_tail = unpaid. `unearned` is in none of them.
PARTS = ["paid", "case", "ibnr", "to_last_age", "in_tail", "unearned"]


def ultimates(forecast: Forecast) -> Array:
    """Simulated ultimates, `(draw, origin)`."""
    whole = forecast.latest + forecast.unpaid() + (forecast.tail.amounts if forecast.tail else 0)
    return whole * forecast.earned_shares


def reserve_draws(forecast: Forecast) -> Array:
    return (ultimates(forecast) - forecast.latest).sum(axis=1)


def weights(forecast: Forecast) -> Array:
    """What one more unit at the last age adds to each origin's expected ultimate, `(origin,)`."""
    return forecast.earned_shares * (1 + (forecast.tail.growth if forecast.tail else 0))


def earned_part(forecast: Forecast) -> Forecast:
    """The forecast with every future amount cut to the exposure that is over.

    All that is known of an origin arose from its earned share, so the cut comes wholly out of its future.
    """
    if forecast.earned is None:
        return forecast
    earned = forecast.earned
    origin = np.nonzero(forecast.triangle.future(forecast.loss))[0]
    development = forecast.development * earned[origin]
    for w in np.intersect1d(np.flatnonzero(earned < 1), origin):
        whole = forecast.development[:, origin == w].mean(axis=0, dtype=float)
        development[:, origin == w] += _earned_mean(forecast, w, whole) - earned[w] * whole
    return replace(
        forecast,
        development=development,
        beyond=None if forecast.beyond is None else forecast.beyond * earned,
        tail=forecast.tail and replace(forecast.tail, amounts=forecast.tail.amounts * earned),
        earned=None,
    )


def _earned_mean(forecast: Forecast, origin: int, whole: Array) -> Array:
    """The mean development of an origin's earned part to each future age, from that of the `whole` origin."""
    triangle = forecast.triangle
    path = forecast.latest[origin] + np.append(0, whole)
    exposure = Exposure(
        origin_months=triangle.origin_months,
        months_over=triangle.valuation - triangle.starts[origin],
        earned=forecast.earned_shares[origin],
    )
    return earned_development(path, np.array(triangle.ages[-len(path) :]), exposure)


def development_within(forecast: Forecast, to_age: int | None, periods: int | None) -> Array:
    """Development up to an age in months and within the next so many periods, `(draw, origin)`. None is no limit."""
    forecast, triangle = earned_part(forecast), forecast.triangle
    if to_age is not None and (to_age < triangle.ages[0] or (to_age - triangle.ages[0]) % triangle.step):
        raise InputError(f"to_age is in months, from {triangle.ages[0]} in steps of {triangle.step}, not {to_age}")
    if periods is not None and (periods < 0 or periods % 1):
        raise InputError(f"periods is a whole number of calendar periods, not {periods}")

    def within(ages: Array, calendar: Array) -> Array:
        return (ages <= (to_age or np.inf)) & (np.maximum(calendar, 1) <= (np.inf if periods is None else periods))

    future = triangle.future(forecast.loss)
    reached = (future & within(np.array(triangle.ages), triangle.calendar)).sum(axis=1)
    last_cell = np.cumsum(future.sum(axis=1)) - future.sum(axis=1) + reached - 1
    draws = np.where(reached > 0, forecast.development[:, last_cell], 0).astype(float)
    if tail := forecast.tail:
        ages = triangle.ages[-1] + triangle.step * np.arange(1, len(tail.pattern) + 1)
        draws += tail.amounts * (tail.shares(triangle) * within(ages, tail_calendar(triangle, len(ages)))).sum(axis=1)
    return draws


def distribution(reserves: Array) -> dict[str, float]:
    """The mean, standard error and usual quantiles of reserve draws."""
    points = dict(zip(QUANTILE_COLUMNS, np.percentile(reserves, QUANTILES).tolist(), strict=True))
    return {"reserve": float(reserves.mean()), "se": float(reserves.std(ddof=1)), **points}


def totals(forecast: Forecast) -> dict[str, float]:
    """`reserve` is the estimate less the latest amount of the fitted loss; `unpaid` is the estimate less paid."""
    draws, analytic = ultimates(forecast), _analytic(forecast)
    total = draws.sum(axis=1)
    estimate, latest = float(total.mean()), float(forecast.latest.sum())
    se = analytic.total_se if analytic else float(total.std(ddof=1))
    return {
        "latest": latest,
        "estimate": estimate,
        "se": se,
        "reserve": estimate - latest,
        **{name: float(amounts.sum()) for name, amounts in _parts(forecast, draws).items()},
        "reserve_cv": float(ratio(se, estimate - latest)),
    }


def by_origin(forecast: Forecast, triangle: Triangle) -> pd.DataFrame:
    """The monograph's table of results, and the parts of each estimate. `triangle` may hold outcomes."""
    draws, analytic = ultimates(forecast), _analytic(forecast)
    estimate = forecast.latest + (draws - forecast.latest).mean(axis=0)
    se = analytic.se if analytic else (draws - forecast.latest).std(axis=0, ddof=1)
    return pd.DataFrame(
        {
            "origin": triangle.origins,
            "premium": np.nan if triangle.premium is None else triangle.premium,
            "latest": forecast.latest,
            "estimate": estimate,
            "se": se,
            "cv": ratio(se, estimate),
            "reserve": estimate - forecast.latest,
            "outcome": triangle.values[forecast.loss][:, -1],
            **_parts(forecast, draws),
            "reserve_cv": ratio(se, estimate - forecast.latest),
        }
    )


def ratio(se: Array | float, mean: Array | float) -> Array:
    """A coefficient of variation; NaN where the mean is not positive."""
    return np.divide(se, mean, out=np.full(np.shape(se), np.nan), where=np.greater(mean, 0))


def latest_of(triangle: Triangle, measure: str) -> Array:
    """The latest diagonal, or NaN unless every origin has this measure."""
    if measure not in triangle.values or np.isnan(triangle.known(measure)).all(axis=1).any():
        return np.full(len(triangle.origins), np.nan)
    return triangle.latest_diagonal(measure)


def _parts(forecast: Forecast, draws: Array) -> dict[str, Array]:
    paid, incurred = (latest_of(forecast.triangle, measure) for measure in ("paid", "incurred"))
    estimate, earned = forecast.latest + (draws - forecast.latest).mean(axis=0), forecast.earned_shares
    in_tail = earned * (forecast.tail.amounts.mean(axis=0) if forecast.tail else 0)
    return {
        "unpaid": estimate - paid,
        "paid": paid,
        "case": incurred - paid,
        "ibnr": estimate - incurred,
        "to_last_age": estimate - paid - in_tail,
        "in_tail": in_tail,
        "unearned": estimate * (1 / earned - 1) + forecast.details.get("unearned", 0),
    }


def _analytic(forecast: Forecast) -> Moments | None:
    """The model's own standard errors, where they are those of these ultimates."""
    if forecast.earned is not None:
        return None
    if "ultimate_se" in forecast.details:
        return Moments(forecast.details["ultimate_se"], float(forecast.details["ultimate_total_se"]))
    return None if forecast.tail else forecast.moments
