"""The titles that stand over a table are gathered here."""

from collections.abc import Sequence

from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.grid import text
from runoff.intake.propose.blocks import overlap
from runoff.intake.propose.headings import is_total
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.view import View

MOST_TITLE_ROWS = 30


def titles_of(view: View, others: Sequence[View], options: ReadOptions) -> list[str]:
    """Give the rows of text between a table's data and any table above it, from the top. `others` may include it."""
    if options.range:  # what stands beside a chosen range is another table's
        columns = range(min(view.columns), max(view.columns) + 1)
    else:
        columns = _columns_for_titles(view, [other for other in others if other.sheet is view.sheet])
    labels = range(min(view.columns), view.side[-1] + 1 if view.side else min(view.columns) + 1)
    titles = []
    for row in reversed(range(max(view.rows.start - MOST_TITLE_ROWS, 0), view.rows.start)):
        if row in view.header:
            continue
        cells = [value for column in columns if (value := view.grid.at(row, column)) != ""]
        numbers = sum(map(has_number, cells))
        is_data = any(periods.is_development(view.grid.at(row, column)) for column in labels)
        if numbers and len(cells) > 1 and (is_data or any(map(is_total, cells))):
            break
        if cells and numbers < 2:
            titles.append(" ".join(map(text, cells)))
    return titles[::-1]


def labels_of(view: View, titles: Sequence[str]) -> list[str]:
    """List what may say what a table holds, nearest first: its corner, its titles, and its sheet's or file's name."""
    corner = view.heading(view.side[0]) if view.side else ""
    return [corner, *reversed(titles), view.grid.name]


def _columns_for_titles(view: View, others: Sequence[View]) -> range:
    """Give the table's own columns, and those on either side as far as any table that stands beside it."""
    own = _own_columns(view, others)
    beside = [span for other in others if not overlap(span := _own_columns(other, others), own)]
    start = max((span.stop for span in beside if span.start < own.start), default=0)
    return range(start, own.stop if any(span.start > own.start for span in beside) else view.grid.width)


def _own_columns(view: View, others: Sequence[View]) -> range:
    """Leave out the origins of a table that borrows them from the one to its left."""
    lenders = [other for other in others if other.header == view.header and other.across < view.across]
    borrows = view.across and any(other.side == view.side and other.across for other in lenders)
    return range(view.across[0] if borrows else min(view.columns), max(view.columns) + 1)
