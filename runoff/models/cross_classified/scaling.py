"""Rough locations and scales for gamma and rho, so that NUTS needs little warm-up. They do not alter the posterior."""

import numpy as np

from runoff.core.triangle import Array

PASSES = 4


def gamma_guess(y: Array, years: Array, gamma_sd: float, floor: float) -> tuple[float, float]:
    """Gamma and its standard error, by weighted least squares on `(1 - gamma)^t = 1 - gamma t`."""
    origin, age = np.nonzero(~np.isnan(y))
    values, (origins, ages) = y[origin, age], y.shape
    design = np.hstack([np.eye(origins)[origin], np.eye(ages)[age, :-1]])
    prior = np.diag([0.1] * design.shape[1] + [gamma_sd**-2])
    beta = np.append(np.linalg.solve(design.T @ design + prior[:-1, :-1] / 100, design.T @ values)[origins:], 0)
    design = np.column_stack([design, -years[origin] * beta[age]])
    variance, cells = np.ones(ages), np.maximum(np.bincount(age, minlength=ages), 1)
    for number in range(PASSES):
        weighted = design / variance[age, None]
        covariance = np.linalg.inv(design.T @ weighted + prior)
        estimate = covariance @ (weighted.T @ values)
        squares = (values - design @ estimate) ** 2 + (number > 0) * ((design @ covariance) * design).sum(axis=1)
        variance = np.bincount(age, squares, ages) / cells + floor
    # Rounded, so that the last bits of this machine's linear algebra do not reach the sampler.
    return round(float(np.clip(estimate[-1], -0.2, 0.2)), 4), float(f"{1.2 * covariance[-1, -1] ** 0.5:.2g}")


def rho_spread(y: Array) -> float:
    """About the posterior standard deviation of `atanh(rho)`."""
    return round(1.5 / float(np.sqrt((~np.isnan(y)).sum())), 3)
