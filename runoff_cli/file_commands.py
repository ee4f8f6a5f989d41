"""Commands that work on a file, with no workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError
from runoff_cli.file_options import FileOptions, FlatExposure, reads_files

if TYPE_CHECKING:
    from runoff.result import Result

app = typer.Typer()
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


@app.command()
def models() -> None:
    """List every model, with what it needs and its back-test record."""
    from runoff_cli.file_output import show_models

    show_models()


@app.command()
@reads_files
def check(files: Files, as_json: Json = False, *, reading: FileOptions) -> None:
    """Show the triangles of a file as Runoff understands them, and anything that it doubts."""
    from runoff.intake.describe import as_dict
    from runoff.intake.premium import require_premium_positive
    from runoff_cli.file_output import print_json, show_triangles

    read = reading.read(files)
    if not as_json:
        show_triangles(read)
    for triangle in read.triangles:
        require_premium_positive(triangle)
    if as_json:
        triangles = list(map(as_dict, read.triangles))
        print_json({"triangles": triangles, "reconciliation": list(read.reconciliation), "warnings": read.notes})


@app.command()
@reads_files
def fit(
    files: Files,
    model: ModelName = "recommended",
    loss: Annotated[str | None, typer.Option(help="paid or incurred; the model's usual one by default.")] = None,
    seed: Seed = 1,
    draws: Draws = 10_000,
    engine: Engine = "auto",
    tail: Tail = "1.0",
    tail_sd: TailSd = 0.0,
    tail_from: TailFrom = None,
    tail_to: TailTo = None,
    tail_years: TailYears = None,
    earned: Earned = None,
    floor: Floor = None,
    flat_exposure: FlatExposure = False,
    pairs: Pairs = None,
    report: Annotated[Path | None, typer.Option(help="Write a report here (.html), and a workbook beside it.")] = None,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Fit one model to one triangle."""
    from runoff_cli.file_output import print_json, show_fit

    settings = _fit_settings(model, draws, engine, earned, flat_exposure, pairs)
    asked = {"factor": tail, "sd": tail_sd, "from_age": tail_from, "to_age": tail_to, "years": tail_years}
    inputs = [*files, *filter(None, [reading.premium])]
    if report:
        from runoff.report.standalone import report_paths

        report_paths(report)
    result, notes = _fit(files, reading, model, loss, settings, seed, asked, floor)
    if report:
        from runoff.core.files import checksum

        made_from = {f"SHA-256 of {path.name}": checksum(path) for path in inputs}
        result.write_report(report, made_from | {"read with": str(reading.given), "floor": str(floor)}, notes)
    if as_json:
        print_json(result.to_dict() | {"warnings": [*notes, *result.warnings]})
    else:
        show_fit(result)


@app.command()
@reads_files
def margin(
    files: Files,
    model: ModelName = "recommended",
    method: Annotated[str, typer.Option(help="exact or monograph.")] = "exact",
    horizon: Annotated[str, typer.Option(help="ultimate or one-year.")] = "ultimate",
    risk_measure: Annotated[str, typer.Option(help="tvar or var.")] = "tvar",
    level: Annotated[float, typer.Option(help="The level of the risk measure.")] = 0.97,
    risk_free_rate: Annotated[float, typer.Option(help="A flat annual rate.")] = 0.04,
    yield_curve: Annotated[str | None, typer.Option(metavar="FILE", help="maturity,rate; replaces the rate.")] = None,
    cost_of_capital: Annotated[float, typer.Option(help="The risky rate less the risk-free rate.")] = 0.06,
    formula: Annotated[str, typer.Option(help="monograph, solvency2 or article37.")] = "monograph",
    scenarios: Annotated[int, typer.Option(help="Simulated futures.")] = 400,
    repeats: Annotated[int, typer.Option(help="M of the monograph's Algorithm 3.")] = 12,
    seed: Seed = 1,
    draws: Draws = 10_000,
    engine: Engine = "auto",
    tail: Tail = "1.0",
    tail_sd: TailSd = 0.0,
    tail_from: TailFrom = None,
    tail_to: TailTo = None,
    tail_years: TailYears = None,
    earned: Earned = None,
    floor: Floor = None,
    flat_exposure: FlatExposure = False,
    pairs: Pairs = None,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """The best estimate and risk margin of one triangle."""
    from runoff.capital.margin import MarginOptions
    from runoff.core.settings_base import parse
    from runoff_cli.file_output import margin_json, print_json, show_margin
    from tasks.execution.progress import say_reading

    given = {"method": method, "horizon": horizon, "measure": risk_measure, "level": level, "formula": formula}
    given |= {"risk_free_rate": risk_free_rate, "yield_curve": yield_curve, "cost_of_capital": cost_of_capital}
    options = parse(MarginOptions, given | {"scenarios": scenarios, "repeats": repeats})
    options.basis()  # a bad curve is refused before the fit
    settings = _fit_settings(model, draws, engine, earned, flat_exposure, pairs)
    asked = {"factor": tail, "sd": tail_sd, "from_age": tail_from, "to_age": tail_to, "years": tail_years}
    result, notes = _fit(files, reading, model, "paid", settings, seed, asked, floor)
    figures = result.margin(**dict(options))
    say_reading([], figures.warnings)
    if as_json:
        print_json(margin_json(result, figures) | {"warnings": [*notes, *result.warnings, *figures.warnings]})
    else:
        show_margin(result, figures, options)


@app.command()
@reads_files
def backtest(
    files: Files,
    model: Annotated[
        list[str] | None, typer.Option(help="A model, or NAME:incurred; repeat it for more. The usual ones by default.")
    ] = None,
    cuts: Annotated[int, typer.Option(min=1, help="How many years to go back.")] = 3,
    seed: Seed = 1,
    draws: Draws = 2000,
    engine: Engine = "auto",
    flat_exposure: FlatExposure = False,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Show which models would have worked on these triangles: cut diagonals off, refit, and score what followed."""
    from runoff import api
    from runoff_cli.file_output import print_json, show_backtest
    from tasks.execution.progress import say_reading

    read = reading.read(files)
    say_reading(read.descriptions, read.notes)
    priors = {"exposure": "flat" if flat_exposure else "premium"}
    result = api.backtest(read.triangles, model, cuts=cuts, draws=draws, seed=seed, engine=engine, priors=priors)
    if as_json:
        print_json(result.to_dict() | {"warnings": read.notes})
    else:
        show_backtest(result.forecasts)


def _fit_settings(
    model: str, draws: int, engine: str, earned: float | None, flat_exposure: bool, pairs: list[str] | None
) -> Any:
    """`--set` names an option of the model if it has one of that name, and otherwise a setting under `fit`."""
    from runoff.core.settings_base import parse
    from runoff.fitting.settings import FitSettings
    from runoff.models.registry import MODELS
    from tasks.workspace.yaml_text import assign, pairs_of, plain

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


def _fit(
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
