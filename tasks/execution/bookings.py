"""A workspace's selections with its recorded fits, as booked reserves here or in a worker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from runoff.booking.booked import BOOKED, Booked
from runoff.booking.estimates import Context, Estimates
from runoff.booking.roll_forward import rolled_forward
from runoff.booking.selections import Choices
from runoff.capital.reserve import Reserve
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from tasks.execution.batches import Batch, Unit
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.workspace.settings import Settings


@dataclass(frozen=True)
class Recipe:
    """What books one triangle, apart from its jobs."""

    choices: Choices
    context: Context
    headline: str
    fitted: tuple[str, ...]  # `name:loss`, one for each of its jobs
    failed: tuple[str, ...]

    def booked(self, triangle: Triangle, jobs: Sequence[Job], batch: Batch) -> Booked:
        models: dict[str, Forecast | InputError] = {name: InputError("the fit failed") for name in self.failed}
        for name, job in zip(self.fitted, jobs, strict=True):
            loss = name.partition(":")[2]
            forecast, tail = batch.forecast(job, loss), getattr(self.choices, loss).tail or job.tail
            try:
                models[name] = replace(job, tail=tail).finish(forecast)
            except InputError as error:
                models[name] = InputError(str(error))  # without the traceback, which holds the fits
        return Booked(Estimates(triangle.without_outcomes(), self.choices, self.context), models, self.headline)


class Bookings:
    def __init__(self, fits: RecordedFits) -> None:
        self.fits, self.selections, self._lead = fits, fits.workspace.selections(), ":".join(fits.lead())

    @cached_property
    def are_selected(self) -> bool:
        """Otherwise the booked reserve is the headline model's, and has no figures of its own."""
        return any(self.selections.of(triangle).move_the_reserve for triangle in self.fits.triangles)

    def booked(self, triangle: Triangle, every_model: bool) -> Booked:
        """With every model, or only with those that it rests on."""
        recipe, jobs = self.recipe(triangle, every_model)
        return recipe.booked(triangle, jobs, self.fits.here())

    def unit(self, triangles: Sequence[Triangle], model: str, settings: object, code: str) -> Unit:
        """Work on the paid reserves of these triangles under one model, or as booked."""
        if model != BOOKED or not self.are_selected:
            return self.fits.unit(triangles, model, "paid", settings, code)
        recipes, jobs = zip(*(self.recipe(triangle, False) for triangle in triangles), strict=True)
        return Unit(tuple(triangles), sum(jobs, ()), "paid", settings, code, recipes)

    def choices(self, triangle: Triangle) -> tuple[Choices, list[str]]:
        choices = self.selections.of(triangle)
        opening = Retained(self.fits.workspace.root, triangle).opening() if choices.model_fields_set else None
        return rolled_forward(choices, triangle, opening)

    def recipe(self, triangle: Triangle, every_model: bool) -> tuple[Recipe, tuple[Job, ...]]:
        settings, choices = self.fits.workspace.settings, self.choices(triangle)[0]
        names = [":".join(pair) for pair in settings.fit.wanted()]
        failed = [name for name in names if self.fits.status(triangle, *name.split(":")) == "failed"]
        headline = next((name for name in (self._lead, *names) if name not in failed), self._lead)
        named = set(choices.named)
        needed = (name for name in names if every_model or name == headline or {name, name.partition(":")[0]} & named)
        jobs = {name: job for name in needed if (job := self.fits.job(triangle, *name.split(":")))}
        context = context_of(settings, triangle)
        return Recipe(choices, context, headline, tuple(jobs), tuple(failed)), tuple(jobs.values())


def context_of(settings: Settings, triangle: Triangle) -> Context:
    return Context(settings.tail.both(triangle.line), settings.fit.earned, settings.fit.priors_of(triangle.line))


def reserves(unit: Unit, batch: Batch) -> Iterator[Reserve]:
    """Those of a unit from `Bookings.unit`, a triangle at a time, so that a long book's are never all in memory."""
    if not unit.jobs:
        raise InputError("the fit failed")
    waiting = iter(unit.jobs)
    for triangle, recipe in zip(unit.triangles, unit.recipes, strict=False):
        jobs = {name: next(waiting) for name in recipe.fitted}
        yield recipe.booked(triangle, list(jobs.values()), batch).reserve(jobs)
    for job in waiting:
        yield Reserve.of(job.finish(batch.forecast(job, unit.loss)), job)
