"""These commands list the models, and check, fit or back-test the triangles of a file. They need no workspace."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runoff.errors import InputError
from runoff_cli.arguments import (
    DEFAULT_ENGINE,
    DEFAULT_MODEL,
    DEFAULT_SEED,
    Draws,
    Engine,
    Files,
    FlatExposure,
    Json,
    ModelName,
    Seed,
)
from runoff_cli.file_options import FileOptions, reads_files
from runoff_cli.fit_flags import FitFlags, read_and_fit
from runoff_cli.flag_groups import flag_group

if TYPE_CHECKING:
    from runoff.intake.reader import Intake

BACKTEST_DRAWS = 2000  # fewer than for one fit, as every model is fitted again at every cut

app = typer.Typer()


@app.command()
def models() -> None:
    """List every model, with what it needs and its back-test record."""
    from runoff_cli.file_output import show_models

    show_models()


@app.command()
@reads_files
def check(
    files: Files,
    save_reading: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Write how the file is read here, even if it is refused.")
    ] = None,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Show the triangles of a file as Runoff understands them, and anything that it doubts."""
    from runoff.intake.describe import as_dict
    from runoff.intake.reader import require_premium_positive
    from runoff_cli.file_output import show_triangles
    from runoff_cli.terminal import print_json

    data = _read_and_save(files, reading, save_reading) if save_reading else reading.read(files)
    if not as_json:
        show_triangles(data)  # before the premium is checked, so that the user sees what is refused
    for triangle in data.triangles:
        require_premium_positive(triangle)
    if as_json:
        triangles = [as_dict(triangle) for triangle in data.triangles]
        print_json(
            {"triangles": triangles, "reconciliation": list(map(asdict, data.reconciliation)), "warnings": data.notes}
        )


@app.command()
@reads_files
@flag_group("fit_flags", FitFlags)
def fit(
    files: Files,
    *,
    model: ModelName = DEFAULT_MODEL,
    loss: Annotated[str | None, typer.Option(help="paid or incurred; the model's usual one by default.")] = None,
    fit_flags: FitFlags,
    report: Annotated[Path | None, typer.Option(help="Write a report here (.html), and a workbook beside it.")] = None,
    as_json: Json = False,
    reading: FileOptions,
) -> None:
    """Fit one model to one triangle."""
    from runoff_cli.file_output import show_fit
    from runoff_cli.terminal import print_json

    settings = fit_flags.fit_settings(model)
    if report:
        from runoff.report.standalone import report_paths

        report_paths(report)  # a bad path is refused before the fit
    result, notes = read_and_fit(files, reading, model, loss, settings, fit_flags)
    if report:
        result.write_report(report, _provenance(files, reading, fit_flags.floor), notes)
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
    seed: Seed = DEFAULT_SEED,
    draws: Draws = BACKTEST_DRAWS,
    engine: Engine = DEFAULT_ENGINE,
    flat_exposure: FlatExposure = False,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Show which models would have worked on these triangles: cut diagonals off, refit, and score what followed."""
    from runoff import api
    from runoff_cli.backtest_output import show_backtest
    from runoff_cli.terminal import print_json
    from tasks.execution.progress import say_reading

    data = reading.read(files)
    say_reading(data.descriptions, data.notes)
    priors = {"exposure": "flat" if flat_exposure else "premium"}
    result = api.backtest(data.triangles, model, cuts=cuts, draws=draws, seed=seed, engine=engine, priors=priors)
    if as_json:
        print_json(result.to_dict() | {"warnings": data.notes})
    else:
        show_backtest(result.forecasts)


def _read_and_save(files: list[Path], reading: FileOptions, path: Path) -> "Intake":
    """Read the files and save their reading. That of a refused file is saved as far as it had got, to be corrected."""
    from runoff.intake.reading.file import save_reading
    from runoff.intake.reading.questions import Question
    from tasks.execution.progress import say

    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--save-reading writes YAML, so name a file such as reading.yaml, not {path.name}")
    try:
        data = reading.read(files, is_saving=True)
    except Question as question:
        if question.reading and not path.exists():  # a reading that stands is never lost to one that fails
            save_reading(question.reading, path)
            say("saved", f"{path}, to be corrected")
        raise
    save_reading(data.reading_to_save(), path)
    say("saved", str(path))
    return data


def _provenance(files: list[Path], reading: FileOptions, floor: float | None) -> dict[str, str]:
    """What a report records of its data: each input's checksum, the reading flags, and any floor under the losses."""
    from runoff.core.files import checksum

    inputs = [path for path in (*files, reading.premium, reading.saved) if path]
    checksums = {f"SHA-256 of {path.name}": checksum(path) for path in inputs}
    return checksums | {"read with": str(reading.given), "floor": str(floor)}
