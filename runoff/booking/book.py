"""The book: every line under its selections. The API, the commands, the pipeline and the workbench all make it here.

triangles + selections + fits --> Book --> margins, totals, bridge, notices --> every output
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

from runoff.booking.component_choices import SetAside
from runoff.booking.currency import Currency, require_rates
from runoff.booking.fitted_models import Fits, FittedModel, NotFittedError, fetch
from runoff.booking.last_close import Signed
from runoff.booking.line import BookedLine
from runoff.booking.named_claims import left_in
from runoff.booking.opening import Opening
from runoff.booking.plan import BookSettings, CededOnFile, LinePlan, Surroundings, plan_line
from runoff.booking.roll_forward import rolled_forward
from runoff.booking.selections_file import COMPANY, Selections
from runoff.booking.totals import Portfolio, portfolios, subtotals
from runoff.booking.unreached import nil_if_unreached
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle
from runoff.errors import ChoiceError, InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import ModelKey
from runoff.intake.lines import books, ceded_from, is_shared_by_insurers


class Earlier(Protocol):
    """What a book takes from the valuations before it."""

    def opening(self, triangle: Triangle) -> Opening | None:
        """What was booked for a line at the last one, if anything was."""

    def signed(self, triangle: Triangle, currency: str) -> Signed | None:
        """Its ultimates at the last close, if that has the line in this currency."""


@dataclass(frozen=True, eq=False)
class Book:
    """The lines of one valuation, under one set of selections and settings.

    A line is worked out when it is asked for, and not kept, as the fits of a long book do not all fit in memory.

    Attributes:
        triangles: One for each line. They may hold outcomes, which no booked figure uses.
        selections: The actuary's judgements.
        settings: Everything else that the figures depend on.
        fits: Where the models' forecasts come from: made now, or taken from a workspace.
        earlier: The valuations before this one, if it is in a workspace.
    """

    triangles: Sequence[Triangle]
    selections: Selections
    settings: BookSettings
    fits: Fits
    earlier: Earlier | None = None

    def plan(self, triangle: Triangle) -> LinePlan:
        """One line's choices, rolled forward from the last valuation, and the jobs of its models."""
        choices = self.selections.of(triangle)
        opening = self.earlier.opening(triangle) if self.earlier else None
        rolled = rolled_forward(choices, triangle, opening)
        if len(self.triangles) > 1 or triangle.beside:
            self.selections.require_amounts_of_its_own(triangle, rolled.choices)
        if rolled.choices.has_components and is_shared_by_insurers(triangle, self.triangles):
            self.selections.require_no_amounts(triangle, rolled.choices)
        with self.selections.located(triangle):
            if rolled.choices.ceded:
                self._require_no_net_on_file(triangle.group)
            rolled = nil_if_unreached(rolled, triangle)
            notices = (*rolled.notices, *self._set_aside_in_part(triangle, choices.set_aside))
            plan = plan_line(triangle, rolled.choices, self.settings, notices)
        currency = self.currency(triangle)
        signed = self.earlier.signed(triangle, currency.code) if self.earlier else None
        ceded = self._ceded_on_file(triangle)
        if isinstance(ceded, Notice):
            plan = replace(plan, notices=(*plan.notices, ceded))
            ceded = None
        return replace(plan, surroundings=Surroundings(currency, ceded, signed), written=choices)

    def currency(self, triangle: Triangle) -> Currency:
        with self.selections.located(triangle):
            return Currency.of(self.selections.of(triangle).currency, triangle.currency, self.selections.company)

    def require_rates(self) -> None:
        """Refuse a book whose totals would add unlike currencies."""
        names_some = any(self.selections.of(triangle).currency for triangle in self.triangles)
        for portfolio in portfolios(self.triangles) + self.subtotals():
            currencies = [self.currency(triangle) for triangle in portfolio.lines]
            with self.selections.located_in_company():
                require_rates(currencies, names_some)

    @property
    def describes_a_company(self) -> bool:
        return COMPANY in self.selections.document

    def subtotals(self) -> list[Portfolio]:
        """The segments of each insurer, and the group of several, if the selections describe a company."""
        if not self.describes_a_company:
            return []
        return subtotals(self.triangles, self.selections.company)

    def _require_no_net_on_file(self, group: str) -> None:
        """Refuse a cession where an insurer has a net book of its own, which would not have it."""
        if "net" in books([triangle for triangle in self.triangles if triangle.group == group]):
            raise ChoiceError(
                "a line is on file both gross and net, so this cession would give a second net; read the gross lines "
                "alone (--basis gross), or give ceded triangles in place of the net ones",
                "ceded",
            )

    def _set_aside_in_part(self, triangle: Triangle, entries: Sequence[SetAside]) -> Iterator[Notice]:
        """Name the claims that this line sets aside, and another of its insurer's lines leaves in its triangle."""
        if not any(entry.claim_set for entry in entries):
            return
        for other in self.triangles:
            if other.group == triangle.group and other.line != triangle.line:
                with suppress(InputError):  # a fault in the other line's selections is that line's alone
                    yield from left_in(entries, other, self.selections.of(other).set_aside)

    def _ceded_on_file(self, gross: Triangle) -> CededOnFile | Notice | None:
        """Book this line's ceded triangle, if it has one and no net one; or say why that cannot be done."""
        triangle = ceded_from(gross, self.triangles)
        if triangle is None:
            return None
        try:
            line = self.line(triangle, compare=False)
            if triangle.valuation != gross.valuation or triangle.step != gross.step:
                raise InputError("it has another valuation date or grain")
            if not set(line.whole.labels) <= set(gross.origins) or not line.has_figures:
                raise InputError("it has no figures, or has origins that the gross line lacks")
            is_layer = triangle.listed is not None and triangle.listed.is_excess
            return CededOnFile(line.plan.triangle, line.whole.labels, line.whole.loss_payments, is_layer)
        except InputError as error:
            return Notice("ceded_not_booked", f"Net is shown as gross, as {triangle.line} cannot be used: {error}.")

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
                _ = line.amounts


def book_line(plan: LinePlan, fits: Fits, compare: bool = False) -> BookedLine:
    """Fetch a plan's models, and choose its spread. A worker starts here, with a plan that `Book.plan` made."""
    estimates = plan.estimates()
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
