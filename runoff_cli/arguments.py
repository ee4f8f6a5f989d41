"""The arguments that the file commands share, and the fit that they describe."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError
from runoff_cli.file_options import FileOptions

if TYPE_CHECKING:
    from runoff.result import Result

Files = Annotated[list[Path], typer.Argument(metavar="FILE", help="CSV, TSV, Parquet or a workbook.")]
ModelName = Annotated[str, typer.Option(help="A model; see `runoff models`.")]
Seed = Annotated[int, typer.Option(min=0)]
Draws = Annotated[int, typer.Option(help="Predictive draws.")]
Engine = Annotated[str, typer.Option(help="auto, cmdstan or stanli.")]
Tail = Annotated[
    str,
    typer.Option(help="Development past the last age: a factor, auto, exponential, inverse_power, weibull or bondy."),
]
TailSd = Annotated[float, typer.Option(help="The tail factor's standard deviation; a fitted tail has its own.")]
TailFrom = Annotated[int | None, typer.Option(metavar="MONTHS", help="The age of the first link that a curve fits.")]
TailTo = Annotated[int | None, typer.Option(metavar="MONTHS", help="The age of the last link that a curve fits.")]
TailYears = Annotated[float | None, typer.Option(help="How long the tail runs past the last age; at most 100.")]
Earned = Annotated[float | None, typer.Option(help="The earned share of the youngest origin; by time if not given.")]
Floor = Annotated[float | None, typer.Option(help="Raise cumulative losses to this; the monograph uses 1.")]
Pairs = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A prior or an option of the model, such as gamma_sd=0.02."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def fit_settings(
    model: str, draws: int, engine: str, earned: float | None, flat_exposure: bool, pairs: list[str] | None
) -> Any:
    """`--set` names an option of the model if it has one of that name, and otherwise a setting under `fit`."""
    from runoff.core.settings_base import parse
    from runoff.core.yaml_text import assign, pairs_of, plain
    from runoff.fitting.settings import FitSettings
    from runoff.models.registry import MODELS

    if ":" in model:
        raise InputError("--model takes a name alone; choose the loss with --loss")
    given = pairs_of(pairs or [])
    kind = MODELS.get(str(given.get("kind", model)))
    shared = set(FitSettings.model_fields) - set(kind.options.model_fields if kind else ())
    values = {"models": [model], "draws": draws, "engine": engine, "earned": earned, "options": {model: {}}}
    assign(values, "priors.exposure", "flat" if flat_exposure else "premium")
    for key, value in given.items():
        key = key.removeprefix("fit.")
        assign(values, key if key.partition(".")[0] in shared else f"options.{model}.{key}", value)
    if plain(values["models"]) != [model]:
        raise InputError(f"{model} has no option models; choose the model with --model")
    return parse(FitSettings, plain(values), "fit")


def fitted(
    files: list[Path],
    reading: FileOptions,
    model: str,
    loss: str | None,
    settings: Any,
    seed: int,
    tail: dict[str, Any],
    floor: float | None,
) -> tuple["Result", list[str]]:
    from runoff.api import fit_with
    from runoff.core.settings_base import parse
    from runoff.core.triangle import LOSSES
    from runoff.methods.tails.options import TailOptions
    from tasks.execution.progress import say_reading

    if loss not in (None, *LOSSES):
        raise InputError(f"--loss is paid or incurred, not {loss!r}")
    factor = parse(TailOptions, tail, "tail")
    read = reading.read(files, loss or settings.resolve(model)[0].losses[0])
    triangle = read.only()
    say_reading(read.descriptions, read.notes)
    result = fit_with(triangle, model, loss, settings, seed, factor, floor)
    say_reading([], result.warnings)
    return result, read.notes
