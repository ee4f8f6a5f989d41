"""This module says what is owed under a forecast: on the earned part of each origin, and through the tail."""

from dataclasses import replace

import numpy as np
import pandas as pd

from runoff.core.earned_timing import EarnedExposure, earned_development
from runoff.core.forecast import Forecast, Moments
from runoff.core.tail import tail_calendar
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

QUANTILES = (5, 25, 50, 75, 95, 99.5)
QUANTILE_COLUMNS = [f"reserve_p{level:g}" for level in QUANTILES]
# paid + case + ibnr = estimate, and to_last_age + in_tail = unpaid. `unearned` is in none of them.
PARTS = ["paid", "case", "ibnr", "to_last_age", "in_tail", "unearned"]


def ultimates(forecast: Forecast) -> Array:
    """Simulated ultimates of the earned part of each origin, with any tail, `(draw, origin)`."""
    tail_amounts = forecast.tail.amounts if forecast.tail else 0
    whole = forecast.latest + forecast.unpaid() + tail_amounts
    return whole * forecast.earned_shares


def reserve_draws(forecast: Forecast) -> Array:
    """Simulated total reserves, `(draw,)`: the ultimates less the latest amounts of the fitted loss."""
    return (ultimates(forecast) - forecast.latest).sum(axis=1)


def ultimate_weights(forecast: Forecast) -> Array:
    """What one more unit at the last age adds to each origin's expected ultimate, `(origin,)`."""
    tail_growth = forecast.tail.growth if forecast.tail else 0
    return forecast.earned_shares * (1 + tail_growth)


def earned_part(forecast: Forecast) -> Forecast:
    """Cut every future amount of a forecast to the exposure that is over.

    All that is known of an origin arose from its earned share, so the cut comes wholly out of its future. The draws
    are scaled by that share, and then shifted to the mean that `earned_development` gives.
    """
    earned = forecast.earned
    if earned is None:
        return forecast
    origin_of_cell = np.nonzero(forecast.triangle.future(forecast.loss))[0]
    development = forecast.development * earned[origin_of_cell]
    for origin in np.intersect1d(np.flatnonzero(earned < 1), origin_of_cell):
        cells = origin_of_cell == origin
        whole_mean = forecast.development[:, cells].mean(axis=0, dtype=float)
        development[:, cells] += _earned_mean(forecast, origin, whole_mean) - earned[origin] * whole_mean
    beyond = None if forecast.beyond is None else forecast.beyond * earned
    tail = None if forecast.tail is None else replace(forecast.tail, amounts=forecast.tail.amounts * earned)
    return replace(forecast, development=development, beyond=beyond, tail=tail, earned=None)


def development_within(forecast: Forecast, to_age: int | None, periods: int | None) -> Array:
    """Sum the earned development, tail included, that comes within two limits.

    Args:
        forecast: The forecast, with any tail.
        to_age: The last age that counts, in months. None is no limit.
        periods: How many calendar periods after the valuation date count. None is no limit.

    Returns:
        `(draw, origin)`.
    """
    forecast = earned_part(forecast)
    triangle = forecast.triangle
    _require_limits(triangle, to_age, periods)

    future = triangle.future(forecast.loss)
    counts = future & _is_within(np.array(triangle.ages), triangle.calendar, to_age, periods)
    cells_counted = counts.sum(axis=1)
    first_cell = np.cumsum(future.sum(axis=1)) - future.sum(axis=1)
    last_cell = first_cell + cells_counted - 1
    draws = np.where(cells_counted > 0, forecast.development[:, last_cell], 0).astype(float)

    tail = forecast.tail
    if tail:
        tail_ages = triangle.ages[-1] + triangle.step * np.arange(1, len(tail.pattern) + 1)
        tail_counts = _is_within(tail_ages, tail_calendar(triangle, len(tail_ages)), to_age, periods)
        draws += tail.amounts * (tail.shares(triangle) * tail_counts).sum(axis=1)
    return draws


def distribution(reserves: Array) -> dict[str, float]:
    """Summarise reserve draws, `(draw,)`, as a row with their mean, standard error and usual quantiles."""
    quantiles = np.percentile(reserves, QUANTILES).tolist()
    return {
        "reserve": float(reserves.mean()),
        "se": float(reserves.std(ddof=1)),
        **dict(zip(QUANTILE_COLUMNS, quantiles, strict=True)),
    }


def totals(forecast: Forecast) -> dict[str, float]:
    """Summarise a forecast over all origins, as a row of a result file.

    `reserve` is the estimate less the latest amount of the fitted loss; `unpaid` is the estimate less paid.
    """
    draws = ultimates(forecast)
    total = draws.sum(axis=1)
    estimate = float(total.mean())
    latest = float(forecast.latest.sum())
    analytic = _analytic_errors(forecast)
    se = analytic.total_se if analytic else float(total.std(ddof=1))
    parts = _parts(forecast, _estimates(forecast, draws))
    return {
        "latest": latest,
        "estimate": estimate,
        "se": se,
        "reserve": estimate - latest,
        **{name: float(amounts.sum()) for name, amounts in parts.items()},
        "reserve_cv": float(coefficient_of_variation(se, estimate - latest)),
    }


def by_origin(forecast: Forecast, triangle: Triangle) -> pd.DataFrame:
    """Build the monograph's table of results (Meyers 2019), with the parts of each origin's estimate.

    Args:
        forecast: The forecast, with any tail.
        triangle: The triangle that was fitted, with any outcomes.
    """
    draws = ultimates(forecast)
    estimate = _estimates(forecast, draws)
    analytic = _analytic_errors(forecast)
    se = analytic.se if analytic else (draws - forecast.latest).std(axis=0, ddof=1)
    return pd.DataFrame(
        {
            "origin": triangle.origins,
            "premium": np.nan if triangle.premium is None else triangle.premium,
            "latest": forecast.latest,
            "estimate": estimate,
            "se": se,
            "cv": coefficient_of_variation(se, estimate),
            "reserve": estimate - forecast.latest,
            "outcome": triangle.values[forecast.loss][:, -1],
            **_parts(forecast, estimate),
            "reserve_cv": coefficient_of_variation(se, estimate - forecast.latest),
        }
    )


def coefficient_of_variation(se: Array | float, mean: Array | float) -> Array:
    """Compute a coefficient of variation. It is NaN where the mean is not positive."""
    return np.divide(se, mean, out=np.full(np.shape(se), np.nan), where=np.greater(mean, 0))


def latest_of(triangle: Triangle, measure: str) -> Array:
    """The latest diagonal, `(origin,)`, or all NaN unless every origin has this measure."""
    if measure not in triangle.values or np.isnan(triangle.known(measure)).all(axis=1).any():
        return np.full(len(triangle.origins), np.nan)
    return triangle.latest_diagonal(measure)


def _earned_mean(forecast: Forecast, origin: int, whole_mean: Array) -> Array:
    """The mean development of an origin's earned part to each future age, from that of the whole origin."""
    triangle = forecast.triangle
    path = forecast.latest[origin] + np.append(0, whole_mean)
    ages = np.array(triangle.ages[-len(path) :])
    exposure = EarnedExposure(
        origin_months=triangle.origin_months,
        months_over=triangle.valuation - triangle.starts[origin],
        earned=forecast.earned_shares[origin],
    )
    return earned_development(path, ages, exposure)


def _require_limits(triangle: Triangle, to_age: int | None, periods: int | None) -> None:
    """Refuse an age that is off the triangle's grid, and periods that are negative or not whole."""
    first_age = triangle.ages[0]
    if to_age is not None and (to_age < first_age or (to_age - first_age) % triangle.step):
        raise InputError(f"to_age is in months, from {first_age} in steps of {triangle.step}, not {to_age}")
    if periods is not None and (periods < 0 or periods % 1):
        raise InputError(f"periods is a whole number of calendar periods, not {periods}")


def _is_within(ages: Array, calendar: Array, to_age: int | None, periods: int | None) -> Array:
    """Mark the cells, `(origin, age)`, that pass neither limit. An overdue cell counts as in the next period."""
    last_age = to_age or np.inf
    last_period = np.inf if periods is None else periods
    return (ages <= last_age) & (np.maximum(calendar, 1) <= last_period)


def _estimates(forecast: Forecast, ultimate_draws: Array) -> Array:
    """Each origin's mean ultimate. The mean is of the reserves, so a finished origin keeps exactly its amount."""
    return forecast.latest + (ultimate_draws - forecast.latest).mean(axis=0)


def _parts(forecast: Forecast, estimate: Array) -> dict[str, Array]:
    """Split each origin's mean ultimate, `estimate`, into the columns `unpaid` and `PARTS`."""
    paid = latest_of(forecast.triangle, "paid")
    incurred = latest_of(forecast.triangle, "incurred")
    earned = forecast.earned_shares
    whole_tail = forecast.tail.amounts.mean(axis=0) if forecast.tail else 0
    in_tail = earned * whole_tail
    cut_by_the_model = forecast.details.get("unearned", 0)
    return {
        "unpaid": estimate - paid,
        "paid": paid,
        "case": incurred - paid,
        "ibnr": estimate - incurred,
        "to_last_age": estimate - paid - in_tail,
        "in_tail": in_tail,
        "unearned": estimate * (1 / earned - 1) + cut_by_the_model,
    }


def _analytic_errors(forecast: Forecast) -> Moments | None:
    """The model's analytic standard errors, or None if an earned share or an added tail has put them out of date."""
    if forecast.earned is not None:
        return None
    if "ultimate_se" in forecast.details:  # the model has allowed for a tail itself
        return Moments(forecast.details["ultimate_se"], float(forecast.details["ultimate_total_se"]))
    return None if forecast.tail else forecast.moments
