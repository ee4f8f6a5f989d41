"""A correction of one table is made to a reading here, and the result is checked as a typed reading is."""

from runoff.core.settings_base import parse
from runoff.errors import InputError
from runoff.intake.files.sheets import Sheet
from runoff.intake.reading.entries import Place, Reading, Table, columns_in, rows_in
from runoff.intake.reading.view import View
from runoff_workbench.reading import tables
from runoff_workbench.reading.fields import with_field
from runoff_workbench.reading.request import Correction

MOST_ROWS_MARKED = 1000  # at once; each may become an entry of reading.yaml


def corrected(reading: Reading, sheets: list[Sheet], correction: Correction) -> Reading:
    """The reading with one table added, removed or changed. A new table replaces any on its sheet that has no roles.

    Raises:
        InputError: If the result could not be typed in reading.yaml.
    """
    if correction.sheet >= len(sheets):
        raise InputError("there is no such sheet")
    sheet = sheets[correction.sheet]
    on_sheet = list(reading.sheets[correction.sheet].tables)
    if correction.kind == "add":
        table = tables.new_table(sheet, rows_in(correction.rows), columns_in(correction.columns), correction.text)
        in_use = [other for other in on_sheet if any(column.role != "ignored" for column in other.columns.values())]
        return reading.with_tables(correction.sheet, [*in_use, _validated(table)])
    if correction.table >= len(on_sheet):
        raise InputError("there is no such table; select its cells and add one")
    if correction.kind == "remove":
        del on_sheet[correction.table]
        return reading.with_tables(correction.sheet, on_sheet)
    place = Place(correction.sheet, correction.table)
    try:
        table = _changed_table(View(sheet, reading.table(place), place), correction, reading)
    except ValueError as error:  # a range that was typed
        raise InputError(str(error)) from None
    # What the user accepted of the old figures is asked again of the new ones.
    return reading.with_table(place, _validated(table)).with_(accepted={})


def _changed_table(view: View, correction: Correction, reading: Reading) -> Table:
    rows = rows_in(correction.rows)
    columns = columns_in(correction.columns)
    if correction.kind == "role":
        return tables.with_role(view, columns, correction.text)
    if correction.kind == "entry":
        return with_field(view, correction.name, correction.text, reading.options)
    if correction.kind == "label":
        return tables.with_meaning(view, columns.start, correction.name, correction.text)
    if len(rows) > MOST_ROWS_MARKED:
        raise InputError(f"select at most {MOST_ROWS_MARKED:,} rows, or change the rows of data instead")
    if correction.kind == "skip":
        return tables.with_skipped(view, rows)
    return tables.with_rows_read(view, rows, correction.text if correction.kind == "mark" else "")


def _validated(table: Table) -> Table:
    """Parse the table again, as `with_` takes any value."""
    return parse(Table, table.model_dump(warnings=False))
