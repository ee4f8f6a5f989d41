"""From settings and a triangle to a fit, and the key that it is stored under."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from runoff import storage
from runoff.engines.sampler import ENGINES, EngineChoice, Sampler, SamplerOptions
from runoff.errors import InputError, listed
from runoff.fingerprint import code_digest
from runoff.forecast import Forecast
from runoff.models.base import Model, Request
from runoff.models.log_data import Priors
from runoff.models.registry import MODELS
from runoff.options import Options, parse
from runoff.seeds import derive_seed
from runoff.triangle import LOSSES, Triangle

MONOGRAPH_MODELS = ("mack", "odp", "crc", "scc", "csr", "cay", "ipi")
MOST_SIMULATED_CELLS = 200_000_000


class FitSettings(Options):
    models: tuple[str, ...] = Field(MONOGRAPH_MODELS, min_length=1)
    draws: int = Field(10_000, ge=200, le=1_000_000)
    engine: EngineChoice = "auto"
    sampler: SamplerOptions = SamplerOptions()
    priors: Priors = Priors()
    options: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        for name in self.options:
            self.resolve(name)
        self.wanted()
        return self

    def resolve(self, name: str) -> tuple[Model, Options]:
        """A model and its options. An entry of `options` with a `kind` defines a new name for that kind of model."""
        given = dict(self.options.get(name, {}))
        kind = given.pop("kind", name)
        if not isinstance(kind, str) or kind not in MODELS:
            raise InputError(f"unknown model {kind!r}; choose from {', '.join(MODELS)}")
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise InputError(f"the model name {name!r} must be lower-case letters, digits and underscores")
        if kind != name and name in MODELS:
            raise InputError(f"{name} is a built-in model: give the new {kind} model a name of its own")
        model = MODELS[kind]
        shared = {key: value for key, value in self.priors if key in model.options.model_fields}
        return model, parse(model.options, shared | given, f"fit.options.{name}")

    def wanted(self) -> list[tuple[str, str]]:
        """Each model and loss in `models`. An entry is `name`, for the model's usual losses, or `name:loss`."""
        pairs = []
        for entry in self.models:
            name, _, loss = entry.partition(":")
            if loss and loss not in LOSSES:
                raise InputError(f"unknown loss {loss!r} in {entry!r}; choose from {', '.join(LOSSES)}")
            usual = self.resolve(name)[0].losses
            pairs += [(name, each) for each in ([loss] if loss else usual)]
        return list(dict.fromkeys(pairs))


@dataclass(frozen=True)
class Job:
    """Everything that decides one fit. It is complete in itself, so it can be sent to another machine."""

    name: str
    kind: str
    request: Request[Any]
    parts: tuple["Job", ...] = ()

    @property
    def model(self) -> Model:
        return MODELS[self.kind]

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
            "model": [self.name, request.loss, request.options.model_dump(mode="json"), request.draws, request.seed],
            "code": [code_digest(self.model.module), request.source, [part.key for part in self.parts]],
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


def plan(
    triangle: Triangle,
    name: str,
    loss: str,
    settings: FitSettings,
    seed: int,
    engine: str,
    cores: int = 1,
    root: Path = Path(),
    within: tuple[str, ...] = (),
) -> Job:
    """The job that fits model `name` to the known part of the triangle. Paths in options start at `root`."""
    if name in within:
        raise InputError(f"the model {name} is built from itself")
    model, options = settings.resolve(name)
    fitted = model.losses[0] if model.joint else loss
    request = Request(
        triangle=triangle.without_outcomes(),
        loss=fitted,
        options=options,
        draws=settings.draws,
        seed=derive_seed(seed, *triangle.key.values(), name, fitted),
        sampler=Sampler(engine, settings.sampler, cores),
        source=model.program(options, root) if model.program else "",
    )
    names = model.parts(options) if model.parts else []
    parts = tuple(plan(triangle, part, loss, settings, seed, engine, cores, root, (*within, name)) for part in names)
    return Job(name, settings.options.get(name, {}).get("kind", name), request, parts)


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
    return replace(
        forecast,
        model=name,
        development=np.ascontiguousarray(forecast.development, np.float32),
        beyond=None if forecast.beyond is None else forecast.beyond.astype(np.float32),
        warnings=warnings,
    )
