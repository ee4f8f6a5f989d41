"""One line is booked here under the page's selections, with any fault kept as a result and not raised."""

import math
from dataclasses import dataclass, field

from runoff.booking.book import book_line
from runoff.booking.currency import Currency
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Amounts
from runoff.core.notice import messages
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench.snapshot import WorkspaceSnapshot


@dataclass(frozen=True)
class LineSummary:
    """What the list of lines shows of one line. It is small, so one is kept for every set of choices tried.

    Attributes:
        amounts: The booked totals in the line's own currency; they are not numbers if nothing is booked.
        opening_reserve: The reserve at the last valuation, if there was one, in the company's currency.
        warnings: The line's warnings, or the fault that stopped its booking.
        selection_fault: Why its selections cannot be met, if they cannot.
        currency: The line's.
    """

    amounts: Amounts = field(default_factory=Amounts)
    opening_reserve: float = math.nan
    warnings: tuple[str, ...] = ()
    selection_fault: str = ""
    currency: Currency = field(default_factory=Currency)

    @property
    def converted(self) -> Amounts:
        """The booked totals in the company's currency."""
        return self.amounts.times(self.currency.rate)


@dataclass(frozen=True)
class LineReview:
    """One line under the page's selections.

    Attributes:
        triangle: The line's data.
        selections: Those of the whole book, with the unsaved edits.
        line: Its workings, which can be shown even if there is a fault.
        fault: Why nothing is booked, or None.
        summary: Its row in the list of lines.
    """

    triangle: Triangle
    selections: Selections
    line: BookedLine
    fault: InputError | None
    summary: LineSummary


def review_line(snapshot: WorkspaceSnapshot, triangle: Triangle, selections: Selections, compare: bool) -> LineReview:
    """Book one of the snapshot's triangles. With `compare` it also has the models that it does not rest on."""
    book = snapshot.book(selections)
    line = book_line(book.plan(triangle), book.fits, compare)
    try:
        book.require_sound(line)
        amounts = line.amounts
    except InputError as error:
        selection_fault = error.reason if isinstance(error, SelectionError) else ""
        summary = LineSummary(warnings=(str(error),), selection_fault=selection_fault)
        return LineReview(triangle, selections, line, error, summary)
    opening = snapshot.opening(triangle, line)
    currency = line.currency
    opening_reserve = math.nan
    if opening:
        opening_reserve = opening.reserve * opening.exchange_rates.get(currency.of_company, currency.rate)
    summary = LineSummary(amounts, opening_reserve, messages(line_notices(line)), currency=currency)
    return LineReview(triangle, selections, line, None, summary)
