"""The tail that is expected of a triangle, whichever way it is asked for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder
from runoff.methods.tails import auto, curves
from runoff.methods.tails.options import CURVES, LARGEST, SelectedTail, TailOptions

LONGEST_YEARS = 100
LEFT_FOR_THE_LAST_PERIOD = 0.005  # of a tail; a pattern ends where no more than this is unpaid
NEAR_YEARS = 10  # curves are compared over this long, as inverse power never settles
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
    """A curve goes through `factors`, or else the volume-weighted ones."""
    if not isinstance(options.factor, str):
        return _typed(triangle, loss, options.factor, options)
    try:
        return _auto(triangle, loss, options) if options.factor == "auto" else _curve(triangle, loss, options, factors)
    except InputError as error:
        raise UnsupportedTailError(
            f"{triangle.name} cannot support the {options.factor} tail on {loss} losses: {error}. "
            "Give the tail as a number"
        ) from None


def _typed(triangle: Triangle, loss: str, factor: float, options: TailOptions) -> ExpectedTail:
    """A number is often typed because no tail can be fitted, so it takes the risk of `auto` without its checks."""
    growth = np.array([factor - 1])
    pattern = usual_pattern(triangle, options.years)
    fitted = options.risk_of if isinstance(options, SelectedTail) else None
    if fitted is None:
        return ExpectedTail(growth, pattern)
    if fitted.factor in CURVES:
        with suppress(InputError):
            curve = _curve(triangle, loss, fitted, None)
            return ExpectedTail(growth, pattern if options.years else curve.pattern, curve.simulate)
    return ExpectedTail(growth, pattern, partial(_simulate_auto, auto_estimate(triangle), loss))


def usual_pattern(triangle: Triangle, years: float | None = None) -> Array:
    """Payments at the pace that `auto` finds, and all within `years` if that is given."""
    ends = np.arange(1, _periods(triangle, years) + 1) * triangle.step / 12
    paid = -np.expm1(-auto_estimate(triangle).rate * ends)
    return _pattern(paid / paid[-1])


def auto_estimate(triangle: Triangle) -> auto.Estimate:
    """Where there are no paid losses the incurred ones take their place. Incurred that repeats paid tells nothing."""
    known = [triangle.known(loss) for loss in ("paid", "incurred") if loss in triangle.values]
    with_case = len(known) == 2 and (np.abs(known[1] - known[0]) > 0).any()
    return auto.estimate(known[0], known[1] if with_case else None, np.array(triangle.ages) / 12, auto.Constants())


def _auto(triangle: Triangle, loss: str, options: TailOptions) -> ExpectedTail:
    """Paid and incurred reach the same ultimate."""
    if len(triangle.ages) <= curves.FEWEST_LINKS:
        raise InputError(f"it needs {curves.FEWEST_LINKS + 1} ages, and there are {len(triangle.ages)}")
    tail = auto_estimate(triangle)
    _require_decay(triangle, "paid" if "paid" in triangle.values else loss, bool(tail.still_open.any()))
    if 1 + np.median(tail.growth) > LARGEST_AUTO:
        raise InputError("most of the development lies beyond the last age")
    growth = (1 + tail.growth) / _over_paid(tail, loss) - 1
    return ExpectedTail(growth, usual_pattern(triangle, options.years), partial(_simulate_auto, tail, loss))


def _over_paid(tail: auto.Estimate, loss: str) -> Array | float:
    """The amount of this loss at the last age, as a multiple of what is paid by then."""
    return 1 + tail.still_open if loss == "incurred" else 1


def _simulate_auto(tail: auto.Estimate, loss: str, noise: Array, mean_growth: Array) -> Array:
    """Draws around `mean_growth`, with the errors that `auto` gives a tail of that size."""
    over_paid = _over_paid(tail, loss)
    paid_growth = (1 + mean_growth) * over_paid - 1
    size = _size_at_risk(paid_growth, tail.growth)
    draws = auto.simulate(replace(tail, growth=size), noise, auto.Constants())
    return (1 + draws + paid_growth - size) / over_paid - 1


def _size_at_risk(growth: Array, fitted: Array) -> Array:
    """The growth that a tail's shared error is in proportion to."""
    return np.maximum(growth, LEAST_OF_FITTED_RISK * fitted)


def _require_decay(triangle: Triangle, loss: str, open_cases: bool) -> None:
    """Open case reserves make up for a ragged end of the factors, but not for factors that never fall."""
    try:
        factors = chain_ladder(triangle, loss).factors
    except InputError:
        if open_cases:
            return
        raise
    half = len(factors) // 2
    early, late = (np.median(part) - 1 for part in (factors[:half], factors[-half:]))
    if late >= early and late > curves.MATERIAL * triangle.step / 12:
        raise InputError("the factors do not fall with age")
    if not open_cases and (trouble := curves.late_trouble(factors, 12 / triangle.step)):
        raise InputError(trouble)


def _curve(triangle: Triangle, loss: str, options: TailOptions, selected: Array | None) -> ExpectedTail:
    """The spread joins the doubt about this curve's line to the distance between all the curves that fit."""
    starts, per_year = np.array(triangle.ages[:-1]), 12 / triangle.step
    chosen = _fitted_links(starts, options)
    times, factors = (
        starts[chosen] / triangle.step,
        (chain_ladder(triangle, loss).factors if selected is None else selected)[chosen],
    )
    if trouble := curves.late_trouble(factors, per_year):
        raise InputError(trouble)
    later = triangle.ages[-1] / triangle.step + np.arange(_periods(triangle, options.years))
    fits, extrapolate = {}, partial(curves.extrapolate, times=times, factors=factors, later=later)
    for name in CURVES:
        with suppress(InputError):
            fits[name] = extrapolate(name)
    fitted = extrapolate(str(options.factor))
    growth = fitted.growth
    if _repeats_the_last(options):
        last_year = factors[-max(1, round(per_year)) :].prod()
        if last_year < 1:
            raise InputError("the last factor is below 1")
        growth = curves.repeat_last(last_year, per_year, len(later))
    if not 1 + growth[-1] <= LARGEST:
        raise InputError(f"it would give a factor above {LARGEST}")
    near = [fit.growth[: round(NEAR_YEARS * per_year)][-1] for fit in fits.values()]
    spread = min(float(np.hypot(fitted.log_se, np.log(np.maximum(near, 1e-12)).std())), auto.WIDEST_SPREAD)

    def simulate(noise: Array, mean_growth: Array) -> Array:
        errors = np.exp(spread * noise[:, :1])
        return mean_growth + _size_at_risk(mean_growth, growth[-1:]) * (errors / errors.mean() - 1)

    return ExpectedTail(growth[-1:], _pattern(growth / growth[-1]) if growth[-1] else np.ones(1), simulate)


def curve_at_the_links(triangle: Triangle, options: TailOptions, factors: Array) -> Array:
    """What the tail's curve gives for each link that it was fitted to, and NaN for the others."""
    starts, values = np.array(triangle.ages[:-1]), np.full(len(factors), np.nan)
    if options.factor in CURVES and not _repeats_the_last(options):
        chosen = _fitted_links(starts, options)
        values[chosen] = curves.fitted_factors(str(options.factor), starts[chosen] / triangle.step, factors[chosen])
    return values


def _fitted_links(starts: Array, options: TailOptions) -> Array:
    for age in filter(None, (options.from_age, options.to_age)):
        if age not in starts:
            raise InputError(f"no link starts at {age} months")
    return (starts >= (options.from_age or 0)) & (starts <= (options.to_age or np.inf))


def _repeats_the_last(options: TailOptions) -> bool:
    return options.factor == "bondy" and not (options.from_age or options.to_age)


def _periods(triangle: Triangle, years: float | None) -> int:
    return max(1, round((years or LONGEST_YEARS) * 12 / triangle.step))


def _pattern(paid: Array) -> Array:
    """From the share that is paid by the end of each period to the share in each."""
    return np.diff(paid[: (paid < 1 - LEFT_FOR_THE_LAST_PERIOD).sum()], prepend=0, append=1)
