"""The book: every line under its selections. The API, the commands, the pipeline and the workbench all make it here.

triangles + selections + fits --> Book --> margins, totals, bridge, notices --> every output
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from runoff.booking.estimates import Estimates
from runoff.booking.fitted_models import Fits, FittedModel, NotFittedError, fetch
from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.booking.plan import BookSettings, LinePlan, plan_line
from runoff.booking.roll_forward import rolled_forward
from runoff.booking.selections_file import Selections
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey


def _no_opening(triangle: Triangle) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Book:
    """The lines of one valuation, under one set of selections and settings.

    A line is worked out when it is asked for, and not kept, as the fits of a long book do not all fit in memory.

    Attributes:
        triangles: One for each line. They may hold outcomes, which no booked figure uses.
        selections: The actuary's judgements.
        settings: Everything else that the figures depend on.
        fits: Where the models' forecasts come from: made now, or taken from a workspace.
        opening: Gives what was booked for a line at the last valuation, if anything was.
    """

    triangles: Sequence[Triangle]
    selections: Selections
    settings: BookSettings
    fits: Fits
    opening: Callable[[Triangle], Opening | None] = _no_opening

    def plan(self, triangle: Triangle) -> LinePlan:
        """One line's choices, rolled forward from the last valuation, and the jobs of its models."""
        choices = self.selections.of(triangle)
        opening = self.opening(triangle) if choices.model_fields_set else None
        rolled = rolled_forward(choices, triangle, opening)
        return plan_line(triangle, rolled.choices, self.settings, rolled.notices)

    def line(self, triangle: Triangle, compare: bool = True) -> BookedLine:
        """One line, which with `compare` also has the models that it does not rest on.

        Raises SelectionError, with the place in the file, for a selection that the data cannot meet.
        """
        line = book_line(self.plan(triangle), self.fits, compare)
        self.require_sound(line)
        return line

    def require_sound(self, line: BookedLine) -> None:
        """Work the line out far enough to meet any selection that its data cannot carry, and raise that."""
        with self.selections.located(line.triangle):
            line.require_choices_fit()
            _ = line.candidates  # a tail or a benchmark that cannot be had is refused, even if it has no weight
            if line.has_figures:
                _ = line.ultimate


def book_line(plan: LinePlan, fits: Fits, compare: bool = False) -> BookedLine:
    """Fetch a plan's models, and choose its spread. A worker starts here, with a plan that `Book.plan` made."""
    estimates = Estimates(plan.triangle, plan.choices, plan.settings.context(plan.triangle))
    models: dict[ModelKey, FittedModel | InputError] = {}
    spread = plan.spreads[0]
    for key in plan.spreads:
        models[key] = fetch(key, plan, fits, estimates)
        if isinstance(models[key], FittedModel | NotFittedError):
            spread = key
            break
    compared = [key for key in plan.compared if _is_offered(key, plan, fits)] if compare else []
    for key in (*plan.named, *compared):
        if key not in models:
            models[key] = fetch(key, plan, fits, estimates)
    in_order = {key: models[key] for key in plan.jobs if key in models}
    return BookedLine(plan, fits, estimates, in_order, spread)


def _is_offered(key: ModelKey, plan: LinePlan, fits: Fits) -> bool:
    """Whether this model is worth fetching where it is only for comparison."""
    job = plan.jobs[key]
    return isinstance(job, Job) and fits.offers(job, key.loss)
