"""`runoff fit` and `runoff margin` share these flags, which say how to fit a model, and the fit that they ask for."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError
from runoff_cli.arguments import (
    DEFAULT_DRAWS,
    DEFAULT_ENGINE,
    DEFAULT_SEED,
    NO_TAIL,
    Draws,
    Earned,
    Engine,
    FlatExposure,
    Seed,
    Tail,
)
from runoff_cli.file_options import FileOptions

if TYPE_CHECKING:
    from runoff.fitting.settings import FitSettings
    from runoff.result import Result

TailSd = Annotated[float, typer.Option(help="The tail factor's standard deviation; a fitted tail has its own.")]
TailFrom = Annotated[int | None, typer.Option(metavar="MONTHS", help="The age of the first link that a curve fits.")]
TailTo = Annotated[int | None, typer.Option(metavar="MONTHS", help="The age of the last link that a curve fits.")]
TailYears = Annotated[float | None, typer.Option(help="How long the tail runs past the last age; at most 100.")]
Floor = Annotated[float | None, typer.Option(help="Raise cumulative losses to this; the monograph uses 1.")]
SetPairs = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A prior or an option of the model, such as gamma_sd=0.02."),
]


@dataclass(frozen=True)
class FitFlags:
    """What the command line says of a fit, not yet checked. Each field is a flag, and its type has the flag's help."""

    seed: Seed = DEFAULT_SEED
    draws: Draws = DEFAULT_DRAWS
    engine: Engine = DEFAULT_ENGINE
    tail: Tail = NO_TAIL
    tail_sd: TailSd = 0.0
    tail_from: TailFrom = None
    tail_to: TailTo = None
    tail_years: TailYears = None
    earned: Earned = None
    floor: Floor = None
    flat_exposure: FlatExposure = False
    pairs: SetPairs = None

    def tail_settings(self) -> dict[str, Any]:
        """The tail's flags, under the names that params.yaml gives them."""
        return {
            "factor": self.tail,
            "sd": self.tail_sd,
            "from_age": self.tail_from,
            "to_age": self.tail_to,
            "years": self.tail_years,
        }

    def fit_settings(self, model: str) -> "FitSettings":
        """The checked settings for fitting the model of this name.

        `--set` names an option of the model if it has one of that name, and otherwise a setting under `fit`.
        """
        from runoff.core.settings_base import parse
        from runoff.core.yaml_text import assign, parse_set_arguments, plain
        from runoff.fitting.settings import FitSettings

        if ":" in model:
            raise InputError("--model takes a name alone; choose the loss with --loss")
        assignments = parse_set_arguments(self.pairs or [])
        kind = str(assignments.get("kind", model))  # `--set kind=...` makes `model` a name for a variant of that one
        general_names = set(FitSettings.model_fields) - _option_names(kind)
        settings = {
            "models": [model],
            "draws": self.draws,
            "engine": self.engine,
            "earned": self.earned,
            "options": {model: {}},
        }
        assign(settings, "priors.exposure", "flat" if self.flat_exposure else "premium")
        for typed_key, value in assignments.items():
            key = typed_key.removeprefix("fit.")
            is_general = key.partition(".")[0] in general_names
            assign(settings, key if is_general else f"options.{model}.{key}", value)
        if plain(settings["models"]) != [model]:
            raise InputError(f"{model} has no option models; choose the model with --model")
        return parse(FitSettings, plain(settings), "fit")


def read_and_fit(
    files: list[Path], reading: FileOptions, model: str, loss: str | None, settings: "FitSettings", flags: FitFlags
) -> tuple["Result", list[str]]:
    """Read one triangle and fit one model to it, telling the user what was read and any warnings.

    Args:
        files: They must hold just one triangle, once `reading` has chosen among their lines.
        reading: How to read them.
        model: The model's name.
        loss: paid or incurred; None for the model's usual one.
        settings: From `flags.fit_settings`.
        flags: These give the seed, the tail and the floor.

    Returns:
        The fit, and the reader's notes on the files.
    """
    from runoff.api import fit_with
    from runoff.core.settings_base import parse
    from runoff.core.triangle import LOSSES
    from runoff.methods.tails.options import TailOptions
    from tasks.execution.progress import say_reading

    if loss not in (None, *LOSSES):
        raise InputError(f"--loss is paid or incurred, not {loss!r}")
    tail = parse(TailOptions, flags.tail_settings(), "tail")
    default_measure = loss
    if default_measure is None:
        registered_model = settings.resolve(model)[0]
        default_measure = registered_model.losses[0]
    data = reading.read(files, default_measure)
    triangle = data.only()
    say_reading(data.descriptions, data.notes)
    result = fit_with(triangle, model, loss, settings, flags.seed, tail, flags.floor)
    say_reading([], result.warnings)
    return result, data.notes


def _option_names(kind: str) -> set[str]:
    """The names of the options of one registered model; none if there is no such model."""
    from runoff.models.registry import MODELS

    model = MODELS.get(kind)
    return set(model.options.model_fields) if model else set()
