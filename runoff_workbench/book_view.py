"""A line under some selections, and the list of all lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from runoff.booking.book import book_line
from runoff.booking.line import BookedLine
from runoff.booking.notices import line_notices
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Amounts, portfolios
from runoff.core.csv_tables import amount_format
from runoff.core.notice import messages
from runoff.core.triangle import Triangle
from runoff.errors import InputError, SelectionError
from runoff_workbench.desk import Desk


@dataclass(frozen=True)
class Summary:
    """What the list of lines shows of one. `wrong_choice` is why its selections cannot be met, if they cannot."""

    amounts: Amounts = Amounts()  # noqa: RUF009
    last_time: float = math.nan  # its reserve at the last valuation
    warnings: tuple[str, ...] = ()
    wrong_choice: str = ""


@dataclass(frozen=True)
class Review:
    """One line under the page's selections. With a `fault` nothing is booked, but its workings can still be shown."""

    triangle: Triangle
    selections: Selections
    line: BookedLine
    fault: InputError | None
    summary: Summary

    @classmethod
    def of(cls, desk: Desk, triangle: Triangle, selections: Selections, compare: bool) -> "Review":
        book = desk.book(selections)
        line = book_line(book.plan(triangle), book.fits, compare)
        try:
            book.require_sound(line)
            amounts = line.amounts
        except InputError as error:
            wrong_choice = error.reason if isinstance(error, SelectionError) else ""
            return cls(triangle, selections, line, error, Summary(warnings=(str(error),), wrong_choice=wrong_choice))
        opening = desk.opening(triangle, line)
        summary = Summary(amounts, opening.reserve if opening else math.nan, messages(line_notices(line)))
        return cls(triangle, selections, line, None, summary)


def book_view(triangles: Sequence[Triangle], summaries: Sequence[Summary | None]) -> dict[str, Any]:
    """Totals are of one insurer, date and basis, and wait for all of its lines."""
    by_name = {triangle.name: summary or Summary() for triangle, summary in zip(triangles, summaries, strict=True)}
    sizes = [abs(summary.amounts.reserve) for summary in by_name.values()]
    spec = amount_format(max(filter(math.isfinite, sizes), default=0))

    def row(label: str, lines: Sequence[Triangle]) -> dict[str, Any]:
        reserve = Amounts.total([by_name[line.name].amounts for line in lines]).reserve
        change = reserve - sum(by_name[line.name].last_time for line in lines)
        return {"label": label, "reserve": shown(reserve, spec), "change": shown(change, "+" + spec)}

    rows = []
    for portfolio in portfolios(triangles):
        for line in portfolio.lines:
            rows.append(row(label_of(line), [line]) | {"name": line.name, "warnings": by_name[line.name].warnings})
        if len(portfolio.lines) > 1:
            rows.append(row(f"Total {portfolio.basis}".strip(), portfolio.lines))
    return {"rows": rows, "pending": None in summaries}


def label_of(triangle: Triangle) -> str:
    return " ".join(filter(None, [triangle.line, triangle.group])) or "The triangle"


def shown(value: float, spec: str) -> str:
    """Empty for no number. A `+` at the start of `spec` gives the sign."""
    sign, spec = "+" * spec.startswith("+"), spec.removeprefix("+")
    return format(value, f"{sign}z{spec}").replace("-", "\u2212") if math.isfinite(value) else ""
