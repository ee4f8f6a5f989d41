"""The correlated and levelled incremental trend models (Meyers 2014), which allow negative increments.

For origin `w` at age `d`, the increment per unit of premium is `x[w, d] = Z[w, d] + error[w, d]`, where
`Z[w, d] ~ lognormal(alpha[w] + beta[d] + tau calendar years, sigma[d])` and
`error[w, d] ~ normal(rho exp(tau) error[w - 1, d], delta)`. The levelled model has no `rho`.
"""

from functools import partial
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated, increments, require_every_origin_and_age
from runoff.core.triangle import Array, Triangle
from runoff.engines.sampler import Posterior
from runoff.methods.exposure import ExposureOptions, exposure
from runoff.models.base import Model, Request, stan

# The program mixes slowly, so it gets this many times the usual iterations, and smaller steps.
SAMPLING_EFFORT = 2
ADAPT_DELTA = 0.9
DECIMALS = 9  # rounding hides the last bits, which a change of currency unit would alter


class TrendOptions(ExposureOptions):
    """The choice of exposure, and the priors. Meyers' slides give none, so these are Runoff's.

    Attributes:
        level_sd: The standard deviation of the origins' `alpha` around their common level.
        tau_sd: That of the yearly calendar trend, around zero.
        delta_min: The least standard deviation of the normal error, per unit of premium.
    """

    level_sd: PositiveFloat = 1.0
    tau_sd: PositiveFloat = 0.03
    delta_min: PositiveFloat = 2e-4


def run(correlated: bool, request: Request[TrendOptions]) -> tuple[Forecast, ...]:
    """Fit the correlated model, or else the levelled one, to the increments per unit of premium."""
    triangle = request.triangle
    loss = request.loss
    premium = exposure(triangle, loss, request.options)
    future = triangle.future(loss)
    x = np.round(increments(triangle, loss) / premium[:, None], DECIMALS)
    require_every_origin_and_age(triangle, ~np.isnan(x), future, f"{loss} increment")
    reported_names = ("tau", "delta", "rho") if correlated else ("tau", "delta")

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        simulated = _future_increments(request, posterior, x, premium)
        parameters = {name: posterior[name].astype(np.float32) for name in reported_names}
        return (Forecast(triangle, loss, accumulated(simulated.T, future), parameters=parameters),)

    data = _stan_data(triangle, x, correlated, request.options)
    return request.with_more_effort(SAMPLING_EFFORT, ADAPT_DELTA).sample(data, predict)


def _stan_data(triangle: Triangle, x: Array, correlated: bool, options: TrendOptions) -> dict[str, Any]:
    """The data of `cit.stan`, which takes the known cells of `x`, `(origin, age)`, as a list in row order."""
    seen = ~np.isnan(x)
    origin, age = np.nonzero(seen)
    position = np.cumsum(seen).reshape(seen.shape)  # in that list, from 1 as in Stan
    has_above = (origin > 0) & seen[origin - 1, age]
    return {
        "W": len(triangle.origins),
        "D": len(triangle.ages),
        "N": len(origin),
        "x": x[seen],
        "origin": origin + 1,
        "age": age + 1,
        "above": np.where(has_above, position[origin - 1, age], 1),
        "has_above": has_above.astype(float),
        "first": position[:, -1] - seen.sum(axis=1) + 1,
        "last": position[:, -1],
        "years": triangle.years,
        "origin_step": triangle.origin_months / 12,
        "age_step": triangle.step / 12,
        "correlated": int(correlated),
        "alpha_sd": options.level_sd,
        "tau_sd": options.tau_sd,
        "delta_min": options.delta_min,
    }


def _future_increments(request: Request[TrendOptions], posterior: Posterior, x: Array, premium: Array) -> Array:
    """Simulate the future increments, `(draw, cell)`, origin by origin, as each takes on the errors of the one before.

    Args:
        request: Gives the triangle and the seed.
        posterior: Its `row` and `column` are `alpha` and `beta`, each with its part of the trend.
        x: `(origin, age)`, the known increments per unit of premium.
        premium: `(origin,)`.
    """
    triangle = request.triangle
    rng = request.rng()
    row = posterior["row"]
    column = posterior["column"]
    sigma = posterior["sigma"]
    delta = posterior["delta"][:, None]
    carry = (posterior["rho"] * np.exp(posterior["tau"] * triangle.origin_months / 12))[:, None]
    seen = ~np.isnan(x)
    origin_of_cell = np.nonzero(seen)[0]
    known_errors = x[seen] - posterior["cell"][:, :, 1]  # the second column of `cell` is Z

    by_origin = []
    previous_errors = np.zeros_like(column)
    for origin, is_ahead in enumerate(triangle.future(request.loss)):
        carried = carry * previous_errors[:, is_ahead]
        errors = carried + delta * rng.standard_normal(carried.shape)
        z = rng.lognormal(row[:, origin, None] + column[:, is_ahead], sigma[:, is_ahead])
        by_origin.append(premium[origin] * (z + errors))
        previous_errors = np.zeros_like(column)
        previous_errors[:, seen[origin]] = known_errors[:, origin_of_cell == origin]
        previous_errors[:, is_ahead] = errors
    return np.hstack(by_origin)


def _model(title: str, correlated: bool) -> Model:
    return Model(title, __name__, partial(run, correlated), TrendOptions, needs=("premium",), program=stan("cit"))


CIT = _model("Correlated incremental trend", correlated=True)
LIT = _model("Levelled incremental trend", correlated=False)
