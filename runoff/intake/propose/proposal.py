"""`propose` gives a complete reading of some files, or puts the question that stands in its way."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from runoff.errors import InputError, listed
from runoff.intake.apply.triangles import apply, wanted_lines
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import Cell
from runoff.intake.propose import cell_tables, listing_entries, totals
from runoff.intake.propose.layout import Files, find_tables
from runoff.intake.propose.overruling import overruled
from runoff.intake.propose.timing import Clues
from runoff.intake.propose.titles import labels_of, titles_of
from runoff.intake.read_options import DESCRIBING, ReadOptions, column_option, option
from runoff.intake.reading.entries import FIGURES, LOSS_AMOUNTS, Origins, Reading, SheetReading, Table
from runoff.intake.reading.questions import Choice, Question
from runoff.intake.reading.view import View, views

MOST_CHOICES = 12  # of columns; a longer list is better gone through by eye


def propose(
    files: Files, given: Reading | None, options: ReadOptions, default_measure: str, notes: list[str]
) -> Reading:
    """Propose a reading whose `sheets` are those of `files`, in order.

    Args:
        files: What is to be read.
        given: A reading of the same sheets. Only what it lacks, or what `options` overrule, is proposed.
        options: What the user has said.
        default_measure: What a table is guessed to hold if nothing says.
        notes: Gets what the user should know of the proposal.

    Raises:
        Question: If an entry needs the user's word. It has the reading so far.
    """
    said = {name: getattr(options, name) for name in DESCRIBING if getattr(options, name) not in (None, (), {})}
    reading = overruled(given, files.sheets, said) if given else None
    if reading is None:
        earlier = given.options if given else ReadOptions()
        reading = _layout(files, earlier.model_copy(update=said), default_measure, notes)
        reading = reading.with_(delimiter=given.delimiter) if given else reading
    options = options.model_copy(update={name: getattr(reading.options, name) for name in DESCRIBING})
    named_totals = totals.named_totals(reading, files.sheets, options)
    without_totals = _completed(reading, named_totals, files.sheets, options, notes)
    if not named_totals:
        return without_totals
    try:
        every_line = options.model_copy(update={"line": None, "group": None})
        whole = _completed(without_totals, [], files.sheets, every_line, [])
        lines = apply(whole, files.sheets, every_line, []).lines
    except InputError:
        notes.append(f"Skipped {listed(named_totals)} as a total. It could not be checked against the other lines.")
        return without_totals.with_(leave_out=(*reading.leave_out, *named_totals))
    with showing(whole):
        return totals.judged(whole, named_totals, [line.triangle for line in lines], notes)


@contextmanager
def showing(reading: Reading) -> Iterator[None]:
    """Give the reading to any question raised within that has none."""
    try:
        yield
    except Question as question:
        question.reading = question.reading or reading
        raise


def _layout(files: Files, options: ReadOptions, default_measure: str, notes: list[str]) -> Reading:
    """Propose which tables there are, and what their rows and columns hold."""
    tables = find_tables(files, options, default_measure, notes)
    by_sheet = [[found for found in tables if found.view.sheet is sheet] for sheet in files.sheets]
    sheets = [
        SheetReading(file=sheet.file, sheet=sheet.name, tables=tuple(found.view.table for found in of_sheet))
        for sheet, of_sheet in zip(files.sheets, by_sheet, strict=True)
    ]
    reading = Reading(options=options, sheets=tuple(sheets))
    for role, name in options.columns.items():
        if name and not any(found.view.having(role) for found in tables):
            raise InputError(f"{tables[0].view.grid.source} has no column {name!r} to use as {role}")
    for place in reading.places():
        found = by_sheet[place.sheet][place.table]
        if found.doubt:
            with showing(reading):
                raise _what_it_holds(View(found.view.sheet, found.view.table, place), found.doubt)
    return reading


def _completed(
    reading: Reading, unread: Sequence[str], sheets: Sequence[Sheet], options: ReadOptions, notes: list[str]
) -> Reading:
    """Fill in the entries that each table lacks, by its lines other than those that are `unread`."""
    is_wanted = wanted_lines(reading.with_(leave_out=(*reading.leave_out, *unread)), options)
    tables = views(reading, sheets)
    if not tables:
        with showing(reading):
            raise Question("the reading has no table")
    known: dict[Cell, Origins] = {}
    for view in sorted(tables, key=lambda view: not view.having(*FIGURES)):  # premium follows the losses' origins
        with showing(reading), view.at_fault():
            _require_rows(view)
            _require_clear_roles(view)
            if view.table.gaps is None and options.gaps:
                view = view.with_table(view.table.settled("stated", gaps=options.gaps))
            clues = Clues(view, labels_of(view, titles_of(view, tables, options)), options, notes)
            table = (
                listing_entries.completed(clues)
                if view.table.listing
                else cell_tables.completed(clues, is_wanted, known)
            )
        reading = reading.with_table(view.place, table)
    return reading


def _require_rows(view: View) -> None:
    """Refuse a table that starts below the last row. Of a long listing, only the first rows are looked at."""
    row_count = len(view.grid.rows)
    if not view.rows or view.header.stop > row_count:
        raise view.question(
            f"{view.grid.source}: the header and the first row of data must be within rows 1-{row_count}"
        )


def _require_clear_roles(view: View) -> None:
    """Ask about a role that several columns could fill, or that none does."""
    where = view.grid.where(view.header[-1] if view.header else view.rows.start)
    rivals = defaultdict(list)
    for position, column in view.columns.items():
        if column.grounds == "guessed" and position not in view.across:
            rivals[column.role, column.basis].append(position)
    for (role, _), columns in rivals.items():
        if len(columns) > 1:
            headings = [view.heading(column) for column in columns]
            choices = _column_choices(view, view.table.with_columns(columns, role="ignored"), role, columns)
            if role in LOSS_AMOUNTS:
                added = view.table.with_columns(columns, grounds="stated")
                choices.append(view.choice("they add up to it", column_option(role, "+".join(headings)), added))
            raise view.question(
                f"{where}: the columns {listed(list(map(repr, headings)))} could each be {role}", choices
            )

    if view.having("value") and not view.having("measure"):
        raise _what_it_holds(view, "it is not clear what the table holds")
    if view.table.across == "ages" and view.table.grounds.get("across") == "guessed":
        choices = [
            view.choice(f"{axis} run across", option("across", axis), view.table.settled("stated", across=axis))
            for axis in ("ages", "origins")
        ]
        raise view.question(f"{where}: the ages may run down the side, and the origins across", choices)
    needed = [] if view.table.across else ["origin"]
    if not view.having(*FIGURES, "premium") or (view.table.listing and not view.having(*FIGURES)):
        needed.append("paid")
    elif view.having(*FIGURES) and not view.table.across:
        needed.append("development")
    for lacking in (role for role in needed if not view.having(role)):
        what = "paid or incurred losses" if lacking == "paid" else f"{lacking} periods or dates"
        choices = _column_choices(view, view.table, lacking, view.having("ignored")[:MOST_CHOICES])
        raise view.question(f"{where}: there is no column of {what}", choices)


def _column_choices(view: View, table: Table, role: str, columns: list[int]) -> list[Choice]:
    return [
        view.choice(
            f"{view.heading(column)!r} is {role}",
            column_option(role, view.heading(column)),
            table.with_columns([column], role=role, grounds="stated"),
        )
        for column in columns
    ]


def _what_it_holds(view: View, doubt: str) -> Question:
    values = view.having("value")
    choices = [
        view.choice(
            f"it is {measure}",
            column_option(measure, view.heading(values[0])) if view.table.listing else option("measure", measure),
            view.table.with_columns(values, role=measure, grounds="stated"),
        )
        for measure in ("paid", "incurred")
        if values
    ]
    return view.question(f"{view.grid.source}: {doubt}", choices)
