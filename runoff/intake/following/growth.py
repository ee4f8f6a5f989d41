"""A table moves with its anchors, and grows through the rows and columns of its own kind that follow it."""

import itertools

from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.following.landmarks import WIDEST_HEADING, Move, is_word
from runoff.intake.grid import Cell
from runoff.intake.reading.entries import END, FIGURES, Column, Table, column_span, columns_in, row_span, rows_in
from runoff.intake.reading.view import View


def moved(view: View, corner: Move, amounts: Move) -> Table | None:
    """Move a table, or give None if a part would leave the sheet or pass another.

    The header and the origins go with the `corner`, and the rest with the `amounts`. The two part company where a
    table borrows its header or its origins from another.
    """
    own_columns = _first_own_column(view)
    columns = []
    for span, entry in view.table.columns.items():
        positions = columns_in(span)
        columns.append((_shifted(positions, corner.right if positions.start < own_columns else amounts.right), entry))
    header = _shifted(view.header, corner.down) if view.header else range(0)
    rows = _shifted(rows_in(view.table.rows), amounts.down)
    spans = [range(0), *(positions for positions, _ in columns)]
    if min(header.start, rows.start) < 0 or any(left.stop > right.start for left, right in itertools.pairwise(spans)):
        return None
    return view.table.with_(
        header=row_span(header) if header else None,
        rows=row_span(rows),
        columns={column_span(positions): entry for positions, entry in columns},
    )


def _first_own_column(view: View) -> int:
    """Give the first column that goes with a table's ages, such as one of premium just before them."""
    column = min(view.across, default=END)
    while column - 1 in view.columns and column - 1 not in view.side:
        column -= 1
    return column


def grown(view: View) -> View:
    """Take a table as far down as its rows go on, and as far across as its ages do. It may shrink too."""
    if rows_in(view.table.rows).stop < END:
        view = view.with_table(view.table.with_(rows=row_span(_every_row(view))))
    return view.with_table(view.table.with_(columns=_with_every_age(view)))


def figure_count(view: View) -> int:
    """Count the amounts that a table takes in."""
    columns = view.having(*FIGURES, "premium")
    return sum(has_number(view.grid.at(row, column)) for row in view.kept_rows for column in columns)


def _shifted(positions: range, by: int) -> range:
    return range(positions.start + by, positions.stop + by if positions.stop < END else END)


def _every_row(view: View) -> range:
    """Go down as far as the rows are data, skipped or empty."""
    amounts = view.having(*FIGURES, "premium")
    last = view.rows.start
    for row in range(view.rows.start, len(view.grid.rows)):
        if view.is_skipped(row):
            continue
        cells = [view.grid.at(row, column) for column in (*view.side, *amounts)]
        if _is_data(view, row, cells):
            last = row
        elif not view.side or any(has_number(value) or is_word(value) for value in cells):
            break
    return range(view.rows.start, last + 1)


def _is_data(view: View, row: int, cells: list[Cell]) -> bool:
    """Go by the row's label. In a table that has none, go by its `cells`."""
    if not view.side:
        return any(map(has_number, cells)) and not any(map(is_word, cells))
    first = view.side[0]
    label = view.grid.at(row, first)
    if label == "" and view.columns[first].fill_down:
        return any(view.grid.at(row, column) != "" for column in view.having("origin", "development", "measure"))
    return periods.is_development(label) or periods.is_origin(label) or bool(view.meaning(first, label))


def _with_every_age(view: View) -> dict[str, Column]:
    """Take each run of amounts as far as its ages go on, and move the columns after it."""
    columns = {}
    growth = 0
    for span, entry in view.table.columns.items():
        old = columns_in(span)
        new = _shifted(old, growth)
        if old.start in view.across and not _is_continued(view, old):
            new = range(new.start, _end_of_ages(view, new.start) if view.header else _end_of_numbers(view, new.start))
            growth = new.stop - old.stop
        columns[column_span(new)] = entry
    return columns


def _is_continued(view: View, run: range) -> bool:
    """Tell whether the next entry takes the same amounts on, as where one column has a scale of its own."""
    if run.stop not in view.across:
        return False
    own = view.columns[run.start]
    following = view.columns[run.stop]
    return (own.role, own.line, own.basis) == (following.role, following.line, following.basis)


def _end_of_ages(view: View, start: int) -> int:
    """Give the column after a run of ages, which ends at a heading that is a word, a repeat or of another kind."""
    labels: dict[int, Cell] = {}
    for column, label in view.labels_across(range(start, view.grid.width)).items():
        if view.meaning(view.across[0], label):  # a column of prior years
            continue
        first = next(iter(labels.values()), label)
        is_next = periods.is_development(label) or periods.is_origin(label)
        is_next = is_next and _kind(label) == _kind(first) and label not in labels.values()
        if not is_next or column - max(labels, default=start) > WIDEST_HEADING:
            break
        labels[column] = label
    last = max(labels, default=start)
    width = min((after - before for before, after in itertools.pairwise(labels)), default=1)
    under_last = itertools.takewhile(lambda column: not view.heading(column), range(last + 1, last + width))
    return max((column for column in under_last if _has_amounts(view, column)), default=last) + 1


def _kind(label: Cell) -> str:
    if periods.is_period(label):
        return "date"
    age = periods.age(label)
    return "span" if age and age.lower is not None else "number"


def _end_of_numbers(view: View, start: int) -> int:
    stop = start + 1
    while _has_amounts(view, stop):
        stop += 1
    return stop


def _has_amounts(view: View, column: int) -> bool:
    return any(has_number(view.grid.at(row, column)) for row in view.rows)
