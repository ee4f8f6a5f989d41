"""A workspace's book is put together here, from its settings, selections, last valuation and recorded fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from runoff.booking.book import Book, book_line
from runoff.booking.line import AS_BOOKED, BOOKED_NET, BookedLine
from runoff.booking.plan import BookSettings, LinePlan
from runoff.booking.rows import LineRecord, line_records
from runoff.capital.all_lines import LineCurrency
from runoff.capital.basis import Basis
from runoff.capital.reserve import Reserve
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey
from tasks.execution.batches import Batch, Unit
from tasks.execution.earlier import EarlierValuations
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace.folder import Workspace
from tasks.workspace.settings import Settings


def book_settings(workspace: Workspace, engine: str) -> BookSettings:
    """Collect what params.yaml says of a book, for the pipeline, the workbench and `runoff book` alike.

    `engine` names the Stan engine that the book's fits come from.
    """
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
    """Sort the fitted models by their claim to give the headline figures.

    `report.model` comes first; then the models of paid losses, and among them first those of `margin.models`.
    """
    margin_ranks = {name: position for position, name in enumerate(settings.margin.models)}

    def rank(key: ModelKey) -> tuple[bool, bool, int]:
        is_named = key.model == settings.report.model
        is_paid = key.loss == "paid"
        return not is_named, not is_paid, margin_ranks.get(key.model, len(margin_ranks))

    return sorted(settings.fit.wanted(), key=rank)


@dataclass(frozen=True)
class CachedFits:
    """Gives a `Book` its fits from the workspace's cache. One that only the selections call for is made and cached.

    Attributes:
        batch: Loads and makes the fits.
        failures: By job key, why the fit stage could not make a fit. These are not tried again.
    """

    batch: Batch
    failures: Mapping[str, str] = field(default_factory=dict)

    def forecast(self, job: Job, loss: str) -> Forecast:
        """Return the job's forecast of this loss, taken to ultimate."""
        if job.key in self.failures:
            raise InputError(self.failures[job.key])
        return job.finish(self.batch.forecast(job, loss))

    def offers(self, job: Job, loss: str) -> bool:
        """Say that the book may ask for any fit, as one that is missing is made."""
        return True


class RecordedBook:
    """The workspace's book, as the stages after `fit` see it.

    Attributes:
        fits: What the fit stage recorded.
        earlier: The workspace's closes and earlier runs.
        book: Books each line from those fits and the workspace's selections.
    """

    def __init__(self, fits: RecordedFits) -> None:
        workspace = fits.workspace
        self.fits = fits
        whole_triangles = workspace.whole_triangles() or fits.triangles
        self._whole = {triangle.name: triangle for triangle in whole_triangles}
        self._as_fitted = {triangle.name: triangle for triangle in fits.triangles}
        self.earlier = EarlierValuations(workspace.root)
        self.book = Book(
            whole_triangles,
            workspace.selections(),
            book_settings(workspace, fits.engine),
            CachedFits(fits.loader(), fits.failures),
            self.earlier,
        )

    def line(self, triangle: Triangle, compare: bool) -> BookedLine:
        """Book one line, unless its recorded fits are stale. `compare` also sets it beside each fitted model."""
        self.fits.require_current(self._as_fitted[triangle.name])
        return self.book.line(self._whole[triangle.name], compare)

    def line_currency(self, triangle: Triangle, basis: Basis) -> LineCurrency:
        """Return what converts a line's amounts, and what discounts them, given the company's `basis`."""
        currency = self.book.currency(triangle)
        return LineCurrency(currency.rate, currency.basis(basis))

    def record(self, triangle: Triangle) -> LineRecord:
        """Return what the book stage recorded for this line."""
        return self._records[*triangle.key.values()]

    @cached_property
    def has_own_margins(self) -> bool:
        """Whether the booked reserve gets margins and totals of its own, under the model `booked`.

        Otherwise every line is one model's mean as it stands, and that model's figures serve.
        """
        records = self._records.values()
        if self.book.describes_a_company:
            return True
        if not self.fits.workspace.settings.reads_own_files:
            return any(record.is_selected for record in records)
        spreads = {record.spread for record in records if record.status != "failed"}
        return len(spreads) > 1 or not all(record.is_the_models_own for record in records)

    def unit(self, triangles: Sequence[Triangle], model: str, settings: object, code: str) -> Unit:
        """Plan work on the paid reserves of these triangles. The unit has no jobs if any of them failed.

        Args:
            triangles: One line, or all those of an insurer.
            model: A model's name, or `booked` or `booked net` for the reserves as they are booked.
            settings: The stage's record of what else the result depends on.
            code: The digest of the stage's code, from `code_of`.
        """
        if model not in AS_BOOKED or not self.has_own_margins:
            return self.fits.unit(triangles, model, "paid", settings, code)
        if any(self.record(triangle).status == "failed" for triangle in triangles):
            return Unit(tuple(triangles), (), "paid", settings)
        plans = tuple(self._plan_as_booked(triangle) for triangle in triangles)
        jobs = tuple(job for plan in plans for job in plan.jobs.values() if isinstance(job, Job))
        return Unit(tuple(triangles), jobs, "paid", settings, code, plans)

    def _plan_as_booked(self, triangle: Triangle) -> LinePlan:
        """Return the line's plan, with only the jobs that the book stage's figures rest on."""
        self.fits.require_current(self._as_fitted[triangle.name])
        return self.book.plan(self._whole[triangle.name]).resting_on(self.record(triangle).spread)

    @cached_property
    def _records(self) -> dict[tuple[str, ...], LineRecord]:
        """The book stage's record of each line, by period, line and group."""
        return line_records(self.fits.workspace.read_result("booked_lines"))


def reserves(unit: Unit, batch: Batch, model: str) -> Iterator[Reserve]:
    """Yield the reserve of each triangle of a unit from `RecordedBook.unit`, with fits that `batch` loads.

    `model` is as it was given there. They come one at a time, so that those of a long book are never all in memory.
    """
    if not unit.jobs and not unit.plans:
        raise InputError("the fit failed")
    if unit.plans:
        for plan in unit.plans:
            yield book_line(plan, CachedFits(batch)).whole.reserve(net=model == BOOKED_NET)
    else:
        for job in unit.jobs:
            yield Reserve.of_forecast(job.finish(batch.forecast(job, unit.loss)), job)
