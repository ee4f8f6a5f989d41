"""The titles that stand over a table are gathered here."""

from collections.abc import Sequence

from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.grid import Cell, text
from runoff.intake.propose.blocks import overlap
from runoff.intake.propose.headings import OF_TIME, is_total
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.view import View, heading_of

MOST_TITLE_ROWS = 30


def titles_of(view: View, others: Sequence[View], options: ReadOptions) -> list[str]:
    """Give the rows of text between a table's data and any table above it, from the top. `others` may include it."""
    if options.range:  # what stands beside a chosen range is another table's
        columns = range(min(view.columns), max(view.columns) + 1)
    else:
        columns = _columns_for_titles(view, [other for other in others if other.sheet is view.sheet])
    labels = range(min(view.columns), view.side[-1] + 1 if view.side else min(view.columns) + 1)
    in_headings = _headings_above_header(view, columns)
    rows: list[list[Cell]] = []  # from the bottom
    for row in reversed(range(max(view.rows.start - MOST_TITLE_ROWS, 0), view.rows.start)):
        if row in view.header:
            continue
        cells = [view.grid.at(row, column) for column in columns if (row, column) not in in_headings]
        cells = [value for value in cells if value != ""]
        is_data = _is_labelled(view, row, labels)
        has_amounts = len(cells) > 1 and any(map(has_number, cells))
        follows_data = is_data and row > 0 and _is_labelled(view, row - 1, labels)  # the newest origin has no ratio
        if follows_data or (has_amounts and (is_data or any(map(is_total, cells)))):
            while rows and _ends_in_an_amount(rows[-1]):  # the last lines of the table above
                rows.pop()
            break
        if cells and sum(map(has_number, cells)) < 2:
            rows.append(cells)
    return [" ".join(map(text, cells)) for cells in reversed(rows)]


def labels_of(view: View, titles: Sequence[str]) -> list[str]:
    """List what may say what a table holds, nearest first: its corner, its titles, and its sheet's or file's name."""
    return [_corner(view), *reversed(titles), view.grid.name]


def _is_labelled(view: View, row: int, columns: range) -> bool:
    """Tell whether a row has an origin or an age in any of these columns."""
    return any(periods.is_development(view.grid.at(row, column)) for column in columns)


def _corner(view: View) -> str:
    """Give the heading of the origins. One such as `Years in which losses were incurred` may start a row higher."""
    if not view.side or not view.header:
        return ""
    corner = view.heading(view.side[0])
    wrapped = heading_of(view.grid, range(max(view.header.start - 1, 0), view.header.stop), view.side[0])
    return wrapped if any(phrase.end() == len(wrapped) for phrase in OF_TIME.finditer(wrapped)) else corner


def _headings_above_header(view: View, columns: range) -> set[tuple[int, int]]:
    """Give the row and column of each cell that starts the wrapped heading of a column after the ages."""
    cells = set()
    for column in range(view.across[-1] + 1, columns.stop) if view.across else ():
        is_used = view.heading(column) or any(has_number(view.grid.at(row, column)) for row in view.rows)
        row = view.header.start - 1
        while is_used and row >= 0 and view.grid.at(row, column) != "":
            cells.add((row, column))
            row -= 1
    return cells


def _ends_in_an_amount(cells: list[Cell]) -> bool:
    last = text(cells[-1])
    is_day_number = last.isdecimal() and len(last) == len(str(periods.EXCEL_DAYS.start))  # far likelier an amount, here
    return len(cells) > 1 and has_number(last) and (is_day_number or not periods.is_period(last))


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
