"""A workspace's triangles and fits, from which the page's selections are booked."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from typing import Any

from runoff.booking.book import Book
from runoff.booking.fitted_models import NotFittedError
from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.booking.selections_file import Selections
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting import compact, storage
from runoff.fitting.job import Job, pick
from runoff.fitting.settings import ModelKey
from runoff.intake import tidy
from runoff.methods.tails.options import TailOptions
from tasks.execution.bookings import book_settings, last_booking
from tasks.execution.cache import Cache
from tasks.execution.recorded_fits import failures_in, recorded_engine
from tasks.execution.retained import Retained
from tasks.workspace import source_data
from tasks.workspace.folder import FIT_INDEX, Workspace

LINES_IN_MEMORY = 2  # the one that is open, and one whose total is being worked out
TAILS_IN_MEMORY = 3  # of each fit, so that undo and redo are quick


class Desk:
    """It reads the input files themselves, so it never shows an earlier run's data. It writes nothing."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._signature = _signature(workspace)
        self.source: dict[str, Any] = {}
        if workspace.settings.pull.source == "cas":  # a page must not start a download
            table = tidy.read_table(workspace.existing("data/triangles.parquet"))
        else:
            table, self.source = source_data.pulled(workspace)
        self.triangles = workspace.triangles(source_data.selected(workspace, table)[0])
        self.line_names = source_data.line_names(workspace, table)
        index = workspace.read(FIT_INDEX) if (workspace.root / FIT_INDEX).exists() else None
        self._settings = book_settings(workspace, recorded_engine(index))
        self._fits = QuickFits(workspace)
        self._last_booking = cache(partial(last_booking, workspace.root))
        self._last_fit = cache(self._opening_of_a_fit)

    @property
    def is_current(self) -> bool:
        return _signature(self.workspace) == self._signature

    def book(self, selections: Selections) -> Book:
        return Book(self.triangles, selections, self._settings, self._fits, self._last_booking)

    def opening(self, triangle: Triangle, line: BookedLine) -> Opening | None:
        """What the line's bridge would open on."""
        return self._last_booking(triangle) or self._last_fit(triangle, line.spread)

    def _opening_of_a_fit(self, triangle: Triangle, spread: ModelKey) -> Opening | None:
        basis = self.workspace.settings.margin.basis(self.workspace.root)
        return Retained(self.workspace.root, triangle).opening_of_a_fit(spread, basis)


@dataclass
class _Remembered:
    """One forecast that the page has needed: before its tail, and with the latest few tails."""

    fitted: Forecast | InputError | None  # None until it is made, if no run has stored it
    is_stored: bool
    finished: dict[TailOptions, Forecast] = field(default_factory=dict)


class QuickFits:
    """A run's fits, where they are of these very data and settings. Others are made now, unless they need Stan."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._of_line = lru_cache(LINES_IN_MEMORY)(lambda name: dict[tuple[str, str], _Remembered]())

    def offers(self, job: Job, loss: str) -> bool:
        return self._remembered(job, loss).is_stored

    def forecast(self, job: Job, loss: str) -> Forecast:
        remembered = self._remembered(job, loss)
        if remembered.fitted is None:
            remembered.fitted = _fit_now(job, loss)
        if isinstance(remembered.fitted, InputError):
            raise type(remembered.fitted)(str(remembered.fitted))
        forecast = remembered.finished.pop(job.tail, None) or job.finish(remembered.fitted)
        latest = [*remembered.finished.items(), (job.tail, forecast)]
        remembered.finished = dict(latest[-TAILS_IN_MEMORY:])
        return forecast

    def _remembered(self, job: Job, loss: str) -> _Remembered:
        of_line = self._of_line(job.request.triangle.name)
        if (job.key, loss) not in of_line:
            stored = self._stored(job, loss)
            of_line[job.key, loss] = _Remembered(stored, isinstance(stored, Forecast))
        return of_line[job.key, loss]

    def _stored(self, job: Job, loss: str) -> Forecast | InputError | None:
        """What the last run made of this job, which may be its failure."""
        workspace = self._workspace
        if not (workspace.root / FIT_INDEX).exists():
            return None
        path = Cache.of(workspace).fit_path(job.key, loss)
        path = path or Retained(workspace.root, job.request.triangle).files_of(job).get(loss)
        if path is None:
            cause = failures_in(workspace.read(FIT_INDEX)).get(job.key)
            return None if cause is None else InputError(cause)
        with suppress(storage.DamagedError, FileNotFoundError):  # a run may be moving it
            return compact.load(job, path.read_bytes(), loss)
        return None


def _fit_now(job: Job, loss: str) -> Forecast | InputError:
    if any(part.request.source for part in job.with_parts()):  # Stan's models take too long for a click
        return NotFittedError("it has no fit of these data yet; run the pipeline")
    try:
        return pick(job.run(), loss)
    except InputError as error:
        return InputError(str(error))


def _signature(workspace: Workspace) -> list[tuple[int, int] | None]:
    """It changes with the settings and the data, and with any run that may have made a fit."""
    pull = workspace.settings.pull
    names = ("params.yaml", FIT_INDEX, "results/booked_lines.csv", *pull.files, pull.premium)
    paths = [workspace.root / name for name in names if name]
    return [(path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None for path in paths]
