"""The book of a file and its selections, as `runoff book` and `runoff margin` make it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from runoff.api import file_book_settings
from runoff.booking.book import Book
from runoff.booking.booking_result import Booking, bookings_of
from runoff.booking.fitted_models import FreshFits
from runoff.booking.plan import BookSettings
from runoff.booking.selections_file import read_selections
from runoff.capital.options import MarginOptions
from runoff.core.settings_base import parse
from runoff.fitting.settings import FitSettings
from runoff.intake.reader import Reading
from runoff.methods.tails.options import TailOptions, TailSettings
from tasks.execution.bookings import book_settings, last_booking
from tasks.execution.progress import say, say_reading
from tasks.workspace import settings as params
from tasks.workspace.folder import Workspace, is_workspace

# The flags that overrule each of a workspace's settings under `fit`, and those that overrule its tails.
FIT_FLAGS = {
    "draws": {"draws"},
    "engine": {"engine"},
    "earned": {"earned"},
    "priors": {"flat_exposure", "pairs"},
    "options": {"pairs"},
}
TAIL_FLAGS = {"tail", "tail_sd", "tail_from", "tail_to", "tail_years"}


@dataclass(frozen=True)
class BookFlags:
    """What the command line says of a book. `typed` names the flags that the user gave; the rest are defaults."""

    selections: Path | None
    models: Sequence[str]
    fit: FitSettings
    seed: int
    tail: Mapping[str, Any]
    typed: Collection[str]


def workspace_of(selections: Path | None) -> Workspace | None:
    """The workspace of the user's own triangles that a file of selections lies in, if it lies in one."""
    if selections is None or not is_workspace(selections.parent):
        return None
    workspace = Workspace.at(selections.parent)
    return workspace if workspace.settings.pull.source == "files" else None


def file_bookings(reading: Reading, flags: BookFlags, compare: bool = True) -> list[Booking]:
    """A workspace's selections are booked as its runs book them, apart from the flags that are typed."""
    selections = read_selections(flags.selections)
    tail = parse(TailOptions, flags.tail, "tail")
    selections.require_lines({line for triangle in reading.triangles for line in (triangle.line, *triangle.beside)})
    say_reading(reading.descriptions, reading.notes)
    tails = TailSettings(paid=tail, incurred=tail)
    workspace = workspace_of(flags.selections)
    if workspace is None:
        book = Book(
            reading.triangles, selections, file_book_settings(flags.models, flags.fit, flags.seed, tails), FreshFits()
        )
    else:
        say("settings", f"from {workspace.root / 'params.yaml'}, unless a flag says otherwise")
        settings = _workspace_settings(workspace, flags, tails)
        book = Book(reading.triangles, selections, settings, FreshFits(), partial(last_booking, workspace.root))
    if not compare:
        book = replace(book, settings=replace(book.settings, compared=()))
    bookings = bookings_of(book)
    say_reading([], [f"{each.triangle.name}: {text}" for each in bookings for text in each.warnings], most=None)
    return bookings


def margin_options(typed: Mapping[str, Any], selections: Path | None) -> MarginOptions:
    """The `typed` settings of a margin, over those of the workspace that the selections lie in."""
    workspace = workspace_of(selections)
    if workspace is None:
        return parse(MarginOptions, typed)
    changes = dict(typed)
    if "yield_curve" in typed or "risk_free_rate" in typed:  # other rates replace all that describes the workspace's
        changes = {"yield_curve": None, "currency": None, "curve_date": None} | changes
    elif workspace.settings.margin.yield_curve:
        changes["yield_curve"] = str(workspace.root / workspace.settings.margin.yield_curve)
    settings, _ = params.load(workspace.root / "params.yaml", {f"margin.{name}": v for name, v in changes.items()})
    return settings.margin.variants()[0]


def _workspace_settings(workspace: Workspace, flags: BookFlags, tails: TailSettings) -> BookSettings:
    """Only the quick models are fitted for comparison, but the headline is the workspace's."""
    typed = set(flags.typed)
    overruled = {name: getattr(flags.fit, name) for name, names in FIT_FLAGS.items() if names & typed}
    settings = file_book_settings(
        flags.models,
        workspace.settings.fit.model_copy(update=overruled),
        flags.seed if "seed" in typed else workspace.settings.seed,
        tails if TAIL_FLAGS & typed else workspace.settings.tail,
    )
    if flags.models:
        return replace(settings, root=workspace.root)
    return replace(settings, root=workspace.root, headlines=book_settings(workspace, settings.engine).headlines)
