"""The commands that book a file's reserve, and give its margin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from runoff.result import Result

app = typer.Typer()
Selections = Annotated[Path | None, typer.Option(metavar="FILE", help="Your judgements; see docs/booking.md.")]
MARGIN_FLAGS = {  # each flag's setting under `margin`
    "risk_measure": "measure",
    **{name: name for name in ("preset", "method", "horizon", "level", "scenarios", "repeats")},
    **{name: name for name in ("risk_free_rate", "yield_curve", "currency", "curve_date")},
    **{name: name for name in ("cost_of_capital", "formula", "taper", "taper_floor", "discounted_capital")},
    **{name: name for name in ("risk_adjustment", "risk_adjustment_measure")},
}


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
    from runoff_cli.file_book import BookFlags, file_bookings
    from runoff_cli.file_output import print_json

    settings = fit_settings("recommended", draws, engine, earned, flat_exposure, None)
    read = reading.read(files)
    flags = BookFlags(selections, model or [], settings, seed, {"factor": tail}, _typed_flags(context))
    bookings = file_bookings(read, flags)
    if as_json:
        values = bookings_json(bookings)
        print_json(values | {"warnings": [*read.notes, *values["warnings"]]})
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
    from runoff_cli.file_book import BookFlags, file_bookings, margin_options
    from runoff_cli.file_output import print_json
    from runoff_cli.margin_output import margin_json, show_margin
    from tasks.execution.progress import say_reading

    typed = _typed_flags(context)
    given = {setting: context.params[flag] for flag, setting in MARGIN_FLAGS.items() if flag in typed}
    options = margin_options(given, selections)  # a preset gives way only to flags that were typed
    options.basis()  # a bad curve is refused before the fit
    settings = fit_settings(model, draws, engine, earned, flat_exposure, pairs)
    asked = {"factor": tail, "sd": tail_sd, "from_age": tail_from, "to_age": tail_to, "years": tail_years}
    result: Result | Booking
    if selections is None:
        result, notes = fitted(files, reading, model, "paid", settings, seed, asked, floor)
    elif floor is not None:
        raise InputError("--floor changes the data, so it cannot go with --selections")
    else:
        read = reading.read(files)
        read.only()
        flags = BookFlags(selections, [model] if "model" in typed else [], settings, seed, asked, typed)
        (result,) = file_bookings(read, flags, compare=False)
        notes = read.notes
    figures = result.margin(**dict(options))
    say_reading([], figures.warnings)
    if as_json:
        print_json(margin_json(result, figures, options) | {"warnings": [*notes, *result.warnings, *figures.warnings]})
    else:
        show_margin(result, figures, options)


def _typed_flags(context: typer.Context) -> set[str]:
    """The parameters that the user gave, as against those that stand at their defaults."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}
