"""The commands that book a file's reserve, and give its margin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError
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
    from runoff.booking.booking_result import Booking
    from runoff.intake.reader import Reading
    from runoff.result import Result

app = typer.Typer()
Selections = Annotated[Path | None, typer.Option(metavar="FILE", help="Your judgements; see docs/booking.md.")]


@app.command()
@reads_files
def book(
    context: typer.Context,
    files: Files,
    selections: Selections = None,
    model: Annotated[
        list[str] | None, typer.Option(help="A model to compare with, or NAME:incurred; the first is the headline.")
    ] = None,
    factors: Annotated[bool, typer.Option("--factors", help="Also show link ratios and diagnostics.")] = False,
    seed: Seed = 1,
    draws: Draws = 10_000,
    engine: Engine = "auto",
    tail: Tail = "1.0",
    earned: Earned = None,
    flat_exposure: FlatExposure = False,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Apply your selections: every method's ultimate, the booked one, IBNR, and its range."""
    from runoff_cli.booking_output import bookings_json, show_bookings
    from runoff_cli.file_output import print_json

    settings = fit_settings("recommended", draws, engine, earned, flat_exposure, None)
    bookings, notes = _booked(context, reading.read(files), selections, model or [], settings, seed, {"factor": tail})
    if as_json:
        values = bookings_json(bookings)
        print_json(values | {"warnings": [*notes, *values["warnings"]]})
    else:
        show_bookings(bookings, factors)


@app.command()
@reads_files
def margin(
    context: typer.Context,
    files: Files,
    model: ModelName = "recommended",
    selections: Selections = None,
    preset: Annotated[
        str | None, typer.Option(help="solvency2-2016 or solvency2-2027; other flags override it.")
    ] = None,
    method: Annotated[str, typer.Option(help="exact or monograph, where the model has both.")] = "exact",
    horizon: Annotated[str, typer.Option(help="ultimate or one-year.")] = "ultimate",
    risk_measure: Annotated[str, typer.Option(help="tvar or var.")] = "tvar",
    level: Annotated[float, typer.Option(help="The level of the risk measure.")] = 0.97,
    risk_free_rate: Annotated[float, typer.Option(help="A flat annual rate.")] = 0.04,
    yield_curve: Annotated[str | None, typer.Option(metavar="FILE", help="maturity,rate or EIOPA's layout.")] = None,
    currency: Annotated[str | None, typer.Option(help="The curve's column, such as EUR.")] = None,
    curve_date: Annotated[
        str | None, typer.Option(metavar="DATE", help="Take the curve at this date, whatever its file says.")
    ] = None,
    cost_of_capital: Annotated[float, typer.Option(help="The risky rate less the risk-free rate.")] = 0.06,
    formula: Annotated[str, typer.Option(help="monograph, article37 or solvency2.")] = "monograph",
    taper: Annotated[float | None, typer.Option(help="What capital counts for, for each year ahead.")] = None,
    taper_floor: Annotated[float | None, typer.Option(help="The least that it counts for; 0.5 by default.")] = None,
    discounted_capital: Annotated[
        bool | None, typer.Option("--discounted-capital/--undiscounted-capital", help="What capital covers.")
    ] = None,
    risk_adjustment: Annotated[float | None, typer.Option(metavar="LEVEL", help="For IFRS 17, such as 0.75.")] = None,
    risk_adjustment_measure: Annotated[str, typer.Option(help="var, a percentile, or tvar.")] = "var",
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
    """The best estimate and risk margin of one triangle, under a model or as booked."""
    from runoff.capital.options import MarginOptions
    from runoff.core.settings_base import parse
    from runoff_cli.file_output import print_json
    from runoff_cli.margin_output import margin_json, show_margin
    from tasks.execution.progress import say_reading

    given: dict[str, Any] = {
        "method": method,
        "horizon": horizon,
        "measure": risk_measure,
        "level": level,
        "formula": formula,
    }
    given |= {"risk_free_rate": risk_free_rate, "yield_curve": yield_curve, "cost_of_capital": cost_of_capital}
    given |= {"preset": preset, "currency": currency, "taper": taper, "taper_floor": taper_floor}
    given |= {"curve_date": curve_date}
    given |= {"risk_adjustment": risk_adjustment, "risk_adjustment_measure": risk_adjustment_measure}
    given |= {"discounted_capital": discounted_capital, "scenarios": scenarios, "repeats": repeats}
    typed = {name: given[name] for name in given if _typed(context, "risk_measure" if name == "measure" else name)}
    options = parse(MarginOptions, typed)  # a preset gives way only to flags that were typed
    options.basis()  # a bad curve is refused before the fit
    settings = fit_settings(model, draws, engine, earned, flat_exposure, pairs)
    asked = {"factor": tail, "sd": tail_sd, "from_age": tail_from, "to_age": tail_to, "years": tail_years}
    result: Result | Booking
    if selections is None:
        result, notes = fitted(files, reading, model, "paid", settings, seed, asked, floor)
    elif floor is not None:
        raise InputError("--floor changes the data, so it cannot go with --selections")
    else:
        (read := reading.read(files)).only()
        (result,), notes = _booked(context, read, selections, [model], settings, seed, asked)
    figures = result.margin(**dict(options))
    say_reading([], figures.warnings)
    if as_json:
        print_json(margin_json(result, figures, options) | {"warnings": [*notes, *result.warnings, *figures.warnings]})
    else:
        show_margin(result, figures, options)


def _typed(context: typer.Context, *names: str) -> bool:
    return any((source := context.get_parameter_source(name)) and source.name != "DEFAULT" for name in names)


def _booked(
    context: typer.Context,
    read: "Reading",
    path: Path | None,
    models: list[str],
    settings: Any,
    seed: int,
    tail: dict[str, Any],
) -> tuple[list["Booking"], list[str]]:
    """A workspace's selections are booked on its settings, as its runs are, apart from the flags that are typed."""
    from runoff.api import book_with
    from runoff.booking.selections_file import read_selections
    from runoff.core.settings_base import parse
    from runoff.methods.tails.options import TailOptions, TailSettings
    from tasks.execution.progress import say, say_reading
    from tasks.workspace.folder import Workspace, is_workspace

    selections, asked = read_selections(path), parse(TailOptions, tail, "tail")
    selections.require_lines({line for triangle in read.triangles for line in (triangle.line, *triangle.beside)})
    say_reading(read.descriptions, read.notes)
    tails, root = TailSettings(paid=asked, incurred=asked), Path()
    if path and is_workspace(path.parent) and (own := Workspace.at(path.parent).settings).pull.source == "files":
        say("settings", f"from {path.parent / 'params.yaml'}, unless a flag says otherwise")
        flags = {
            "draws": ["draws"],
            "engine": ["engine"],
            "earned": ["earned"],
            "priors": ["flat_exposure", "pairs"],
            "options": ["pairs"],
        }
        settings = own.fit.model_copy(
            update={key: getattr(settings, key) for key, names in flags.items() if _typed(context, *names)}
        )
        seed, root = seed if _typed(context, "seed") else own.seed, path.parent
        tails = tails if _typed(context, "tail", "tail_sd", "tail_from", "tail_to", "tail_years") else own.tail
        models = [own.report.model] if own.report.model and not _typed(context, "model") else models
    bookings = [
        book_with(each, selections, models, settings, seed, tails.both(each.line), root) for each in read.triangles
    ]
    say_reading([], [f"{each.triangle.name}: {text}" for each in bookings for text in each.warnings], most=None)
    return bookings, read.notes
