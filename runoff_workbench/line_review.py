"""One line is booked here under the page's selections, with any fault kept as a result and not raised."""

import math
from dataclasses import dataclass, field

import pandas as pd

from runoff.booking.book import book_line
from runoff.booking.cross_checks import cross_checks, line_findings
from runoff.booking.currency import Currency
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Amounts
from runoff.closing.one_line import since_close_of
from runoff.core.notice import Notice, messages
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench.snapshot import WorkspaceSnapshot


@dataclass(frozen=True)
class LineChecks:
    """What only the company's view needs of a line, and a click does without.

    Attributes:
        notices: Its cross-checks and findings.
        prior_years: The development of its prior years since the last close, in its own currency.
    """

    notices: tuple[Notice, ...] = ()
    prior_years: float = math.nan


@dataclass(frozen=True)
class LineSummary:
    """What the lists of lines show of one line. It is small, so one is kept for every set of choices tried.

    Attributes:
        amounts: The booked totals in the line's own currency; they are not numbers if nothing is booked.
        opening_reserve: The reserve at the last valuation, if there was one, in the company's currency.
        notices: The line's warnings.
        fault: What stopped its booking, if anything did.
        selection_fault: Why its selections cannot be met, if they cannot.
        currency: The line's.
        checks: None unless they were asked for.
    """

    amounts: Amounts = field(default_factory=Amounts)
    opening_reserve: float = math.nan
    notices: tuple[Notice, ...] = ()
    fault: str = ""
    selection_fault: str = ""
    currency: Currency = field(default_factory=Currency)
    checks: LineChecks | None = None

    @property
    def converted(self) -> Amounts:
        """The booked totals in the company's currency."""
        return self.amounts.times(self.currency.rate)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (self.fault,) if self.fault else messages(self.notices)


@dataclass(frozen=True)
class LineReview:
    """One line under the page's selections.

    Attributes:
        triangle: The line's data.
        selections: Those of the whole book, with the unsaved edits.
        line: Its workings, which can be shown even if there is a fault. None if the fault leaves no triangle.
        fault: Why nothing is booked, or None.
        summary: Its row in the list of lines.
    """

    triangle: Triangle
    selections: Selections
    line: BookedLine | None
    fault: InputError | None
    summary: LineSummary


def review_line(
    snapshot: WorkspaceSnapshot, triangle: Triangle, selections: Selections, compare: bool, with_checks: bool = False
) -> LineReview:
    """Book one of the snapshot's triangles. With `compare` it also has the models that it does not rest on."""
    book = snapshot.book(selections)
    line = None
    try:
        line = book_line(book.plan(triangle), book.fits, compare)
        book.require_sound(line)
        amounts = line.amounts
    except InputError as error:
        selection_fault = error.reason if isinstance(error, SelectionError) else ""
        summary = LineSummary(fault=str(error), selection_fault=selection_fault, checks=LineChecks())
        return LineReview(triangle, selections, line, error, summary)
    checks = _checks(snapshot, line) if with_checks else None
    opening_reserve = _opening_reserve(snapshot, triangle, line, selections)
    summary = LineSummary(amounts, opening_reserve, line_notices(line), currency=line.currency, checks=checks)
    return LineReview(triangle, selections, line, None, summary)


def since_close(snapshot: WorkspaceSnapshot, line: BookedLine) -> pd.DataFrame | None:
    """The line's rows of since_close.csv, as a run would now write them; None if there is no close."""
    close = snapshot.earlier.last_close(line.triangle)
    return None if close is None else since_close_of(line, close, snapshot.earlier.opening(line.plan.triangle))


def _checks(snapshot: WorkspaceSnapshot, line: BookedLine) -> LineChecks:
    origins = since_close(snapshot, line)
    prior_years = math.nan if origins is None else float(origins["prior_years"].sum())
    return LineChecks((*cross_checks(line), *line_findings(line)), prior_years)


def _opening_reserve(
    snapshot: WorkspaceSnapshot, triangle: Triangle, line: BookedLine, selections: Selections
) -> float:
    """What the line stood at, in the company's currency. One that the last close lacks stood at nil."""
    signed = snapshot.signed_reserves(triangle, selections.company)
    if signed is not None:
        return signed.get((triangle.group, triangle.line), 0.0)
    opening = snapshot.opening(triangle, line)
    if opening is None:
        return math.nan
    return opening.reserve * opening.exchange_rates.get(line.currency.of_company, line.currency.rate)
