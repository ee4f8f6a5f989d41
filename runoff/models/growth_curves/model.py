"""Hierarchical Weibull and log-logistic growth curves (Cooney 2017).

A cumulative loss is normal around its origin's premium, times that origin's loss ratio, times the curve at its age.
"""

from functools import partial

import numpy as np
from scipy.special import expit

from runoff.core.forecast import Forecast
from runoff.core.increments import require_cells
from runoff.core.triangle import Array
from runoff.engines.sampler import Posterior
from runoff.methods.exposure import ExposureOptions, exposure
from runoff.models.base import Model, Request, stan

SAMPLING_EFFORT = 2  # times the usual iterations, as the program mixes slowly
DECIMALS = 9  # rounding hides the last bits, which a change of currency unit would alter
CURVE_PARAMETERS = 2  # omega and theta


class GrowthOptions(ExposureOptions):
    """The choice of exposure, and whether to add the `process_error` that Cooney's own projection lacks."""

    process_error: bool = True


def growth(weibull: bool, age: Array, omega: Array, theta: Array) -> Array:
    """The share of the ultimate that is reached at each age, `(draw, age)`.

    Args:
        weibull: True for `1 - exp(-(t / theta)^omega)`, and False for the log-logistic
            `t^omega / (t^omega + theta^omega)`.
        age: `(age,)`, the `t`, in years.
        omega: `(draw,)`, the curve's shape.
        theta: `(draw,)`, its scale in years.
    """
    log_power = omega[:, None] * np.log(age / theta[:, None])
    return -np.expm1(-np.exp(log_power)) if weibull else expit(log_power)


def run(weibull: bool, request: Request[GrowthOptions]) -> tuple[Forecast, ...]:
    """Fit the Weibull curve, or else the log-logistic one, to the cumulative loss ratios."""
    triangle = request.triangle
    premium = exposure(triangle, request.loss, request.options)
    known = triangle.known(request.loss)
    require_cells(triangle, ~np.isnan(known), len(premium) + CURVE_PARAMETERS)
    ages = np.array(triangle.ages) / 12
    data = {
        "W": len(premium),
        "D": len(ages),
        "age": ages,
        "y": np.round(np.nan_to_num(known / premium[:, None]), DECIMALS),
        "seen": 1.0 - np.isnan(known),
        "weibull": int(weibull),
    }

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        curve = growth(weibull, ages, posterior["omega"], posterior["theta"])
        development = _development(request, curve, posterior["loss_sd"], premium)
        return (Forecast(triangle, request.loss, development, parameters=_parameters(posterior)),)

    return request.with_more_effort(SAMPLING_EFFORT).sample(data, predict)


def _development(request: Request[GrowthOptions], curve: Array, loss_sd: Array, premium: Array) -> Array:
    """Project each latest amount along the curve as Cooney does, and add the model's error, giving `(draw, cell)`.

    Args:
        request: Gives the triangle, and whether the error is wanted.
        curve: `(draw, age)`, the share of the ultimate.
        loss_sd: `(draw,)`, the error's standard deviation per unit of premium.
        premium: `(origin,)`.
    """
    triangle = request.triangle
    origin, age = np.nonzero(triangle.future(request.loss))
    latest_age = triangle.latest_age(request.loss)[origin]
    rise = curve[:, age] / curve[:, latest_age] - 1
    development = triangle.latest_diagonal(request.loss)[origin] * rise
    if request.options.process_error:
        development += request.rng().normal(0, loss_sd[:, None] * premium[origin])
    return development


def _parameters(posterior: Posterior) -> dict[str, Array]:
    """The draws of every variable, and of the lowest and highest loss ratio, which the `checks` plot shows."""
    parameters = {name: posterior[name].astype(np.float32) for name in posterior.variables}
    parameters["check_lowest_loss_ratio"] = parameters["loss_ratio"].min(axis=1)
    parameters["check_highest_loss_ratio"] = parameters["loss_ratio"].max(axis=1)
    return parameters


def _model(title: str, weibull: bool) -> Model:
    return Model(title, __name__, partial(run, weibull), GrowthOptions, needs=("premium",), program=stan("growth"))


WEIBULL = _model("Weibull growth curve", weibull=True)
LOGLOGISTIC = _model("Log-logistic growth curve", weibull=False)
