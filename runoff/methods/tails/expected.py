"""This module finds the tail that is expected of a triangle, whether it is typed, `auto` or a curve.

A tail's growth is its factor, from the last age to ultimate, less 1.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder
from runoff.methods.tails import auto, curves
from runoff.methods.tails.options import CURVES, LARGEST_TAIL, LONGEST_YEARS, SelectedTail, TailOptions

LEFT_FOR_THE_LAST_PERIOD = 0.005  # of a tail; a pattern ends where no more than this is unpaid
COMPARED_YEARS = 10  # curves are compared over this long, as inverse power never settles
TINY_GROWTH = 1e-12  # stands in for a growth of zero, which has no logarithm
LEAST_OF_FITTED_RISK = 0.5  # typing a lower tail, like booking a lower ultimate, takes away at most half the risk
LARGEST_AUTO = 3.0  # a tail beyond it is most of the claims, and no estimate from the decay


class UnsupportedTailError(InputError):
    """The data cannot support a fitted tail. `cause` says why, without the advice on flags and params.yaml."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause} (--tail 1.05, or under tail.lines in params.yaml)"


@dataclass(frozen=True, eq=False)
class ExpectedTail:
    """A tail's size, timing and uncertainty, before it is put on a forecast.

    Attributes:
        growth: The factor from the last age to ultimate, less 1, `(origin or 1,)`.
        pattern: The share of the tail that is paid in each period, `(period,)`.
        simulate: From standard normal noise, `(draw, 1 + origin)`, and a mean growth, to draws of the growth around
            that mean, `(draw, origin or 1)`. It is None where the tail has no uncertainty of its own.
    """

    growth: Array
    pattern: Array
    simulate: Callable[[Array, Array], Array] | None = None


def expected_tail(triangle: Triangle, loss: str, options: TailOptions, factors: Array | None = None) -> ExpectedTail:
    """Find the tail that the options ask for.

    Args:
        triangle: The data.
        loss: The measure that the tail develops, such as `paid`.
        options: A typed factor, `auto` or a curve.
        factors: The factors that a curve is fitted to, `(link,)`. By default they are the volume-weighted ones.

    Raises:
        UnsupportedTailError: The tail is a fitted one, and the data cannot support it.
    """
    if not isinstance(options.factor, str):
        return _typed_tail(triangle, loss, options.factor, options)
    try:
        if options.factor == "auto":
            return _auto_tail(triangle, loss, options)
        return _curve_tail(triangle, loss, options, factors)
    except InputError as error:
        raise UnsupportedTailError(
            f"{triangle.name} cannot support the {options.factor} tail on {loss} losses: {error}. "
            "Give the tail as a number"
        ) from None


def usual_pattern(triangle: Triangle, years: float | None = None) -> Array:
    """Give the share of a tail that is paid in each period at the pace that `auto` finds, all within any `years`.

    A triangle of one age shows no pace, so it takes `halving_pattern`.
    """
    if len(triangle.ages) == 1:
        return halving_pattern(triangle, years)
    return _decaying_pattern(triangle, auto_estimate(triangle).rate, years)


def halving_pattern(triangle: Triangle, years: float | None = None) -> Array:
    """Give the share that is paid in each period if half of what is left is paid each year, all within any `years`."""
    return _decaying_pattern(triangle, np.log(2), years)


def _decaying_pattern(triangle: Triangle, rate: float | Array, years: float | None) -> Array:
    period_end_years = np.arange(1, _tail_periods(triangle, years) + 1) * triangle.step / 12
    paid_so_far = -np.expm1(-rate * period_end_years)
    return _shares_by_period(paid_so_far / paid_so_far[-1])


def auto_estimate(triangle: Triangle) -> auto.Estimate:
    """Estimate a triangle's `auto` tail, without checking that the data can support it.

    Where there are no paid losses the incurred ones take their place. Incurred that only repeats paid is ignored.
    """
    losses = [triangle.known(loss) for loss in LOSSES if loss in triangle.values]
    paid = losses[0]
    has_case_reserves = len(losses) == 2 and (np.abs(losses[1] - paid) > 0).any()
    incurred = losses[1] if has_case_reserves else None
    return auto.estimate(paid, incurred, np.array(triangle.ages) / 12, auto.Constants())


def curve_at_the_links(triangle: Triangle, options: TailOptions, factors: Array) -> Array:
    """Give the values of the tail's curve through `factors`, `(link,)`, with NaN at links that it is not fitted to."""
    values = np.full(len(factors), np.nan)
    if options.factor in CURVES and not _repeats_last_factor(options):
        link_starts = np.array(triangle.ages[:-1])
        chosen = _links_to_fit(link_starts, options)
        times = link_starts[chosen] / triangle.step
        values[chosen] = curves.fitted_factors(str(options.factor), times, factors[chosen])
    return values


def _typed_tail(triangle: Triangle, loss: str, factor: float, options: TailOptions) -> ExpectedTail:
    """Give a typed `factor` its timing and, if it is from the selections, the risk of a fitted tail.

    That is the risk of the settings' curve if it fits, and otherwise that of `auto`. The checks of `auto` are
    skipped, as a number is often typed because no tail can be fitted.
    """
    growth = np.array([factor - 1])
    pattern = usual_pattern(triangle, options.years)
    risk_of = options.risk_of if isinstance(options, SelectedTail) else None
    if risk_of is None or len(triangle.ages) == 1:
        return ExpectedTail(growth, pattern)
    if risk_of.factor in CURVES:
        with suppress(InputError):
            curve = _curve_tail(triangle, loss, risk_of, factors=None)
            return ExpectedTail(growth, pattern if options.years else curve.pattern, curve.simulate)
    return ExpectedTail(growth, pattern, partial(_simulate_auto, auto_estimate(triangle), loss))


def _auto_tail(triangle: Triangle, loss: str, options: TailOptions) -> ExpectedTail:
    """Check the `auto` estimate, and turn it into a tail on `loss`. Paid and incurred reach the same ultimate."""
    if len(triangle.ages) <= curves.FEWEST_LINKS:
        raise InputError(f"it needs {curves.FEWEST_LINKS + 1} ages, and there are {len(triangle.ages)}")
    estimate = auto_estimate(triangle)
    decaying_loss = "paid" if "paid" in triangle.values else loss
    _require_decay(triangle, decaying_loss, has_case_reserves=bool(estimate.still_open.any()))
    if 1 + np.median(estimate.growth) > LARGEST_AUTO:
        raise InputError("most of the development lies beyond the last age")
    growth = (1 + estimate.growth) / _multiple_of_paid(estimate, loss) - 1
    return ExpectedTail(growth, usual_pattern(triangle, options.years), partial(_simulate_auto, estimate, loss))


def _require_decay(triangle: Triangle, loss: str, has_case_reserves: bool) -> None:
    """Refuse a triangle whose factors for `loss` do not die away.

    Open case reserves make up for factors that are missing or ragged at the end, but not for factors that never fall.
    """
    try:
        factors = chain_ladder(triangle, loss).factors
    except InputError:
        if has_case_reserves:
            return
        raise
    half = len(factors) // 2
    early_growth = np.median(factors[:half]) - 1
    late_growth = np.median(factors[-half:]) - 1
    if late_growth >= early_growth and late_growth > curves.MATERIAL_GROWTH * triangle.step / 12:
        raise InputError("the factors do not fall with age")
    if not has_case_reserves:
        curves.require_late_decay(factors, 12 / triangle.step)


def _multiple_of_paid(estimate: auto.Estimate, loss: str) -> Array | float:
    """Give the amount of `loss` at the last age, as a multiple of what is paid by then."""
    return 1 + estimate.still_open if loss == "incurred" else 1


def _simulate_auto(estimate: auto.Estimate, loss: str, noise: Array, mean_growth: Array) -> Array:
    """Draw the growth of `loss` as `ExpectedTail.simulate` does, with the errors that `auto` gives a tail of its size.

    `auto` works in shares of paid, so the mean is converted to those, and the draws are converted back.
    """
    multiple = _multiple_of_paid(estimate, loss)
    paid_growth = (1 + mean_growth) * multiple - 1
    at_risk = _growth_at_risk(paid_growth, estimate.growth)
    draws = auto.simulate(replace(estimate, growth=at_risk), noise, auto.Constants())
    return (1 + draws + paid_growth - at_risk) / multiple - 1


def _curve_tail(triangle: Triangle, loss: str, options: TailOptions, factors: Array | None) -> ExpectedTail:
    """Fit the curve that the options name to `factors`, `(link,)`, or else to the volume-weighted ones of `loss`.

    Its spread joins the standard error of this curve's line to the disagreement between all the curves that fit.
    """
    periods_per_year = 12 / triangle.step
    link_starts = np.array(triangle.ages[:-1])
    chosen = _links_to_fit(link_starts, options)
    if factors is None:
        factors = chain_ladder(triangle, loss).factors
    factors = factors[chosen]
    curves.require_late_decay(factors, periods_per_year)

    times = link_starts[chosen] / triangle.step
    tail_times = triangle.ages[-1] / triangle.step + np.arange(_tail_periods(triangle, options.years))
    fitted = curves.extrapolate(str(options.factor), times, factors, tail_times)
    growth_by_period = fitted.growth
    if _repeats_last_factor(options):
        growth_by_period = _repeat_last_year(factors, periods_per_year, len(tail_times))
    growth = growth_by_period[-1]
    if not 1 + growth <= LARGEST_TAIL:
        raise InputError(f"it would give a factor above {LARGEST_TAIL}")

    disagreement = _disagreement_of_curves(times, factors, tail_times, periods_per_year)
    spread = min(float(np.hypot(fitted.log_se, disagreement)), auto.WIDEST_SPREAD)
    pattern = _shares_by_period(growth_by_period / growth) if growth else np.ones(1)
    fitted_growth = np.array([growth])
    return ExpectedTail(fitted_growth, pattern, partial(_simulate_curve, fitted_growth, spread))


def _links_to_fit(link_starts: Array, options: TailOptions) -> Array:
    """Mark the links from `from_age` to `to_age`, given the age in months at which each starts."""
    for age in (options.from_age, options.to_age):
        if age and age not in link_starts:
            raise InputError(f"no link starts at {age} months")
    first = options.from_age or 0
    last = options.to_age or np.inf
    return (link_starts >= first) & (link_starts <= last)


def _repeats_last_factor(options: TailOptions) -> bool:
    """Tell whether the tail is Bondy's plain rule. With chosen ages, `bondy` is a fitted line like the other curves."""
    return options.factor == "bondy" and not (options.from_age or options.to_age)


def _repeat_last_year(factors: Array, periods_per_year: float, periods: int) -> Array:
    """Give the cumulative growth over so many `periods` by Bondy's rule, from the last year of `factors`."""
    links_per_year = max(1, round(periods_per_year))
    last_year_factor = factors[-links_per_year:].prod()
    if last_year_factor < 1:
        raise InputError("the last factor is below 1")
    return curves.repeat_last(last_year_factor, periods_per_year, periods)


def _disagreement_of_curves(times: Array, factors: Array, tail_times: Array, periods_per_year: float) -> float:
    """Give the standard deviation, between the curves that fit, of the log of their growth over `COMPARED_YEARS`.

    The arrays are as in `curves.extrapolate`.
    """
    compared_periods = round(COMPARED_YEARS * periods_per_year)
    growths = []
    for curve in CURVES:
        with suppress(InputError):
            growth_by_period = curves.extrapolate(curve, times, factors, tail_times).growth
            growths.append(growth_by_period[:compared_periods][-1])
    return np.log(np.maximum(growths, TINY_GROWTH)).std()


def _simulate_curve(fitted_growth: Array, spread: float, noise: Array, mean_growth: Array) -> Array:
    """Draw the growth as `ExpectedTail.simulate` does, with one lognormal error of this `spread` for all origins."""
    errors = np.exp(spread * noise[:, :1])
    return mean_growth + _growth_at_risk(mean_growth, fitted_growth) * (errors / errors.mean() - 1)


def _growth_at_risk(growth: Array, fitted_growth: Array) -> Array:
    """Give the growth that a tail's shared error is in proportion to: its own, unless that is far below the fitted."""
    return np.maximum(growth, LEAST_OF_FITTED_RISK * fitted_growth)


def _tail_periods(triangle: Triangle, years: float | None) -> int:
    """Count the triangle's periods in a tail of so many `years`, or in the longest tail if that is None."""
    return max(1, round((years or LONGEST_YEARS) * 12 / triangle.step))


def _shares_by_period(paid_so_far: Array) -> Array:
    """Turn the share that is paid by the end of each period into the share in each, ending once little is left."""
    unfinished_periods = (paid_so_far < 1 - LEFT_FOR_THE_LAST_PERIOD).sum()
    return np.diff(paid_so_far[:unfinished_periods], prepend=0, append=1)
