"""A reading records how its sheets look when it is saved, and follows them into a later valuation's files.

Each table is tied to the words nearest to it. It moves with them, and grows by its new origins and ages. All the words
around the tables, and each table's outline, must then be as they were.
"""

import hashlib
import itertools
from collections.abc import Iterator, Sequence

from runoff.intake import periods
from runoff.intake.files.sheets import Sheet
from runoff.intake.following import outline
from runoff.intake.following.differences import TO_KEEP, Differences, LayoutChangedError, changed_words
from runoff.intake.following.growth import figure_count, grown, moved
from runoff.intake.following.landmarks import Word, anchor_of, move_of, words_around
from runoff.intake.following.names import entries_for
from runoff.intake.grid import column_name, text
from runoff.intake.reading.entries import (
    END,
    MOST_WORDS,
    Reading,
    Seen,
    SeenTable,
    SheetReading,
    Table,
    columns_in,
    rows_in,
)
from runoff.intake.reading.view import View, undated

CHECKSUM_DIGITS = 12


def with_layout_seen(reading: Reading, sheets: Sequence[Sheet]) -> Reading:
    """Record how each sheet looks, for the reading to be saved. `sheets` are those of `reading.sheets`, in order."""
    entries = []
    for entry, sheet in zip(reading.sheets, sheets, strict=True):
        tables = tuple(_by_labels(View(sheet, table)) for table in entry.tables)
        seen = _seen([View(sheet, table) for table in tables]) if tables else None
        entries.append(entry.with_(tables=tables, seen=seen))
    return reading.with_(sheets=tuple(entries))


def followed(reading: Reading, sheets: Sequence[Sheet], notes: list[str] | None = None) -> Reading:
    """Give the reading as it applies to these sheets, with an entry for each of them in order.

    Args:
        reading: One that was saved or typed, perhaps for an earlier valuation's files.
        sheets: Those to read. Each gets a note of any table that may be out of date.
        notes: If given, the user has said that the reading holds, and differences are noted here.

    Raises:
        LayoutChangedError: With the differences. Headings that have changed are refused even with `notes`.
    """
    differences: Differences = []
    entries = []
    for sheet, entry in zip(sheets, entries_for(reading, sheets, differences), strict=True):
        views = [View(sheet, table) for table in entry.tables]
        as_typed = [view for view in views if not entry.seen or not _record(view, entry.seen)]
        sheet.notes += filter(None, map(_left_behind, as_typed))
        if views and entry.seen and entry.seen.checksum != _checksum(views):
            views = _followed(views, entry.seen, differences)
        elif entry.seen and notes is None and any(map(_can_grow, as_typed)):
            sheet.notes.append(f"The reading was edited. To follow the next valuation's file, keep it: `{TO_KEEP}`.")
        if misplaced := _misplaced(views):
            raise LayoutChangedError(misplaced, *differences)
        entries.append(SheetReading(file=sheet.file, sheet=sheet.name, tables=tuple(view.table for view in views)))
    if notes is not None:
        notes += [f"The reading was kept, though {difference}." for difference in differences]
    elif differences:
        raise LayoutChangedError(*differences)
    return reading.with_(sheets=tuple(entries))


def _by_labels(view: View) -> Table:
    """Write down the heading of each single column that is no age, and skip rows by their labels where that will do."""
    columns = dict(view.table.columns)
    for position in view.columns.keys() - set(view.across):
        if (name := column_name(position)) in columns:
            columns[name] = columns[name].with_(heading=view.heading(position))
    table = view.table.with_(columns=columns)
    if view.table.listing:
        return table
    labels = [_lasting_label(view, row) if isinstance(row, int) else row for row in table.skip]
    labelled = table.with_(skip=tuple(labels))
    return labelled if view.with_table(labelled).kept_rows == view.kept_rows else table


def _lasting_label(view: View, number: int) -> str | int:
    """Give a row's label, or else its number. An origin or an age will not do, as a later file may have data there."""
    label = view.label(number - 1)
    return number if label == "" or periods.is_origin(label) or periods.is_development(label) else text(label)


def _seen(views: Sequence[View]) -> Seen:
    words = words_around(views)
    tables = {}
    for view in filter(_can_grow, views):
        first_column = min(view.columns)
        tables[_address(view)] = SeenTable(
            corner=anchor_of(view.grid, words, max(view.header, default=view.rows.start), first_column),
            amounts=anchor_of(view.grid, words, view.rows.start, min(view.across, default=first_column)),
            origins=outline.look_of_origins(view),
            ages=outline.look_of_ages(view),
            below=outline.below(view, views),
            beside=outline.beside(view, views),
        )
    return Seen(checksum=_checksum(views), tables=tables, around=_wording(words))


def _can_grow(view: View) -> bool:
    """Tell whether a table takes in all that it could. If the user stopped it short, only they can say where next."""
    if _skips_by_number(view):
        return False
    return _runs_to_the_end(view) if view.table.listing else figure_count(grown(view)) == figure_count(view)


def _followed(views: Sequence[View], seen: Seen, differences: Differences) -> list[View]:
    """Give one sheet's tables as they now stand, and add how the sheet differs."""
    records = [_record(view, seen) for view in views]
    now = [_found_again(view, record) if record else view for view, record in zip(views, records, strict=True)]
    differences += changed_words(now[0].grid.source, seen.around, _wording(words_around(now)))
    for view, record in zip(now, records, strict=True):
        if record:
            differences += _changed_outline(view, now, record)
        else:
            differences.append(
                f"{_name(view)} cannot be followed into a changed file, as it was stopped short, skips a row by its "
                "number, or was edited after the reading was saved"
            )
    return now


def _record(view: View, seen: Seen) -> SeenTable | None:
    """Get how a table looked. There is no record of one that cannot grow, or whose cells have been edited since."""
    return None if _skips_by_number(view) else seen.tables.get(_address(view))


def _found_again(view: View, record: SeenTable) -> View:
    table = moved(view, move_of(view.grid, record.corner), move_of(view.grid, record.amounts))
    if table is None:
        raise LayoutChangedError(f"the titles and headings of {_name(view)} no longer stand together")
    return grown(view.with_table(table))


def _changed_outline(view: View, views: Sequence[View], record: SeenTable) -> Iterator[str]:
    origins = outline.look_of_origins(view)
    if origins != record.origins:
        yield f"the origins of {_name(view)} were {record.origins or 'missing'}, and now are {origins or 'missing'}"
    ages = outline.look_of_ages(view)
    if ages and ages != record.ages:
        yield f"the ages of {_name(view)} looked like {record.ages or 'no usual ones'}, and now look like {ages}"
    edges = {
        "below": (record.below, outline.below(view, views)),
        "beside": (record.beside, outline.beside(view, views)),
    }
    for edge, (before, now) in edges.items():
        if before != now:
            yield f"{edge} {_name(view)} there stood {before or 'nothing'}, and now {now or 'nothing'}"
    for other in views:
        if other is not view and _runs_into(view, other):
            yield f"{_name(view)} has run into {_address(other)}"


def _runs_into(view: View, other: View) -> bool:
    """Tell whether a table's amounts take in any of another's, or its header."""
    if set(view.across).isdisjoint(other.across):
        return False
    return any(row in view.rows for row in itertools.chain(other.header, other.rows))


def _left_behind(view: View) -> str:
    """Warn if a table goes on past the cells that were typed for it, which may have been those of an earlier file."""
    if view.table.listing and _runs_to_the_end(view):
        return ""
    whole = grown(view)
    if figure_count(whole) <= figure_count(view):
        return ""
    return f"The reading takes only {_address(view)} of {_name(whole)}."


def _misplaced(views: Sequence[View]) -> str:
    """Name a table that lies off its sheet, or a heading that is not what the reading says, if there is one."""
    for view in views:
        starts = [columns_in(span).start for span, column in view.table.columns.items() if column.role != "ignored"]
        if not view.rows or max(starts, default=0) >= view.grid.width:
            return f"{_name(view)} is not all on the sheet"
        for position, column in view.columns.items():
            heading = view.heading(position)
            if column.heading and position not in view.across and undated(heading) != undated(column.heading):
                where = view.grid.where((view.header or view.rows).start, position)
                return f"{where} was headed {column.heading!r}, and is now {repr(heading) if heading else 'blank'}"
    return ""


def _skips_by_number(view: View) -> bool:
    return any(isinstance(row, int) for row in view.table.skip)


def _runs_to_the_end(view: View) -> bool:
    return rows_in(view.table.rows).stop >= END


def _address(view: View) -> str:
    """Give a table's cells, by which its record is known. Those of a wide table are its amounts alone."""
    columns = view.across or list(view.columns)
    rows = rows_in(view.table.rows)
    last_row = "" if _runs_to_the_end(view) else rows.stop
    return f"{column_name(columns[0])}{rows.start + 1}:{column_name(columns[-1])}{last_row}"


def _name(view: View) -> str:
    return f"the table at {_address(view)} of {view.grid.source}"


def _wording(words: Sequence[Word]) -> tuple[str, ...]:
    """Give the words as they are saved. Beyond `MOST_WORDS`, one checksum stands for the rest."""
    texts = [word.text for word in words]
    if len(texts) <= MOST_WORDS:
        return tuple(texts)
    rest = _digest([undated(word) for word in texts[MOST_WORDS - 1 :]])
    return (*texts[: MOST_WORDS - 1], f"(further words, {rest})")


def _checksum(views: Sequence[View]) -> str:
    """Sum up a sheet's cells. The first rows will do for a listing that runs to the end, as no more can be left out."""
    is_open_listing = all(view.table.listing and _runs_to_the_end(view) for view in views)
    sheet = views[0].sheet
    return _digest((sheet.head if is_open_listing else sheet.grid).rows)


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()[:CHECKSUM_DIGITS]
