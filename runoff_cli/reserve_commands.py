"""These commands book a file's reserve, and give its margin."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runoff.errors import InputError
from runoff_cli.arguments import (
    DEFAULT_DRAWS,
    DEFAULT_ENGINE,
    DEFAULT_MODEL,
    DEFAULT_SEED,
    NO_TAIL,
    Draws,
    Earned,
    Engine,
    Files,
    FlatExposure,
    Json,
    ModelName,
    Seed,
    Tail,
)
from runoff_cli.file_options import FileOptions, reads_files
from runoff_cli.fit_flags import FitFlags, read_and_fit
from runoff_cli.flag_groups import flag_group, typed_flags
from runoff_cli.margin_flags import MarginFlags

if TYPE_CHECKING:
    from runoff.booking.booking_result import Booking
    from runoff.result import Result

app = typer.Typer()
SelectionsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Your judgements; see docs/booking.md.")]


@app.command()
@reads_files
def book(
    context: typer.Context,
    files: Files,
    selections: SelectionsFile = None,
    model: Annotated[
        list[str] | None, typer.Option(help="A model to compare with, or NAME:incurred; the first is the headline.")
    ] = None,
    factors: Annotated[bool, typer.Option("--factors", help="Also show link ratios and diagnostics.")] = False,
    seed: Seed = DEFAULT_SEED,
    draws: Draws = DEFAULT_DRAWS,
    engine: Engine = DEFAULT_ENGINE,
    tail: Tail = NO_TAIL,
    earned: Earned = None,
    flat_exposure: FlatExposure = False,
    as_json: Json = False,
    *,
    reading: FileOptions,
) -> None:
    """Apply your selections: every method's ultimate, the booked one, IBNR, and its range."""
    from runoff_cli.booking_output import bookings_json, show_bookings
    from runoff_cli.file_book import BookFlags, file_bookings
    from runoff_cli.terminal import print_json

    fit_flags = FitFlags(draws=draws, engine=engine, earned=earned, flat_exposure=flat_exposure)
    book_flags = BookFlags(
        selections=selections,
        models=model or [],
        fit=fit_flags.fit_settings(DEFAULT_MODEL),
        seed=seed,
        tail={"factor": tail},
        typed=typed_flags(context),
    )
    data = reading.read(files, selections=selections)
    bookings = file_bookings(data, book_flags)
    if as_json:
        output = bookings_json(bookings)
        print_json(output | {"warnings": [*data.notes, *output["warnings"]]})
    else:
        show_bookings(bookings, factors)


@app.command()
@reads_files
@flag_group("fit_flags", FitFlags)
@flag_group("margin_flags", MarginFlags)
def margin(
    context: typer.Context,
    files: Files,
    *,
    model: ModelName = DEFAULT_MODEL,
    selections: SelectionsFile = None,
    margin_flags: MarginFlags,
    fit_flags: FitFlags,
    as_json: Json = False,
    reading: FileOptions,
) -> None:
    """The best estimate and risk margin of one triangle, under a model or as booked."""
    from runoff_cli.file_book import BookFlags, file_bookings, margin_options
    from runoff_cli.margin_output import margin_json, show_margin
    from runoff_cli.terminal import print_json
    from tasks.execution.progress import say_reading

    typed = typed_flags(context)
    options = margin_options(margin_flags.typed_settings(typed), selections)
    options.basis()  # a bad curve is refused before the fit
    settings = fit_flags.fit_settings(model)

    reserve: Result | Booking
    if selections is None:
        reserve, notes = read_and_fit(files, reading, model, "paid", settings, fit_flags)
    elif fit_flags.floor is not None:
        raise InputError("--floor changes the data, so it cannot go with --selections")
    else:
        data = reading.read(files, selections=selections)
        data.only()  # files of several triangles are refused
        models = [model] if "model" in typed else []
        book_flags = BookFlags(selections, models, settings, fit_flags.seed, fit_flags.tail_settings(), typed)
        (reserve,) = file_bookings(data, book_flags, compare=False)
        notes = data.notes

    risk_margin = reserve.margin(**dict(options))
    say_reading([], risk_margin.warnings)
    if as_json:
        warnings = [*notes, *reserve.warnings, *risk_margin.warnings]
        print_json(margin_json(reserve, risk_margin, options) | {"warnings": warnings})
    else:
        show_margin(reserve, risk_margin, options)
