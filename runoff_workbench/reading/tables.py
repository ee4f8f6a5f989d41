"""A table's layout, rows and roles are changed here. What rested on them is cleared, to be proposed again."""

import itertools
from collections.abc import Collection, Iterable

from runoff.core.settings_base import parse
from runoff.errors import InputError
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import text
from runoff.intake.reading.entries import END, FIGURES, Column, Table, column_span, row_span, rows_in
from runoff.intake.reading.view import View

LAYOUTS = {
    "ages": "Ages across",
    "origins": "Origins across",
    "long": "Long table",
    "listing": "Listing of claims",
}
TIMING = ("origins", "development", "other_lines", "dates", "midnight")
OF_THE_AMOUNTS = ("decimal", "premium", "snapshots", "withdrawn")
PROPOSED = (*TIMING, *OF_THE_AMOUNTS, "cumulative")


def cleared(table: Table, names: Collection[str]) -> Table:
    """The table without these entries, or their grounds."""
    defaults = {name: Table.model_fields[name].default for name in names if name in Table.model_fields}
    grounds = {name: ground for name, ground in table.grounds.items() if name not in names}
    return table.with_(**defaults, grounds=grounds)


def layout_of(table: Table) -> str:
    """The table's key in `LAYOUTS`."""
    return "listing" if table.listing else table.across or "long"


def new_table(sheet: Sheet, rows: range, columns: range, layout: str) -> Table:
    """A table on these cells, whose first row holds its headings. What it holds is left to be asked."""
    if len(rows) < 2 or len(columns) < 2:
        raise InputError("select the table's cells first, with its row of headings and its column of origins")
    data = range(rows.start + 1, END if layout == "listing" else rows.stop)
    roles = dict.fromkeys(columns, Column(role="ignored"))
    if layout in ("ages", "origins"):
        roles = dict.fromkeys(columns, Column(role="value")) | {columns[0]: Column(role="origin")}
    entries = {column_span(range(position, position + 1)): column for position, column in roles.items()}
    table = Table(header=row_span(rows[:1]), rows=row_span(data), columns=entries, listing=layout == "listing")
    return with_layout(View(sheet, table), layout)


def with_layout(view: View, layout: str) -> Table:
    """Say what runs across, or that the rows are claims. The labels down the side of a triangle change with it."""
    if layout not in LAYOUTS:
        raise InputError(f"the layouts are {', '.join(LAYOUTS)}")
    table = cleared(view.table, [*PROPOSED, "across"]).with_(listing=layout == "listing")
    if layout in ("ages", "origins"):
        side = view.side or view.having("development")
        table = table.with_columns(side, role="origin" if layout == "ages" else "development")
        table = table.settled("stated", across=layout)
    if table.listing and view.rows.stop >= len(view.grid.rows):  # so that the next valuation's rows are read too
        table = table.with_(rows=row_span(range(view.rows.start, END)))
    changed = view.with_table(table)
    return _with_entries(changed, changed.columns)


def with_role(view: View, positions: range, role: str) -> Table:
    """Give these columns a role. Amounts that become other amounts keep their scale, line and basis."""
    columns = dict(view.columns)
    added = parse(Column, {"role": role})
    amounts = [columns[position] for position in view.across if columns[position].role == role]
    for position in positions:
        old = columns.get(position)
        if old and (old.role == role or (old.role in FIGURES and role in FIGURES)):
            columns[position] = old.with_(role=role, grounds="stated")
        else:
            columns[position] = amounts[-1] if amounts else added  # another age is like those beside it
    changed = [position for position in positions if position not in view.having(role)]
    roles = {role, *(view.columns[position].role for position in changed if position in view.columns)}
    table = _with_entries(view, columns)
    return _without_what_rested_on(view, table, roles) if changed else table


def with_header(view: View, span: str) -> Table:
    """Take these rows, or none, as the headings. The data then starts below them."""
    header = rows_in(span or None)
    rows = rows_in(view.table.rows)
    if header.stop > rows.start:
        rows = range(header.stop, max(rows.stop, header.stop + 1))
    table = cleared(view.table, PROPOSED).with_(header=span or None)
    changed = view.with_table(with_rows(view.with_table(table), row_span(rows)))
    return _with_entries(changed, changed.columns)


def with_rows(view: View, span: str) -> Table:
    """Take these rows as the data, apart from any of the headings that they start with."""
    rows = rows_in(span)
    rows = range(max(rows.start, view.header.stop), rows.stop)
    if not rows:
        raise InputError("the rows of data must lie below the headings; move the headings first")
    skip = tuple(entry for entry in view.table.skip if isinstance(entry, str) or entry - 1 in rows)
    return _without_inferences(view.table).with_(rows=row_span(rows), skip=skip)


def with_skipped(view: View, rows: Iterable[int]) -> Table:
    """Leave out those of these rows that the table reads."""
    numbers = (row + 1 for row in rows if row in rows_in(view.table.rows) and not view.is_skipped(row))
    return _without_inferences(view.table).with_(skip=(*view.table.skip, *numbers))


def with_rows_read(view: View, rows: range, meaning: str) -> Table:
    """Take rows into the table, and give their labels a meaning such as `prior`. With none they are plain data."""
    extent = rows_in(view.table.rows)
    span = row_span(range(min(extent.start, rows.start), max(extent.stop, rows.stop)))
    view = view.with_table(with_rows(view, span))
    view = view.with_table(_unskipped(view, rows))
    labels = [text(view.label(row)) for row in rows]
    if meaning and (view.table.listing or not all(labels)):
        raise InputError("only a row of a triangle that has a label down the side can be marked")
    for label in labels if view.side else ():
        view = view.with_table(with_meaning(view, view.side[0], label, meaning))
    return view.table


def with_meaning(view: View, position: int, label: str, meaning: str) -> Table:
    """Say what one of a column's labels means, or take its meaning away."""
    if position not in view.columns:
        raise InputError("that column is not in the table")
    labels = dict(view.columns[position].labels or {})
    if meaning:
        labels[label] = meaning
    else:
        labels.pop(label, None)
    return _without_inferences(view.table).with_columns([position], labels=labels or None)


def _unskipped(view: View, rows: range) -> Table:
    """Drop each entry of `skip` that leaves out one of the rows. In a triangle, others that it named stay out."""
    table = view.table

    def hits(entry: int | str) -> bool:
        alone = view.with_table(table.with_(skip=(entry,)))
        return any(map(alone.is_skipped, rows))

    reduced = view.with_table(table.with_(skip=tuple(itertools.filterfalse(hits, table.skip))))
    if table.listing:
        return reduced.table
    return with_skipped(reduced, (row for row in view.rows if view.is_skipped(row) and row not in rows))


def _without_inferences(table: Table) -> Table:
    """Clear what was worked out from the rows. What the headings or the user stated holds for other rows too."""
    stated = {name for name, ground in table.grounds.items() if ground == "stated"}
    return cleared(table, set(PROPOSED) - stated)


def _without_what_rested_on(before: View, table: Table, roles: set[str]) -> Table:
    """Clear the entries that rested on the columns which have gained or lost these roles."""
    if roles & {"origin", "development"}:
        table = cleared(table, [*TIMING, "snapshots"])
    if "claim" in roles:
        table = cleared(table, ["withdrawn"])
        table = table.with_(grounds=table.grounds | {"claim": "stated"})
    if roles & {"measure", "value"}:
        table = cleared(table, ["cumulative"])
    forms = {measure: form for measure, form in table.cumulative.items() if measure not in roles}
    if before.across and len(table.cumulative) == 1 and roles & set(table.cumulative):  # a triangle of one measure
        measures = {column.role for column in table.columns.values() if column.role in FIGURES} - {"value"}
        forms = dict.fromkeys(measures, *table.cumulative.values())
    table = table.with_(cumulative=forms) if forms else cleared(table, ["cumulative"])
    return _without_inferences(table)


def _with_entries(view: View, columns: dict[int, Column]) -> Table:
    """Write the columns' entries: one for each run of like amounts under ages, and else one each with its heading."""
    under_ages = set()
    if view.table.across:
        figures = {position for position, column in columns.items() if column.role in FIGURES}
        under_ages = figures or {position for position, column in columns.items() if column.role == "premium"}
    runs: list[tuple[range, Column]] = []
    for position in sorted(columns):
        column = columns[position].with_(heading="" if position in under_ages else view.heading(position))
        if position in under_ages and runs and runs[-1][0].stop == position and runs[-1][1] == column:
            runs[-1] = (range(runs[-1][0].start, position + 1), column)
        else:
            runs.append((range(position, position + 1), column))
    return view.table.with_(columns={column_span(positions): column for positions, column in runs})
