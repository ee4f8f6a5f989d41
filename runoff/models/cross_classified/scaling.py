"""Rough locations and scales for gamma and rho, so that NUTS needs little warm-up.

They do not alter the posterior, so the constants here affect only how quickly the sampler settles.
"""

from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array

PASSES = 4  # of estimating the coefficients and then each age's variance
PRIOR_PRECISION = 0.1  # of a level or a beta, as in the monograph's variance of 10
FIRST_PRIOR_WEAKENING = 100  # the first fit of the betas has this many times less precision in its prior
LARGEST_GAMMA = 0.2  # either way; the linear form is poor beyond small values
GAMMA_SD_MARGIN = 1.2  # the sampler's scale over the regression's standard error
RHO_SD_OF_ONE_CELL = 1.5  # the standard deviation of `atanh(rho)` is about this over the root of the number of cells


class Guess(NamedTuple):
    """Roughly, a parameter's posterior mean and standard deviation."""

    mean: float
    sd: float


def gamma_guess(y: Array, years: Array, gamma_sd: float, least_variance: float) -> Guess:
    """Estimate the yearly change in settlement rate by weighted least squares, taking `(1 - gamma)^t = 1 - gamma t`.

    Args:
        y: `(origin, age)`, log loss ratios, NaN where they are not used.
        years: `(origin,)`, the `t` of each origin.
        gamma_sd: The standard deviation of gamma's prior.
        least_variance: Added to each age's variance.
    """
    origins, ages = y.shape
    origin, age = np.nonzero(~np.isnan(y))
    values = y[origin, age]
    design = np.hstack([np.eye(origins)[origin], np.eye(ages)[age, :-1]])
    prior = np.diag([PRIOR_PRECISION] * design.shape[1] + [gamma_sd**-2])

    # A fit with no gamma gives the betas, and so gamma's column of the design.
    first_fit = np.linalg.solve(design.T @ design + prior[:-1, :-1] / FIRST_PRIOR_WEAKENING, design.T @ values)
    beta = np.append(first_fit[origins:], 0)
    design = np.column_stack([design, -years[origin] * beta[age]])

    variance = np.ones(ages)
    cells_of_age = np.maximum(np.bincount(age, minlength=ages), 1)
    for pass_number in range(PASSES):
        weighted = design / variance[age, None]
        covariance = np.linalg.inv(design.T @ weighted + prior)
        estimate = covariance @ (weighted.T @ values)
        squares = (values - design @ estimate) ** 2
        if pass_number > 0:  # add the variance of the fitted values, once it rests on estimated variances
            squares = squares + ((design @ covariance) * design).sum(axis=1)
        variance = np.bincount(age, squares, ages) / cells_of_age + least_variance

    mean = float(np.clip(estimate[-1], -LARGEST_GAMMA, LARGEST_GAMMA))
    sd = GAMMA_SD_MARGIN * covariance[-1, -1] ** 0.5
    # Rounded, so that the last bits of one computer's linear algebra do not reach the sampler.
    return Guess(round(mean, 4), float(f"{sd:.2g}"))


def rho_spread(y: Array) -> float:
    """About the posterior standard deviation of `atanh(rho)`, from the number of cells of `y` that are not NaN."""
    cells = (~np.isnan(y)).sum()
    return round(RHO_SD_OF_ONE_CELL / float(np.sqrt(cells)), 3)
