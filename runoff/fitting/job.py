"""One fit, complete in itself, and the key that it is stored under."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.code_digest import code_digest
from runoff.core.forecast import Forecast
from runoff.engines.sampler import ENGINES
from runoff.errors import InputError, listed
from runoff.fitting import storage
from runoff.models.base import Model, Request

MOST_SIMULATED_CELLS = 200_000_000


@dataclass(frozen=True)
class Job:
    """It refers to no file, so it can be sent to another machine."""

    name: str
    model: Model
    request: Request[Any]
    parts: tuple["Job", ...] = ()

    @cached_property
    def key(self) -> str:
        """A hash of the known data, the model's settings, the seed, the engine and the code."""
        request, triangle = self.request, self.request.triangle
        measures = [m for m in triangle.values if m == request.loss or m in self.model.needs or m == "count"]
        content = {
            "format": storage.FORMAT,
            "triangle": [triangle.key, triangle.origins, triangle.starts, triangle.ages, triangle.valuation],
            "values": {measure: triangle.values[measure].tolist() for measure in measures},
            "premium": None if triangle.premium is None else triangle.premium.tolist(),
            "model": [
                self.name,
                request.loss,
                request.options.model_dump(mode="json"),
                request.draws,
                request.seed,
                request.run_seed,
            ],
            "code": [
                code_digest(self.model.module),
                code_digest(__name__),
                request.source,
                [part.key for part in self.parts],
            ],
        }
        if request.source:
            content["sampler"] = [ENGINES[request.sampler.engine].version(), request.sampler.options.model_dump()]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def run(self, parts: tuple[Forecast, ...] | None = None) -> tuple[Forecast, ...]:
        """Fit the model; `parts` are the forecasts of `self.parts`, if they are already at hand."""
        request = self.request
        _require_work(request)
        if parts is None:
            parts = tuple(pick(part.run(), request.loss) for part in self.parts)
        with np.errstate(over="ignore", invalid="ignore"):
            forecasts = tuple(_compact(f, self.name) for f in self.model.run(replace(request, parts=parts)))
        if not all(np.isfinite(forecast.development).all() for forecast in forecasts):
            raise InputError(f"{self.name} gives infinite or undefined amounts for {request.triangle.name}")
        return forecasts


def pick(forecasts: tuple[Forecast, ...], loss: str) -> Forecast:
    """The forecast of one loss, from a fit that may have made two."""
    for forecast in forecasts:
        if forecast.loss == loss:
            return forecast
    raise InputError(f"{forecasts[0].model} does not forecast {loss} losses")


def _require_work(request: Request[Any]) -> None:
    triangle = request.triangle
    cells = int(triangle.future(request.loss).sum())
    if len(triangle.ages) < 2:
        raise InputError(f"too few cells: {triangle.name} has one age, and so no development to learn from")
    if not cells:
        raise InputError(
            f"every origin of {triangle.name} has reached the last age, so there is nothing to forecast; "
            "to hold the later cells out as outcomes, give the valuation date (--as-of, or pull.read.as_of)"
        )
    if cells * request.draws > MOST_SIMULATED_CELLS:
        raise InputError(
            f"{request.draws:,} draws of {cells:,} future cells pass the limit of {MOST_SIMULATED_CELLS:,} amounts: "
            f"use at most {MOST_SIMULATED_CELLS // cells:,} draws, or a coarser grain"
        )


def _compact(forecast: Forecast, name: str) -> Forecast:
    """Name the forecast, store it in single precision, and add the warnings that hold for any model."""
    triangle, warnings = forecast.triangle, forecast.warnings
    if overdue := triangle.cells(triangle.future(forecast.loss) & (triangle.calendar <= 0)):
        warnings += (
            f"The latest diagonal lacks {listed(overdue)}. These cells are forecast, "
            "so the reserve includes amounts that may already have been paid.",
        )
    total = forecast.total()
    if total.mean() > np.quantile(total, 0.75) + 1e-6 * abs(total.mean()):
        warnings += (
            "The distribution is so skewed that its mean lies above its 75th percentile. A few draws drive the "
            "estimate and its standard error; read the quantiles instead.",
        )
    return replace(
        forecast,
        model=name,
        development=np.ascontiguousarray(forecast.development, np.float32),
        beyond=None if forecast.beyond is None else forecast.beyond.astype(np.float32),
        warnings=warnings,
    )
