"""The `fit` section of params.yaml: which models, with which priors and options."""

import re
from typing import Any, NamedTuple, Self

from pydantic import Field, model_validator

from runoff.core.settings_base import Options, parse
from runoff.core.triangle import LOSSES, Triangle
from runoff.engines.sampler import EngineChoice, SamplerOptions
from runoff.errors import InputError
from runoff.models.base import Model
from runoff.models.cross_classified.log_data import Priors
from runoff.models.registry import MODELS

MONOGRAPH_MODELS = ("mack", "odp", "crc", "scc", "csr", "cay", "ipi")


class ModelKey(NamedTuple):
    """A model and the loss that it is fitted to. Files and settings write it as `model:loss`."""

    model: str
    loss: str

    def __str__(self) -> str:
        return f"{self.model}:{self.loss}"

    @classmethod
    def parse(cls, entry: str) -> "ModelKey":
        """From `model:loss`, or from a bare name, whose loss is then empty."""
        model, _, loss = entry.partition(":")
        if loss and loss not in LOSSES:
            raise InputError(f"unknown loss {loss!r} in {entry!r}; choose from {', '.join(LOSSES)}")
        return cls(model, loss)


class FitSettings(Options):
    models: tuple[str, ...] = Field(MONOGRAPH_MODELS, min_length=1)
    draws: int = Field(10_000, ge=200, le=1_000_000)
    earned: float | None = Field(None, gt=0, le=1)  # of the youngest origin; None: the share of its time that is over
    engine: EngineChoice = "auto"
    sampler: SamplerOptions = SamplerOptions()
    priors: Priors = Priors()
    line_priors: dict[str, dict[str, Any]] = {}
    options: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        for name in self.options:
            self.resolve(name)
        for line in self.line_priors:
            self.priors_of(line)
        self.wanted()
        return self

    def priors_of(self, line: str) -> Priors:
        return parse(Priors, dict(self.priors) | self.line_priors.get(line, {}), f"fit.line_priors.{line}")

    def resolve(self, name: str, line: str = "") -> tuple[Model, Options]:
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
        shared = {key: value for key, value in self.priors_of(line) if key in model.options.model_fields}
        return model, parse(model.options, shared | given, f"fit.options.{name}")

    def wanted(self) -> list[ModelKey]:
        """Each model and loss in `models`. An entry is `name`, for the model's usual losses, or `name:loss`."""
        keys = []
        for entry in map(ModelKey.parse, self.models):
            usual = self.resolve(entry.model)[0].losses
            keys += [entry] if entry.loss else [ModelKey(entry.model, loss) for loss in usual]
        return list(dict.fromkeys(keys))

    def usual_loss(self, name: str, triangle: Triangle) -> str:
        """The loss that a model is fitted to where none is named: its usual one, or else the one on file."""
        usual = self.resolve(name)[0].losses
        on_file = [loss for loss in (*usual, *LOSSES) if loss in triangle.values]
        return (on_file or usual)[0]
