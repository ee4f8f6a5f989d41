"""This module defines the `fit` section of params.yaml: which models to fit, with which priors and options."""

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

MONOGRAPH_MODELS = ("mack", "odp", "crc", "scc", "csr", "cay", "ipi")  # those of Meyers (2019)
FIRST_STUDY_MODELS = (*MONOGRAPH_MODELS, "recommended")  # what a workspace fits until it is told otherwise
MODEL_NAME = re.compile(r"[a-z][a-z0-9_]{0,39}")


class ModelKey(NamedTuple):
    """This names a model and the loss that it is fitted to. Files and settings write it as `model:loss`."""

    model: str
    loss: str

    def __str__(self) -> str:
        return f"{self.model}:{self.loss}"

    @classmethod
    def parse(cls, entry: str) -> "ModelKey":
        """Read `model:loss`, or a bare name, whose loss is then empty."""
        model, _, loss = entry.partition(":")
        if loss and loss not in LOSSES:
            raise InputError(f"unknown loss {loss!r} in {entry!r}; choose from {', '.join(LOSSES)}")
        return cls(model, loss)


class FitSettings(Options):
    """These settings say which models are fitted, and how.

    Attributes:
        models: Each entry is `name`, for the model's usual losses, or `name:loss`.
        draws: The number of predictive draws of each fit.
        earned: The earned share of the youngest origin. None takes the share of its time that is over.
        engine: The Stan engine.
        sampler: The sampler's effort and checks.
        priors: Those shared by every model that has an option of the same name.
        line_priors: Changes to `priors`, by line.
        options: Each model's options, by its name. An entry with a `kind` defines a new name for that kind of model.
    """

    models: tuple[str, ...] = Field(FIRST_STUDY_MODELS, min_length=1)
    draws: int = Field(10_000, ge=200, le=1_000_000)
    earned: float | None = Field(None, gt=0, le=1)
    engine: EngineChoice = "auto"
    sampler: SamplerOptions = SamplerOptions()
    priors: Priors = Priors()
    line_priors: dict[str, dict[str, Any]] = {}
    options: dict[str, dict[str, Any]] = {}

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        """Resolve every name now, so that a wrong one is refused before anything is fitted."""
        for name in self.options:
            self.resolve(name)
        for line in self.line_priors:
            self.priors_of(line)
        self.wanted()
        return self

    def priors_of(self, line: str) -> Priors:
        """The shared priors, with any changes for this line."""
        values = dict(self.priors) | self.line_priors.get(line, {})
        return parse(Priors, values, f"fit.line_priors.{line}")

    def resolve(self, name: str, line: str = "") -> tuple[Model, Options]:
        """Look up a model by its built-in or user-defined name.

        Returns:
            The model, and its options: those given under its name, and for the rest the priors of `line`.
        """
        given = dict(self.options.get(name, {}))
        kind = given.pop("kind", name)
        if not isinstance(kind, str) or kind not in MODELS:
            raise InputError(f"unknown model {kind!r}; choose from {', '.join(MODELS)}")
        if not MODEL_NAME.fullmatch(name):
            raise InputError(f"the model name {name!r} must be lower-case letters, digits and underscores")
        if kind != name and name in MODELS:
            raise InputError(f"{name} is a built-in model: give the new {kind} model a name of its own")
        model = MODELS[kind]
        priors = {key: value for key, value in self.priors_of(line) if key in model.options.model_fields}
        return model, parse(model.options, priors | given, f"fit.options.{name}")

    def wanted(self) -> list[ModelKey]:
        """List each model and loss that `models` asks for, once and in order."""
        keys = []
        for entry in map(ModelKey.parse, self.models):
            model, _ = self.resolve(entry.model)
            losses = (entry.loss,) if entry.loss else model.losses
            keys += [ModelKey(entry.model, loss) for loss in losses]
        return list(dict.fromkeys(keys))

    def usual_loss(self, name: str, triangle: Triangle) -> str:
        """The loss that a model is fitted to where none is named: its usual one, or else the one on file."""
        model, _ = self.resolve(name)
        for loss in (*model.losses, *LOSSES):
            if loss in triangle.values:
                return loss
        return model.losses[0]
