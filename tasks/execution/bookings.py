"""A workspace's book: its settings, selections and last valuation, with the fits that the pipeline has recorded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from runoff.booking.book import Book, book_line
from runoff.booking.line import BOOKED, BookedLine
from runoff.booking.opening import Opening
from runoff.booking.plan import BookSettings
from runoff.booking.rows import LineRecord, line_records
from runoff.capital.reserve import Reserve
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey
from tasks.execution.batches import Batch, Unit
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.workspace.folder import Workspace
from tasks.workspace.settings import Settings


def book_settings(workspace: Workspace, engine: str) -> BookSettings:
    """What params.yaml says of a book, for the pipeline, the workbench and `runoff book` alike."""
    settings = workspace.settings
    return BookSettings(
        fit=settings.fit,
        tails=settings.tail,
        seed=settings.seed,
        engine=engine,
        compared=tuple(settings.fit.wanted()),
        headlines=tuple(headline_order(settings)),
        root=workspace.root,
    )


def headline_order(settings: Settings) -> list[ModelKey]:
    """`report.model` first; then the models of paid losses, and among them first those of `margin.models`."""
    margin_order = {name: place for place, name in enumerate(settings.margin.models)}

    def rank(key: ModelKey) -> tuple[bool, bool, int]:
        return key.model != settings.report.model, key.loss != "paid", margin_order.get(key.model, len(margin_order))

    return sorted(settings.fit.wanted(), key=rank)


def last_booking(root: Path, triangle: Triangle) -> Opening | None:
    """What the workspace in `root` booked for this line at the last valuation."""
    return Retained(root, triangle).opening()


@dataclass(frozen=True)
class CachedFits:
    """Fits from the workspace's cache. One that only the selections call for is made, and kept there.

    `failures` are the causes, by job key, of the fits that the fit stage could not make. They are not tried again.
    """

    batch: Batch
    failures: Mapping[str, str] = field(default_factory=dict)

    def forecast(self, job: Job, loss: str) -> Forecast:
        if job.key in self.failures:
            raise InputError(self.failures[job.key])
        return job.finish(self.batch.forecast(job, loss))

    def offers(self, job: Job, loss: str) -> bool:
        return True


class RecordedBook:
    """The book as the stages after `fit` see it."""

    def __init__(self, fits: RecordedFits) -> None:
        workspace = fits.workspace
        self.fits = fits
        self.book = Book(
            fits.triangles,
            workspace.selections(),
            book_settings(workspace, fits.engine),
            CachedFits(fits.here(), fits.failures),
            partial(last_booking, workspace.root),
        )

    def line(self, triangle: Triangle, compare: bool) -> BookedLine:
        self.fits.require_current(triangle)
        return self.book.line(triangle, compare)

    def record(self, triangle: Triangle) -> LineRecord:
        """What the book stage found for this line."""
        return self._records[*triangle.key.values()]

    @cached_property
    def has_own_margins(self) -> bool:
        """Whether the booked reserve gets margins and totals of its own, under the model `booked`.

        Otherwise every line is one model's mean as it stands, and that model's figures serve.
        """
        records = self._records.values()
        if self.fits.workspace.settings.pull.source != "files":
            return any(record.is_selected for record in records)
        spreads = {record.spread for record in records if record.status != "failed"}
        return len(spreads) > 1 or not all(record.is_the_models_own for record in records)

    def unit(self, triangles: Sequence[Triangle], model: str, settings: object, code: str) -> Unit:
        """Work on the paid reserves of these triangles under one model, or as booked."""
        if model != BOOKED or not self.has_own_margins:
            return self.fits.unit(triangles, model, "paid", settings, code)
        if any(self.record(triangle).status == "failed" for triangle in triangles):
            return Unit(tuple(triangles), (), "paid", settings)
        plans = []
        for triangle in triangles:
            self.fits.require_current(triangle)
            plans.append(self.book.plan(triangle).resting_on(self.record(triangle).spread))
        jobs = tuple(job for plan in plans for job in plan.jobs.values() if isinstance(job, Job))
        return Unit(tuple(triangles), jobs, "paid", settings, code, tuple(plans))

    @cached_property
    def _records(self) -> dict[tuple[str, ...], LineRecord]:
        return line_records(self.fits.workspace.read("results/booked_lines.csv"))


def reserves(unit: Unit, batch: Batch) -> Iterator[Reserve]:
    """Those of a unit from `RecordedBook.unit`, a triangle at a time, so that a long book's are never all in memory."""
    if not unit.jobs:
        raise InputError("the fit failed")
    if unit.plans:
        for plan in unit.plans:
            yield book_line(plan, CachedFits(batch)).reserve()
    else:
        for job in unit.jobs:
            yield Reserve.of(job.finish(batch.forecast(job, unit.loss)), job)
