"""The JSON of the page's list of lines, with their reserves and totals."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from runoff.booking.totals import Amounts, portfolios
from runoff.core.csv_tables import amount_format
from runoff.core.names import natural_order
from runoff.core.triangle import Triangle
from runoff_workbench.formatting import format_figure, line_label
from runoff_workbench.line_review import LineSummary


def book_view(triangles: Sequence[Triangle], summaries: Sequence[LineSummary | None]) -> dict[str, Any]:
    """A row for each line, and a total for the lines of each insurer, date and basis.

    Args:
        triangles: Every line of the book.
        summaries: One for each triangle, or None while it is pending. A total is blank until all its lines are known.
    """
    by_name = {triangle.name: summary or LineSummary() for triangle, summary in zip(triangles, summaries, strict=True)}
    spec = amount_format(largest_reserve(by_name.values()))
    rows = []
    for portfolio in portfolios(triangles):
        for triangle in in_natural_order(portfolio.lines):
            summary = by_name[triangle.name]
            row = _reserve_row(line_label(triangle), [summary], spec)
            rows.append(row | {"name": triangle.name, "warnings": summary.warnings})
        if len(portfolio.lines) > 1:
            members = [by_name[triangle.name] for triangle in portfolio.lines]
            rows.append(_reserve_row(f"Total {portfolio.basis}".strip(), members, spec))
    foreign = [summary.currency for summary in by_name.values() if summary.currency.is_foreign]
    heading = f"Reserve, {foreign[0].of_company}" if foreign else "Reserve"
    return {"rows": rows, "heading": heading, "pending": any(summary is None for summary in summaries)}


def in_natural_order(triangles: Iterable[Triangle]) -> list[Triangle]:
    return sorted(triangles, key=lambda triangle: natural_order(line_label(triangle)))


def largest_reserve(summaries: Iterable[LineSummary]) -> float:
    sizes = [abs(summary.converted.reserve) for summary in summaries]
    return max(filter(math.isfinite, sizes), default=0)


def _reserve_row(label: str, summaries: Sequence[LineSummary], spec: str) -> dict[str, Any]:
    """The reserve of these lines together, and its change since the last valuation, in the format `spec`."""
    reserve = Amounts.total([summary.converted for summary in summaries]).reserve
    if len({summary.currency.of_company for summary in summaries}) > 1:  # unlike currencies are never added
        reserve = math.nan
    change = reserve - sum(summary.opening_reserve for summary in summaries)
    return {
        "label": label,
        "reserve": format_figure(reserve, spec),
        "change": format_figure(change, spec, signed=True),
    }
