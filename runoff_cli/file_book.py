"""The book of a file and its selections is made here, for `runoff book` and `runoff margin`.

If the selections lie in a workspace, its params.yaml gives the settings, and only a flag that is typed overrules one.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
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
from runoff.intake.reader import Intake
from runoff.methods.tails.options import TailOptions, TailSettings
from tasks.execution.bookings import book_settings
from tasks.execution.earlier import EarlierValuations
from tasks.execution.progress import say, say_reading
from tasks.workspace import settings as params
from tasks.workspace.folder import Workspace, is_workspace

# The flags that overrule each of a workspace's settings under `fit`, and those that overrule its tails.
FLAGS_OF_FIT_SETTING = {
    "draws": {"draws"},
    "engine": {"engine"},
    "earned": {"earned"},
    "priors": {"flat_exposure", "pairs"},
    "options": {"pairs"},
}
TAIL_FLAGS = {"tail", "tail_sd", "tail_from", "tail_to", "tail_years"}


@dataclass(frozen=True)
class BookFlags:
    """What the command line says of a book.

    Attributes:
        selections: The file of selections, if there is one.
        models: The models to compare with, as they were typed. The first is the headline.
        fit: How the models are fitted.
        seed: The seed of their draws.
        tail: The settings of one tail for both paid and incurred, not yet checked.
        typed: The names of the flags that the user gave; the rest stand at their defaults.
    """

    selections: Path | None
    models: Sequence[str]
    fit: FitSettings
    seed: int
    tail: Mapping[str, Any]
    typed: Collection[str]


def file_bookings(reading: Intake, flags: BookFlags, compare: bool = True) -> list[Booking]:
    """Book every triangle that was read, and tell the user what was read and any warnings.

    A workspace's selections are booked as its runs book them, apart from the flags that are typed. Without `compare`,
    only the models that the booked figures rest on are fitted.
    """
    book = _make_book(reading, flags)
    if not compare:
        settings = replace(book.settings, compared=())
        book = replace(book, settings=settings)
    bookings = bookings_of(book)
    warnings = [f"{booking.triangle.name}: {text}" for booking in bookings for text in booking.warnings]
    say_reading([], warnings, most=None)
    return bookings


def margin_options(typed: Mapping[str, Any], selections: Path | None) -> MarginOptions:
    """The `typed` settings of a margin, over those of any workspace that the file `selections` lies in."""
    workspace = _workspace_of(selections)
    if workspace is None:
        return parse(MarginOptions, typed)
    changes = dict(typed)
    workspace_curve = workspace.settings.margin.yield_curve
    if "yield_curve" in typed or "risk_free_rate" in typed:  # other rates replace all that describes the workspace's
        changes = {"yield_curve": None, "currency": None, "curve_date": None} | changes
    elif workspace_curve:
        changes["yield_curve"] = str(workspace.root / workspace_curve)  # the command may be run from another folder
    overrides = {f"margin.{name}": value for name, value in changes.items()}
    settings, _ = params.load(workspace.root / "params.yaml", overrides)
    return settings.margin.variants()[0]


def _make_book(reading: Intake, flags: BookFlags) -> Book:
    """Check the selections and the tail, say what was read, and put the book together. Nothing is fitted yet."""
    reading.require_addable()
    selections = read_selections(flags.selections)
    tail = parse(TailOptions, flags.tail, "tail")
    lines_on_file = {line for triangle in reading.to_book for line in (triangle.line, *triangle.beside)}
    selections.require_lines(lines_on_file)
    say_reading(reading.descriptions, reading.notes)
    tails = TailSettings(paid=tail, incurred=tail)
    workspace = _workspace_of(flags.selections)
    if workspace is None:
        settings = file_book_settings(flags.models, flags.fit, flags.seed, tails)
        return Book(reading.to_book, selections, settings, FreshFits())
    say("settings", f"from {workspace.root / 'params.yaml'}, unless a flag says otherwise")
    settings = _workspace_settings(workspace, flags, tails)
    return Book(reading.to_book, selections, settings, FreshFits(), EarlierValuations(workspace.root))


def _workspace_of(selections: Path | None) -> Workspace | None:
    """The workspace of the user's own triangles that a file of selections lies in, if it lies in one."""
    if selections is None or not is_workspace(selections.parent):
        return None
    workspace = Workspace.at(selections.parent)
    return workspace if workspace.settings.pull.source == "files" else None


def _workspace_settings(workspace: Workspace, flags: BookFlags, flag_tails: TailSettings) -> BookSettings:
    """The workspace's settings, with those that typed flags overrule. `flag_tails` is `flags.tail`, checked.

    Unless models are named, only the quick ones are fitted for comparison, but the headline is the workspace's.
    """
    typed = set(flags.typed)
    overruled = {
        setting: getattr(flags.fit, setting) for setting, names in FLAGS_OF_FIT_SETTING.items() if names & typed
    }
    fit = workspace.settings.fit.model_copy(update=overruled)
    seed = flags.seed if "seed" in typed else workspace.settings.seed
    tails = flag_tails if TAIL_FLAGS & typed else workspace.settings.tail
    settings = file_book_settings(flags.models, fit, seed, tails)
    settings = replace(settings, root=workspace.root)
    if flags.models:
        return settings
    headlines = book_settings(workspace, settings.engine).headlines
    return replace(settings, headlines=headlines)
