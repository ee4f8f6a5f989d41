"""Hierarchical Weibull and log-logistic growth curves (Cooney 2017)."""

from functools import partial

import numpy as np
from scipy.special import expit

from runoff.core.forecast import Forecast
from runoff.core.increments import require_cells
from runoff.core.triangle import Array
from runoff.engines.sampler import Posterior
from runoff.methods.exposure import ExposureOptions, exposure
from runoff.models.base import Model, Request, stan


class GrowthOptions(ExposureOptions):
    process_error: bool = True


def growth(weibull: bool, age: Array, omega: Array, theta: Array) -> Array:
    """The share of the ultimate reached at each age in years, `(draw, age)`."""
    z = omega[:, None] * np.log(age / theta[:, None])
    return -np.expm1(-np.exp(z)) if weibull else expit(z)


def run(weibull: bool, request: Request[GrowthOptions]) -> tuple[Forecast, ...]:
    triangle, loss = request.triangle, request.loss
    premium, known, age = exposure(triangle, loss, request.options), triangle.known(loss), np.array(triangle.ages) / 12
    require_cells(triangle, ~np.isnan(known), len(premium) + 2)
    origin, column = np.nonzero(triangle.future(loss))

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        """Cooney's projection of the latest amount along the curve, and then the model's error in each cell."""
        curve = growth(weibull, age, posterior["omega"], posterior["theta"])
        rise = curve[:, column] / curve[:, triangle.latest_age(loss)[origin]] - 1
        development = triangle.latest_diagonal(loss)[origin] * rise
        if request.options.process_error:
            development += request.rng().normal(0, posterior["loss_sd"][:, None] * premium[origin])
        parameters = {name: posterior[name].astype(np.float32) for name in posterior.variables}
        ratios = parameters["loss_ratio"]
        parameters |= {"check_lowest_loss_ratio": ratios.min(axis=1), "check_highest_loss_ratio": ratios.max(axis=1)}
        return (Forecast(triangle, loss, development, parameters=parameters),)

    y = np.round(np.nan_to_num(known / premium[:, None]), 9)
    data = {"W": len(y), "D": len(age), "age": age, "y": y, "seen": 1.0 - np.isnan(known), "weibull": int(weibull)}
    return request.harder(2).sample(data, predict)


def _model(title: str, weibull: bool) -> Model:
    return Model(title, __name__, partial(run, weibull), GrowthOptions, needs=("premium",), program=stan("growth"))


WEIBULL = _model("Weibull growth curve", True)
LOGLOGISTIC = _model("Log-logistic growth curve", False)
