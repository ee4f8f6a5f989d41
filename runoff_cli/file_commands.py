"""Commands that work on a file, with no workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runoff_cli.arguments import (
    Draws,
    Earned,
    Engine,
    Files,
    Floor,
    Json,
    ModelName,
    Pairs,
    Seed,
    Tail,
    TailFrom,
    TailSd,
    TailTo,
    TailYears,
    fit_settings,
    fitted,
)
from runoff_cli.file_options import FileOptions, FlatExposure, reads_files

if TYPE_CHECKING:
    pass

app = typer.Typer()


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

    settings = fit_settings(model, draws, engine, earned, flat_exposure, pairs)
    asked = {"factor": tail, "sd": tail_sd, "from_age": tail_from, "to_age": tail_to, "years": tail_years}
    inputs = [*files, *filter(None, [reading.premium])]
    if report:
        from runoff.report.standalone import report_paths

        report_paths(report)
    result, notes = fitted(files, reading, model, loss, settings, seed, asked, floor)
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
