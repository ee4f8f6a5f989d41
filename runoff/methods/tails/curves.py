"""This module fits curves through the development factors, and carries them on past the last age.

With `f` a factor and `t` the age that it starts from, in periods, each is a straight line fitted by least squares:

    exponential     log(f - 1)            against t
    inverse_power   log(f - 1)            against log t
    weibull         log log(f / (f - 1))  against log t
    bondy           log log f             against t; through the last factor alone, with a slope of log 1/2

A factor's growth is `f - 1`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError

FEWEST_LINKS = 3  # two fix a line, and a third shows the scatter about it
SMALLEST_GROWTH = 1e-5  # a factor nearer to 1 has no useful logarithm, and is left out
LEAST_FALL = 1e-5  # a line whose slope is not this far below zero is taken as level
DERIVATIVE_STEP = 1e-5  # in a coefficient, for a finite difference
LARGEST_EXPONENT = 700  # `exp` overflows a little above this

LATE_YEARS = 3  # the years at the end of a triangle that must show development dying away
MATERIAL_GROWTH = 0.005  # a year's development, up or down, that is more than noise at a late age
MATERIAL_RISE = 10 * MATERIAL_GROWTH  # late factors that rise count against a curve only if they end above this


@dataclass(frozen=True)
class Form:
    """The transformations under which a curve is a straight line.

    Attributes:
        to_x: From an age in periods to the line's x.
        to_y: From a growth to the line's y. It rises with the growth, so a decaying curve has a negative slope.
        to_growth: The inverse of `to_y`.
    """

    to_x: Callable[[Array], Array]
    to_y: Callable[[Array], Array]
    to_growth: Callable[[Array], Array]

    def growth_at(self, coefficients: Array, times: Array) -> Array:
        """Give the growth of the links that start at `times`, on the line with this slope and intercept."""
        return self.to_growth(np.polyval(coefficients, self.to_x(times)))


FORMS = {
    "exponential": Form(to_x=lambda times: times, to_y=np.log, to_growth=np.exp),
    "inverse_power": Form(to_x=np.log, to_y=np.log, to_growth=np.exp),
    "weibull": Form(
        to_x=np.log,
        to_y=lambda growth: -np.log(np.log1p(1 / growth)),
        to_growth=lambda y: 1 / np.expm1(np.exp(-y).clip(max=LARGEST_EXPONENT)),
    ),
    "bondy": Form(
        to_x=lambda times: times,
        to_y=lambda growth: np.log(np.log1p(growth)),
        to_growth=lambda y: np.expm1(np.exp(y)),
    ),
}


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """A curve's development after the last age.

    Attributes:
        growth: The cumulative factor from the last age to the end of each later period, less 1, `(period,)`.
        log_se: The standard error of the log of the whole growth, from the scatter about the line.
    """

    growth: Array
    log_se: float


@dataclass(frozen=True, eq=False)
class _Line:
    """A least-squares line: its slope and intercept, and their covariance matrix."""

    coefficients: Array
    covariance: Array


def extrapolate(curve: str, times: Array, factors: Array, tail_times: Array) -> Extrapolation:
    """Fit a curve to the factors, and carry it on through the tail. The standard error is by the delta method.

    Args:
        curve: A key of `FORMS`.
        times: The age that each factor starts from, in periods, `(link,)`.
        factors: The factors to fit, `(link,)`.
        tail_times: The age that each period of the tail starts from, in periods, `(period,)`.
    """
    form = FORMS[curve]
    line = _fit_line(form, times, factors)

    def cumulative_growth(coefficients: Array) -> Array:
        log_factors = np.log1p(form.growth_at(coefficients, tail_times))
        return np.expm1(log_factors.cumsum())

    gradient = np.zeros(2)  # of the log of the whole growth, by the slope and the intercept
    with np.errstate(over="ignore"):
        growth = cumulative_growth(line.coefficients)
        for position, direction in enumerate(np.eye(2)):
            nudged = cumulative_growth(line.coefficients + DERIVATIVE_STEP * direction)
            gradient[position] = np.log(nudged[-1] / growth[-1]) / DERIVATIVE_STEP
    log_variance = max(float(gradient @ line.covariance @ gradient), 0)
    return Extrapolation(growth, float(np.sqrt(log_variance)))


def fitted_factors(curve: str, times: Array, factors: Array) -> Array:
    """Fit a curve to the factors that start at `times`, in periods, and give its values for those same links."""
    form = FORMS[curve]
    line = _fit_line(form, times, factors)
    return 1 + form.growth_at(line.coefficients, times)


def repeat_last(factor: float, periods_per_year: float, periods: int) -> Array:
    """Apply Bondy's rule: the tail is the last year's `factor` again, and half of what is left comes in each year.

    Returns:
        The cumulative factor from the last age to the end of each of the `periods`, less 1.
    """
    years = np.arange(1, periods + 1) / periods_per_year
    return factor ** (1 - 0.5**years) - 1


def require_late_decay(factors: Array, periods_per_year: float) -> None:
    """Refuse factors, `(link,)`, whose last years show development that is negative or rising, not dying away."""
    links_per_year = max(1, round(periods_per_year))
    years = min(LATE_YEARS, len(factors) // links_per_year)
    late_factors = factors[len(factors) - years * links_per_year :]
    annual_growth = late_factors.reshape(years, links_per_year).prod(axis=1) - 1
    if years and annual_growth.mean() < -MATERIAL_GROWTH:
        raise InputError("development at the last ages is negative")
    if years == LATE_YEARS and (np.diff(annual_growth) > 0).all() and annual_growth[-1] > MATERIAL_RISE:
        raise InputError("the last factors rise with age")


def _fit_line(form: Form, times: Array, factors: Array) -> _Line:
    """Fit a form's line to those of the factors that are above 1, refusing too few, or a line that does not fall."""
    used = factors > 1 + SMALLEST_GROWTH
    if used.sum() < FEWEST_LINKS:
        raise InputError(f"a curve needs {FEWEST_LINKS} factors above 1, and there are {used.sum()}")
    coefficients, covariance = np.polyfit(form.to_x(times[used]), form.to_y(factors[used] - 1), 1, cov=True)
    slope = coefficients[0]
    if slope > -LEAST_FALL:
        raise InputError("the factors do not fall with age")
    return _Line(coefficients, covariance)
