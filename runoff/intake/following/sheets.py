"""Each sheet is matched to its entry in a saved reading, and all that stands around its tables must be as it was."""

import difflib
import hashlib
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import BLANKS, DASHES, AmountReader, has_number
from runoff.intake.files.sheets import Sheet
from runoff.intake.following.tables import cells_of, followed_tables, ranks_of
from runoff.intake.grid import Cell, column_name, text
from runoff.intake.propose.headings import measure_in
from runoff.intake.reading.entries import END, Reading, Seen, SheetReading, Table, rows_in
from runoff.intake.reading.view import View, undated

MOST_DIFFERENCES = 4  # in a message
CHECKSUM_DIGITS = 12
WAYS_ON = (
    "Correct the reading in `runoff workbench`, or in reading.yaml. If it holds as it is, keep it with `runoff check "
    "FILE --reading reading.yaml --save-reading reading.yaml`; without --reading, that proposes a new one"
)


class LayoutChangedError(InputError):
    """The files are not laid out as they were when their reading was saved."""


def with_layout_seen(reading: Reading, sheets: Sequence[Sheet]) -> Reading:
    """Record how each sheet looks, for the reading to be saved. `sheets` are those of `reading.sheets`, in order."""
    entries = []
    for entry, sheet in zip(reading.sheets, sheets, strict=True):
        tables = tuple(_with_headings(View(sheet, table)) for table in entry.tables)
        seen = None
        if tables:
            views = [View(sheet, table) for table in tables]
            ages = tuple(map(_ages, views))
            ranks = ranks_of(sheet, tables)
            around = tuple(_around(views, all(cells_of(view) in ranks for view in views)))
            seen = Seen(checksum=_checksum(sheet), ranks=ranks, ages=ages if any(ages) else (), around=around)
        entries.append(entry.with_(tables=tables, seen=seen))
    return reading.with_(sheets=tuple(entries))


def followed(reading: Reading, sheets: Sequence[Sheet], notes: list[str] | None = None) -> Reading:
    """Give the reading as it applies to these sheets, with an entry for each of them in order.

    Any difference in layout is refused. With `notes`, one that leaves the tables' headings standing is noted there.
    """
    differences: list[str] = []
    entries = []
    for sheet, entry in zip(sheets, _entries_for(reading, sheets, differences), strict=True):
        views = [View(sheet, table) for table in entry.tables]
        seen = entry.seen if views and entry.seen and entry.seen.checksum != _checksum(sheet) else None
        if seen:
            all_grow = all(cells_of(view) in seen.ranks for view in views)
            views = [View(sheet, table) for table in followed_tables(sheet, entry.tables, seen.ranks)]
        for view in views:
            _require_headings(view)
        if seen:
            differences += _differences(views, seen, all_grow)
        entries.append(SheetReading(file=sheet.file, sheet=sheet.name, tables=tuple(view.table for view in views)))
    if notes is not None:
        notes += [f"The reading was kept, though {difference}." for difference in differences]
    elif differences:
        raise _changed("; ".join(differences[:MOST_DIFFERENCES]))
    return reading.with_(sheets=tuple(entries))


def _changed(difference: str) -> LayoutChangedError:
    return LayoutChangedError(f"the layout is not that of the reading: {difference}. {WAYS_ON}")


def _entries_for(reading: Reading, sheets: Sequence[Sheet], differences: list[str]) -> list[SheetReading]:
    """Give each sheet its entry, or an empty one if it is new."""
    saved_files = _matched([sheet.file for sheet in sheets], [entry.file for entry in reading.sheets])
    for file, saved in saved_files.items():
        if len({measure_in(file), measure_in(saved)} - {None}) > 1:
            differences.append(f"{file} is named for another measure than {saved} was")
    # A reading that was typed, or that is of chosen sheets, need not list every sheet.
    lists_all = any(entry.seen for entry in reading.sheets) and not (reading.options.sheet or reading.options.range)
    entries = []
    for position, sheet in enumerate(sheets):
        of_file = [entry for entry in reading.sheets if entry.file == saved_files.get(sheet.file)]
        names = [other.name for other in sheets if other.file == sheet.file]
        name = _matched(names, [entry.sheet for entry in of_file], renaming=len(names) == 1).get(sheet.name)
        alike = [entry for entry in of_file if entry.sheet == name]
        namesakes = sum(other.source == sheet.source for other in sheets[:position])
        entries.append(alike[min(namesakes, len(alike) - 1)] if alike else SheetReading())
        is_renamed = name and sheet.name and undated(name) != undated(sheet.name)
        if is_renamed or (not alike and not sheet.hidden and (lists_all or not of_file)):
            differences.append(f"{sheet.source} is new")
    for entry in reading.sheets:
        if entry.tables and not any(entry is used for used in entries):
            missing = f"sheet {entry.sheet!r} of {entry.file}" if entry.sheet else entry.file
            raise _changed(f"{missing} is not among {listed([sheet.source for sheet in sheets])}")
    return entries


def _matched(names: Sequence[str], saved: Sequence[str], renaming: bool = True) -> dict[str, str]:
    """Match names to saved ones: as they are, or apart from any date, or with `renaming` as the only two left."""
    matches = {}
    for name in names:
        alike = [other for other in saved if other == name or undated(other) == undated(name)]
        if alike:
            matches[name] = name if name in alike else alike[-1]
    unmatched = set(names) - set(matches)
    unused = set(saved) - set(matches.values())
    if renaming and len(unmatched) == len(unused) == 1:
        matches[unmatched.pop()] = unused.pop()
    return matches


def _checksum(sheet: Sheet) -> str:
    return hashlib.sha256(repr(sheet.head.rows).encode(errors="replace")).hexdigest()[:CHECKSUM_DIGITS]


def _with_headings(view: View) -> Table:
    """Write down the heading of each single column that is no age."""
    columns = dict(view.table.columns)
    for position in view.columns.keys() - set(view.across):
        if (name := column_name(position)) in columns:
            columns[name] = columns[name].with_(heading=view.heading(position))
    return view.table.with_(columns=columns)


def _require_headings(view: View) -> None:
    for position, column in view.columns.items():
        heading = view.heading(position)
        if column.heading and position not in view.across and undated(heading) != undated(column.heading):
            where = view.grid.where((view.header or view.rows).start, position)
            raise _changed(f"{where} was headed {column.heading!r}, and is now {repr(heading) if heading else 'blank'}")


def _differences(views: Sequence[View], seen: Seen, all_grow: bool) -> Iterator[str]:
    source = views[0].grid.source
    for view, before in zip(views, seen.ages, strict=False):
        if before and (now := _ages(view)) not in ("", before):
            yield f"the ages in {source} ran {before}, and now run {now}"
    around = list(_around(views, all_grow))
    matcher = difflib.SequenceMatcher(None, list(map(undated, seen.around)), list(map(undated, around)), autojunk=False)
    for change, old_start, old_stop, start, stop in matcher.get_opcodes():
        old = listed(list(map(repr, seen.around[old_start:old_stop])), MOST_DIFFERENCES)
        new = listed(list(map(repr, around[start:stop])), MOST_DIFFERENCES)
        said = {"replace": f"has {new} where it had {old}", "delete": f"has lost {old}", "insert": f"now has {new}"}
        if change in said:
            yield f"{source} {said[change]}"


def _ages(view: View) -> str:
    """Say how a table's ages run, which its timing rests on. Dates speak for themselves."""
    development = view.table.development
    if view.table.listing or not development or development.kind != "ages" or view.table.other_lines:
        return ""
    if view.table.across == "ages":
        labels: set[Cell] = set(map(view.heading, view.across))
    else:
        labels = {view.grid.at(row, column) for column in view.having("development") for row in view.kept_rows}
    numbers = sorted({lag.number for lag in map(periods.age, labels) if lag})
    steps = Counter(round(after - before, 2) for before, after in itertools.pairwise(numbers))
    return f"by {steps.most_common(1)[0][0]:g}{' from 0' if numbers[0] == 0 else ''}" if steps else ""


def _around(views: Sequence[View], all_grow: bool) -> Iterator[str]:
    """Outline what stands outside a sheet's tables: each text, and a mark for a table and for any run of figures.

    Unless `all_grow`, a new origin or age would stand outside its table, so the figures are counted too.
    """
    is_open_ended = any(view.table.listing and rows_in(view.table.rows).stop >= END for view in views)
    grid = views[0].sheet.head if is_open_ended else views[0].sheet.grid
    extents = [(view, rows_in(view.table.rows)) for view in views]
    figure_count = 0
    last_mark = ""
    for row in range(views[0].rows.start + 1 if is_open_ended else len(grid.rows)):
        inside = [view for view, rows in extents if row in rows or row in view.header]
        marks = ["(a table)" for _, rows in extents if row == rows.start]
        is_data = any(row in rows and view.table.listing for view, rows in extents)
        cells = [
            value
            for column, value in enumerate(grid.rows[row])
            if not is_data and all(column not in view.columns for view in inside)
        ]
        cells = [
            value
            for value in cells
            if text(value).casefold() not in BLANKS | DASHES and not AmountReader.is_sign_alone(value)
        ]
        figures = [value for value in cells if has_number(value) or periods.is_development(value)]
        marks += [text(value) for value in cells if value not in figures and not text(value).startswith("sep=")]
        figure_count += len(figures)
        if len(figures) > 1 and not inside:
            marks.append("(rows of origins)" if periods.is_development(cells[0]) else "(a row of figures)")
        yield from (mark for mark in marks if (mark, last_mark) != ("(rows of origins)",) * 2)
        last_mark = marks[-1] if marks else last_mark
    if not all_grow:
        yield f"({figure_count:,} figures outside the tables)"
