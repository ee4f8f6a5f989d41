"""The correlated and levelled incremental trend models (Meyers 2014), which allow negative increments."""

from functools import partial

import numpy as np
from pydantic import PositiveFloat

from runoff.core.forecast import Forecast
from runoff.core.increments import accumulated, increments, require_every_origin_and_age
from runoff.engines.sampler import Posterior
from runoff.methods.exposure import ExposureOptions, exposure
from runoff.models.base import Model, Request, stan


class TrendOptions(ExposureOptions):
    level_sd: PositiveFloat = 1.0
    tau_sd: PositiveFloat = 0.03
    delta_min: PositiveFloat = 2e-4


def run(correlated: bool, request: Request[TrendOptions]) -> tuple[Forecast, ...]:
    triangle, loss, options = request.triangle, request.loss, request.options
    premium, future = exposure(triangle, loss, options), triangle.future(loss)
    x = np.round(increments(triangle, loss) / premium[:, None], 9)
    seen = ~np.isnan(x)
    require_every_origin_and_age(triangle, seen, future, f"{loss} increment")
    (origin, age), position = np.nonzero(seen), np.cumsum(seen).reshape(seen.shape)
    has_above = (origin > 0) & seen[origin - 1, age]

    def predict(posterior: Posterior) -> tuple[Forecast, ...]:
        rng, row, column, sigma = request.rng(), posterior["row"], posterior["column"], posterior["sigma"]
        carry = (posterior["rho"] * np.exp(posterior["tau"] * triangle.origin_months / 12))[:, None]
        known_errors, error, parts = x[seen] - posterior["cell"][:, :, 1], np.zeros_like(column), []
        for w, ahead in enumerate(future):
            new = carry * error[:, ahead] + posterior["delta"][:, None] * rng.standard_normal(error[:, ahead].shape)
            parts.append(premium[w] * (rng.lognormal(row[:, w, None] + column[:, ahead], sigma[:, ahead]) + new))
            error = np.zeros_like(column)
            error[:, seen[w]], error[:, ahead] = known_errors[:, origin == w], new
        shown = {
            name: posterior[name].astype(np.float32) for name in ("tau", "delta", *(["rho"] if correlated else []))
        }
        return (Forecast(triangle, loss, accumulated(np.hstack(parts).T, future), parameters=shown),)

    data = {
        **dict(zip("WD", triangle.shape, strict=True)),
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
    return request.harder(2, adapt_delta=0.9).sample(data, predict)


def _model(title: str, correlated: bool) -> Model:
    return Model(title, __name__, partial(run, correlated), TrendOptions, needs=("premium",), program=stan("cit"))


CIT = _model("Correlated incremental trend", True)
LIT = _model("Levelled incremental trend", False)
