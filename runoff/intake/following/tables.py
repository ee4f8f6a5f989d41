"""A table is found again by its headings, and grows through the rows and columns of the same kind that adjoin it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import column_name, text
from runoff.intake.reading.entries import END, FIGURES, Rank, Table, column_span, columns_in, row_span, rows_in
from runoff.intake.reading.view import View, heading_of, undated

WIDEST_HEADING = 4  # columns under one age: an amount, its currency sign, a bracket and a space


class Move(NamedTuple):
    """How far a table has moved: so many rows `down`, and columns to the `right`."""

    down: int
    right: int


def cells_of(view: View) -> str:
    """Give the address of a table's amounts, by which `seen` knows it."""
    columns = view.having(*FIGURES, "premium") or list(view.columns)
    rows = row_span(rows_in(view.table.rows)).split("-")
    return f"{column_name(columns[0])}{rows[0]}:{column_name(columns[-1])}{rows[-1]}"


def ranks_of(sheet: Sheet, tables: Sequence[Table]) -> dict[str, Rank]:
    """Rank each table among the places with its headings. One that would grow at once was cut short, and has none."""
    views = [View(sheet, table) for table in tables]
    ranks = {}
    for view in views:
        moves = _moves_to_its_headings(view)
        last_numbered = max((row for row in view.table.skip if isinstance(row, int)), default=0)
        if Move(0, 0) in moves and not last_numbered:  # a row that is skipped by its number cannot be followed
            ranks[cells_of(view)] = Rank(nth=moves.index(Move(0, 0)) + 1, of=len(moves))
    for view, table in zip(views, followed_tables(sheet, tables, ranks), strict=True):
        if table != view.table:
            ranks.pop(cells_of(view), None)
    return ranks


def followed_tables(sheet: Sheet, tables: Sequence[Table], ranks: Mapping[str, Rank]) -> list[Table]:
    """Give the tables as they now stand. One that has no rank, or whose headings are not found, stays as it is."""
    views = [View(sheet, table) for table in tables]
    followed: list[Table] = []
    for position, view in enumerate(views):
        sharing = [n for n in range(position) if (views[n].header, views[n].side) == (view.header, view.side)]
        rank = ranks.get(cells_of(view))
        if rank and sharing and view.header:
            table = _after(view, views[sharing[-1]], View(sheet, followed[sharing[-1]]))
        elif rank and len(moves := _moves_to_its_headings(view)) == rank.of >= rank.nth:
            table = _moved(view.table, moves[rank.nth - 1])
        else:
            followed.append(view.table)
            continue
        wider = _with_every_age(View(sheet, table))
        followed.append(_with_every_row(View(sheet, wider)))
    return followed


def _moves_to_its_headings(view: View) -> list[Move]:
    """List, in reading order, every move after which the headings up to the first ages stand as they do in `view`."""
    if not view.header:
        return [Move(0, 0)]
    grid = view.grid
    first_age = (view.across or [END])[0]
    headings = {column: undated(entry.heading) for column, entry in view.columns.items() if column < first_age}
    anchor = max(headings, key=lambda column: len(headings[column]), default=first_age)
    wanted = headings.get(anchor, "")

    def fits(move: Move) -> bool:
        header = range(view.header.start + move.down, view.header.stop + move.down)
        if header.start < 0 or min(view.columns) + move.right < 0:
            return False
        for column, heading in headings.items():
            written = heading_of(grid, header, column + move.right)
            if undated(written) != heading or (not heading and periods.is_origin(written)):
                return False
        first = grid.at(header[-1], first_age + move.right)
        is_first_age = periods.is_development(first) or any(view.columns[column].labels for column in view.across[:1])
        return not view.across or (is_first_age and (bool(headings) or move.right == 0))

    moves = []
    for row, cells in enumerate(grid.rows[: view.rows.start + 100] if view.table.listing else grid.rows):
        for column, value in enumerate(cells):
            is_word = isinstance(value, str) and not value[:1].isdigit() and undated(value) != ""
            if not wanted or (is_word and undated(text(value)) in wanted):
                moves.append(Move(row - view.header[-1], column - anchor))
    return list(filter(fits, moves))


def _moved(table: Table, move: Move, from_column: int = 0) -> Table:
    """Move a table's rows, and those of its columns that start at `from_column` or later."""

    def moved_rows(span: str) -> str:
        rows = rows_in(span)
        return row_span(range(rows.start + move.down, rows.stop + move.down if rows.stop < END else END))

    columns = {}
    for span, column in table.columns.items():
        right = move.right if columns_in(span).start >= from_column else 0
        columns[column_span(range(columns_in(span).start + right, columns_in(span).stop + right))] = column
    return table.with_(header=table.header and moved_rows(table.header), rows=moved_rows(table.rows), columns=columns)


def _after(view: View, before: View, now: View) -> Table:
    """Place a table that shares its header and origins with the one `before`, which `now` stands elsewhere."""
    table = _moved(view.table, Move(now.header.start - before.header.start, min(now.columns) - min(before.columns)))
    old_rows = rows_in(before.table.rows)
    if rows_in(view.table.rows).start < old_rows.stop:  # it stands beside that one
        growth = len(now.across) - len(before.across)
        return _moved(table, Move(0, growth), from_column=max(now.side, default=0) + 1 + bool(now.having("premium")))
    start = rows_in(now.table.rows).stop + rows_in(view.table.rows).start - old_rows.stop
    return table.with_(rows=row_span(range(start, start + 1)))


def _with_every_age(view: View) -> Table:
    """Take the last run of amounts as far as its ages go on, and move the columns after it."""
    if not view.across:
        return view.table
    span = next(span for span in view.table.columns if view.across[-1] in columns_in(span))
    old = columns_in(span)
    stop = _end_of_ages(view, old.start) if view.header else _end_of_numbers(view, old.start)
    entry = view.table.columns[span]
    rest = view.table.with_(columns={other: column for other, column in view.table.columns.items() if other != span})
    columns = _moved(rest, Move(0, stop - old.stop), from_column=old.stop).columns
    columns[column_span(range(old.start, stop))] = entry
    return view.table.with_(columns=dict(sorted(columns.items(), key=lambda item: columns_in(item[0]).start)))


def _end_of_ages(view: View, start: int) -> int:
    grid = view.grid
    labels = {start: view.heading(start)}
    for column in range(start + 1, grid.width):
        label = view.heading(column)
        lowest = grid.at(view.header[-1], column)
        is_age = periods.is_development(lowest) and (len(view.header) > 1 or label not in labels.values())
        if column - max(labels) > WIDEST_HEADING or (label and not is_age):
            break
        if is_age:
            labels[column] = label
    last = max(labels)
    width = min((after - before for before, after in itertools.pairwise(labels)), default=1)
    with_amounts = [c for c in range(last + 1, last + width) if any(has_number(grid.at(row, c)) for row in view.rows)]
    return max([last, *(column for column in with_amounts if not view.heading(column))]) + 1


def _end_of_numbers(view: View, start: int) -> int:
    stop = start + 1
    while any(has_number(view.grid.at(row, stop)) for row in view.rows[:1]):
        stop += 1
    return stop


def _with_every_row(view: View) -> Table:
    """Take the rows as far as they are data, skipped or empty."""
    if view.table.listing:
        return view.table
    grid = view.grid
    amounts = view.having(*FIGURES, "premium")
    labels = view.having("origin", "development", "measure")
    last = view.rows.start
    for row in range(view.rows.start, len(grid.rows)):
        has_amounts = any(has_number(grid.at(row, column)) for column in amounts)
        label = grid.at(row, view.side[0]) if view.side else ""
        if view.is_skipped(row) or not (has_amounts or label != ""):
            continue
        is_filled_down = label == "" and view.side and view.columns[view.side[0]].fill_down
        is_data = (
            not view.side
            or periods.is_development(label)
            or periods.is_origin(label)
            or view.meaning(view.side[0], label)
        )
        if not is_data and not (is_filled_down and any(grid.at(row, column) != "" for column in labels)):
            break
        last = row
    return view.table.with_(rows=row_span(range(view.rows.start, last + 1)))
