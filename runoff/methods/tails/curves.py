"""Curves through the development factors, carried on past the last age.

With `f` a factor and `t` the age that it starts from, in periods, each is a straight line fitted by least squares:

    exponential     log(f - 1)            against t
    inverse_power   log(f - 1)            against log t
    weibull         log log(f / (f - 1))  against log t
    bondy           log log f             against t; through the last factor alone, with a slope of log 1/2
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError

FEWEST_LINKS = 3
SMALLEST_GROWTH = 1e-5  # a factor nearer to 1 has no useful logarithm, and is left out
MATERIAL = 0.005  # a year's development, up or down, that is more than noise at a late age
LATE_YEARS = 3
NUDGE = 1e-5


@dataclass(frozen=True)
class Form:
    time: Callable[[Array], Array]
    straighten: Callable[[Array], Array]  # from `f - 1`; it rises with it
    growth: Callable[[Array], Array]  # and back


FORMS = {
    "exponential": Form(np.positive, np.log, np.exp),
    "inverse_power": Form(np.log, np.log, np.exp),
    "weibull": Form(np.log, lambda g: -np.log(np.log1p(1 / g)), lambda y: 1 / np.expm1(np.exp(-y).clip(max=700))),
    "bondy": Form(np.positive, lambda g: np.log(np.log1p(g)), lambda y: np.expm1(np.exp(y))),
}


@dataclass(frozen=True, eq=False)
class Extrapolation:
    growth: Array  # (period,): from the last age to the end of each later period, as `F - 1`
    log_se: float  # of the whole growth's logarithm, from the scatter about the line


def extrapolate(curve: str, times: Array, factors: Array, later: Array) -> Extrapolation:
    """Fit the curve to the factors that start at `times`, and apply it to the links that start at `later`."""
    form, (line, covariance) = FORMS[curve], _line(curve, times, factors)

    def growth(coefficients: Array) -> Array:
        return np.expm1(np.log1p(form.growth(np.polyval(coefficients, form.time(later)))).cumsum())

    with np.errstate(over="ignore"):
        whole = growth(line)
        slopes = [np.log(growth(line + NUDGE * unit)[-1] / whole[-1]) / NUDGE for unit in np.eye(2)]
    return Extrapolation(whole, float(np.sqrt(max(slopes @ covariance @ slopes, 0))))


def fitted_factors(curve: str, times: Array, factors: Array) -> Array:
    form = FORMS[curve]
    return 1 + form.growth(np.polyval(_line(curve, times, factors)[0], form.time(times)))


def _line(curve: str, times: Array, factors: Array) -> tuple[Array, Array]:
    """Its coefficients, and their covariance."""
    form, used = FORMS[curve], factors > 1 + SMALLEST_GROWTH
    if used.sum() < FEWEST_LINKS:
        raise InputError(f"a curve needs {FEWEST_LINKS} factors above 1, and there are {used.sum()}")
    line, covariance = np.polyfit(form.time(times[used]), form.straighten(factors[used] - 1), 1, cov=True)
    if line[0] > -NUDGE:
        raise InputError("the factors do not fall with age")
    return line, covariance


def repeat_last(factor: float, per_year: float, periods: int) -> Array:
    """Bondy's rule: the tail is the last year's factor again, and half of what is left comes in each year."""
    return factor ** (1 - 0.5 ** (np.arange(1, periods + 1) / per_year)) - 1


def late_trouble(factors: Array, per_year: float) -> str:
    """Why the last years' factors say that development is not dying away from above, if they do."""
    each = max(1, round(per_year))
    years = min(LATE_YEARS, len(factors) // each)
    late = factors[len(factors) - years * each :].reshape(years, each).prod(axis=1) - 1
    if years and late.mean() < -MATERIAL:
        return "development at the last ages is negative"
    if years == LATE_YEARS and (np.diff(late) > 0).all() and late[-1] > 10 * MATERIAL:
        return "the last factors rise with age"
    return ""
